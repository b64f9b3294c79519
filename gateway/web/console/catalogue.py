"""The catalogue in force, and loading another: first the file is compared, then the operator confirms."""

from base64 import b64decode, b64encode

from fastapi.responses import Response
from starlette.datastructures import UploadFile

from gateway.config.settings import CatalogueFile
from gateway.domain.catalogue import Catalogue, Section
from gateway.domain.errors import GatewayError, Refusal
from gateway.domain.spans import Value
from gateway.queries import catalogue
from gateway.queries.reports import Format
from gateway.sheets.notes import Note
from gateway.store import codec
from gateway.web.catalogue_api import as_download
from gateway.web.console.choices import Pagination
from gateway.web.console.context import DeskOnly, PageContext, SignedIn, sessions_of
from gateway.web.console.routing import pages
from gateway.web.console.sessions import Seal
from gateway.web.dependencies import status_of

router = pages("/catalogue")

_ROWS_ON_A_PAGE = 100
_DIFFERENCES_SHOWN = 300


class _Compared(Value, frozen=True):
    """A file as it was read. The page carries it under a seal, so any node can load exactly what was shown."""

    name: str
    sections: tuple[Section, ...]
    notes: tuple[Note, ...]
    edition: int


@router.get("")
def show_catalogue(ctx: SignedIn, q: str = "", page: int = 1, format: Format | None = None) -> Response:
    corridor, (edition, loaded) = ctx.gateway.corridor, ctx.gateway.catalogue.loaded()
    sections = catalogue.matching(loaded, q, corridor)
    if format:
        return as_download("catalogue", sections, format)
    view = catalogue.view(edition, loaded, corridor, ())
    return ctx.page("catalogue", view=view, q=q, pagination=Pagination(sections, page, _ROWS_ON_A_PAGE))


@router.get("/load")
def choose_file(ctx: SignedIn) -> Response:
    return ctx.page("catalogue_load", faults=[], found=None)


@router.post("/load")
def compare(ctx: DeskOnly) -> Response:
    upload = ctx.form.get("file")
    try:
        if not isinstance(upload, UploadFile) or not upload.filename:
            raise GatewayError("Choose a file first.")
        file = ctx.gateway.settings.catalogue_in(upload.file.read(), upload.filename[:200])
    except GatewayError as error:
        return ctx.page("catalogue_load", 400, faults=str(error).splitlines(), found=None)
    return _comparison(ctx, file)


@router.post("/load/confirm")
def load(ctx: DeskOnly) -> Response:
    if not (opened := sessions_of(ctx.request).opened(Seal.CATALOGUE, ctx.field("compared"))):
        faults = ["The comparison is more than an hour old. Choose the file again."]
        return ctx.page("catalogue_load", 400, faults=faults, found=None)
    compared = codec.decode(_Compared, b64decode(opened))
    file = CatalogueFile(compared.name, Catalogue(compared.sections), compared.notes)
    try:
        found = ctx.gateway.catalogue.load(
            file, ctx.operator.name, accept_warnings=bool(ctx.field("accepted")), replacing=compared.edition
        )
    except Refusal as refusal:
        return _comparison(ctx, file, refusal)
    return ctx.done(f"The catalogue is loaded, and every node decides by it. {found.summary}", "/catalogue")


def _comparison(ctx: PageContext, file: CatalogueFile, refusal: Refusal | None = None) -> Response:
    found = ctx.gateway.catalogue.compare(file)
    compared = codec.encode(_Compared(file.name, file.catalogue.sections, file.notes, found.edition))
    return ctx.page(
        "catalogue_load",
        status_of(refusal) if refusal else 200,
        faults=str(refusal).splitlines()[:1] if refusal and not found.refusal else [],
        found=found,
        shown=found.differences[:_DIFFERENCES_SHOWN],
        sealed=sessions_of(ctx.request).seal(Seal.CATALOGUE, b64encode(compared).decode()),
    )

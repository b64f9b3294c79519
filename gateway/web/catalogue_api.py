"""The API of the catalogue and its free capacity."""

from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request
from fastapi.responses import Response

from gateway.domain.catalogue import Product, Section
from gateway.queries import catalogue
from gateway.queries.free_capacity import Answer, Purpose, Question
from gateway.queries.reports import Format
from gateway.sheets.catalogue_writer import as_file, row_of
from gateway.sheets.export import Cell
from gateway.web import auth
from gateway.web.api import AsFile, Year, download
from gateway.web.dependencies import CurrentGateway, DeskOperator

router = APIRouter(prefix="/api", dependencies=[Depends(auth.operator)], tags=["catalogue"])


async def _body(request: Request) -> bytes:
    return await request.body()


Content = Annotated[bytes, Depends(_body)]
Name = Annotated[str, Query(max_length=200, description="The file's name, for errors and the log.")]
_FILE_AS_BODY = {"requestBody": {"content": {"application/octet-stream": {"schema": {"type": "string"}}}}}


@router.get("/catalogue", response_model=catalogue.CatalogueView)
def show_catalogue(
    gateway: CurrentGateway,
    q: Annotated[str, Query(description="Words from a PaP, an IM, a product or a place.")] = "",
    format: AsFile = None,
) -> object:
    """The catalogue in force, with what its reader passed over or assumed."""
    edition, loaded = gateway.catalogue.loaded()
    sections = catalogue.matching(loaded, q, gateway.corridor)
    return (
        as_download("catalogue", sections, format)
        if format
        else catalogue.view(edition, loaded, gateway.corridor, sections)
    )


@router.post("/catalogue/compare", openapi_extra=_FILE_AS_BODY)
def compare_catalogue(
    gateway: CurrentGateway, _: DeskOperator, content: Content, name: Name = "upload"
) -> catalogue.Comparison:
    """What loading the file in the body would change. Nothing is stored."""
    return gateway.catalogue.compare(gateway.settings.catalogue_in(content, name))


@router.post("/catalogue", openapi_extra=_FILE_AS_BODY)
def load_catalogue(
    gateway: CurrentGateway,
    operator: DeskOperator,
    content: Content,
    name: Name = "upload",
    accept_warnings: bool = False,
    replacing: Annotated[int | None, Query(description="Refuse unless this edition is still in force.")] = None,
) -> catalogue.Comparison:
    """Put the file in the body in force on every node. The answer compares it with the edition that it replaced."""
    file = gateway.settings.catalogue_in(content, name)
    return gateway.catalogue.load(file, operator.name, accept_warnings=accept_warnings, replacing=replacing)


@router.get("/catalogue/search")
def search_free_capacity(gateway: CurrentGateway, question: Annotated[Question, Query()]) -> Answer:
    """Chains of free sections between two places. Those that are free on the most days come first."""
    return gateway.free_capacity.search(question)


@router.get("/years/{year}/free-capacity", response_model=list[dict[str, Cell]])
def export_free_capacity(
    gateway: CurrentGateway,
    year: Year,
    purpose: Annotated[Purpose, Query(alias="for")],
    im: Annotated[str, Query(description="Only this IM's sections.")] = "",
    product: Annotated[Product, Query(description="The product that is handed back.")] = Product.ANNUAL,
    format: AsFile = None,
) -> object:
    """Free capacity as catalogue rows, to publish again or to hand back to the IMs."""
    rows = gateway.free_capacity.rows(year, purpose, im, product)
    name = "-".join(filter(None, (purpose, str(year), im)))
    return as_download(name, rows, format) if format else [row_of(row) for row in rows]


def as_download(name: str, sections: list[Section], format: Format) -> Response:
    return download(name, as_file(sections, xlsx=format is Format.XLSX), format)

"""Checking a request and its offers from files. They are read in memory, and nothing is stored."""

from base64 import b64encode
from typing import NamedTuple

from fastapi.responses import Response
from starlette.datastructures import UploadFile

from gateway import diagram
from gateway.config import Settings
from gateway.domain.acts import Act
from gateway.domain.errors import Code, GatewayError, Problem, Refusal
from gateway.queries import files, offline
from gateway.queries.views import dossier_view
from gateway.safe_xml import Unreadable
from gateway.web.console.context import SignedIn
from gateway.web.console.picture import Picture
from gateway.web.console.routing import pages

router = pages("/check")


class _File(NamedTuple):
    """An uploaded file. If `act` is None it was refused for its `problems`; otherwise those are warnings."""

    name: str
    act: Act | None
    problems: tuple[Problem, ...]


@router.get("")
def form(ctx: SignedIn) -> Response:
    return ctx.page("check", files=[], fault="", checked=None)


@router.post("")
def check(ctx: SignedIn) -> Response:
    uploads = [each for each in ctx.form.getlist("files") if isinstance(each, UploadFile) and each.filename]
    read = [_read(upload, ctx.gateway.settings) for upload in uploads]
    acts, corridor = [each.act for each in read if each.act], ctx.gateway.corridor
    if not acts or len(acts) < len(read):
        fault = (
            "Mend the errors below, then check the files again." if read else "Choose a request and its offers first."
        )
        return ctx.page("check", 400, files=read, fault=fault, checked=None)
    try:
        checked = offline.check(acts, corridor)
        drawn = diagram.draw(diagram.Journey(checked.dossier, corridor))
    except GatewayError as error:
        return ctx.page("check", 400, files=read, fault=str(error), checked=None)
    return ctx.page(
        "check",
        files=read,
        fault="",
        checked=checked,
        view=dossier_view(checked.dossier, corridor),
        picture=Picture(checked.dossier, corridor),
        # The files are not stored, so the page must carry the diagram itself.
        download=f"data:image/svg+xml;base64,{b64encode(drawn.encode()).decode()}",
    )


def _read(upload: UploadFile, settings: Settings) -> _File:
    name = upload.filename or ""
    try:
        reading = files.read_message(files.message_in(upload.file.read()), settings)
    except Unreadable as error:
        return _File(name, None, (Problem(Code.INVALID, error.cause, line=error.line),))
    except Refusal as refusal:
        return _File(name, None, refusal.problems)
    return _File(name, reading.act, reading.warnings)

"""The API of dossiers, pre-booking, reports and the clock."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, datetime
from typing import Annotated, Any

from fastapi import APIRouter, Body, Depends, Path, Query
from fastapi.responses import Response, StreamingResponse
from pydantic import BaseModel, ConfigDict, Field

from gateway.domain.acts import Process
from gateway.domain.calendar import BRUSSELS, FIRST_YEAR, LAST_YEAR
from gateway.domain.errors import GatewayError
from gateway.domain.model.dossier import Attention
from gateway.domain.model.states import State
from gateway.queries import conflicts, dossiers, evidence, reports
from gateway.queries.register import RegisterRow
from gateway.queries.view_types import DossierView
from gateway.queries.views import dossier_view
from gateway.service import actions
from gateway.web import auth
from gateway.web.dependencies import Before, CurrentGateway, DeskOperator, Limit, plain

router = APIRouter(prefix="/api", dependencies=[Depends(auth.operator)])

Year = Annotated[int, Path(ge=FIRST_YEAR, le=LAST_YEAR, description="The timetable year.")]
Name = Annotated[str, Path(description="The dossier's id, or the Core of it if that is unique.")]
AsFile = Annotated[reports.Format | None, Query(description="A file instead of JSON.")]


class Clock(BaseModel):
    """A time without a zone is that of Brussels."""

    model_config = ConfigDict(extra="forbid")

    now: datetime


class Draw(BaseModel):
    model_config = ConfigDict(extra="forbid")

    order: list[str] = Field(description="One dossier of each tied request, the first drawn first.")


@dataclass
class CalendarView:
    dates: dict[str, date]
    sources: dict[str, str]


@router.get("/dossiers", tags=["dossiers"])
def list_dossiers(
    gateway: CurrentGateway,
    q: Annotated[str, Query(description="Words from an identifier, the applicant, an end of the run or a PaP.")] = "",
    state: State | None = None,
    process: Process | None = None,
    year: int | None = None,
    applicant: str = "",
    attention: Annotated[str, Query(description=f"any, {', '.join(Attention)}.")] = "",
    overdue: bool = False,
    before: Before = None,
    limit: Limit = 100,
) -> dict[str, Any]:
    """One line for each dossier, newest first."""
    wanted = dossiers.Filter(
        text=q,
        state=state,
        process=process,
        year=year,
        applicant=applicant,
        attention=attention,
        overdue_at=gateway.now() if overdue else None,
    )
    return plain(gateway.dossiers.page(wanted, before, limit))


@router.get("/dossiers/{name}", tags=["dossiers"])
def show_dossier(gateway: CurrentGateway, name: Name) -> DossierView:
    """Legs, offers, findings, the merged timetable and the history."""
    return dossier_view(gateway.dossiers.find(name), gateway.corridor)


@router.get("/dossiers/{name}/explanation", tags=["dossiers"])
def explain(gateway: CurrentGateway, name: Name) -> dict[str, list[str]]:
    """Why it won or lost each section, with every figure. It names the other applicants."""
    return {"lines": gateway.dossiers.explain(name)}


@router.get("/dossiers/{name}/evidence", tags=["dossiers"], response_class=Response)
def evidence_file(gateway: CurrentGateway, name: Name) -> Response:
    """A zip file for a regulatory body: the decision, the history and every message. It names the other applicants."""
    file = gateway.reports.evidence(name)
    headers = {"Content-Disposition": f'attachment; filename="{file.name}"'}
    return Response(file.content, media_type=evidence.MEDIA_TYPE, headers=headers)


def _route_for(kind: type[actions.Action]) -> Callable[..., DossierView]:
    def perform(gateway: CurrentGateway, operator: DeskOperator, name: Name, action: Any = None) -> DossierView:
        return dossier_view(gateway.dossier_actions.perform(name, action or kind(), operator.name), gateway.corridor)

    # FastAPI reads the body's model from the annotation. One without required fields needs no body.
    perform.__annotations__["action"] = Annotated[kind, Body()]
    if any(field.is_required() for field in kind.model_fields.values()):
        perform.__defaults__ = None
    return perform


for _kind in actions.ACTIONS.values():
    router.post(f"/dossiers/{{name}}/{_kind.name}", name=_kind.title, description=_kind.__doc__, tags=["actions"])(
        _route_for(_kind)
    )


@router.get("/years/{year}/calendar", tags=["years"])
def calendar(gateway: CurrentGateway, year: Year) -> CalendarView:
    """The X calendar, and whether each date is set, published or derived."""
    found = gateway.corridor.calendar(year)
    return CalendarView(dict(found.dates), dict(found.sources))


@router.get("/years/{year}/prebook", tags=["years"], response_model=conflicts.PreBooking)
def show_pre_booking(gateway: CurrentGateway, year: Year) -> Response:
    """The conflicts and their outcome: a preview until pre-booking has run."""
    return _streamed(conflicts.of_year(gateway.years, year, gateway.corridor))


@router.post("/years/{year}/prebook", tags=["years"], response_model=conflicts.PreBooking)
def prebook(gateway: CurrentGateway, operator: DeskOperator, year: Year) -> Response:
    """Run pre-booking. It cannot be undone."""
    outcome = gateway.pre_book(year, operator.name)
    return _streamed(conflicts.streamed(outcome.year, outcome.awards, gateway.corridor))


@router.post("/years/{year}/draw", tags=["years"], response_model=conflicts.PreBooking)
def draw(gateway: CurrentGateway, operator: DeskOperator, year: Year, drawn: Draw) -> Response:
    """Enter a physical draw in the place of the computed lots."""
    gateway.pre_booking.enter_draw(year, drawn.order, operator.name)
    return show_pre_booking(gateway, year)


def _streamed(view: conflicts.Streamed) -> Response:
    return StreamingResponse(view.as_json(), media_type="application/json")


@router.get("/years/{year}/indicators", tags=["reports"], response_model=list[reports.Indicator])
def indicators(gateway: CurrentGateway, year: Year, format: AsFile = None) -> object:
    """The indicators of the allocation framework's Annex 3."""
    rows = gateway.reports.indicators(year)
    return download(f"indicators-{year}", reports.as_file(reports.Indicator, rows, format), format) if format else rows


@router.get("/register", tags=["reports"], response_model=list[RegisterRow])
def register(
    gateway: CurrentGateway,
    year: Annotated[int | None, Query(ge=FIRST_YEAR, le=LAST_YEAR)] = None,
    applicant: Annotated[str, Query(description="As this company may see it, with all others anonymous.")] = "",
    format: AsFile = None,
) -> object:
    """The path register: every request and every refusal."""
    rows = gateway.reports.register(year, applicant)
    if format:
        return download("register", reports.in_pieces(RegisterRow, rows, format), format)
    return StreamingResponse(reports.json_pieces(rows), media_type="application/json")


def download(name: str, content: bytes | Iterator[bytes], format: reports.Format) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}.{format}"'}
    kind: type[Response] = Response if isinstance(content, bytes) else StreamingResponse
    return kind(content, media_type=format.media_type, headers=headers)


@router.get("/clock", tags=["clock"])
def clock(gateway: CurrentGateway) -> Clock:
    return Clock(now=gateway.now())


@router.post("/clock", tags=["clock"])
def move_clock(gateway: CurrentGateway, operator: DeskOperator, to: Clock) -> Clock:
    """Sandbox only. Runs everything that falls due on the way, in order, each at its own due time."""
    if not FIRST_YEAR <= to.now.year <= LAST_YEAR:
        raise GatewayError(f"The clock runs from {FIRST_YEAR} to {LAST_YEAR}, so it cannot show {to.now.year}.")
    gateway.move_clock(to.now if to.now.tzinfo else to.now.replace(tzinfo=BRUSSELS), operator.name)
    return clock(gateway)

"""The list of dossiers, and a dossier's own page."""

from typing import Annotated

from fastapi.responses import Response
from msgspec.structs import replace

from gateway import diagram
from gateway.domain.acts import Process
from gateway.domain.corridor import Corridor
from gateway.domain.model.states import State
from gateway.domain.summary import summary_of
from gateway.domain.timetable.borders import blocking
from gateway.queries import dossiers, evidence, messages
from gateway.queries.views import dossier_view
from gateway.service import actions
from gateway.store.dossiers import counts, folded
from gateway.web.console import rendering
from gateway.web.console.choices import Blank, Day, Year
from gateway.web.console.context import SignedIn
from gateway.web.console.picture import Picture
from gateway.web.console.routing import pages
from gateway.web.console.troubles import KINDS

router = pages("/dossiers")

_FILTERS = {name: kind.label for name, kind in KINDS.items()} | {"overdue": "Overdue"}
_MOST_MESSAGES = 1000


@router.get("")
def list_dossiers(
    ctx: SignedIn,
    q: str = "",
    state: Annotated[State | None, Blank] = None,
    process: Annotated[Process | None, Blank] = None,
    year: Year = None,
    attention: str = "",
    before: int | None = None,
) -> Response:
    gateway, is_overdue = ctx.gateway, attention == "overdue"
    wanted = dossiers.Filter(
        text=q,
        state=state,
        process=process,
        year=year,
        attention="" if is_overdue else attention,
        overdue_at=gateway.now() if is_overdue else None,
    )
    page = gateway.dossiers.page(wanted, before)
    if not page.dossiers and (applicant := _applicant_named(q, gateway.corridor)):
        page = gateway.dossiers.page(replace(wanted, text="", applicant=applicant), before)
    with gateway.store.read() as connection:
        tally = counts(connection)
    return ctx.page(
        "dossiers",
        page=page,
        counts=tally,
        chosen={"q": q, "state": state, "process": process, "year": year, "attention": attention},
        states=list(State),
        processes=list(Process),
        filters=_FILTERS,
        kinds=KINDS,
    )


def _applicant_named(text: str, corridor: Corridor) -> str:
    """Find an applicant's company code by its name, because the store can search only for the code."""
    words = folded(text).split()
    named = [each.company for each in corridor.applicants.values() if all(word in folded(each.name) for word in words)]
    return named[0] if words and len(named) == 1 else ""


@router.get("/{id}")
def show_dossier(ctx: SignedIn, id: str, day: Day = None) -> Response:
    gateway = ctx.gateway
    dossier, corridor = gateway.dossiers.find(id), gateway.corridor
    journal = gateway.messages.page(messages.Filter(dossier=dossier.id), limit=_MOST_MESSAGES).messages
    incoming = (entry for entry in journal if entry.direction is messages.Direction.IN)
    return ctx.page(
        "dossier",
        view=dossier_view(dossier, corridor),
        summary=summary_of(dossier, corridor),
        picture=Picture(dossier, corridor, day, gateway.operations.restrictions.met_by(dossier.id)),
        explanation=gateway.dossiers.explain(dossier.id) if dossier.capacity.award else [],
        actions={name: kind for name, kind in actions.ACTIONS.items() if ctx.may_act and dossier.state in kind.states},
        originals={entry.identifier: entry.number for entry in incoming},
        at_fault=[
            any(each.leg == leg.start for each in blocking(route.findings))
            for route in dossier.routes
            for leg in route.legs
        ],
        dead=[entry for entry in journal if entry.status is messages.Status.DEAD],
        kinds=KINDS,
    )


@router.get("/{id}/evidence.zip")
def download_evidence(ctx: SignedIn, id: str) -> Response:
    file = ctx.gateway.reports.evidence(id)
    return rendering.download(file.content, evidence.MEDIA_TYPE, file.name)


@router.get("/{id}/diagram.svg")
def download_diagram(ctx: SignedIn, id: str, day: Day = None) -> Response:
    journey = diagram.Journey(ctx.gateway.dossiers.find(id), ctx.gateway.corridor, day)
    met = ctx.gateway.operations.restrictions.met_by(journey.dossier.id)
    return rendering.download(
        diagram.draw(journey, met=met).encode(), "image/svg+xml", f"{journey.dossier.id}-{journey.day}.svg"
    )

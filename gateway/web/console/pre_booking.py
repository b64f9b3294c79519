"""A year's conflicts, and the two things that an operator can do about them: enter a draw, and run pre-booking."""

from fastapi.responses import Response

from gateway.domain.errors import Code, NotFound, Refusal
from gateway.queries import conflicts
from gateway.queries.conflicts import Conflict, PreBooking
from gateway.service.gateway import Gateway
from gateway.web.api import Year as YearInPath
from gateway.web.console.action_form import ActionForm, Input
from gateway.web.console.choices import Pagination, Year, years
from gateway.web.console.context import DeskOnly, SignedIn
from gateway.web.console.routing import pages
from gateway.words import counted

router = pages("/pre-booking")


def _view(gateway: Gateway, year: int) -> PreBooking:
    return conflicts.of_year(gateway.years, year, gateway.corridor).whole()


def _contests(view: PreBooking) -> list[list[Conflict]]:
    """The sections of one PaP on which the same requests meet with the same result are shown once."""
    alike: dict[object, list[Conflict]] = {}
    for conflict in view.conflicts:
        alike.setdefault((conflict.pap, conflict.capacity, *conflict.requests), []).append(conflict)
    return sorted(alike.values(), key=lambda sections: sections[0].pap)


@router.get("")
def show_conflicts(ctx: SignedIn, year: Year = None, page: int = 1) -> Response:
    year, choice = years(ctx.gateway, year)
    try:
        view = _view(ctx.gateway, year)
    except NotFound:
        view = None
    return ctx.page(
        "pre_booking",
        year=year,
        years=choice,
        view=view,
        pagination=Pagination(_contests(view) if view else [], page, 20),
    )


@router.api_route("/{year}/run", methods=["GET", "POST"])
def run(ctx: DeskOnly, year: YearInPath) -> Response:
    gateway, view = ctx.gateway, _view(ctx.gateway, year)

    def act(_: dict[str, str]) -> str:
        awards = gateway.pre_book(year, ctx.operator.name).awards
        return (
            f"Timetable {year} is pre-booked: {counted(len(awards), 'request')}. The results are on their way to PCS."
        )

    explanation = (
        f"This decides {counted(view.requests, 'request')}, {view.requests - view.uncontested} of them in conflict. "
        "The winners' sections are booked, the others are offered alternatives, and the results go to PCS."
    )
    if view.tied and not view.draw:
        explanation += f" No draw has been entered, so computed lots will separate {len(view.tied)} tied requests."
    return ActionForm("Run pre-booking", f"Timetable {year}", explanation, f"/pre-booking?year={year}").answer(ctx, act)


@router.api_route("/{year}/draw", methods=["GET", "POST"])
def draw(ctx: DeskOnly, year: YearInPath) -> Response:
    gateway = ctx.gateway
    # Linked dossiers are one request, and have one lot.
    awards = {award.contender.holder: award for award in gateway.years.outcome(year).tied}
    tied = dict(sorted((award.dossier, award.contender.applicant) for award in awards.values()))
    if not tied:
        raise Refusal(Code.WRONG_STATE, f"No conflict of timetable {year} needs a draw.")

    def act(values: dict[str, str]) -> str:
        places = {dossier: int(place) for dossier, place in values.items() if place.isdecimal() and len(place) < 10}
        if sorted(places.values()) != list(range(1, len(tied) + 1)):
            raise Refusal(Code.CONTRADICTORY, f"Give each request a place of its own, from 1 to {len(tied)}.")
        gateway.pre_booking.enter_draw(year, sorted(places, key=places.__getitem__), ctx.operator.name)
        return "The draw is entered. It takes effect when pre-booking runs."

    explanation = (
        "Give each tied request the place in which it was drawn: 1 for the first. It replaces the computed lots."
    )
    names = {each.company: each.name for each in gateway.corridor.applicants.values()}
    inputs = [Input(id, names.get(company) or f"Applicant {company}", id, "number") for id, company in tied.items()]
    return ActionForm("Enter the draw", f"Timetable {year}", explanation, f"/pre-booking?year={year}", inputs).answer(
        ctx, act
    )

"""Passing the applicants' decision on the final offer to the IMs."""

from collections.abc import Iterator

from gateway.domain.acts import Identifier, Step
from gateway.domain.allocation.capacity import holdings_under
from gateway.domain.changes.cancellation import cancel_with_the_ims
from gateway.domain.closing import close
from gateway.domain.days import Days
from gateway.domain.decision import Decision
from gateway.domain.messages.relay import withdraw_legs
from gateway.domain.messages.sending import to_im, words_for
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.leg import Cut, Leg
from gateway.domain.model.route import Route
from gateway.domain.model.states import Trigger
from gateway.domain.timetable.segments import impossible, running


def paths_of_the_ims(route: Route) -> Iterator[tuple[Leg, Identifier | None, Days]]:
    """Each PA that stands, with its days. A leg that runs as the catalogue has it comes once, without a PA."""
    for leg in route.legs:
        days: dict[Identifier | None, Days] = {}
        for segment in running(route, leg):
            days[segment.offer.pa] = days.get(segment.offer.pa, Days()) | segment.days
        yield from ((leg, pa, each) for pa, each in days.items())


def _tell(decision: Decision, dossier: Dossier, route: Route, leg: Leg, step: Step, pa: Identifier | None) -> None:
    said = decision.cause
    to_im(
        decision, dossier, route, leg, step, pa, **(words_for(route, leg, said) if said and said.step is step else {})
    )


def allocate(decision: Decision, dossier: Dossier, accepted: Days, why: str) -> None:
    """The other days are given back: an IM's path is rejected if it has only those, and else cancelled on them."""
    dossier.move(Trigger.ACCEPT)
    dossier.allocated_at, dossier.pcs.paths, dossier.pcs.lights = decision.now, [], {}
    for route in dossier.routes:
        at, offered = route.run.locations, list(paths_of_the_ims(route))
        for leg, pa, days in offered:
            _tell(decision, dossier, route, leg, Step.ACCEPTANCE if days & accepted else Step.REJECTION, pa)
            if not days & accepted:
                leg.cuts.append(Cut(leg.start, leg.end, days, ends=(at[leg.start].label, at[leg.end].label)))
        silent = [leg for leg in route.legs if not leg.offers and all(leg is not other for other, _, _ in offered)]
        withdraw_legs(decision, dossier, route, silent)
        route.taken_back += holdings_under(route, (each.path for leg in route.legs for each in impossible(route, leg)))
        cancel_with_the_ims(decision, dossier, route, route.span.on(route.run.days - accepted))
        route.untold = route.run.days & accepted
    decision.record_own(dossier, f"{why} Allocated on {accepted}.")


def decline(decision: Decision, dossier: Dossier, trigger: Trigger) -> None:
    """An IM that has offered hears a rejection; one that has not, a withdrawal."""
    for route in dossier.routes:
        offered = list(paths_of_the_ims(route))
        for leg, pa, _ in offered:
            _tell(decision, dossier, route, leg, Step.REJECTION, pa)
        silent = [leg for leg in route.legs if all(leg is not other for other, _, _ in offered)]
        withdraw_legs(decision, dossier, route, silent)
    close(decision, dossier, trigger)

"""Passing the applicants' decision on the final offer to the IMs."""

from collections.abc import Iterator

from gateway.domain.acts import Identifier, Step
from gateway.domain.allocation.capacity import holdings_under
from gateway.domain.changes.cancellation import cancel_with_the_ims
from gateway.domain.closing import close
from gateway.domain.days import NO_DAYS, Days
from gateway.domain.decision import Decision
from gateway.domain.errors import Code
from gateway.domain.messages.relay import withdraw_legs
from gateway.domain.messages.sending import notify, to_im, words_for
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.leg import Leg, Said
from gateway.domain.model.route import Route
from gateway.domain.model.states import Trigger
from gateway.domain.offers.changed_offers import set_apart
from gateway.domain.pcs import pcs_of
from gateway.domain.spans import anywhere, days_of
from gateway.domain.timetable.segments import impossible, running, stand_in


def paths_of_the_ims(route: Route) -> Iterator[tuple[Leg, Identifier | None, Days]]:
    """Give each PA that stands, with its days. A leg that runs as the catalogue has it comes once, without a PA."""
    for leg in route.legs:
        own = running(route, leg)
        yield from (
            (leg, pa, days_of(each for each in own if each.pa == pa)) for pa in dict.fromkeys(s.pa for s in own)
        )


def _answer(decision: Decision, dossier: Dossier, route: Route, accepted: Days) -> None:
    """Accept each path that has accepted days, and reject the others. An IM that has no path hears a withdrawal."""
    said, offered = decision.cause, list(paths_of_the_ims(route))
    for leg, pa, days in offered:
        step = Step.ACCEPTANCE if days & accepted else Step.REJECTION
        to_im(
            decision, dossier, route, leg, step, pa, **words_for(route, leg, said) if said and said.step is step else {}
        )
        if dossier.allocated_at and not days & accepted:
            leg.cut(Said.CANCELLED, stand_in(route, leg, days))
    silent = [leg for leg in route.legs if leg.booked is None and all(leg is not other for other, _, _ in offered)]
    withdraw_legs(decision, dossier, route, [leg for leg in silent if not (dossier.allocated_at and leg.offers)])


def allocate(decision: Decision, dossier: Dossier, accepted: Days, why: str) -> None:
    """Allocate the accepted days. An IM's path that also has other days is accepted, and then cancelled on those."""
    pcs, offer = pcs_of(decision, dossier), dossier.publication
    assert offer
    dossier.move(Trigger.ACCEPT)
    set_apart(pcs, accepted)
    dossier.allocated_at = decision.now
    pcs.give_back(offer.days - accepted)
    for route in dossier.routes:
        _answer(decision, dossier, route, accepted)
        route.taken_back += holdings_under(route, (each for leg in route.legs for each in impossible(route, leg)))
        cancel_with_the_ims(decision, dossier, route, anywhere(route.run.days - accepted))
        if unseen := route.run.days - route.impossible - offer.days:
            text = f"PCS has published its offer without the runs of {unseen}. Ask for them in a new dossier."
            notify(decision, dossier, Code.CHANGE_DROPPED, text)
    decision.record_own(dossier, f"{why} Allocated on {accepted}.")


def decline(decision: Decision, dossier: Dossier, trigger: Trigger) -> None:
    for route in dossier.routes:
        _answer(decision, dossier, route, NO_DAYS)
    close(decision, dossier, trigger)

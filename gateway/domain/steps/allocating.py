"""Passing the applicants' decision on the final offer to the IMs."""

from collections.abc import Iterator

from gateway.domain.acts import Identifier, Step
from gateway.domain.days import Days
from gateway.domain.decision import Decision
from gateway.domain.dossier import Cut, Dossier, State
from gateway.domain.leg import Leg
from gateway.domain.steps.cancelling import pass_on
from gateway.domain.steps.closing import close, rebook
from gateway.domain.steps.relay import withdraw_legs
from gateway.domain.steps.sending import to_im, words_for
from gateway.domain.timetable.offers import standing


def paths_of_the_ims(dossier: Dossier) -> Iterator[tuple[Leg, Identifier | None, Days]]:
    """Each PA that stands, with its days. A leg that runs as the catalogue has it comes once, without a PA."""
    for leg in dossier.legs:
        days: dict[Identifier | None, Days] = {}
        for piece in standing(dossier, leg, with_change=False):
            days[piece.offer.pa] = days.get(piece.offer.pa, Days()) | piece.days
        yield from ((leg, pa, each) for pa, each in days.items())


def _tell(decision: Decision, dossier: Dossier, leg: Leg, step: Step, pa: Identifier | None) -> None:
    said = decision.cause
    to_im(decision, dossier, leg, step, pa, **(words_for(dossier, leg, said) if said and said.step is step else {}))


def allocate(decision: Decision, dossier: Dossier, accepted: Days, why: str) -> None:
    """The other days are given back: an IM's path is rejected if it has only those, and else cancelled on them."""
    shared: list[tuple[Leg, Days]] = []
    for leg, pa, days in paths_of_the_ims(dossier):
        _tell(decision, dossier, leg, Step.ACCEPTANCE if days & accepted else Step.REJECTION, pa)
        if days & accepted and days - accepted:
            shared.append((leg, days - accepted))
    for leg, days in shared:
        pass_on(decision, dossier, leg, Cut(leg.start, leg.end, days))
    if declined := dossier.run.days - accepted:
        dossier.cuts.append(Cut(*dossier.stretch, declined))
    dossier.state, dossier.allocated_at = State.ALLOCATED, decision.now
    rebook(dossier)
    decision.record(dossier, f"{why} Allocated on {accepted}.")


def decline(decision: Decision, dossier: Dossier, state: State) -> None:
    """An IM that has offered hears a rejection; one that has not, a withdrawal."""
    offered = list(paths_of_the_ims(dossier))
    for leg, pa, _ in offered:
        _tell(decision, dossier, leg, Step.REJECTION, pa)
    withdraw_legs(decision, dossier, [leg for leg in dossier.legs if all(leg is not other for other, _, _ in offered)])
    close(dossier, state)

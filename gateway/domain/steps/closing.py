"""Ending a request that gets no path, and giving back what a dossier no longer needs."""

from msgspec.structs import replace

from gateway.domain.allocation.pre_booking import bookings_of
from gateway.domain.days import Days
from gateway.domain.decision import Decision
from gateway.domain.dossier import CLOSED, Dossier, State
from gateway.domain.errors import Code, Refusal
from gateway.domain.steps.relay import withdraw_legs
from gateway.domain.steps.sending import notify
from gateway.domain.year import Use


def rebook(dossier: Dossier) -> None:
    """Hold exactly what the dossier still runs on or has been offered, and what an IM has taken back."""
    if dossier.state in CLOSED and not dossier.cuts:
        dossier.bookings = []
        return

    def kept(use: Use) -> Use:
        taken_back = (
            cut.days for cut in dossier.cuts if cut.unavailable and cut.start < use.end and use.start < cut.end
        )
        return replace(use, days=use.days & Days.union([dossier.running(use.start, use.end), *taken_back]))

    uses = (*dossier.uses, *(dossier.proposal.uses if dossier.proposal else ()))
    dossier.bookings = list(bookings_of(map(kept, uses), dossier.holder))


def close(dossier: Dossier, state: State) -> None:
    dossier.state, dossier.proposal, dossier.change_offer, dossier.findings = state, None, None, []
    rebook(dossier)


def give_up(decision: Decision, dossier: Dossier, state: State, code: Code, reason: str) -> None:
    """The one-stop shop ends the request, and tells everyone."""
    notify(decision, dossier, code, reason)
    withdraw_legs(decision, dossier, dossier.legs)
    close(dossier, state)


def require_state(dossier: Dossier, allowed: frozenset[State] | set[State], what: str) -> None:
    if dossier.state not in allowed:
        states = ", ".join(state.words for state in State if state in allowed)
        text = f"Dossier {dossier.id} is in the state '{dossier.state.words}'. {what} needs one of: {states}."
        raise Refusal(Code.WRONG_STATE, text, "Identifiers")

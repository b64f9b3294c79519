"""Ending a request that gets no path."""

from gateway.domain.allocation.capacity import hold
from gateway.domain.allocation.claims import keep_request_of_deadline
from gateway.domain.decision import Decision
from gateway.domain.errors import Code
from gateway.domain.messages.relay import withdraw_legs
from gateway.domain.model.dossier import Attention, Dossier
from gateway.domain.model.states import Trigger
from gateway.domain.pcs import pcs_of


def close(decision: Decision, dossier: Dossier, trigger: Trigger) -> None:
    keep_request_of_deadline(decision, dossier)
    dossier.move(trigger)
    dossier.closed_at, dossier.request.pending, dossier.request.pending_since = decision.now, [], None
    dossier.pcs.error = ""
    dossier.end_incidents(kind=Attention.RED_LIGHT, code=Code.OFFER_CHANGED)
    for route in dossier.routes:
        route.proposal, route.findings = None, []
    hold(decision, dossier)


def withdraw_and_close(decision: Decision, dossier: Dossier, trigger: Trigger) -> None:
    for route in dossier.routes:
        withdraw_legs(decision, dossier, route, route.legs)
    close(decision, dossier, trigger)


def give_up(decision: Decision, dossier: Dossier, trigger: Trigger, reason: str) -> None:
    """The one-stop shop rejects the request or lets it lapse, and tells everyone."""
    dossier.pcs.error = ""
    pcs_of(decision, dossier).close(Code.REJECTED if trigger is Trigger.REJECT else Code.LAPSED, reason)
    withdraw_and_close(decision, dossier, trigger)

"""Sub-paths that wait for the rest of their request: when the rest is asked for, and when it is too late."""

from datetime import datetime

from gateway.domain.acts import Process
from gateway.domain.calendar import GRACE
from gateway.domain.closing import give_up
from gateway.domain.corridor import Corridor
from gateway.domain.decision import Decision
from gateway.domain.errors import Code
from gateway.domain.messages.sending import notify
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.states import State, Trigger
from gateway.domain.requests.applying import lacking, rest_due


def given_up_at(dossier: Dossier, since: datetime, corridor: Corridor) -> datetime:
    last = rest_due(since, corridor)
    is_annual = dossier.process is Process.ANNUAL
    return (max(last, corridor.calendar(dossier.year).end("request_deadline")) if is_annual else last) + GRACE


def ask_for_the_rest(decision: Decision, dossier: Dossier) -> None:
    dossier.request.rest_asked_for = True
    then = "It counts once it is whole" if dossier.state is State.INCOMPLETE else "Until then it stands as it was"
    text = f"The request still lacks {lacking(dossier, decision.corridor).lack}. {then}."
    notify(decision, dossier, Code.REMINDER, text)


def stop_waiting(decision: Decision, dossier: Dossier) -> None:
    lack = lacking(dossier, decision.corridor).lack
    if dossier.state is State.INCOMPLETE:
        text = f"The request is rejected: its sections never covered the run. It lacks {lack}."
        give_up(decision, dossier, Trigger.REJECT, text)
        return
    names = ", ".join(each.name for each in dossier.request.pending)
    text = f"The request stands as it was, without what {names} asked for. That lacked {lack}."
    notify(decision, dossier, Code.CHANGE_DROPPED, text)
    dossier.request.pending, dossier.request.pending_since, dossier.request.rest_asked_for = [], None, False

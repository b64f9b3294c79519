"""Withdrawing a request before allocation."""

from gateway.domain.acts import Act, Step
from gateway.domain.closing import withdraw_and_close
from gateway.domain.decision import Decision
from gateway.domain.errors import Code
from gateway.domain.leading_tool import Phase, case_of, require_window
from gateway.domain.messages.sending import notify
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.states import CLOSED, PENDING, State, Trigger
from gateway.domain.offers.publishing import back_to_the_ims
from gateway.domain.pcs import pcs_of
from gateway.domain.requests.placements import SPREAD


def withdraw(decision: Decision, dossier: Dossier, act: Act) -> None:
    """PCS says it once for each sub-path or path, and the first settles it. It may close a dossier at any time."""
    written = decision.written_at
    pcs = pcs_of(decision, dossier)
    is_a_fact = act.step is Step.CLOSURE or not pcs.takes_objections
    if dossier.state is State.WITHDRAWN and (pcs.repeats or written == dossier.request.last_word):
        decision.record(dossier, "The withdrawal has come again.")
    elif written < (latest := dossier.request.written_at(decision.now)):
        text = f"A message of {written} has no effect: one of {latest} came first."
        notify(decision, dossier, Code.SUPERSEDED, text)
        is_known = dossier.request.last_word and written <= dossier.request.last_word + SPREAD
        if not is_known and dossier.state in PENDING and pcs.begin_again() and dossier.can(Trigger.RECALL):
            back_to_the_ims(dossier)
    elif is_a_fact and dossier.state in CLOSED:
        decision.record(dossier, "The dossier is closed in PCS.")
    else:
        if not is_a_fact:
            require_window(Phase.WITHDRAW, dossier.process, case_of(dossier, decision.corridor), decision.counts_at)
        dossier.require(PENDING, "Withdrawal")
        decision.record(dossier, " ".join(["Request withdrawn.", *act.texts]))
        withdraw_and_close(decision, dossier, Trigger.WITHDRAW)
    dossier.request.note_word(written)

"""Withdrawing a request before allocation."""

from gateway.domain.acts import Act, Step
from gateway.domain.closing import withdraw_and_close
from gateway.domain.decision import Decision
from gateway.domain.errors import Code
from gateway.domain.leading_tool import Phase, case_of, require_window
from gateway.domain.messages.sending import notify
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.states import CLOSED, PENDING, State, Trigger


def withdraw(decision: Decision, dossier: Dossier, act: Act) -> None:
    """PCS says it once for each sub-path or path, and the first settles it. It may close a dossier at any time."""
    written = decision.written_at
    asked = (
        min(each.message.sent_at or written, decision.now)
        for each in (*dossier.request.sub_paths, *dossier.request.pending)
    )
    comes_in_parts = len(dossier.request.sub_paths) > 1 or decision.corridor.pcs_conventions.by_sub_path
    if dossier.state is State.WITHDRAWN and (comes_in_parts or written == dossier.request.last_word):
        decision.record(dossier, "The withdrawal has come again.")
    elif written < (latest := max(asked)):
        text = f"A message of {written} has no effect: one of {latest} came first."
        notify(decision, dossier, Code.SUPERSEDED, text)
        return
    elif act.step is Step.CLOSURE and dossier.state in CLOSED:
        decision.record(dossier, "The dossier is closed in PCS.")
    else:
        if act.step is not Step.CLOSURE:
            require_window(Phase.WITHDRAW, dossier.process, case_of(dossier, decision.corridor), decision.counts_at)
        dossier.require(PENDING, "Withdrawal")
        decision.record(dossier, " ".join(["Request withdrawn.", *act.texts]))
        withdraw_and_close(decision, dossier, Trigger.WITHDRAW)
    dossier.request.note_word(written)

"""What messages that no dossier has taken mean for a later request. PCS sends a request in parts, in any order."""

from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta

from msgspec.structs import replace

from gateway.domain.acts import Act, Identifier, Process, Step
from gateway.domain.calendar import GRACE
from gateway.domain.decision import Decision, Refused
from gateway.domain.errors import Code
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.states import CLOSED, State
from gateway.domain.pcs import view_of

# These refusals say nothing against the request itself.
_NO_GROUND_FOR_RED = frozenset({Code.IDENTIFIER_REUSED, Code.WRONG_STATE, Code.NO_TRANSFER})
# PCS writes all sub-paths of a request, or of its withdrawal, within this time.
SPREAD = timedelta(minutes=10)


def withdrawn_at(decision: Decision) -> datetime | None:
    """Return when PCS wrote a withdrawal that has overtaken this request."""
    steps, codes = (Step.WITHDRAWAL, Step.CLOSURE), (Code.UNKNOWN, Code.WRONG_STATE)
    written = (each.written for each in decision.refused if each.step in steps and each.code in codes)
    return max((each for each in written if decision.written_at < each <= decision.now + GRACE), default=None)


def red_light_for(decision: Decision, dossier: Dossier | None, act: Act, refusal: Act) -> list[Act]:
    """Return the red light that ends, in a PCS that takes no refusal, a new request that cannot be taken at all."""
    is_new = dossier is None or (dossier.state in CLOSED and not dossier.allocated_at)
    problem, ids = refusal.problems[0], tuple(each for each in refusal.ids if each.type != "PA")
    is_request = act.step is Step.REQUEST and act.sender == decision.corridor.pcs and refusal.answers is not None
    if not (is_request and is_new and _ends_it(problem.code, ids)) or view_of(decision.corridor).takes_objections:
        return []
    if is_rest_of_a_rejected_request(decision, dossier, act):
        return []
    reason = f"{problem.code}: {' '.join(each.text for each in refusal.problems)}"
    marks = {"process": act.process, "lead_ru": act.lead_ru, "drafting": act.process in (Process.ANNUAL, None)}
    return [replace(refusal, step=Step.RED_LIGHT, ids=ids, problems=(), answers=None, texts=(reason,), **marks)]


def _ends_it(code: int, ids: Iterable[Identifier]) -> bool:
    return code not in _NO_GROUND_FOR_RED and {"TR", "CR", "PR"} <= {each.type for each in ids}


def is_rest_of_a_rejected_request(decision: Decision, dossier: Dossier | None, act: Act) -> bool:
    """Whether a sub-path was placed together with those of a dossier that we have since ended in PCS."""
    if view_of(decision.corridor).takes_objections:
        return False
    known = [each for each in decision.refused if each.step == Step.REQUEST]
    if dossier:
        code = Code.REJECTED if dossier.state in (State.REJECTED, State.LAPSED) else Code.NO_TRANSFER
        ended = dossier.closed_at if code is Code.REJECTED and dossier.process is not Process.STUDY else None
        if ended and decision.written_at < ended.replace(microsecond=0):
            # Our message reaches PCS after this one has left it, and ends whatever is there.
            return True
        known += (Refused(Step.REQUEST, code, each.ids, each.sent_at or dossier.placed) for each in dossier.messages)
    placed: list[Refused] = []
    for each in sorted(known, key=lambda each: each.written):
        placed = [each] if each.code != Code.WRONG_STATE and _begins_anew(each, placed) else [*placed, each]
    new = Refused(act.step, 0, act.ids, decision.written_at)
    # A repeat has the time of its original, unless the clock stands still, as a sandbox's does.
    is_repeat = replace(new, code=Code.WRONG_STATE) in placed and new.written < decision.now
    return any(_ends_it(each.code, each.ids) for each in placed) and (is_repeat or not _begins_anew(new, placed))


def _begins_anew(new: Refused, placed: Sequence[Refused]) -> bool:
    prs = {id for each in placed for id in each.ids if id.type == "PR"}
    return not placed or not prs.isdisjoint(new.ids) or new.written > placed[-1].written + SPREAD

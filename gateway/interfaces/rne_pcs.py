"""RNE's Path Coordination System, towards which the one-stop shop acts as the leading IM.

The source is RNE's TTR IT Landscape Technical Specification v3.0, 1.11.9, with the codes of its later PCS pages.
"""

from msgspec.structs import replace

from gateway.domain.acts import Act, Process, Step
from gateway.domain.corridor import Conventions, Corridor
from gateway.domain.errors import Code
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.states import CLOSED
from gateway.domain.offers.publishing import is_drafting
from gateway.interfaces.generic import Interface, Untold
from gateway.taf.dialects import ALL, ERA

# PCS takes neither receipts nor errors, and treats an accepted path as booked.
_NEVER_SENT = frozenset({Step.RECEIPT, Step.BOOKED})
# A red light from the leading IM ends the dossier in PCS. These refusals say nothing against the request itself.
_NO_GROUND_FOR_RED = frozenset({Code.IDENTIFIER_REUSED, Code.WRONG_STATE, Code.NO_TRANSFER})


class RnePcs(Interface):
    name = "rne-pcs"
    roles = ("pcs",)
    # Only the sector's schemas have PathCoordinationMessage.
    schemas = ALL - ERA
    uses_receipts = False
    conventions = Conventions(by_sub_path=True)

    def outgoing(self, act: Act, dossier: Dossier | None, cause: Act | None, corridor: Corridor) -> list[Act | Untold]:
        if act.step in _NEVER_SENT:
            return []
        if act.step is Step.CHANGE_REFUSED:
            # PCS would take a path for an update, which needs a PA. The text names the days.
            return [replace(act, path=None)]
        if act.step is not Step.ERROR:
            return [act]
        code, text = act.problems[0].code, " ".join(problem.text for problem in act.problems)
        if code == Code.REJECTED and dossier:
            return [_red(act, text, drafting=is_drafting(dossier))]
        if not act.problems[0].warning and _cannot_be_taken(act, dossier, cause) and cause:
            red = replace(act, process=cause.process, lead_ru=cause.lead_ru)
            return [_red(red, f"{code}: {text}", drafting=cause.process in (Process.ANNUAL, None)), Untold(text, code)]
        return [Untold(text, code)]


def _cannot_be_taken(refusal: Act, dossier: Dossier | None, cause: Act | None) -> bool:
    """Whether a new request is refused. A refused change or further sub-path leaves its dossier alive."""
    is_request = cause is not None and cause.step is Step.REQUEST and refusal.answers is not None
    is_new = dossier is None or (dossier.state in CLOSED and not dossier.allocated_at)
    is_addressed = {"TR", "CR", "PR"} <= {each.type for each in refusal.ids}
    return is_request and is_new and is_addressed and refusal.problems[0].code not in _NO_GROUND_FOR_RED


def _red(act: Act, reason: str, drafting: bool) -> Act:
    ids = tuple(each for each in act.ids if each.type != "PA")
    return replace(act, step=Step.RED_LIGHT, ids=ids, problems=(), answers=None, texts=(reason,), drafting=drafting)

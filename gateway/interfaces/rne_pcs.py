"""RNE's Path Coordination System, towards which the one-stop shop acts as the leading IM.

The source is RNE's TTR IT Landscape Technical Specification v3.0, 1.11.9, with the codes of its later PCS pages.
"""

from collections.abc import Mapping

from msgspec.structs import replace

from gateway.domain.acts import Act, Step
from gateway.domain.corridor import Conventions, Corridor
from gateway.domain.model.dossier import Dossier
from gateway.interfaces.generic import Interface, Untold
from gateway.taf import steps
from gateway.taf.carried import by_name, tagged, value_in
from gateway.taf.dialects import ALL, ERA

_TYPE, _PROCESS = "TypeOfInformation", "ProcessType"
LIGHTS = {"yellow": Step.YELLOW_LIGHT, "green": Step.GREEN_LIGHT, "red": Step.RED_LIGHT}
# Other partners use this code for any update, and so it is read.
_USUAL_YELLOW = 8
_COLOURS = {step: colour for colour, step in LIGHTS.items()}
# ProcessType of a change. Any other step with TypeOfRequest 3 belongs to a modification.
_PROCESSES = {
    Step.NOT_AVAILABLE: steps.ALTERATION_PROCESS,
    Step.ALTERATION_OFFER: steps.ALTERATION_PROCESS,
    Step.CANCELLATION: steps.CANCELLATION_PROCESS,
    Step.CANCELLATION_CONFIRMED: steps.CANCELLATION_PROCESS,
}


class RnePcs(Interface):
    name = "rne-pcs"
    roles = ("pcs",)
    # Only the sector's schemas have PathCoordinationMessage.
    schemas = ALL - ERA
    uses_receipts = False
    conventions = Conventions(by_sub_path=True)

    def incoming(self, act: Act, company: str) -> Act:
        stated = value_in(by_name(act.carried).get(_TYPE, ""), _TYPE) if act.step is Step.UPDATE else ""
        colour = next((colour for colour, codes in self.lights.items() if stated in map(str, codes)), None)
        return replace(act, step=LIGHTS[colour]) if colour else act

    def outgoing(self, act: Act, dossier: Dossier | None, cause: Act | None, corridor: Corridor) -> list[Act | Untold]:
        if act.step is Step.RECEIPT:
            return []
        if act.step is Step.ERROR:
            return [Untold(" ".join(problem.text for problem in act.problems), act.problems[0].code)]
        if codes := self.lights.get(_COLOURS.get(act.step, "")):
            act = _with(act, _TYPE, str(codes[0 if act.drafting else -1]))
        if act.modifies:
            usual = steps.ALTERATION_PROCESS if act.of_alternative else steps.MODIFICATION_PROCESS
            act = _with(replace(act, process=None), _PROCESS, _PROCESSES.get(act.step, usual))
        return [act]


def fault_in_lights(lights: Mapping[str, tuple[int, ...]]) -> str:
    """Return why these codes cannot stand for the lights, if they cannot: each must have no other meaning."""
    for colour, code in ((colour, code) for colour, codes in lights.items() for code in codes):
        row = steps.row_read(steps.COORDINATION, steps.CREATION, code)
        is_yellow = code == _USUAL_YELLOW
        known = Step.YELLOW_LIGHT if is_yellow else row.step if row and row.step is not Step.UPDATE else LIGHTS[colour]
        if other := next((each for each, codes in lights.items() if code in codes and each != colour), None):
            return f"has the code {code} for both {colour} and {other}"
        if known is not LIGHTS[colour]:
            return f"has the code {code} for {colour}, which PCS uses for the step '{known.replace('_', ' ')}'"
    return ""


def _with(act: Act, name: str, value: str) -> Act:
    others = (each for each in act.carried if not each.startswith(f"<{name}>"))
    return replace(act, carried=(*others, tagged(name, value)))

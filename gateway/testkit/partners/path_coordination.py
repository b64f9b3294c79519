"""A simulated PCS on the generic interface, and the applicants behind it."""

from collections.abc import Callable
from dataclasses import dataclass, field

from msgspec.structs import replace

from gateway.domain.acts import Act, Identifier, Process, Step
from gateway.testkit.errors import BadStep
from gateway.testkit.partners.options import EXTENT, Behaviour, Variation, require_only
from gateway.testkit.partners.system import System
from gateway.testkit.partners.variations import section_of, varied

# Each step that asks the applicant, with the steps that accept and reject it.
_DECISIONS = {
    Step.ALTERNATIVE: (Step.ALTERNATIVE_ACCEPTANCE, Step.ALTERNATIVE_REJECTION),
    Step.FINAL_OFFER: (Step.ACCEPTANCE, Step.REJECTION),
    Step.ALTERATION_OFFER: (Step.ALTERNATIVE_ACCEPTANCE, Step.ALTERNATIVE_REJECTION),
}
_ANSWERS = {*(step for pair in _DECISIONS.values() for step in pair), Step.OBSERVATION}


@dataclass
class _Case:
    """`request` is missing where another program sent it."""

    request: Act | None = None
    offers: dict[Identifier, Act] = field(default_factory=dict)


class SimulatedPcs(System):
    def __init__(self, company: str, is_fixed: Callable[[str], bool] = lambda _: False) -> None:
        super().__init__(company, is_fixed)
        self._cases: dict[str, _Case] = {}

    def learn(self, act: Act) -> None:
        case = self._cases.setdefault(str(act.dossier_identifier or ""), _Case())
        if act.step is Step.REQUEST:
            case.request = act
        elif act.step in (*_DECISIONS, Step.DRAFT_OFFER) and (pa := act.planned("PA")):
            case.offers[pa] = act

    def answer(self, act: Act, behaviour: Behaviour) -> list[Act]:
        request = self._cases[str(act.dossier_identifier or "")].request
        is_settled = act.step is Step.FINAL_OFFER and request and request.pre_accepted and not act.modifies
        if act.step not in _DECISIONS or act.partial or is_settled or act.process is Process.STUDY:
            return []
        named = [at.applicant for at in act.path.locations[:-1] if at.applicant] if act.path else []
        everyone = list(dict.fromkeys(named)) or [act.lead_ru]
        applicants = everyone if act.step is Step.FINAL_OFFER and not behaviour.refuse else everyone[:1]
        decision = self._about(act, _DECISIONS[act.step][behaviour.refuse], act.sender)
        return [replace(decision, lead_ru=applicant) for applicant in applicants]

    def compose(self, step: Step, dossier: str, how: Variation) -> list[Act]:
        """Write a message that an applicant sends on its own. An answer names no PA, so it covers the whole offer."""
        request = self._cases.get(dossier, _Case()).request
        if not request or not (run := request.route or request.path):
            raise BadStep(f"Send a request first: there is none that the {step} could be about.")
        if step in (Step.REQUEST, Step.WITHDRAWAL, Step.UPDATE):
            return [replace(varied(request, how), step=step)]
        if step is Step.MODIFICATION:
            # The whole run stays in TrainInformation, and the path is the part that is to change.
            part = varied(replace(request, route=None), how)
            return [replace(part, step=step, route=request.route)]
        plain = replace(
            self._about(request, step, request.recipient),
            lead_ru=how.applicant or request.lead_ru,
            texts=(how.text,) if how.text else (),
        )
        if step is Step.CANCELLATION:
            require_only(how, "a cancellation", *EXTENT, "applicant", "text")
            partial = bool(how.days or how.weekdays or how.start or how.end)
            return [replace(plain, sections=(section_of(run, how),), partial=partial)]
        if step in _ANSWERS:
            require_only(how, "an applicant's answer", "applicant", "text")
            return [plain]
        raise BadStep(f"PCS sends no {step}. Name the IM that does, as in `send {step} from 0080`.")

    def _about(self, act: Act, step: Step, recipient: str) -> Act:
        return Act(
            step=step,
            sender=self._company,
            recipient=recipient,
            ids=act.ids,
            process=act.process,
            modifies=act.modifies,
            lead_ru=act.lead_ru,
        )

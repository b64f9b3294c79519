"""PCS as RNE describes it, and the applicants behind it.

It refuses what PCS would, speaks path by path, and moves a dossier through its phases by itself.
"""

from collections import defaultdict
from collections.abc import Callable
from datetime import datetime

from msgspec.structs import replace

from gateway.domain.acts import Act, Process, Step
from gateway.domain.calendar import Calendar
from gateway.interfaces.checks import Violation
from gateway.taf import steps
from gateway.testkit.errors import BadStep
from gateway.testkit.messages.message import Message
from gateway.testkit.partners.options import EXTENT, Behaviour, Variation, require_only
from gateway.testkit.partners.pcs_dossier import PROPOSALS, PcsDossier, Phase, Timetable, pr_of
from gateway.testkit.partners.pcs_rules import violations_of
from gateway.testkit.partners.system import System
from gateway.testkit.partners.variations import section_of, varied, within

_YES_AND_NO = (Step.ACCEPTANCE, Step.REJECTION)
# For an alternative, a modification or an alteration.
_OTHER_YES_AND_NO = (Step.ALTERNATIVE_ACCEPTANCE, Step.ALTERNATIVE_REJECTION)
_OF_PATHS = (*_YES_AND_NO, *_OTHER_YES_AND_NO, Step.OBSERVATION)
_OF_THE_DOSSIER = (Step.WITHDRAWAL, Step.CLOSURE, Step.RED_LIGHT, Step.UPDATE)
# PCS's notices that the dossier has entered a phase, and the offers that lead to two of them.
_NOTICES = (Step.ELABORATION, Step.DRAFT_PUBLISHED, Step.FINAL_PUBLISHED)
_PUBLISHED = {Step.DRAFT_OFFER: Step.DRAFT_PUBLISHED, Step.FINAL_OFFER: Step.FINAL_PUBLISHED}
# The codes of the lights until the draft offer, and later.
_CODES = {"yellow": (8, 13), "green": (42, 14), "red": (43, 15)}


class StrictPcs(System):
    interface = "rne-pcs"
    sends_receipts = False

    def __init__(self, company: str, is_fixed: Callable[[str], bool] = lambda _: False) -> None:
        super().__init__(company, is_fixed)
        self.dossiers: dict[str, PcsDossier] = defaultdict(PcsDossier)

    def _dossier(self, act: Act) -> PcsDossier:
        return self.dossiers[str(act.dossier_identifier or "")]

    def objections(self, message: Message) -> list[Violation]:
        found = super().objections(message)
        if not (act := message.act) or act.step in (Step.RECEIPT, Step.ERROR):
            return found
        dossier, act = self._dossier(act), _as_pcs_reads(act)
        asked = dossier.asked(act)
        # A whole run that came under one PR is answered as one. Without the request, that cannot be ruled out.
        if not asked or any(len({(at.applicant, at.im) for at in path.locations[:-1]}) > 1 for path in asked):
            found = [each for each in found if each.rule != "territory"]
        return found + violations_of(dossier, act)

    def as_read(self, message: Message) -> Message:
        """With the usual code for a light, where the settings name another."""
        stated = message.values("TypeOfInformation")[:1] if message.header.name == steps.COORDINATION else []
        for colour, codes in self.agreed.lights.items():
            if stated and int(stated[0]) in codes:
                dossier = self.dossiers[message.dossier]
                is_drafting = dossier.process is Process.ANNUAL and dossier.phase in (
                    Phase.PATH_REQUEST,
                    Phase.ELABORATION,
                )
                has_draft = is_drafting and message.values("ProcessType") in ([], ["0"])
                return message.edited({"TypeOfInformation": str(_CODES[colour][not has_draft])})
        return message

    def learn(self, act: Act) -> None:
        dossier = self._dossier(act)
        if act.sender != self._company:
            dossier.receive(_as_pcs_reads(act))
            if act.step is Step.FINAL_OFFER and act.modifies and _is_pre_accepted(dossier, act):
                for acceptance in self._decisions(dossier.change, refuse=False):
                    dossier.send(acceptance)
            return
        if act.step is Step.REQUEST and (
            not dossier.sub_paths or _is_placed_again(dossier, act) or _ends_a_study(dossier, act)
        ):
            dossier = self.dossiers[str(act.dossier_identifier or "")] = PcsDossier(process=self._process(act))
        dossier.send(act)

    def _calendar(self, request: Act) -> Calendar:
        return Calendar.of((request.dossier_identifier or request.ids[0]).year, self.agreed.dates)

    def _process(self, request: Act) -> Process:
        """The one that it states, or else the one that is open."""
        if request.process or not (request.sent_at and request.ids):
            return request.process or Process.ANNUAL
        ends = {Process.ANNUAL: "request_deadline", Process.LATE: "late_end"}
        return next(
            (each for each, key in ends.items() if request.sent_at < self._calendar(request).end(key)), Process.AD_HOC
        )

    def notices(self, act: Act) -> list[Act]:
        """An offer is announced for each path, and a path that has lost days is sent to its IM (TTR 1.11.9.8)."""
        dossier = self._dossier(act)
        if act.step in _PUBLISHED and not act.modifies and act.process is not Process.STUDY:
            return self._for_each_path(dossier, _PUBLISHED[act.step])
        return [
            replace(self._about(each, Step.YELLOW_LIGHT), path=each.path, drafting=each.drafting)
            for each in dossier.reduced
        ]

    def advance(self, now: datetime, behaviour_towards: Callable[[str], Behaviour], only: str = "") -> list[Act]:
        acts = []
        for id, dossier in [(only, self.dossiers[only])] if only else self.dossiers.items():
            request = next((each for each in dossier.sub_paths.values() if each.ids), None)
            while request and (promotion := dossier.next_promotion(self._calendar(request))) and promotion[0] <= now:
                dossier.clock, step = promotion
                dossier.enter(step)
                if (behaviour := behaviour_towards(id)).answer != "nothing":
                    acts += self._for_each_path(dossier, step)
                if behaviour.answer == "all" and dossier.phase is Phase.ACCEPTANCE:
                    acts += self._decisions(dossier.request, behaviour.refuse)
            dossier.clock = max(now, dossier.clock or now)
        return acts

    def answer(self, act: Act, behaviour: Behaviour) -> list[Act]:
        dossier = self._dossier(act)
        if act.step in PROPOSALS:
            return [self._about(act, _OTHER_YES_AND_NO[behaviour.refuse])]
        if act.step is not Step.FINAL_OFFER or act.process is Process.STUDY:
            return []
        return [] if _is_pre_accepted(dossier, act) else self._decisions(dossier.timetable(act), behaviour.refuse)

    def _decisions(self, timetable: Timetable, refuse: bool) -> list[Act]:
        paths = timetable.paths.values()
        return [self._about(each, (_OTHER_YES_AND_NO if each.modifies else _YES_AND_NO)[refuse]) for each in paths]

    def compose(self, step: Step, dossier: str, how: Variation) -> list[Act]:
        held = self.dossiers[dossier]
        if not (requests := list(held.sub_paths.values())):
            raise BadStep(f"Send a request first: there is none that the {step} could be about.")
        if step is Step.REQUEST:
            return [varied(each, how) for each in requests]
        if step is Step.MODIFICATION:
            return [
                replace(varied(replace(act, route=None), own), step=step, route=act.route)
                for act, own in within(requests, how)
            ]
        if step is Step.CANCELLATION:
            require_only(how, "a cancellation", *EXTENT, "applicant", "text")
            acts = [self._cancellation(act, own) for act, own in within(requests, how)]
        elif step in _OF_PATHS:
            require_only(how, "an applicant's answer", "applicant", "start", "text")
            acts = self._answers(held, step, how)
        elif step in _NOTICES:
            require_only(how, "a notice of PCS", "text")
            held.enter(step)
            acts = self._for_each_path(held, step)
        elif step in _OF_THE_DOSSIER:
            require_only(how, f"the {step} of a dossier", "text")
            acts = self._for_each_path(held, step)
        else:
            raise BadStep(f"PCS sends no {step}. Name the IM that does, as in `send {step} from 0080`.")
        return [replace(act, texts=(how.text,) if how.text else ()) for act in acts]

    def written(self, act: Act, write: Callable[[Act], Message]) -> Message:
        if act.step is Step.OBSERVATION and act.path:
            return write(replace(act, step=Step.REQUEST)).edited({"TypeOfInformation": "12"})
        return write(act)

    def _cancellation(self, request: Act, how: Variation) -> Act:
        assert request.path
        partial = bool(how.days or how.weekdays or how.start or how.end)
        plain = self._about(request, Step.CANCELLATION)
        return replace(plain, sections=(section_of(request.path, how),), partial=partial, modifies=True)

    def _answers(self, dossier: PcsDossier, step: Step, how: Variation) -> list[Act]:
        """One for each PA on offer, or for those of one applicant or from one place."""
        offered = dossier.proposals or dossier.change.paths or dossier.request.paths
        chosen = [
            act
            for act in offered.values()
            if act.path
            and how.applicant in ("", act.path.origin.applicant)
            and how.start in ("", act.path.origin.place)
        ]
        if not chosen:
            raise BadStep(f"PCS holds no path that the {step} could be about.")
        if step in _YES_AND_NO and offered is not dossier.request.paths:
            step = _OTHER_YES_AND_NO[_YES_AND_NO.index(step)]
        if step is Step.OBSERVATION and dossier.phase is not Phase.ACCEPTANCE and offered is dossier.request.paths:
            return [replace(self._about(act, step), path=act.path) for act in chosen]
        return [replace(self._about(act, step), of_alternative=act.modifies) for act in chosen]

    def _for_each_path(self, dossier: PcsDossier, step: Step) -> list[Act]:
        """Or for each sub-path, while it has no path. After allocation a withdrawal is of the modifications."""
        if step is Step.WITHDRAWAL and dossier.modifications:
            return [replace(act, step=step, modifies=True) for act in dossier.modifications.values()]
        acts, paths = [], defaultdict(list)
        for each in dossier.request.paths.values():
            paths[pr_of(each)].append(each)
        for pr, request in dossier.sub_paths.items():
            for act in paths[pr] or [request]:
                plain = self._about(act, step)
                acts.append(replace(request, step=step, ids=plain.ids) if step is Step.WITHDRAWAL else plain)
        return acts

    def _about(self, act: Act, step: Step) -> Act:
        return Act(
            step=step,
            sender=self._company,
            recipient=act.recipient if act.sender == self._company else act.sender,
            ids=act.ids,
            process=act.process,
            modifies=act.modifies,
            lead_ru=act.lead_ru,
        )


def _as_pcs_reads(act: Act) -> Act:
    """PathCoordination 8 is an update to other partners, and to PCS the yellow light before the draft offer."""
    return replace(act, step=Step.YELLOW_LIGHT, drafting=True) if act.step is Step.UPDATE else act


def _is_pre_accepted(dossier: PcsDossier, offer: Act) -> bool:
    if offer.modifies:
        return (request := dossier.modifications.get(pr_of(offer))) is not None and request.pre_accepted
    return dossier.is_pre_accepted


def _ends_a_study(dossier: PcsDossier, request: Act) -> bool:
    return dossier.process is Process.STUDY and request.process is not Process.STUDY


def _is_placed_again(dossier: PcsDossier, request: Act) -> bool:
    """A dossier is submitted whole (TTR 1.11.9.7), so a further sub-path of the same moment is of the closed one."""
    is_further = pr_of(request) not in dossier.sub_paths
    together = any(each.sent_at == request.sent_at for each in dossier.sub_paths.values())
    return dossier.phase is Phase.CLOSED and not (is_further and together)

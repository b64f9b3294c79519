"""A simulated IM. It remembers the legs that it was asked for, and computes its answers."""

import re
from base64 import b32encode
from collections.abc import Callable
from dataclasses import dataclass, field
from hashlib import sha256

from msgspec.structs import replace

from gateway.domain.acts import REPLACES, Act, Identifier, Process, Relation, Step
from gateway.domain.days import Days
from gateway.domain.errors import Code
from gateway.domain.path import Path
from gateway.testkit.errors import BadStep
from gateway.testkit.partners.options import EXTENT, Behaviour, Timetable, Variation, require_only
from gateway.testkit.partners.system import System
from gateway.testkit.partners.variations import changed, moved, narrowed, passes, section_of, timed

_ASKS = (Step.REQUEST, Step.PRE_BOOKED_LEG, Step.MODIFICATION)
_OFFERS = (Step.DRAFT_OFFER, Step.FINAL_OFFER, Step.ALTERATION_OFFER)
_ACCEPTANCES = (Step.ACCEPTANCE, Step.ALTERNATIVE_ACCEPTANCE)
_OF_SECTIONS = (Step.CANCELLATION, Step.NOT_AVAILABLE)
_ADVICE = re.compile(r"should (?:leave|arrive) (\d+(?:\.\d+)?) minutes? (later|earlier)")


@dataclass
class _Leg:
    request: Act
    path: Path
    # The latest offer under each PA that is not booked yet.
    offers: dict[Identifier, Act] = field(default_factory=dict)
    booked: dict[Identifier, Act] = field(default_factory=dict)


class SimulatedIm(System):
    def __init__(self, company: str, is_fixed: Callable[[str], bool] = lambda _: False) -> None:
        super().__init__(company, is_fixed)
        self._legs: dict[tuple[str, str], _Leg] = {}

    def learn(self, act: Act) -> None:
        key, pa = _key(act), next(iter(act.named("PA")), None)
        leg = self._legs.get(key)
        if act.step in _ASKS and act.path and act.sender != self._company:
            leg = self._legs.setdefault(key, _Leg(act, act.path))
            leg.request, leg.path = act, act.path
        elif leg and act.step is Step.WITHDRAWAL and act.sender != self._company and not leg.booked:
            del self._legs[key]
        elif leg and pa and act.step in _OFFERS:
            for relation in act.related:
                leg.offers.pop(relation.identifier, None)
            leg.offers[pa] = act
        elif leg and pa and act.step in (Step.REJECTION, Step.ALTERNATIVE_REJECTION):
            leg.offers.pop(pa, None)
        elif leg and pa and act.step is Step.BOOKED:
            leg.offers.pop(pa, None)
            leg.booked[pa] = act

    def answer(self, act: Act, behaviour: Behaviour) -> list[Act]:
        if act.step is Step.ERROR:
            return self._corrections(act) if behaviour.correct else []
        if not (leg := self._legs.get(_key(act))):
            return []
        if act.step in _ASKS:
            return self._first_offers(leg, behaviour)
        if act.step in _ACCEPTANCES:
            return self._bookings(leg, act.named("PA"))
        if act.step is Step.CANCELLATION:
            return [self._confirmation(leg, act)]
        if act.step is Step.OBSERVATION and behaviour.offer != "draft":
            return self._finals(leg)
        return []

    def compose(self, step: Step, dossier: str, how: Variation) -> list[Act]:
        """Write a message that this IM sends on its own, for each of its legs of a dossier."""
        shape = () if step in _OF_SECTIONS else Timetable.__struct_fields__
        require_only(how, f"an IM's {step}", *dict.fromkeys((*shape, *EXTENT, "leg", "text")))
        legs = [leg for key, leg in self._legs.items() if key[0] == dossier]
        if not legs:
            raise BadStep(f"{self._company} has been sent no leg of {dossier or 'any dossier'}.")
        starts = [leg.path.origin.place for leg in legs]
        if how.leg and how.leg not in starts:
            raise BadStep(f"No leg of {self._company} starts at {how.leg}. They start at {', '.join(starts)}.")
        if step is Step.CANCELLATION and not how.leg:
            acts = [self._cancellation(legs, how)]
        else:
            named = [leg for leg in legs if leg.path.origin.place == how.leg]
            chosen = named or [leg for leg in legs if not self._needs_no_offer(leg)] or legs
            acts = [act for leg in chosen for act in self._composed(step, leg, how)]
        return [replace(act, texts=(how.text,)) if how.text else act for act in acts]

    def _composed(self, step: Step, leg: _Leg, how: Variation) -> list[Act]:
        is_plain = how == Variation(leg=how.leg, text=how.text)
        if step is Step.FINAL_OFFER and leg.offers and is_plain:
            return self._finals(leg)
        if step in _OFFERS or (step is Step.BOOKED and not (leg.offers and is_plain)):
            return self._offers(step, leg, narrowed(leg.path, how), how)
        if step is Step.BOOKED:
            return self._bookings(leg, [])
        plain = self._about(leg, step, next(iter(leg.booked or leg.offers), None))
        if step in _OF_SECTIONS:
            return [replace(plain, sections=(section_of(leg.path, how),), partial=True)]
        paths = changed(narrowed(leg.path, how), how)
        return [replace(plain, path=path, route=leg.request.route) for path in paths]

    def _cancellation(self, legs: list[_Leg], how: Variation) -> Act:
        """A national tool knows the dossier and the section, and may know no leg of ours."""
        sections = [section_of(leg.path, how) for leg in legs if passes(leg.path, how)]
        if not sections:
            raise BadStep(f"No leg of {self._company} runs between {how.start} and {how.end}.")
        plain = self._about(legs[0], Step.CANCELLATION, None)
        ids = tuple(id for id in plain.ids if id.type != "PR")
        return replace(plain, ids=ids, sections=tuple(sections), partial=True)

    def _needs_no_offer(self, leg: _Leg) -> bool:
        return leg.request.step is Step.PRE_BOOKED_LEG and self._is_fixed(leg.path.origin.pap)

    def _first_offers(self, leg: _Leg, behaviour: Behaviour) -> list[Act]:
        is_aimed_at = behaviour.leg == leg.path.origin.place
        if self._needs_no_offer(leg) and not is_aimed_at:
            return []
        if behaviour.refuse and (is_aimed_at or not behaviour.leg):
            refusal = self._about(leg, Step.CANNOT_BUILD, self._pa(leg, 1))
            return [replace(refusal, path=timed(leg.path), texts=("There is no capacity for this path.",))]
        is_annual = leg.request.process is Process.ANNUAL and leg.request.step is not Step.MODIFICATION
        wanted = behaviour.offer if is_annual else "final"
        drafts = [] if wanted == "final" else self._offers(Step.DRAFT_OFFER, leg, leg.path, behaviour)
        finals = [] if wanted == "draft" else self._offers(Step.FINAL_OFFER, leg, leg.path, behaviour)
        return drafts + [replace(offer, replaces=offer.replaces or bool(drafts)) for offer in finals]

    def _offers(self, step: Step, leg: _Leg, path: Path, how: Timetable) -> list[Act]:
        offers = []
        for number, each in enumerate(changed(timed(path), how), 1):
            pa = self._pa(leg, number + len(leg.booked))
            offers.append(replace(self._about(leg, step, pa), path=each, replaces=pa in leg.offers))
        stale = [pa for pa in leg.offers if not any(pa in offer.ids for offer in offers)]
        related = tuple(Relation(pa, REPLACES) for pa in stale)
        return [replace(offer, related=related) for offer in offers]

    def _finals(self, leg: _Leg) -> list[Act]:
        """Confirm the latest offers as final offers."""
        return [replace(offer, step=Step.FINAL_OFFER, replaces=True) for offer in leg.offers.values()]

    def _corrections(self, warning: Act) -> list[Act]:
        """Advice about an offer that has since been replaced is out of date."""
        about = warning.answers.identifier if warning.answers else None
        advice = advised_minutes(" ".join(each.text for each in warning.problems if each.code == Code.BORDER_TIME))
        return [
            replace(offer, path=moved(offer.path, advice), replaces=True)
            for leg in self._legs.values()
            for offer in leg.offers.values()
            if advice and offer.path and offer.identifier == about
        ]

    def _bookings(self, leg: _Leg, named: list[Identifier]) -> list[Act]:
        accepted = [pa for pa in named if pa in leg.offers] or list(leg.offers)
        return [replace(leg.offers[pa], step=Step.BOOKED, replaces=False, related=()) for pa in accepted]

    def _confirmation(self, leg: _Leg, cancellation: Act) -> Act:
        pa = next(iter(cancellation.named("PA") or leg.booked), None) or self._pa(leg, 1)
        # A section's dates are those at its own start, which may lie beyond a midnight.
        own = leg.path.offset or 0
        sections = (
            each.days.shifted(0 if each.offset is None else own - each.offset) for each in cancellation.sections
        )
        days = Days.union(sections) or leg.path.days
        return replace(self._about(leg, Step.CANCELLATION_CONFIRMED, pa), path=timed(leg.path).on(days))

    def _about(self, leg: _Leg, step: Step, pa: Identifier | None) -> Act:
        request = leg.request
        return Act(
            step=step,
            sender=self._company,
            recipient=request.sender,
            ids=tuple(id for id in request.ids if id.type != "PA") + ((pa,) if pa else ()),
            process=request.process,
            modifies=request.step is Step.MODIFICATION,
            lead_ru=request.lead_ru,
        )

    def _pa(self, leg: _Leg, number: int) -> Identifier:
        """Derive the PA identifier from the request, so that every run gives the same one."""
        core = b32encode(sha256(repr(_key(leg.request)).encode()).digest())[:12].decode()
        return Identifier("PA", self._company, core, f"{number:02}", leg.request.ids[0].year)


def advised_minutes(findings: str) -> int:
    """The largest move that the border findings ask for."""
    moves = (round(float(minutes)) * (1 if way == "later" else -1) for minutes, way in _ADVICE.findall(findings))
    return max(moves, key=abs, default=0)


def _key(act: Act) -> tuple[str, str]:
    return str(act.dossier_identifier or ""), str(next(iter(act.named("PR")), ""))

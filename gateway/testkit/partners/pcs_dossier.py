"""A dossier as PCS keeps it: its phase, its sub-paths, the paths that answer them, and a light for each territory.

The source is RNE's TTR IT Landscape Technical Specification v3.0, 1.11.9, whose sections are cited. The hour of the
promotions, and the lights that go back to blue, are from RNE's PCS Monthly News of July and August 2020. No table
and no decision of the gateway is used here.
"""

from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from enum import Enum
from itertools import pairwise

from msgspec.structs import replace

from gateway.domain.acts import Act, Identifier, Process, Step
from gateway.domain.calendar import BRUSSELS, Calendar, day_of
from gateway.domain.days import NO_DAYS, Days
from gateway.domain.path import Path

LIGHTS = (Step.YELLOW_LIGHT, Step.GREEN_LIGHT, Step.RED_LIGHT)
OFFERS = (Step.DRAFT_OFFER, Step.FINAL_OFFER)
PROPOSALS = (Step.ALTERNATIVE, Step.ALTERATION_OFFER)
_ANSWERS = (Step.ACCEPTANCE, Step.ALTERNATIVE_ACCEPTANCE, Step.REJECTION, Step.ALTERNATIVE_REJECTION)
_NIGHTLY = time(23, tzinfo=BRUSSELS)


class Phase(Enum):
    PATH_REQUEST = "Path request"
    ELABORATION = "Path elaboration"
    OBSERVATIONS = "Observations"
    POST_PROCESSING = "Post-processing"
    ACCEPTANCE = "Acceptance"
    ACTIVE_TIMETABLE = "Active timetable"
    CLOSED = "Closed"


# The phase that follows from each step, whoever takes it. After Observations, step 7 begins Post-processing instead.
_NEXT = {
    Step.ELABORATION: Phase.ELABORATION,
    Step.DRAFT_OFFER: Phase.OBSERVATIONS,
    Step.DRAFT_PUBLISHED: Phase.OBSERVATIONS,
    Step.FINAL_OFFER: Phase.ACCEPTANCE,
    Step.FINAL_PUBLISHED: Phase.ACCEPTANCE,
    Step.WITHDRAWAL: Phase.CLOSED,
    Step.CLOSURE: Phase.CLOSED,
}


def pr_of(act: Act) -> Identifier | None:
    return next(iter(act.named("PR")), None)


def territory_of(path: Path) -> str:
    return f"applicant {path.origin.applicant} with IM {path.origin.im}"


def reference_days(path: Path) -> Days:
    return path.days.shifted(-(path.offset or 0))


def ends(path: Path) -> tuple[str, str]:
    return path.origin.place, path.destination.place


def is_deletion(act: Act) -> bool:
    return act.step is Step.NOT_AVAILABLE and act.no_alternative and not act.modifies


@dataclass
class Timetable:
    """What the IMs work on, for the request or for its modifications. Each path is the message that brought it."""

    paths: dict[Identifier, Act] = field(default_factory=dict)
    # Whether each territory's light is green. One that is not here is blue.
    green: dict[str, bool] = field(default_factory=dict)
    # The last light had one of the codes for preparing the draft offer.
    is_for_the_draft: bool = False


@dataclass
class PcsDossier:
    """`sub_paths` is empty where another program has sent the request in PCS's name."""

    sub_paths: dict[Identifier | None, Act] = field(default_factory=dict)
    modifications: dict[Identifier | None, Act] = field(default_factory=dict)
    process: Process = Process.ANNUAL
    # The phases that it has been in, the present one last.
    phases: list[Phase] = field(default_factory=lambda: [Phase.PATH_REQUEST])
    # Promotions up to this moment have been made.
    clock: datetime | None = None
    request: Timetable = field(default_factory=Timetable)
    change: Timetable = field(default_factory=Timetable)
    # The applicants' answers to the final offer, by PA: whether they accept.
    accepted: dict[Identifier, bool] = field(default_factory=dict)
    # Alternatives and alterations that wait for an answer.
    proposals: dict[Identifier, Act] = field(default_factory=dict)
    # The PR that each PA has ever answered.
    answered: dict[Identifier, Identifier | None] = field(default_factory=dict)
    # The paths from which the last message has taken days. Their IM is told (1.11.9.8).
    reduced: list[Act] = field(default_factory=list)

    @property
    def phase(self) -> Phase:
        return self.phases[-1]

    @phase.setter
    def phase(self, phase: Phase) -> None:
        self.phases += [phase] * (phase is not self.phase)

    @property
    def is_pre_accepted(self) -> bool:
        return bool(self.sub_paths) and all(each.pre_accepted for each in self.sub_paths.values())

    def timetable(self, act: Act) -> Timetable:
        return self.change if act.modifies else self.request

    def asked(self, act: Act) -> list[Path]:
        """What the message's PR has asked for."""
        pr = pr_of(act)
        requests = self.sub_paths.get(pr), self.modifications.get(pr) if act.modifies else None
        return [each.path for each in requests if each and each.path]

    def territory(self, act: Act) -> str:
        """The territory of a message's PR. Without the request, a path under the same PR tells."""
        if asked := self.asked(act):
            return territory_of(asked[0])
        own = (each.path for each in (act, *self.timetable(act).paths.values()) if pr_of(each) == pr_of(act))
        return next((territory_of(path) for path in own if path), str(pr_of(act)))

    def not_green(self, timetable: Timetable) -> list[str]:
        """A request needs every territory's green, and a modification that of each territory that it touches."""
        concerned = [*timetable.paths.values(), *(self.sub_paths.values() if timetable is self.request else ())]
        return [name for name in dict.fromkeys(map(self.territory, concerned)) if not timetable.green.get(name)]

    def next_promotion(self, calendar: Calendar) -> tuple[datetime, Step] | None:
        """When PCS will move the dossier on by itself as it stands, and its notice of that (1.11.9.8, 1.11.9.9)."""
        dates = calendar.dates
        if self.clock is None or self.process is Process.STUDY:
            return None
        if self.phase is Phase.OBSERVATIONS:
            # After that night there is no time left to observe, so the leading applicant hands the dossier on at once.
            last = datetime.combine(dates["observations_end"] + timedelta(days=1), _NIGHTLY)
            return max(last, self.clock), Step.ELABORATION
        if self.phase not in (Phase.ELABORATION, Phase.POST_PROCESSING) or self.not_green(self.request):
            return None
        if self.request.is_for_the_draft:
            first, step = dates["draft_offer"], Step.DRAFT_PUBLISHED
        else:
            first, step = date.min if self.process is Process.AD_HOC else dates["final_offer"], Step.FINAL_PUBLISHED
        night = datetime.combine(max(first, day_of(self.clock)), _NIGHTLY)
        return night + timedelta(days=night <= self.clock), step

    def enter(self, step: Step) -> None:
        """Change the phase. Where the IMs get the dossier back, their lights are blue."""
        phase = Phase.POST_PROCESSING if step is Step.ELABORATION and self._had_draft else _NEXT[step]
        if phase is Phase.ACCEPTANCE and self.is_pre_accepted:
            phase = Phase.ACTIVE_TIMETABLE
        if phase is not self.phase and phase in (Phase.ELABORATION, Phase.POST_PROCESSING):
            self.request.green, self.accepted = {}, {}
        self.phase = phase

    @property
    def _had_draft(self) -> bool:
        return self.phase in (Phase.OBSERVATIONS, Phase.POST_PROCESSING)

    def send(self, act: Act) -> None:
        """Take note of what PCS itself says, for an applicant or as the leading one."""
        pa = act.planned("PA")
        if act.step is Step.REQUEST:
            self.sub_paths[pr_of(act)] = act
            # Only an annual request waits to be released (1.11.9.7).
            if self.process is not Process.ANNUAL and self.phase in (Phase.PATH_REQUEST, Phase.ACCEPTANCE):
                self.enter(Step.ELABORATION)
        elif act.step is Step.MODIFICATION:
            self.modifications[pr_of(act)] = act
        elif act.step in _ANSWERS and pa in self.proposals and pa:
            del self.proposals[pa]
        elif act.modifies:
            self._end_change(act, pa)
        elif act.step in (Step.WITHDRAWAL, Step.CLOSURE):
            self.enter(act.step)
        elif self.phase is Phase.ACCEPTANCE and act.step in _ANSWERS:
            self._answer(act, pa)
        elif self.phase is Phase.ACCEPTANCE and act.step is Step.OBSERVATION and self.process is not Process.ANNUAL:
            self.enter(Step.ELABORATION)

    def _answer(self, act: Act, pa: Identifier | None) -> None:
        self.accepted |= dict.fromkeys([pa] if pa else self.request.paths, act.step is Step.ACCEPTANCE)
        if self.accepted.keys() >= self.request.paths.keys():
            self.phase = Phase.ACTIVE_TIMETABLE if any(self.accepted.values()) else Phase.CLOSED

    def _end_change(self, act: Act, pa: Identifier | None) -> None:
        if act.step in (Step.WITHDRAWAL, Step.CLOSURE, Step.CHANGE_REFUSED):
            self.change.paths = {key: path for key, path in self.change.paths.items() if pr_of(path) != pr_of(act)}
        elif act.step in (*_ANSWERS, Step.OBSERVATION):
            self.change.paths = {key: path for key, path in self.change.paths.items() if pa not in (None, key)}

    def receive(self, act: Act) -> None:
        """Take note of what the leading IM says, once the rules have let it pass."""
        pa, self.reduced = act.planned("PA"), []
        if act.step in PROPOSALS and pa:
            self.proposals[pa] = act
        elif act.step is Step.CHANGE_REFUSED:
            self._end_change(act, pa)
        elif act.step is Step.RED_LIGHT:
            # From the leading IM it rejects the dossier (1.11.9.8).
            self.enter(Step.CLOSURE)
        elif is_deletion(act) and pa:
            self._set_path(act, pa, None)
        elif act.step in LIGHTS:
            if act.path and pa:
                self._set_path(act, pa, act.path)
            self.timetable(act).green[self.territory(act)] = act.step is Step.GREEN_LIGHT
            self.timetable(act).is_for_the_draft = act.drafting
        elif act.step in _NEXT and not act.modifies and act.process is not Process.STUDY:
            self.enter(act.step)

    def _set_path(self, act: Act, pa: Identifier, path: Path | None) -> None:
        timetable, own = self.timetable(act), self.territory(act)
        old = timetable.paths.pop(pa, None)
        timetable.green[own] = False
        moved = {place for place, *_ in _at_borders(old.path if old else None) ^ _at_borders(path)}
        across = self._across_the_border(act, moved)
        for key, other in list(timetable.paths.items()):
            assert other.path
            if self.territory(other) != own and across & set(ends(other.path)):
                # An update at a border turns the neighbour's green to yellow (1.11.9.8).
                timetable.green[self.territory(other)] = False
            elif self.territory(other) == own and path and (taken := self._switched(act, path, other)):
                timetable.paths[key] = replace(other, path=other.path.on(left := other.path.days - taken))
                self.reduced += [timetable.paths[key]] * bool(left)
                if not left:
                    del timetable.paths[key]
        if path:
            timetable.paths[pa], self.answered[pa] = act, pr_of(act)

    def _across_the_border(self, act: Act, places: set[str]) -> set[str]:
        """The places, and those next to them in the route: a border can have a point on each side."""
        request = self.sub_paths.get(pr_of(act))
        hops = pairwise(request.route.places) if request and request.route else ()
        return places.union(*(hop for hop in hops if places.intersection(hop) and hop[0][:2] != hop[1][:2]))

    def _switched(self, act: Act, path: Path, other: Act) -> Days:
        """The dates that a new path takes from another of its territory: a day is a switch (1.11.9.8).

        Where the applicant has two sub-paths there on one day, one after the other, each has a path.
        """
        assert other.path
        days = reference_days(path) & reference_days(other.path)
        if days and pr_of(act) != pr_of(other) and (both := [*self.asked(act)[:1], *self.asked(other)[:1]])[1:]:
            days -= reference_days(both[0]) & reference_days(both[1])
        elif ends(path)[0] != ends(other.path)[0] and ends(path)[1] != ends(other.path)[1]:
            return NO_DAYS
        return days.shifted(other.path.offset or 0)


def _at_borders(path: Path | None) -> set[tuple[str, int | None, int | None, Days]]:
    at_ends = (path.origin, path.destination) if path else ()
    return {(at.place, at.arrival, at.departure, path.days) for at in at_ends if path}

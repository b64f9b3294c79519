"""A dossier as PCS keeps it: sub-paths, the paths that answer them, and a light for each territory.

The source is RNE's TTR IT Landscape Technical Specification v3.0, 1.11.9. No decision of the gateway is used here.
"""

from dataclasses import dataclass, field
from enum import Enum, auto

from msgspec.structs import replace

from gateway.domain.acts import Act, Identifier, Process, Step
from gateway.domain.days import Days
from gateway.domain.path import Path

LIGHTS = (Step.YELLOW_LIGHT, Step.GREEN_LIGHT, Step.RED_LIGHT)
OFFERS = (Step.DRAFT_OFFER, Step.FINAL_OFFER)
PROPOSALS = (Step.ALTERNATIVE, Step.ALTERATION_OFFER)
_ANSWERS = (Step.ACCEPTANCE, Step.ALTERNATIVE_ACCEPTANCE, Step.REJECTION, Step.ALTERNATIVE_REJECTION)


class Phase(Enum):
    PATH_REQUEST = auto()
    ELABORATION = auto()
    ACCEPTANCE = auto()
    ACTIVE_TIMETABLE = auto()
    CLOSED = auto()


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
    # Whether each territory's light is green.
    green: dict[str, bool] = field(default_factory=dict)


@dataclass
class PcsDossier:
    """`sub_paths` is empty where another program has sent the request in PCS's name."""

    sub_paths: dict[Identifier | None, Act] = field(default_factory=dict)
    modifications: dict[Identifier | None, Act] = field(default_factory=dict)
    phase: Phase = Phase.PATH_REQUEST
    had_draft: bool = False
    request: Timetable = field(default_factory=Timetable)
    change: Timetable = field(default_factory=Timetable)
    # Alternatives and alterations that wait for an answer.
    proposals: dict[Identifier, Act] = field(default_factory=dict)
    # The PR that each PA has ever answered.
    answered: dict[Identifier, Identifier | None] = field(default_factory=dict)

    def timetable(self, act: Act) -> Timetable:
        return self.change if act.modifies else self.request

    def asked(self, act: Act) -> list[Path]:
        """What the message's PR has asked for."""
        pr = pr_of(act)
        requests = self.sub_paths.get(pr), self.modifications.get(pr) if act.modifies else None
        return [each.path for each in requests if each and each.path]

    def territory(self, act: Act) -> str:
        """Without the request, a path under the same PR tells."""
        own = [each.path for each in (act, *self.timetable(act).paths.values()) if pr_of(each) == pr_of(act)]
        return next((territory_of(path) for path in (*self.asked(act), *own) if path), str(pr_of(act)))

    def not_green(self, offer: Act) -> list[str]:
        """A request needs every territory's green, and a modification that of each territory that it touches."""
        timetable = self.timetable(offer)
        concerned = [*timetable.paths.values(), *(() if offer.modifies else self.sub_paths.values())]
        return [name for name in dict.fromkeys(map(self.territory, concerned)) if not timetable.green.get(name)]

    def send(self, act: Act) -> None:
        """Take note of what PCS itself says."""
        pa = act.planned("PA")
        if act.step is Step.REQUEST:
            self.sub_paths[pr_of(act)] = act
        elif act.step is Step.MODIFICATION:
            self.modifications[pr_of(act)] = act
        elif act.step in _ANSWERS and pa in self.proposals and pa:
            del self.proposals[pa]
        elif act.modifies:
            self._end_change(act, pa)
        elif act.step in (Step.WITHDRAWAL, Step.CLOSURE):
            self.phase = Phase.CLOSED
        elif act.step is Step.ACCEPTANCE:
            self.phase = Phase.ACTIVE_TIMETABLE
        elif act.step is Step.REJECTION and self.phase is Phase.ACCEPTANCE:
            self.phase = Phase.CLOSED
        elif act.step is Step.OBSERVATION and self.phase is Phase.ACCEPTANCE:
            self.phase, self.request.green = Phase.ELABORATION, {}

    def _end_change(self, act: Act, pa: Identifier | None) -> None:
        if act.step in (Step.WITHDRAWAL, Step.CLOSURE, Step.CHANGE_REFUSED):
            self.change.paths = {key: path for key, path in self.change.paths.items() if pr_of(path) != pr_of(act)}
        elif act.step in (*_ANSWERS, Step.OBSERVATION):
            self.change.paths = {key: path for key, path in self.change.paths.items() if pa not in (None, key)}

    def receive(self, act: Act) -> None:
        """Take note of what the leading IM says."""
        pa, timetable = act.planned("PA"), self.timetable(act)
        if act.step in PROPOSALS and pa:
            self.proposals[pa] = act
        elif act.step is Step.CHANGE_REFUSED:
            self._end_change(act, pa)
        elif act.step in (Step.RED_LIGHT, Step.CLOSURE):
            self.phase = Phase.CLOSED
        elif is_deletion(act) and pa:
            self._set_path(act, pa, None)
        elif act.step in LIGHTS:
            if act.path and pa:
                self._set_path(act, pa, act.path)
            timetable.green[self.territory(act)] = act.step is Step.GREEN_LIGHT
        elif act.step is Step.DRAFT_OFFER:
            self.had_draft, timetable.green = True, {}
        if act.modifies or act.process is Process.STUDY or self.phase in (Phase.CLOSED, Phase.ACTIVE_TIMETABLE):
            return
        if act.step is Step.FINAL_OFFER:
            self.phase = Phase.ACCEPTANCE
        elif act.step in (Step.ELABORATION, Step.YELLOW_LIGHT):
            self.phase = Phase.ELABORATION

    def _set_path(self, act: Act, pa: Identifier, path: Path | None) -> None:
        timetable = self.timetable(act)
        old = timetable.paths.pop(pa, None)
        timetable.green[self.territory(act)] = False
        moved = {place for place, *_ in _at_borders(old.path if old else None) ^ _at_borders(path)}
        for key, other in list(timetable.paths.items()):
            assert other.path
            if path and ends(other.path) == ends(path):
                # A day is a switch: one path takes it from the others (1.11.9.8).
                left = other.path.days - reference_days(path).shifted(other.path.offset or 0)
                timetable.paths[key] = replace(other, path=other.path.on(left))
                if not left:
                    del timetable.paths[key]
            elif moved & set(ends(other.path)):
                # An update at a border turns the neighbour's green to yellow (1.11.9.8).
                timetable.green[self.territory(other)] = False
        if path:
            timetable.paths[pa], self.answered[pa] = act, pr_of(act)


def _at_borders(path: Path | None) -> set[tuple[str, int | None, int | None, Days]]:
    return (
        {(at.place, at.arrival, at.departure, path.days) for at in (path.origin, path.destination)} if path else set()
    )

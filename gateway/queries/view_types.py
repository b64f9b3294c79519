"""The JSON of a dossier: place names, ISO dates and local times. Its keys are public."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date, datetime

from gateway.domain.acts import Process
from gateway.domain.days import Days
from gateway.domain.model.change import ChangeKind, Origin
from gateway.domain.model.leg import LegKind, Said
from gateway.domain.model.states import DayState, State
from gateway.domain.model.year import Standing
from gateway.domain.path import DAY, clock


@dataclass(frozen=True)
class RunningDays:
    count: int
    weekdays: str
    text: str
    dates: list[date]

    @classmethod
    def of(cls, days: Days) -> RunningDays:
        return cls(len(days), days.weekdays, str(days), list(days))


@dataclass(frozen=True)
class Time:
    """The wall clock at a place, `day` days after the reference day."""

    time: str
    day: int

    @classmethod
    def of(cls, seconds: int | None) -> Time | None:
        return None if seconds is None else cls(clock(seconds), seconds // DAY)

    def __str__(self) -> str:
        return f"{self.time} {self.day:+}" if self.day else self.time


@dataclass(frozen=True)
class Train:
    weight_t: int
    length_m: int
    speed_kmh: int
    dangerous_goods: bool
    exceptional: bool


@dataclass(frozen=True)
class Stop:
    """`train` is given where it is stated, and holds from there on."""

    place: str
    name: str
    arrival: Time | None
    departure: Time | None
    im: str
    pap: str
    harmonised: bool | None
    train: Train | None
    track: str | None
    train_number: str | None
    activities: list[str]


@dataclass(frozen=True)
class Timetable:
    """`days` are reference days: those on which the train leaves its origin."""

    days: RunningDays
    stops: list[Stop]


@dataclass(frozen=True)
class OfferView:
    stage: Said
    pa: str | None
    message: str | None
    timetable: Timetable


@dataclass(frozen=True)
class LegView:
    """`leaves_on` are the leg's own dates, `offset_to_reference` days after the reference days."""

    kind: LegKind
    im: str
    im_name: str
    pap: str | None
    origin: str
    destination: str
    offset_to_reference: int
    leaves_on: RunningDays
    pr: str | None
    status: str
    failure: str | None
    requested: Timetable
    offers: list[OfferView]
    route: int


@dataclass(frozen=True)
class FindingView:
    """`im` should move by `shift_minutes`, later if positive. `dates` are reference days. A note blocks nothing."""

    code: int
    note: bool
    text: str
    places: list[str]
    im: str
    arrival: Time | None
    departure: Time | None
    gap_minutes: float | None
    shift_minutes: float | None
    dates: list[date]


@dataclass(frozen=True)
class SectionView:
    """A catalogue section that the run uses. `days` are its own dates."""

    pap: str
    corridor: str
    origin: str
    destination: str
    km: float
    days: int
    standing: Standing
    route: int


@dataclass(frozen=True)
class Cancellation:
    origin: str
    destination: str
    days: RunningDays


@dataclass(frozen=True)
class Question:
    """What the applicants were last sent: its step, its PAs, and who has accepted or rejected which."""

    step: str
    at: datetime
    answer_by: date | None
    partial: bool
    paths: list[str]
    answers: dict[str, dict[str, bool]]


@dataclass(frozen=True)
class SubPathView:
    """One request message. One that is `waiting` belongs to a change or a route that is not whole yet."""

    pr: str | None
    ro: str | None
    applicant: str
    im: str
    origin: str
    destination: str
    days: RunningDays
    waiting: bool


@dataclass(frozen=True)
class RouteView:
    """Days on which the train is asked to run alike. Legs, sections and changes name it by its index."""

    ro: str | None
    origin: str
    destination: str
    prs: list[str]
    requested: Timetable
    proposal: Timetable | None


@dataclass(frozen=True)
class ChangeDays:
    """The days of a change that are in one state, and who is awaited for them until the end of which day."""

    state: DayState
    days: RunningDays
    awaiting: str | None
    until: date | None


@dataclass(frozen=True)
class ChangeView:
    number: int
    kind: ChangeKind
    begun_by: Origin
    route: int
    origin: str
    destination: str
    ims: list[str]
    open: bool
    days: list[ChangeDays]


@dataclass(frozen=True)
class Whereabouts:
    """A stretch of a route on some days. `first` and `last` index the stops of the route's requested timetable."""

    route: int
    first: int
    last: int
    origin: str
    destination: str
    days: RunningDays


@dataclass(frozen=True)
class Trouble:
    """Without `where` it is about the whole dossier."""

    kind: str
    text: str
    where: Whereabouts | None = None


@dataclass(frozen=True)
class EventView:
    at: datetime
    by: str
    text: str
    code: int | None
    message: str | None
    # Who did what the text says, in words. `by` is who caused it.
    actor: str
    by_gateway: bool


@dataclass(frozen=True)
class DossierView:
    """`timetable` is the merged offer as it stands, one entry for each set of days that share their times.

    `origin`, `destination`, `requested` and `proposal` are the first route's. The lists cover all routes.
    """

    id: str
    state: State
    process: Process
    year: int
    identifiers: dict[str, str]
    applicants: list[str]
    railway_undertaking: str | None
    origin: str
    destination: str
    paps: list[str]
    placed: datetime
    leading_tool: dict[str, str]
    requested: Timetable
    sections: list[SectionView]
    legs: list[LegView]
    findings: list[FindingView]
    timetable: list[Timetable]
    proposal: Timetable | None
    published: Question | None
    cancelled: list[Cancellation]
    history: list[EventView]
    days: RunningDays
    routes: list[RouteView]
    sub_paths: list[SubPathView]
    changes: list[ChangeView]
    attention: list[Trouble]
    # The phase in which PCS has the dossier, as far as the gateway knows. Only on the interface that has phases.
    pcs_phase: str | None = None

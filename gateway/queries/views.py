"""A dossier as people and scripts read it: place names, ISO dates and local times."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date, datetime

from gateway.domain.acts import Process
from gateway.domain.corridor import Corridor
from gateway.domain.days import Days
from gateway.domain.dossier import ALLOCATED, CLOSED, WITH_THE_IMS, Dossier, Publication, State
from gateway.domain.findings import Finding
from gateway.domain.leading_tool import leading_now
from gateway.domain.leg import Leg, LegKind, Stage
from gateway.domain.path import DAY, Location, Path, clock
from gateway.domain.timetable.legs import day_offset, requested
from gateway.domain.timetable.merging import merged
from gateway.domain.timetable.offers import lacking, standing
from gateway.domain.timetable.uses import related_paps
from gateway.domain.year import Standing, Use

_WITH_OFFERS = WITH_THE_IMS | ALLOCATED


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


@dataclass(frozen=True)
class Timetable:
    """`days` are reference days: those on which the train leaves its origin."""

    days: RunningDays
    stops: list[Stop]


@dataclass(frozen=True)
class OfferView:
    stage: Stage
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
class EventView:
    at: datetime
    by: str
    text: str
    code: int | None
    message: str | None


@dataclass(frozen=True)
class DossierView:
    """`timetable` is the merged offer as it stands, one entry for each set of days that share their times."""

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


def dossier_view(dossier: Dossier, corridor: Corridor) -> DossierView:
    run, at = dossier.run, dossier.run.locations
    asked = dossier.change_offer or dossier.publication
    named = [*(each.pap for each in at), *related_paps(dossier.messages)]
    return DossierView(
        id=dossier.id,
        state=dossier.state,
        process=dossier.process,
        year=dossier.year,
        identifiers={each.type: str(each) for each in dossier.request.ids},
        applicants=dossier.applicants,
        railway_undertaking=dossier.named_ru or run.origin.ru or dossier.request.lead_ru or None,
        origin=name_of(run.origin, corridor),
        destination=name_of(run.destination, corridor),
        paps=[pap for pap in dict.fromkeys(named) if pap],
        placed=dossier.placed,
        leading_tool=leading_now(dossier, corridor),
        requested=timetable(run, corridor),
        sections=[_section(use, dossier, corridor) for use in dossier.uses],
        legs=[_leg(leg, dossier, corridor) for leg in dossier.legs],
        findings=[_finding(finding) for finding in dossier.findings],
        timetable=[timetable(path, corridor) for path in merged(dossier)] if dossier.state in _WITH_OFFERS else [],
        proposal=timetable(dossier.proposal.run, corridor) if dossier.proposal else None,
        published=_question(asked) if asked else None,
        cancelled=[
            Cancellation(name_of(at[cut.start], corridor), name_of(at[cut.end], corridor), RunningDays.of(cut.days))
            for cut in dossier.cuts
        ],
        history=[EventView(e.at, e.by, e.text, e.code or None, e.message or None) for e in dossier.history],
    )


def name_of(location: Location, corridor: Corridor) -> str:
    return location.name or corridor.place_name(location.place)


def timetable(path: Path, corridor: Corridor) -> Timetable:
    return Timetable(RunningDays.of(path.days), [_stop(at, corridor) for at in path.locations])


def _stop(at: Location, corridor: Corridor) -> Stop:
    data = at.train
    train = Train(data.weight, data.length, data.speed, data.dangerous_goods, data.exceptional) if data else None
    times = Time.of(at.arrival), Time.of(at.departure)
    return Stop(at.place, name_of(at, corridor), *times, at.im, at.pap, at.harmonised, train)


def _question(asked: Publication) -> Question:
    paths = [str(path.pa) for path in asked.paths]
    return Question(asked.step, asked.at, asked.answer_by, asked.partial, paths, asked.answers)


def _section(use: Use, dossier: Dossier, corridor: Corridor) -> SectionView:
    section, at = use.section, dossier.run.locations
    ends = name_of(at[use.start], corridor), name_of(at[use.end], corridor)
    return SectionView(section.pap, section.corridor, *ends, section.metres / 1000, len(use.days), use.standing)


def _leg(leg: Leg, dossier: Dossier, corridor: Corridor) -> LegView:
    asked, offset = requested(dossier.run, leg), day_offset(dossier.run, leg)
    offers = [
        OfferView(
            offer.stage,
            str(offer.pa) if offer.pa else None,
            offer.message.identifier if offer.message else None,
            timetable(offer.path.on(days), corridor),
        )
        for _, offer, days in standing(dossier, leg)
    ]
    return LegView(
        kind=leg.kind,
        im=leg.im,
        im_name=corridor.ims[leg.im].name if leg.im in corridor.ims else leg.im,
        pap=leg.pap or None,
        origin=name_of(asked.origin, corridor),
        destination=name_of(asked.destination, corridor),
        offset_to_reference=offset,
        leaves_on=RunningDays.of(leg.days.shifted(offset)),
        pr=str(leg.pr) if leg.pr else None,
        status=_status(leg, dossier, {offer.stage for offer in offers}),
        failure=leg.failure or None,
        requested=timetable(asked, corridor),
        offers=offers,
    )


def _status(leg: Leg, dossier: Dossier, stages: set[Stage]) -> str:
    allocated = dossier.state in ALLOCATED
    statuses = {
        "cancelled": not dossier.days_of(leg),
        "closed": dossier.state in CLOSED,
        "turned down": bool(leg.failure),
        "being changed": leg.change is not None,
        "booked": allocated and leg not in lacking(dossier, Stage.BOOKED),
        "accepted": allocated,
        "draft offer": Stage.DRAFT in stages,
        "final offer": Stage.FINAL in stages,
        "pre-booked": Stage.CATALOGUE in stages,
        "relayed": leg.pr is not None,
    }
    return next((status for status, holds in statuses.items() if holds), "not relayed")


def _finding(finding: Finding) -> FindingView:
    return FindingView(
        code=int(finding.code),
        note=finding.note,
        text=finding.text,
        places=list(finding.places),
        im=finding.im,
        arrival=Time.of(finding.arrival),
        departure=Time.of(finding.departure),
        gap_minutes=finding.gap_minutes,
        shift_minutes=finding.shift_minutes,
        dates=list(finding.days),
    )

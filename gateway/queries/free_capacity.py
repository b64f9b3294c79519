"""Free capacity: between two places, and as rows of a catalogue."""

from dataclasses import dataclass
from datetime import date, time
from enum import StrEnum
from itertools import groupby
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from gateway.domain.acts import Process
from gateway.domain.allocation import left_over
from gateway.domain.allocation.search import Chain, Ride, Wish, search
from gateway.domain.calendar import FIRST_YEAR, LAST_YEAR, day_of, timetable_year
from gateway.domain.catalogue import Catalogue, Kind, Product, Section
from gateway.domain.corridor import Corridor
from gateway.domain.days import Days
from gateway.domain.errors import Code, GatewayError, Refusal
from gateway.domain.leading_tool import Case, process_of
from gateway.domain.path import DAY, clock
from gateway.sheets import cells
from gateway.sheets.notes import some
from gateway.sheets.table import BadCell
from gateway.store import years
from gateway.store.catalogue import CatalogueCopy
from gateway.store.clock import Clock
from gateway.store.database import Database
from gateway.store.dossiers import folded
from gateway.store.free_dates import FreeDates

Day = Annotated[date, Field(ge=date(FIRST_YEAR, 1, 1), le=date(LAST_YEAR - 1, 12, 31))]
Figure = Annotated[int | None, Field(ge=1, le=99_999)]


class Question(BaseModel):
    model_config = ConfigDict(extra="forbid")

    origin: str = Field(description="A location's code, or its name or a part of it.")
    destination: str
    first: Day = Field(description="The first day on which the train leaves its origin.")
    last: Day | None = Field(None, description="The last, in the same timetable year. Default: the first.")
    weekdays: str = Field("1234567", description="Such as 135 or 1-5. 1 is Monday.")
    process: Literal["annual", "late", "ad_hoc"] | None = Field(None, description="Default: the one that is open.")
    earliest: time | None = Field(None, description="The earliest departure, by the origin's clock.")
    latest: time | None = None
    length: Figure = Field(None, description="The train's length in m.")
    weight: Figure = Field(None, description="Its weight in t.")
    speed: Figure = Field(None, description="Its speed in km/h.")
    changes: int = Field(2, ge=0, le=5, description="How often the train may change from one PaP to another.")
    limit: int = Field(20, ge=1, le=200)


class Purpose(StrEnum):
    LATE = "late"
    RESERVE = "reserve"
    HAND_BACK = "hand-back"


@dataclass(frozen=True)
class RideView:
    """Local times, with +1 for the day after the train leaves its origin. A slot's are an example."""

    pap: str
    im: str
    start: str
    end: str
    departure: str
    arrival: str
    kind: Kind
    product: Product
    km: float


@dataclass(frozen=True)
class Option:
    paps: list[str]
    departure: str
    arrival: str
    km: float
    changes: int
    free_dates: list[date]
    # The free days and the other wanted ones, in words.
    free: str
    missing: str
    sections: list[RideView]

    @property
    def boardings(self) -> list[RideView]:
        """The first section on each PaP."""
        return [next(rides) for _, rides in groupby(self.sections, lambda ride: ride.pap)]


@dataclass(frozen=True)
class Answer:
    origin: str
    destination: str
    process: Process
    days: int
    notes: list[str]
    options: list[Option]


class FreeCapacity:
    def __init__(self, store: Database, corridor: Corridor, clock: Clock, catalogue: CatalogueCopy) -> None:
        self._store = store
        self._corridor = corridor
        self._clock = clock
        self._catalogue = catalogue

    def search(self, asked: Question) -> Answer:
        corridor, catalogue, now = self._corridor, self._catalogue.current(), self._clock.now()
        names = self._names(catalogue)
        origin, destination = (_place(text, names) for text in (asked.origin, asked.destination))
        if origin == destination:
            raise GatewayError(f"Origin and destination are both {corridor.place_name(origin)}.")
        days = _days(asked)
        year = self._year_of(days.first)
        if not days <= (own := corridor.calendar(year).days):
            raise GatewayError(f"Timetable {year} ends on {own.last}. Search one timetable year at a time.")
        if not (coming := days & Days.between(day_of(now), days.last)):
            raise GatewayError(f"These days are past: today is {day_of(now)}.")
        case = Case(corridor, corridor.calendar(year), coming.first)
        process = Process(asked.process) if asked.process else process_of(None, case, now)
        wish = Wish(
            origin=origin,
            destination=destination,
            days=coming,
            process=process,
            earliest=_seconds(asked.earliest or time.min),
            latest=_seconds(asked.latest or time.max),
            **asked.model_dump(include={"length", "weight", "speed", "changes"}),
        )
        free, awaits_pre_booking = self._free(catalogue, year)
        notice = corridor.rules.ad_hoc_notice_days
        notes = {
            "Days that are past are left out.": coming != days,
            f"Timetable {year} is not pre-booked yet, so annual requests hold nothing.": awaits_pre_booking,
            f"An ad hoc request needs {notice} days' notice, which the first days no longer have.": (
                process is Process.AD_HOC and (coming.first - day_of(now)).days < notice
            ),
        }
        options = [_option(chain, coming) for chain in search(wish, corridor, free, asked.limit)]
        return Answer(origin, destination, process, len(coming), [text for text in notes if notes[text]], options)

    def rows(self, year: int, purpose: Purpose, im: str = "", product: Product = Product.ANNUAL) -> list[Section]:
        """Our sections on their free dates from today on. `product` is the one that is handed back."""
        corridor, catalogue = self._corridor, self._catalogue.current()
        free, awaits_pre_booking = self._free(catalogue, year)
        if awaits_pre_booking:
            text = f"Timetable {year} is not pre-booked yet, so PaPs that are requested would count as free."
            raise Refusal(Code.WRONG_STATE, text)
        ours = [row for row in catalogue if row.corridor == corridor.id]
        if im and im not in (ims := sorted({row.im for row in ours})):
            raise GatewayError(f"{im!r} has no section on this corridor. These IMs have: {some(ims)}.")
        sources = {Purpose.LATE: [Product.ANNUAL], Purpose.RESERVE: [Product.ANNUAL, Product.LATE]}
        rows = [row for row in ours if row.product in sources.get(purpose, [product]) and im in ("", row.im)]
        days = corridor.calendar(year).days
        days &= Days.between(day_of(self._clock.now()), days.last)
        if purpose is Purpose.HAND_BACK:
            return list(left_over.handed_back(rows, product, days, catalogue, free))
        return list(left_over.republished(rows, Product(purpose), days, catalogue, free))

    def places(self) -> dict[str, str]:
        """The names of the places at which our sections begin or end."""
        return self._names(self._catalogue.current())

    def _names(self, catalogue: Catalogue) -> dict[str, str]:
        ends = {place for row in catalogue if row.corridor == self._corridor.id for place in (row.start, row.end)}
        return {place: self._corridor.place_name(place) for place in sorted(ends)}

    def _year_of(self, day: date) -> int:
        near = timetable_year(day)
        return next((year for year in (near, near - 1) if day in self._corridor.calendar(year).days), near + 1)

    def _free(self, catalogue: Catalogue, year: int) -> tuple[FreeDates, bool]:
        """What is free, and whether requests still wait for pre-booking. A run can cross the timetable change."""
        with self._store.snapshot() as connection:
            record = years.get(connection, year)
            return FreeDates(connection, catalogue, (year - 1, year, year + 1)), bool(
                record and not record.pre_booked_at
            )


def _place(text: str, names: dict[str, str]) -> str:
    wanted = " ".join(folded(text).split())
    try:
        found = list({cells.place(text.strip())} & names.keys())
    except BadCell:
        found = [place for place, name in names.items() if wanted and wanted in folded(name)]
        found = [place for place in found if wanted == folded(names[place])] or found
    if len(found) == 1:
        return found[0]
    choice = some([f"{names[place]} ({place})" for place in found or names])
    if found:
        raise GatewayError(f"{text!r} could be {choice}. Name one.")
    raise GatewayError(f"No section of this corridor begins or ends at {text!r}. Some do at {choice or 'no place'}.")


def _days(asked: Question) -> Days:
    first, last = asked.first, asked.last or asked.first
    try:
        days = Days.between(first, last, cells.weekdays(asked.weekdays))
    except BadCell as fault:
        raise GatewayError(f"weekdays {asked.weekdays[:60]!r} {fault}.") from None
    if not days:
        raise GatewayError(f"There is no such day from {first} to {last}.")
    return days


def _seconds(moment: time) -> int:
    return moment.hour * 3600 + moment.minute * 60 + moment.second


def _option(chain: Chain, wanted: Days) -> Option:
    rides, missing = [_ride(ride) for ride in chain.rides], wanted - chain.days
    return Option(
        paps=[pap for pap, _ in groupby(ride.pap for ride in rides)],
        departure=rides[0].departure,
        arrival=rides[-1].arrival,
        km=sum(ride.section.metres for ride in chain.rides) / 1000,
        changes=chain.changes,
        free_dates=list(chain.days),
        free=str(chain.days),
        missing=str(missing) if missing else "",
        sections=rides,
    )


def _ride(ride: Ride) -> RideView:
    row = ride.section
    leaves, arrives = (clock(at) + f"{at // DAY:+}" * bool(at // DAY) for at in (ride.departure, ride.arrival))
    return RideView(row.pap, row.im, row.start, row.end, leaves, arrives, row.kind, row.product, row.metres / 1000)

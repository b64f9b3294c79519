"""What the one-stop shop knows before any request: its partners, borders, catalogue and rules."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from enum import StrEnum
from math import asin, cos, radians, sin, sqrt
from typing import Literal

from gateway.domain.acts import Contact
from gateway.domain.calendar import Calendar, day_of
from gateway.domain.catalogue import Catalogue
from gateway.domain.spans import Value

_EARTH_RADIUS_METRES = 6_371_000


class ChangesVia(StrEnum):
    """The tool in which an IM takes modifications and cancellations."""

    PCS = "pcs"
    NATIONAL = "national"
    BOTH = "both"
    PCS_UNTIL_REAL_TIME = "pcs_until_real_time"


class Conventions(Value, frozen=True):
    """What a partner's interface changes in the process itself. The defaults are the generic interface's."""

    # PCS keeps a path for each sub-path and a light for each territory, instead of taking whole runs.
    by_sub_path: bool = False
    # The IM offers and books a fixed PaP like any other leg.
    offers_paps: bool = False
    # The IM takes each modification under a PR of its own.
    new_pr_for_change: bool = False
    # A request that has an offer cannot be withdrawn: the offer is rejected instead.
    withdraws_until_offer: bool = False
    # After a rejected alteration the IM says whether the old path stands.
    decides_after_rejection: bool = False


class InfrastructureManager(Value, frozen=True):
    company: str
    name: str
    countries: tuple[str, ...] = ()
    changes_via: ChangesVia = ChangesVia.BOTH
    national_tool: str = "its national tool"
    # How long before a run "real time" begins, for PCS_UNTIL_REAL_TIME.
    real_time_hours: int = 24
    conventions: Conventions = Conventions()


class Border(Value, frozen=True):
    """Two points, in either direction, or one point twice. The train must stand within the range."""

    points: tuple[str, str]
    """Two locations in either order, or one location twice, such as `["FR67700", "ES11600"]`."""
    min_minutes: int = 0
    """The least time from one leg's arrival to the next one's departure."""
    max_minutes: int | None = None
    """The most. Without it, there is no upper limit."""


class Place(Value, frozen=True):
    id: str
    name: str
    lat: float | None = None
    lon: float | None = None


class Applicant(Value, frozen=True):
    company: str
    """Its company code."""
    name: str = ""
    """Its name in the register."""
    email: str = ""
    """The address for its notices."""
    railway_undertaking: bool | None = None
    """`false` if it must name a railway undertaking. Without this key, its messages tell."""
    terms_accepted: tuple[int, ...] = ()
    """The timetable years for which it has accepted the corridor's terms."""
    disclose: bool = False
    """Whether it has agreed to be named in other applicants' view of the register."""


class Rules(Value, frozen=True):
    """Where editions and corridors differ. The defaults are those of the 2025 rule book."""

    answer_days: int = 5
    """The days that an applicant has to answer an offer or a correction."""
    working_days: bool = False
    """Whether those days count only from Monday to Friday, without `holidays`."""
    holidays: tuple[date, ...] = ()
    """Dates that are no working days."""
    tie_break: Literal["lots", "first_come"] = "lots"
    """What decides between requests of equal priority."""
    withdrawal_until: Literal["final_offer", "draft_offer"] = "final_offer"
    """The offer until which an annual request can be withdrawn."""
    downsizing: bool = False
    """Whether a request may be reduced after the deadline."""
    unused_paps: Literal["keep", "return"] = "keep"
    """After pre-booking, `"keep"` unused PaPs for late requests or `"return"` them to the IMs."""
    late_requests: bool = True
    """Whether the corridor takes late requests."""
    require_terms: bool = False
    """Whether an applicant must have accepted the corridor's terms."""
    release_partial_offers: bool = False
    """Whether a due offer is published although it has findings or missing legs."""
    ad_hoc_notice_days: int = 30
    """The least time from an ad hoc request to its first run."""
    ad_hoc_offer_days: int = 10
    """How long before the first run an ad hoc offer is due."""
    minor_excess_percent: int = 10
    """A train that exceeds a PaP's limits by more than this is forwarded instead of corrected."""
    settle_seconds: int = 60
    """On `rne-pcs`, how long a new late or ad hoc dossier waits for further routes before it is offered."""


@dataclass
class Corridor:
    company: str
    # Such as RFC4.
    id: str
    pcs: str
    ims: Mapping[str, InfrastructureManager] = field(default_factory=dict)
    borders: tuple[Border, ...] = ()
    catalogue: Catalogue = field(default_factory=Catalogue)
    places: Mapping[str, Place] = field(default_factory=dict)
    applicants: Mapping[str, Applicant] = field(default_factory=dict)
    rules: Rules = field(default_factory=Rules)
    set_dates: Mapping[int, Mapping[str, date]] = field(default_factory=dict)
    name: str = "Corridor One-Stop-Shop"
    email: str = ""
    phone: str = ""
    pcs_conventions: Conventions = field(default_factory=Conventions)

    def __post_init__(self) -> None:
        self._calendars: dict[int, Calendar] = {}
        self._borders = {points: each for each in self.borders for points in (each.points, each.points[::-1])}

    @property
    def contact(self) -> Contact:
        return Contact(self.name, self.email, phone=self.phone)

    def calendar(self, year: int) -> Calendar:
        if year not in self._calendars:
            self._calendars[year] = Calendar.of(year, self.set_dates)
        return self._calendars[year]

    def border(self, one: str, other: str) -> Border | None:
        return self._borders.get((one, other))

    def place_name(self, place: str) -> str:
        return self.places[place].name if place in self.places else place

    def crow_flies(self, one: str, other: str) -> int | None:
        """In whole metres. None where the location list lacks a position."""
        if one == other:
            return 0
        a, b = self.places.get(one), self.places.get(other)
        if not a or not b or a.lat is None or a.lon is None or b.lat is None or b.lon is None:
            return None
        north, east = sin(radians(b.lat - a.lat) / 2), sin(radians(b.lon - a.lon) / 2)
        haversine = north**2 + cos(radians(a.lat)) * cos(radians(b.lat)) * east**2
        return round(2 * _EARTH_RADIUS_METRES * asin(sqrt(haversine)))

    def conventions(self, im: str) -> Conventions:
        return self.ims[im].conventions if im in self.ims else Conventions()

    def im_name(self, company: str) -> str:
        name = self.ims[company].name if company in self.ims else company
        return company if name == company else f"{name} ({company})"

    def last_day_to_answer(self, asked: datetime) -> date:
        day, left = day_of(asked), self.rules.answer_days
        while left:
            day += timedelta(days=1)
            left -= not self.rules.working_days or (day.weekday() < 5 and day not in self.rules.holidays)
        return day

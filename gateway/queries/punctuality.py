"""Punctuality by month and direction, each border's stop, and the causes of delay (CID Part 4, chapter 6)."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from math import ceil

from msgspec import Struct

from gateway.domain.corridor import Corridor
from gateway.domain.running.matching import Measure
from gateway.domain.running.report import CAUSE_GROUPS
from gateway.domain.zones import zone_of
from gateway.queries.reports import Format
from gateway.sheets import export
from gateway.sheets.export import Cell
from gateway.store import running
from gateway.store.database import Database

_UNMATCHED_SHOWN = 50


class Share(Struct):
    """A month is that of the reference day. A direction is the countries of origin and destination, such as DE-PT."""

    month: str
    direction: str
    runs: int
    punctual: int


class Point(Struct):
    runs: int
    punctual: int
    months: list[Share]

    @classmethod
    def of(cls, shares: Iterable[Share]) -> "Point":
        months: dict[tuple[str, str], Share] = {}
        for each in shares:
            total = months.setdefault((each.month, each.direction), Share(each.month, each.direction, 0, 0))
            total.runs += each.runs
            total.punctual += each.punctual
        ordered = [months[key] for key in sorted(months)]
        return cls(sum(each.runs for each in ordered), sum(each.punctual for each in ordered), ordered)


class BorderView(Struct, kw_only=True):
    """One border in one direction. `runs` and `punctual` are of the arrival, and the stop is in minutes."""

    name: str
    points: list[str]
    runs: int
    punctual: int
    months: list[Share]
    departure: Point
    # The runs whose arrival and departure were both reported, and those of them outside the configured range.
    stops: int
    outside_range: int
    planned_minutes: int | None
    median_minutes: int | None
    ninth_decile_minutes: int | None
    min_minutes: int | None
    max_minutes: int | None


class Lost(Struct):
    month: str
    direction: str
    delays: int
    minutes: int


class Cause(Struct):
    code: str
    group: str
    delays: int
    minutes: int
    months: list[Lost]


class Stray(Struct):
    """A report that fits no train."""

    at: datetime
    train: str
    place: str
    status: str
    cause: str


class Punctuality(Struct, kw_only=True):
    """A run is punctual up to `minutes` late. `unmatched_reports` has the first of the `unmatched`."""

    year: int
    minutes: int
    origin: Point
    destination: Point
    borders: list[BorderView]
    causes: list[Cause]
    unmatched: int
    unmatched_reports: list[Stray]


def punctuality(store: Database, corridor: Corridor, year: int, minutes: int) -> Punctuality:
    with store.snapshot() as connection:
        # Delays count in whole minutes, as they are reported.
        tallies = running.tallies(connection, year, minutes * 60 + 59)
        stops = running.border_stops(connection, year)
        unmatched = running.count_unmatched(connection, year)
        strays = [each.report for each in running.unmatched(connection, year, most=_UNMATCHED_SHOWN)]
    shares: dict[str, dict[str, list[Share]]] = defaultdict(lambda: defaultdict(list))
    lost: dict[str, list[Lost]] = defaultdict(list)
    along: dict[str, tuple[str, float]] = {}
    for measure, subject, month, direction, count, punctual, seconds, reached in sorted(map(tuple, tallies)):
        if measure == Measure.CAUSE:
            lost[subject].append(Lost(month, direction, count, int(seconds) // 60))
        else:
            along.setdefault(subject, (direction, float(reached)))
            shares[measure][subject].append(Share(month, direction, count, int(punctual)))
    planned: dict[str, Counter[int]] = defaultdict(Counter)
    real: dict[str, Counter[int]] = defaultdict(Counter)
    for subject, planned_stop, real_stop, count in stops:
        planned[subject][int(planned_stop)] += count
        real[subject][int(real_stop)] += count
    arrivals, departures = shares[Measure.BORDER_ARRIVAL], shares[Measure.BORDER_DEPARTURE]
    causes = (
        Cause(code, CAUSE_GROUPS[code[0]], sum(n.delays for n in months), sum(n.minutes for n in months), months)
        for code, months in lost.items()
    )
    return Punctuality(
        year=year,
        minutes=minutes,
        origin=Point.of(each for place in shares[Measure.ORIGIN].values() for each in place),
        destination=Point.of(each for place in shares[Measure.DESTINATION].values() for each in place),
        borders=[
            _border(
                name.split(), Point.of(arrivals[name]), Point.of(departures[name]), planned[name], real[name], corridor
            )
            for name in sorted({*arrivals, *departures}, key=along.__getitem__)
        ],
        causes=sorted(causes, key=lambda each: (-each.minutes, each.code)),
        unmatched=unmatched,
        unmatched_reports=[
            Stray(
                each.at.astimezone(zone_of(each.place)),
                each.names[0][0] if each.names else each.number,
                corridor.place_name(each.place),
                each.status,
                each.cause,
            )
            for each in strays
        ],
    )


def _border(
    points: list[str], arrival: Point, departure: Point, planned: Counter[int], real: Counter[int], corridor: Corridor
) -> BorderView:
    border = corridor.border(*points)
    least, most = (border.min_minutes, border.max_minutes) if border else (None, None)
    outside = (n for stop, n in real.items() if stop < (least or 0) or (most is not None and stop > most))
    return BorderView(
        name=" → ".join(dict.fromkeys(map(corridor.place_name, points))),
        points=points,
        runs=arrival.runs,
        punctual=arrival.punctual,
        months=arrival.months,
        departure=departure,
        stops=real.total(),
        outside_range=sum(outside),
        planned_minutes=_quantile(planned, 50),
        median_minutes=_quantile(real, 50),
        ninth_decile_minutes=_quantile(real, 90),
        min_minutes=least,
        max_minutes=most,
    )


def _quantile(counts: Mapping[int, int], percent: int) -> int | None:
    """By nearest rank: the least value that so many percent of the runs did not exceed."""
    left = ceil(sum(counts.values()) * percent / 100)
    for value in sorted(counts):
        if (left := left - counts[value]) <= 0:
            return value
    return None


def as_file(report: Punctuality, format: Format) -> bytes:
    """One table, so that it can be filtered and pivoted."""
    columns = (
        *("measure", "subject", "month", "direction", "runs", "punctual", "delay_minutes"),
        *("planned_minutes", "median_minutes", "ninth_decile_minutes", "min_minutes", "max_minutes", "outside_range"),
    )
    rows = ([*row, *[None] * (len(columns) - len(row))] for row in _rows(report))
    return export.as_csv(columns, rows) if format is Format.CSV else export.as_xlsx(columns, rows, "Punctuality")


def _rows(report: Punctuality) -> Iterator[Sequence[Cell]]:
    points = [("origin", "", report.origin.months), ("destination", "", report.destination.months)]
    for border in report.borders:
        points += (
            ("border arrival", border.name, border.months),
            ("border departure", border.name, border.departure.months),
        )
    for measure, subject, months in points:
        yield from ((measure, subject, each.month, each.direction, each.runs, each.punctual) for each in months)
    for border in report.borders:
        stop = (border.planned_minutes, border.median_minutes, border.ninth_decile_minutes)
        limits = (border.min_minutes, border.max_minutes, border.outside_range)
        yield ["border stop", border.name, "", "", border.stops, None, None, *stop, *limits]
    for cause in report.causes:
        name = f"{cause.code} {cause.group}"
        yield from (
            ["cause", name, each.month, each.direction, each.delays, None, each.minutes] for each in cause.months
        )
    yield ["unmatched reports", "", "", "", report.unmatched]

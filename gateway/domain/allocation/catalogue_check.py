"""Checks on a catalogue before it is loaded (3.4.7)."""

import dataclasses
from collections.abc import Iterable, Iterator
from datetime import datetime

from gateway.domain.allocation.claims import claim_of
from gateway.domain.allocation.occupancy import Occupancy
from gateway.domain.calendar import end_of
from gateway.domain.catalogue import Catalogue, Product, Section
from gateway.domain.corridor import Border, Corridor
from gateway.domain.days import Days
from gateway.domain.errors import GatewayError
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.year import Booking
from gateway.domain.path import DAY, clock
from gateway.domain.timetable.gaps import gap_without_clock_change
from gateway.domain.timetable.pap_limits import excess

_NAMED = 20


def faults(catalogue: Catalogue, borders: Iterable[Border]) -> list[tuple[Section, str]]:
    """Where a PaP's own sections do not connect at a border, each with the later section."""
    by_points = {frozenset(border.points): border for border in borders}
    return [
        (later, text)
        for pap in catalogue.paps
        for earlier in catalogue.of(pap)
        for later, text in _connections(earlier, catalogue.of(pap), by_points)
    ]


def _connections(
    earlier: Section, rows: list[Section], borders: dict[frozenset[str], Border]
) -> Iterator[tuple[Section, str]]:
    if earlier.arrival is None or not earlier.days:
        return
    served, onward = Days(), None
    for later in rows:
        border = borders.get(frozenset((earlier.end, later.start)))
        at_border = border or (earlier.end == later.start and earlier.im != later.im)
        if (
            not at_border
            or later.end == earlier.start
            or later.product is not earlier.product
            or later.departure is None
        ):
            continue
        onward = later
        late = -(
            gap_without_clock_change(earlier.days.first, earlier.end, earlier.arrival, later.start, later.departure)
            // DAY
        )
        if not (days := earlier.days & later.days.shifted(-late)):
            continue
        served |= days
        stop = (
            gap_without_clock_change(
                days.first, earlier.end, earlier.arrival, later.start, later.departure + late * DAY
            )
            // 60
        )
        # A departure just before the arrival looks like a stop of nearly a day.
        low, high = (border.min_minutes, border.max_minutes) if border else (0, None)
        if not low <= stop <= (DAY // 60 - 180 if high is None else high):
            allowed = f"{low} to {high} are allowed" if high is not None else f"at least {low} are needed"
            stop -= DAY // 60 * (stop > DAY // 60 - 180)
            yield (
                later,
                (
                    f"{later.pap} arrives at {earlier.end} at {clock(earlier.arrival)} and leaves {later.start} at "
                    f"{clock(later.departure)}: a gap of {stop} minutes, where {allowed}"
                ),
            )
    if onward and not served and not _is_left_over(earlier, rows):
        yield (
            onward,
            (
                f"{onward.pap} reaches {earlier.end} on {earlier.days.shifted(earlier.arrival // DAY)}, but leaves "
                f"{onward.start} on {onward.days}: no run connects. A section's days are those of its own departure"
            ),
        )


def _is_left_over(row: Section, rows: list[Section]) -> bool:
    """What pre-booking leaves of a PaP may be Mondays before a border and Fridays after it."""
    products = list(Product)[: list(Product).index(row.product)]
    return row.days <= Days.union(each.days for each in rows if each.key == row.key and each.product in products)


def refuse_changes(
    old: Catalogue,
    new: Catalogue,
    bookings: Iterable[tuple[str, int, Booking]],
    corridor: Corridor,
    now: datetime,
) -> None:
    """After the correction phase, what is booked must stay on offer: the same days, times and paths."""
    booked = [each for each in bookings if now >= end_of(corridor.calendar(each[1]).corrections_end)]
    taken = Occupancy(old, (booking for _, _, booking in booked))
    before, after = _by_key(old), _by_key(new)
    hurt: dict[str, str] = {}
    for dossier, _, booking in booked:
        rows, key = after.get(booking.key, []), booking.key
        for row in before.get(key, []) if rows != before.get(key) else ():
            alike = (each for each in rows if _terms(each) == _terms(row))
            kept = Days.union(each.days - taken.at_least(key, each.capacity + 1) for each in alike if each.capacity)
            was_kept = row.days - taken.at_least(key, row.capacity + 1)
            # Days that have run may leave the file.
            if (lost := (booking.days & was_kept) - kept) and end_of(lost.last) > now:
                hurt.setdefault(dossier, key)
    _refuse(hurt, "change capacity that is booked", "cancelled")


def changed_paps(old: Catalogue, new: Catalogue) -> set[str]:
    return {pap for pap in old.paps if old.of(pap) != new.of(pap)}


def refuse_dropping(old: Catalogue, new: Catalogue, waiting: Iterable[Dossier], corridor: Corridor) -> None:
    """What a request waits for must stay on offer to it. Times may move: the request then follows them."""
    before, after = (dataclasses.replace(corridor, catalogue=each) for each in (old, new))
    hurt: dict[str, str] = {}
    for dossier in waiting:
        kept = _open_to(dossier, after)
        for section, days in _open_to(dossier, before).items():
            if days - kept.get(section, Days()):
                hurt.setdefault(dossier.id, section[0])
    _refuse(hurt, "take away PaP sections that are requested, or narrow them below the train", "withdrawn or moved")


def _open_to(dossier: Dossier, corridor: Corridor) -> dict[tuple[str, int], Days]:
    """By key and route, the reference days on which a listed section has a path that suits the train."""
    claim, days = claim_of(dossier, corridor), dict[tuple[str, int], Days]()
    for use in claim.uses:
        if use.section.listed and use.section.capacity and not excess(claim.runs[use.route], use):
            days[use.section.key, use.route] = days.get((use.section.key, use.route), Days()) | use.days
    return days


def _refuse(hurt: dict[str, str], harm: str, remedy: str) -> None:
    if hurt:
        named = "".join(f"\n  {dossier} on {key}" for dossier, key in sorted(hurt.items())[:_NAMED])
        more = f"\n  and {len(hurt) - _NAMED} more" if len(hurt) > _NAMED else ""
        raise GatewayError(
            f"The catalogue is not loaded: it would {harm}. Restore those rows, "
            f"or have these dossiers {remedy} first:{named}{more}"
        )


def _by_key(catalogue: Catalogue) -> dict[str, list[Section]]:
    rows: dict[str, list[Section]] = {}
    for section in catalogue:
        rows.setdefault(section.key, []).append(section)
    return rows


def _terms(row: Section) -> tuple[object, ...]:
    return (
        row.corridor,
        row.im,
        row.kind,
        row.departure,
        row.arrival,
        row.max_length,
        row.max_weight,
        row.max_speed,
        row.max_stops,
        row.max_stop_minutes,
    )

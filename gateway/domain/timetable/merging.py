"""Joining the legs' offers into paths for the whole run."""

from hashlib import blake2b
from itertools import dropwhile

from msgspec.structs import replace

from gateway.domain.days import Days
from gateway.domain.dossier import Dossier
from gateway.domain.leg import Leg
from gateway.domain.path import DESTINATION, INTERMEDIATE, ORIGIN, Location, Path
from gateway.domain.timetable.legs import requested
from gateway.domain.timetable.offers import standing, stretches
from gateway.domain.timetable.splicing import between, spliced

# A leg with its offered path; without one it is not offered on these days, or cancelled.
_Part = tuple[Leg, Path | None]


def merged(dossier: Dossier, *, with_change: bool = True) -> list[Path]:
    """One path per set of days that share their times, by first day. A leg without an offer has no times."""
    groups: list[tuple[Days, list[_Part]]] = [(dossier.run.days, [])]
    for legs in stretches(dossier.legs):
        options: list[tuple[Days, _Part]] = []
        for leg in legs:
            running = dossier.days_of(leg)
            pieces = standing(dossier, leg, with_change=with_change)
            options += [(each.days & running, (leg, each.path)) for each in pieces]
        options.append((dossier.run.days - Days.union(days for days, _ in options), (legs[0], None)))
        groups = [(both, [*parts, part]) for days, parts in groups for some, part in options if (both := days & some)]
    for cut in dossier.cuts:
        groups = [(some, parts) for days, parts in groups for some in (days & cut.days, days - cut.days) if some]
    paths: dict[str, Path] = {}
    for days, parts in groups:
        if any(path for _, path in parts):
            path = Path(_whole(dossier, parts, days), days, 0)
            same = paths.setdefault(key := digest(path), path)
            paths[key] = same.on(same.days | days)
    return sorted(paths.values(), key=lambda path: path.days.first)


def digest(path: Path) -> str:
    """Equal for two paths with the same places, times and train, whatever their days."""
    facts = [
        (
            at.place,
            at.arrival,
            at.departure,
            at.harmonised,
            at.train and (at.train.length, at.train.weight, at.train.speed),
        )
        for at in path.locations
    ]
    return blake2b(repr(facts).encode(), digest_size=8).hexdigest()


def _whole(dossier: Dossier, parts: list[_Part], days: Days) -> tuple[Location, ...]:
    def cancelled(part: _Part) -> bool:
        return not days & dossier.running(*part[0].stretch)

    parts = list(dropwhile(cancelled, list(dropwhile(cancelled, parts))[::-1]))[::-1]
    pieces = [_locations(dossier, leg, path) for leg, path in parts]
    faulty = {place for each in dossier.findings if not each.note and each.days & days for place in each.places}
    for n in range(1, len(parts)):
        (one, before), (other, after) = parts[n - 1 : n + 1]
        end, start = pieces[n - 1][-1], pieces[n][0]
        at_border = one.im != other.im or end.place != start.place
        harmonised = bool(before and after and faulty.isdisjoint((end.place, start.place))) if at_border else None
        pieces[n - 1][-1] = _at_joint(end, dossier.run.locations[one.end], harmonised)
        pieces[n][0] = _at_joint(start, dossier.run.locations[other.start], harmonised)
    if not dossier.cuts:
        return spliced(pieces)
    running = [n for leg in dossier.legs for n in range(leg.start, leg.end) if days - dossier.cut_days(n)]
    return between(Path(spliced(pieces), days), dossier.run, min(running), max(running) + 1).locations


def _locations(dossier: Dossier, leg: Leg, path: Path | None) -> list[Location]:
    """A leg's offer, with what its IM need not repeat taken from the request."""
    asked = requested(dossier.run, leg)
    if path is None:
        return [replace(at, timings=(), dwell_seconds=None, pap="") for at in (asked.origin, asked.destination)]
    names = {at.place: at.name for at in asked.locations}
    first, last = asked.origin, len(path.locations) - 1
    return [
        replace(
            at,
            name=at.name or names.get(at.place, ""),
            im=leg.im,
            applicant=at.applicant or first.applicant,
            ru=at.ru or first.ru,
            pap=leg.pap,
            train=None if n == last else at.train or (first.train if n == 0 else None),
        )
        for n, at in enumerate(path.locations)
    ]


def _at_joint(offered: Location, asked: Location, harmonised: bool | None) -> Location:
    """An IM may call the ends of its leg origin and destination; in the whole run they are not."""
    stated = asked.types if asked.place == offered.place else offered.types
    types = tuple(each for each in stated if each not in (ORIGIN, DESTINATION)) or (INTERMEDIATE,)
    return replace(offered, types=types, harmonised=harmonised)

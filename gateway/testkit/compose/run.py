"""Makes a train's whole run from the stops of a timetable, and cuts it into sub-paths."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from msgspec.structs import replace

from gateway.domain.acts import Process
from gateway.domain.corridor import Corridor
from gateway.domain.days import Days
from gateway.domain.errors import GatewayError
from gateway.domain.path import DAY, DESTINATION, HANDOVER, INTERMEDIATE, ORIGIN, Location, Path, Train
from gateway.domain.timetable.splicing import border_hops, time_near
from gateway.domain.timetable.uses import named_paps, uses_of
from gateway.sheets.notes import Note
from gateway.sheets.text import BadFile
from gateway.sheets.timetable import Stop
from gateway.testkit.compose.midnights import Midnights


def run_of(stops: Sequence[Stop], days: Days, first: Location, corridor: Corridor, notes: list[Note]) -> Path:
    """`first` holds what the table does not: the applicant, the RU and the train."""
    _refuse_lone_paps(stops)
    midnights = Midnights(days, notes)
    locations: list[Location] = []
    for n, stop in enumerate(stops):
        before = locations[-1] if locations else first
        applicant = stop.applicant or before.applicant
        at = replace(
            Location(stop.place) if n else first,
            place=stop.place,
            name=stop.name or (corridor.place_name(stop.place) if stop.place in corridor.places else ""),
            im=stop.im or _im_at(stop, before, n == len(stops) - 1, corridor),
            applicant=applicant,
            ru=first.ru or applicant,
            pap=stop.pap,
            position=n,
        )
        arrival = stop.arrival and midnights.seconds(stop, "arrival", stop.arrival)
        departure = stop.departure and midnights.seconds(stop, "departure", stop.departure)
        locations.append(at.at(arrival, departure))
    run = Path(tuple(replace(at, types=(_type(locations, n, corridor),)) for n, at in enumerate(locations)), days)
    notes.extend(_off_the_catalogue(run, corridor))
    return run


def _refuse_lone_paps(stops: Sequence[Stop]) -> None:
    for n, stop in enumerate(stops):
        if stop.pap and sum(bool(each.pap) for each in stops[max(n - 1, 0) : n + 2]) == 1:
            raise BadFile(f"{stop.where}: PaP {stop.pap} stands at one place only. Name it at its last place too.")


def _im_at(stop: Stop, before: Location, is_last: bool, corridor: Corridor) -> str:
    country = stop.place[:2]
    if before.im and (is_last or before.country == country):
        return before.im
    own = [im.company for im in corridor.ims.values() if country in im.countries]
    return own[0] if len(own) == 1 else ""


def _type(locations: Sequence[Location], n: int, corridor: Corridor) -> str:
    if n in (0, len(locations) - 1):
        return DESTINATION if n else ORIGIN
    before, at, after = locations[n - 1 : n + 2]
    ends_here = at.country != after.country and at.departure is None and after.arrival is None
    begins_here = before.im != at.im or (not at.im and before.country != at.country)
    return HANDOVER if begins_here or ends_here or corridor.border(at.place, after.place) else INTERMEDIATE


def _off_the_catalogue(run: Path, corridor: Corridor) -> Iterator[Note]:
    # A study may use every product, so this asks only whether the section exists on those days.
    uses, borders = uses_of(run, [], corridor, Process.STUDY), border_hops(run, corridor)
    for hop, pap in enumerate(named_paps(run)):
        offered = Days.union(use.days for use in uses if use.start <= hop < use.end)
        if pap in corridor.catalogue and hop not in borders and (rest := run.days - offered):
            stretch = " to ".join(at.label for at in run.locations[hop : hop + 2])
            yield Note(f"PaP {pap} is not on offer from {stretch} for the train of {rest}.", warning=True)


def sub_paths(run: Path, corridor: Corridor) -> list[Path]:
    """One for each stretch of one applicant with one IM, each on the calendar of its own start."""
    if lacking := next((at for at in run.locations[:-1] if not at.im), None):
        raise GatewayError(
            f"{lacking.label} has no IM, so the run cannot be cut. Fill the column im, or give --config."
        )
    at, borders = run.locations, border_hops(run, corridor)
    paths = []
    for territory, group in groupby(range(len(at) - 1), lambda n: n not in borders and (at[n].im, at[n].applicant)):
        hops = list(group)
        if territory:
            paths.append(_piece(run, hops[0], hops[-1] + 1, run.origin.train))
    return paths


def _piece(run: Path, start: int, end: int, train: Train | None) -> Path:
    first, *between, last = run.locations[start : end + 1]
    before = run.locations[end - 1]
    first = replace(first.at(None, first.left) if start else first, train=train)
    last = last.at(last.reached, None) if end < len(run.locations) - 1 else last
    last = replace(last, im=before.im, applicant=before.applicant, ru=before.ru, pap=last.pap and before.pap)
    return Path((first, *between, last), run.days, 0).with_offset(time_near(run, start) // DAY)

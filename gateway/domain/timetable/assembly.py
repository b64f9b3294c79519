"""Putting paths on the reference calendar, and the messages of a request together."""

from collections.abc import Sequence

from msgspec.structs import replace

from gateway.domain.acts import Act
from gateway.domain.corridor import Corridor
from gateway.domain.days import NO_DAYS, Days
from gateway.domain.errors import Code, Refusal
from gateway.domain.path import DAY, Location, Path
from gateway.domain.timetable.splicing import is_border_hop, spliced, time_near


def path_of(act: Act) -> Path:
    if act.path is None or len(set(act.path.places)) < 2:
        raise Refusal(Code.CONTRADICTORY, "PathInformation needs at least two different locations.", "PathInformation")
    return act.path


def on_reference(path: Path, run: Path, days: Days = NO_DAYS, near: int = 0) -> Path:
    """`path` told on the calendar of `run`: by its OffsetToReference, else by the nearest run.

    For an offer, `days` are those asked for: if it meets none of them, it is taken to be up to a day further off.
    `near` is where it should start, for a path that starts at a place which the run does not have.
    """
    if path.offset is None:
        places = run.places
        index = places.index(path.origin.place, near) if path.origin.place in places[near:] else near
        lead = (time_near(run, index) - time_near(path, 0)) / DAY
        offsets = sorted(range(round(lead) - 1, round(lead) + 2), key=lambda offset: abs(offset - lead))
        path = replace(path, offset=next((n for n in offsets if path.days.shifted(-n) & days), offsets[0]))
    return path.with_offset(0)


def assemble(parts: Sequence[Act], corridor: Corridor) -> tuple[Path, str]:
    """The run that the messages of a request describe, and the stretch still missing from it, if any."""
    route = parts[-1].route or path_of(parts[-1])
    paths = [_part(path_of(part), route) for part in parts]
    if odd := next((path for path in paths if path.days != paths[0].days), None):
        raise Refusal(
            Code.CONTRADICTORY,
            f"On the reference calendar the section from {odd.origin.label} runs on {odd.days}, but the one from "
            f"{paths[0].origin.label} on {paths[0].days}. Check PlannedCalendar and OffsetToReference.",
            "PathInformation/PlannedCalendar",
        )
    chain: list[Path] = []
    at = route.origin
    while following := [path for path in paths if _continues(at, path.origin, route, corridor, bool(chain))]:
        if len(following) > 1 and following[0].origin.place == following[1].origin.place:
            raise Refusal(
                Code.IDENTIFIER_REUSED,
                f"The dossier already has a section from {following[0].origin.label} under another PR. "
                "Use that PR to change it, or another CR for another train.",
                "Identifiers",
            )
        chain.append(following[0])
        paths.remove(following[0])
        at = following[0].destination
    if chain and at.place == route.destination.place and paths:
        raise Refusal(
            Code.IDENTIFIER_REUSED,
            f"The section from {paths[0].origin.label} overlaps another that the dossier has under another PR. "
            "Use that PR to change it, or another CR for another train.",
            "Identifiers",
        )
    known = chain or paths[:1]
    run = Path(spliced(path.locations for path in known), known[0].days, 0)
    if chain and at.place == route.destination.place:
        return run, ""
    later = [path.origin for path in paths if path.origin.place in route.places]
    until = min(later, key=lambda each: route.places.index(each.place), default=route.destination)
    return run, f"{at.label} to {until.label}"


def _part(path: Path, route: Path) -> Path:
    if path.offset is None and path.origin.place == route.origin.place:
        path = replace(path, offset=0)
    elif path.offset is None and (path.origin.place not in route.places or route.start is None):
        # No time to go by: the calendars themselves tell how far apart they lie.
        path = replace(path, offset=(path.days.first - route.days.first).days)
    path = on_reference(path, route)
    return path if any(at.train for at in path.locations) else _with_trains_of(route, path)


def _with_trains_of(route: Path, path: Path) -> Path:
    """For a request that states its train only in TrainInformation."""
    trains = {at.place: at.train for at in route.locations if at.train}
    if not trains:
        return path
    start = route.places.index(path.origin.place) if path.origin.place in route.places else 0
    trains[path.origin.place] = route.train_at(start) or next(iter(trains.values()))
    return replace(path, locations=tuple(replace(at, train=trains.get(at.place)) for at in path.locations))


def _continues(at: Location, origin: Location, route: Path, corridor: Corridor, under_way: bool) -> bool:
    if at.place == origin.place:
        return True
    if not under_way:
        return False
    hops = set(zip(route.places, route.places[1:], strict=False))
    crosses = (at.place, origin.place) in hops and at.country != origin.country
    return crosses or is_border_hop(at, origin, corridor)

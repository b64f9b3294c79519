"""Finding the stretch that an AffectedSection names, among the stops that a train has on each day."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence

from msgspec.structs import replace

from gateway.domain.acts import AffectedSection
from gateway.domain.days import Days
from gateway.domain.errors import Code, Refusal
from gateway.domain.model.leg import Statement
from gateway.domain.model.route import Route
from gateway.domain.path import DAY, Location, Path, PathSpan, clock
from gateway.domain.spans import Span, by_days
from gateway.domain.timetable.changing import proposed, with_changes
from gateway.domain.timetable.segments import all_running, uncut
from gateway.domain.timetable.splicing import spliced
from gateway.domain.timetable.visits import same_place, with_positions

Ends = tuple[Location, Location]
# No train calls so often at one place. The bound keeps the pairs to choose from few.
_MOST_CALLS = 50


def stops_by_days(route: Route) -> Iterator[list[tuple[Days, list[Location]]]]:
    """The stops that a section may name: as the IMs have them, then with their offers for changes, then as requested.

    What is cancelled is among them, because a message may have crossed the cancellation.
    """
    run, own = with_positions(route.run), all_running(route)
    for each in uncut(route, *(leg for leg in route.legs if leg.cuts)):
        own += each.without(own)
    yield _chains(own, route, run.locations)
    if route.open_changes():
        yield _chains(with_changes(route, proposed, own), route, run.locations)
    yield [(route.days, list(run.locations))]


def _chains(segments: list[Statement], route: Route, asked: Sequence[Location]) -> list[tuple[Days, list[Location]]]:
    found, calls = [], Counter(at.place for at in asked)
    for days, chain in by_days(segments, route.days):
        stops = spliced(each.stops for each in chain)
        listed, known = Counter(at.place for at in stops), {(at.place, at.position) for at in stops}
        omitted = [at for at in asked if listed[at.place] < calls[at.place] and (at.place, at.position) not in known]
        found.append((days, sorted([*stops, *omitted], key=lambda at: at.position)))
    return found


def stretches_between(stops: Sequence[Location], section: AffectedSection) -> list[Ends]:
    """Every pair of stops that the section's two places could mean."""

    def calls(place: Location) -> list[Location]:
        # While a joint moves, two legs list the same call.
        return list({at.position: at for at in stops if same_place(at, place)}.values())[:_MOST_CALLS]

    starts, ends = calls(section.start), calls(section.end)
    return [(start, end) for start in starts for end in ends if start.position < end.position]


def day_offset_at(stops: Sequence[Location], start: Location) -> int:
    """How many days after the reference day the train leaves a stop."""
    before = [at for at in stops if at.position <= start.position and at is not start]
    return next((time for at in (start, *reversed(before), *stops) if (time := at.left) is not None), 0) // DAY


def chosen(pairs: list[Ends], section: AffectedSection, scope: Sequence[Span], in_full: bool) -> Ends:
    """Of a place that is passed twice: the PR or PA, then the stated track and time, then "in full" decide."""

    def outside_scope(ends: Ends) -> int:
        return not any(each.start <= ends[0].position and ends[1].position <= each.end for each in scope)

    def other_tracks(ends: Ends) -> int:
        return sum(bool(said.track) and said.track != at.track for said, at in zip(stated, ends, strict=True))

    def seconds_apart(ends: Ends) -> int:
        return sum(_apart(said, at) for said, at in zip(stated, ends, strict=True))

    def shortness(ends: Ends) -> float:
        return ends[0].position - ends[1].position if in_full else 0

    stated = section.start, section.end
    measures: tuple[Callable[[Ends], float], ...] = outside_scope, other_tracks, seconds_apart, shortness
    for measure in measures:
        best = min(map(measure, pairs))
        pairs = [ends for ends in pairs if measure(ends) == best]
    if len(pairs) > 1:
        side = int(pairs[0][0] is pairs[1][0])
        calls = " and ".join(dict.fromkeys(clock(ends[side].left) or "no stated time" for ends in pairs))
        element = ("StartOfSection", "EndOfSection")[side]
        text = (
            f"The train calls at {pairs[0][side].label} more than once, at {calls}, so it is not clear which call "
            f"{element} means. State its BookedLocationTime."
        )
        raise Refusal(Code.CONTRADICTORY, text, f"AffectedSection/{element}")
    return pairs[0]


def _apart(said: Location, at: Location) -> int:
    """Between two times of day. A section's own dates say nothing about the day at its end."""
    gaps = [(one.seconds - other.seconds) % DAY for one in said.timings for other in at.timings]
    return min((min(gap, DAY - gap) for gap in gaps), default=DAY if said.timings else 0)


def sections_for(route: Route, paths: Iterable[PathSpan]) -> tuple[AffectedSection, ...]:
    """Return each path's ends and own dates. A place that is passed twice has its time, to tell which call."""
    views = [route.run.locations, *(stops for _, stops in next(stops_by_days(route)))]

    def end(at: Location, time: int | None, late: int) -> Location:
        is_twice = any(sum(each.place == at.place for each in stops) > 1 for stops in views)
        bare = replace(at, parameters=(), train=None)
        return bare.at(None, time - late * DAY if is_twice and time is not None else None)

    def section(path: Path) -> AffectedSection:
        start, last, late = path.origin, path.destination, (path.start or 0) // DAY
        return AffectedSection(
            end(start, start.left, late), end(last, last.reached, late), path.days.shifted(late), late
        )

    return tuple(section(each.path) for each in paths)

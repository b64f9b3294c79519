"""The timetable of an allocated route as it would be with its open changes."""

from collections.abc import Callable

from gateway.domain.days import Days
from gateway.domain.model.change import Change, ChangeKind, LegChange
from gateway.domain.model.leg import Leg, Said, Statement
from gateway.domain.model.route import Route
from gateway.domain.model.states import CHANGING, UNDECIDED, DayState
from gateway.domain.spans import Span, on_days
from gateway.domain.timetable.segments import all_running, stand_in, uncut

# Which days of a change count.
Choice = Callable[[Change], Days]


def agreed(change: Change) -> Days:
    """Return the days that are accepted, or changed in a national tool, and only wait to be booked."""
    return change.days_in(DayState.ACCEPTED, DayState.IN_NATIONAL_TOOL)


def proposed(change: Change) -> Days:
    return change.days_in(*UNDECIDED, DayState.ACCEPTED)


def with_changes(
    route: Route, choice: Choice, segments: list[Statement] | None = None, on_top: Change | None = None
) -> list[Statement]:
    """Return the running segments, or the given ones, with the IMs' offers for the chosen days in their place.

    Where two changes overlap, `on_top` stands, or else the newer.
    """
    only_running, segments = segments is None, all_running(route) if segments is None else segments
    changes = route.open_changes(ChangeKind.MODIFICATION, ChangeKind.ALTERATION)
    for change in sorted(changes, key=lambda each: each is on_top):
        days, is_modification = choice(change), change.kind is ChangeKind.MODIFICATION
        for part in change.parts:
            # What the applicant has cancelled comes back only by a modification that it has asked for since.
            cancelled = route.leg_of(part).stated(Said.CANCELLED) if only_running else []
            unwanted = [cut for cut in cancelled if not (is_modification and cut.change < change.number)]
            for new in on_days(_new_paths(change, part), days - part.booked):
                # A modified path replaces all that was asked about, and an IM's alternative only its own stretch.
                replaced = part.span.on(new.days) if is_modification else new
                segments = [*_erased(segments, part.leg, replaced), *new.without(unwanted)]
        for leg, span in change.obsolete:
            segments = _erased(segments, leg, span.on(span.days & days))
    return segments


def ever_given(route: Route, *legs: Leg) -> list[Statement]:
    """Return the legs' paths, cancelled or not, followed by what they would be with all open changes."""
    own, numbers = uncut(route, *legs), {leg.number for leg in legs}
    return [*own, *(each for each in with_changes(route, proposed, own) if each.leg in numbers)]


def without_unoffered(route: Route, segments: list[Statement]) -> list[Statement]:
    """Leave out an IM's old times where a modification waits for its offer: they are no measure for new ones."""
    for change in route.open_changes(ChangeKind.MODIFICATION):
        for part in change.parts:
            if days := (change.days_in(DayState.AWAITS_OFFER) & part.span.days) - part.offered - part.booked:
                segments = _erased(segments, part.leg, part.span.on(days))
    return segments


def _new_paths(change: Change, part: LegChange) -> list[Statement]:
    """Return the IM's offers. A national tool may send none before it books, so what was asked for stands in."""
    if part.wanted and (unoffered := (part.wanted.days & agreed(change)) - part.offered):
        return [*part.offers, Statement.along(part.wanted.on(unoffered), said=Said.PROPOSED, leg=part.leg)]
    return part.offers


def _erased(segments: list[Statement], leg: int, span: Span) -> list[Statement]:
    return [rest for each in segments for rest in (each.without([span]) if each.leg == leg else [each])]


def set_apart_from(route: Route) -> list[Statement]:
    """Return the legs, as requested, that await their first path because their offer changed before its acceptance."""
    parts = (
        (change, part) for change in route.open_changes(ChangeKind.ALTERATION) for part in change.parts if part.is_new
    )
    return [
        stand_in(route, route.leg_of(part), days)
        for c, part in parts
        if (days := part.span.days & c.days_in(*CHANGING))
    ]

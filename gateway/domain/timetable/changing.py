"""The timetable of an allocated route as it would be with its open changes."""

from collections.abc import Callable

from gateway.domain.days import Days
from gateway.domain.model.change import Change, ChangeKind, Part
from gateway.domain.model.leg import Cut, Leg, Offer, Stage
from gateway.domain.model.route import Route
from gateway.domain.model.states import UNDECIDED, DayState
from gateway.domain.path import Span
from gateway.domain.timetable.segments import Segment, all_running

# Which days of a change count.
Choice = Callable[[Change], Days]


def agreed(change: Change) -> Days:
    """What has been accepted, or is made in a national tool, and only waits to be booked."""
    return change.days_in(DayState.ACCEPTED, DayState.IN_NATIONAL_TOOL)


def proposed(change: Change) -> Days:
    return change.days_in(*UNDECIDED, DayState.ACCEPTED)


def with_changes(
    route: Route, choice: Choice, segments: list[Segment] | None = None, on_top: Change | None = None
) -> list[Segment]:
    """The running segments, or the given ones, with the IMs' offers for the chosen days in their place.

    Where two changes overlap, `on_top` stands, or else the newer.
    """
    only_running, segments = segments is None, all_running(route) if segments is None else segments
    changes = route.open_changes(ChangeKind.MODIFICATION, ChangeKind.ALTERATION)
    for change in sorted(changes, key=lambda each: each is on_top):
        if not (days := choice(change)):
            continue
        for part in change.parts:
            for offer in new_paths(change, part):
                if some := (offer.path.days & days) - part.booked:
                    new = Segment(route.legs[part.leg], offer).having(offer.path.on(some))
                    wanted = new.without(_unwanted(change, new.leg) if only_running else ())
                    segments = [*_erased(segments, route, part.leg, replaced_by(change, part, new.span)), *wanted]
        for leg, span in change.obsolete:
            segments = _erased(segments, route, leg, span.on(span.days & days))
    return segments


def _unwanted(change: Change, leg: Leg) -> list[Cut]:
    """What the applicant has cancelled comes back only by a modification that it has asked for since."""
    is_asked_for = change.kind is ChangeKind.MODIFICATION
    return [cut for cut in leg.cuts if not cut.by_im and not (is_asked_for and cut.change < change.number)]


def without_unoffered(route: Route, segments: list[Segment]) -> list[Segment]:
    """Where a modification waits for an IM's offer, that IM's old times are no measure for its neighbour's new ones."""
    for change in route.open_changes(ChangeKind.MODIFICATION):
        for part in change.parts:
            if days := (change.days_in(DayState.AWAITS_OFFER) & part.span.days) - part.offered - part.booked:
                segments = _erased(segments, route, part.leg, part.span.on(days))
    return segments


def new_paths(change: Change, part: Part) -> list[Offer]:
    """From a national tool we may hear nothing until it is booked, so what was asked for stands in."""
    unoffered = part.wanted and (part.wanted.days & agreed(change)) - part.offered
    return (
        [*part.offers, Offer(Stage.PROPOSED, part.wanted.on(unoffered))] if part.wanted and unoffered else part.offers
    )


def replaced_by(change: Change, part: Part, new: Span) -> Span:
    """A modified path replaces all that was asked about. An IM's alternative replaces only its own stretch."""
    return part.span.on(new.days) if change.kind is ChangeKind.MODIFICATION else new


def _erased(segments: list[Segment], route: Route, leg: int, span: Span) -> list[Segment]:
    return [rest for each in segments for rest in (each.without([span]) if each.leg is route.legs[leg] else [each])]

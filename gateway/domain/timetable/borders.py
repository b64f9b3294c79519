"""The border check: whether the legs' offers carry one train from end to end, on every running day."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from gateway.domain.corridor import Corridor
from gateway.domain.days import Days
from gateway.domain.errors import Code
from gateway.domain.model.findings import Finding
from gateway.domain.model.leg import Leg, Said, Statement
from gateway.domain.model.route import Route
from gateway.domain.path import DAY, Location
from gateway.domain.spans import Span, by_days, days_of
from gateway.domain.timetable.joints import Joint
from gateway.domain.timetable.legs import is_fixed
from gateway.domain.timetable.segments import all_running, at_published_times, impossible


def check_offers(route: Route, corridor: Corridor) -> list[Finding]:
    """Before allocation, in the order of the run. A leg that has no offer yet gives no finding."""
    segments = all_running(route)
    findings = [finding for leg in route.legs for finding in _of_days(route, leg, segments, corridor)]
    asked = [each.on(days) for each in segments if (days := each.days & route.leg_of(each).days)]
    findings += check_paths(route, asked, corridor, route.run.days - route.impossible, allocated=False)
    return sorted(findings, key=lambda finding: finding.leg)


def check_paths(
    route: Route, segments: Sequence[Statement], corridor: Corridor, days: Days, *, allocated: bool = True
) -> list[Finding]:
    """Each segment, and every joint between two. A cancelled stretch between them is no joint."""
    findings = [
        finding
        for segment in segments
        if segment.said is not Said.CATALOGUE and (own := segment.days & days)
        for finding in _of_segment(route, segment, own, corridor, allocated)
    ]
    joints: dict[tuple[int, int], Joint] = {}
    for some, chain in by_days(segments, days):
        for earlier, later in pairwise(chain):
            if adjoin(route, earlier, later, some, corridor):
                joints.setdefault((id(earlier), id(later)), Joint(route, corridor, earlier, later, some)).days |= some
    findings += (finding for joint in joints.values() for finding in joint.findings())
    return sorted(findings, key=lambda finding: finding.leg)


def adjoin(route: Route, earlier: Statement, later: Statement, days: Days, corridor: Corridor) -> bool:
    """Whether nothing but a border lies between two segments."""
    end, start = earlier.stops[-1], later.stops[0]
    gap = Span(end.position, start.position, days)
    if not gap or (end.place != start.place and corridor.border(end.place, start.place)):
        return True
    # A leg that the day does not use still tells a stretch of line from a border.
    return not any(leg.start < gap.end and gap.start < leg.end for leg in route.legs if leg.days)


def blocking(findings: Iterable[Finding]) -> list[Finding]:
    return [finding for finding in findings if not finding.note]


def _finding(
    route: Route, segment: Statement, corridor: Corridor, code: Code, days: Days, reason: str, remedy: str = ""
) -> Finding:
    """One without a remedy is a note."""
    leg, at, im = route.leg_of(segment), route.run.locations, corridor.im_name(route.im_of(segment))
    return Finding(
        code=code,
        text=f"{im} should {remedy}. {reason}" if remedy else reason,
        remedy=remedy and f"{im} should {remedy}",
        places=(at[leg.start].place, at[leg.end].place),
        days=days,
        im=leg.im,
        leg=leg.start,
        stretch=leg.stretch,
        note=not remedy,
        pa=segment.pa,
        pr=segment.pr,
        message=segment.message,
    )


def _stretch(route: Route, leg: Leg) -> str:
    return f"from {route.run.locations[leg.start].label} to {route.run.locations[leg.end].label}"


def _of_days(route: Route, leg: Leg, segments: list[Statement], corridor: Corridor) -> Iterator[Finding]:
    if not (own := [each for each in segments if each.leg == leg.number]):
        return
    answered = days_of([*own, *impossible(route, leg)])
    if missing := leg.days - route.impossible - answered:
        text = f"The leg {_stretch(route, leg)} is not offered for the runs of {missing}.{_dates(own[-1], missing)}"
        yield _finding(route, own[-1], corridor, Code.BORDER_DAYS, missing, text, "offer the missing days")
    for segment in own:
        if extra := segment.days - leg.days:
            text = f"The leg {_stretch(route, leg)} is offered for runs of {extra}, which were not requested."
            text += _dates(segment, extra)
            yield _finding(route, segment, corridor, Code.BORDER_DAYS, extra, text, "drop the extra days")


def _of_segment(route: Route, segment: Statement, days: Days, corridor: Corridor, allocated: bool) -> Iterator[Finding]:
    leg, path, at = route.leg_of(segment), segment.path, route.run.locations
    im = corridor.im_name(leg.im)
    if is_fixed(leg, route.uses) and path.origin.pap == leg.pap and not at_published_times(route, segment):
        text = f"{im} has moved PaP {leg.pap} {_stretch(route, leg)}."
        yield _finding(route, segment, corridor, Code.PAP_MOVED, days, text)
    for verb, asked, offered in _run_ends(route, segment):
        if offered.left is None:
            text = f"The offer of {im} has no time at {offered.label}."
            yield _finding(route, segment, corridor, Code.BORDER_TIME, days, text)
        if offered.place != asked.place:
            # Another terminal is for the applicant to judge; stopping short of the requested one is a hole.
            short = not allocated and any(offered.place == each.place for each in at[leg.start : leg.end + 1])
            text = f"The offer of {im} {verb} at {offered.label}, but the request at {asked.label}."
            remedy = f"offer the run {'from' if verb == 'starts' else 'to'} {asked.label}" * short
            yield _finding(route, segment, corridor, Code.BORDER_PLACE, days, text, remedy)


def _run_ends(route: Route, segment: Statement) -> Iterator[tuple[str, Location, Location]]:
    """The ends of the whole run that a segment has, as asked for and as offered."""
    at, path = route.run.locations, segment.path
    if path.origin.position == (first := min(leg.start for leg in route.legs)):
        yield "starts", at[first], path.origin
    if path.destination.position == (last := max(leg.end for leg in route.legs)):
        yield "ends", at[last], path.destination


def _dates(segment: Statement, days: Days) -> str:
    late = (segment.path.start or 0) // DAY
    return f" At {segment.path.origin.label} that is {days.shifted(late)}." if late else ""

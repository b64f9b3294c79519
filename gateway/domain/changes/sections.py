"""Reading AffectedSections, which have their own dates, as spans of a route on reference days."""

from collections.abc import Sequence

from gateway.domain.acts import Act, AffectedSection, Step
from gateway.domain.corridor import Corridor
from gateway.domain.days import Days
from gateway.domain.errors import Code, Refusal
from gateway.domain.messages.addressing import named_leg, named_sub_paths, our_pas
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.route import Route
from gateway.domain.spans import Span
from gateway.domain.timetable.segments import uncut
from gateway.domain.timetable.stretches import chosen, day_offset_at, stops_by_days, stretches_between
from gateway.domain.timetable.visits import same_place


class Affected(Span, frozen=True):
    """The part of a route that a message is about. The dates of its `section` lie `late` days after the span's."""

    route: Route
    section: AffectedSection | None = None
    late: int = 0


def affected(dossier: Dossier, act: Act, corridor: Corridor) -> list[Affected]:
    found: list[Affected] = []
    for section in act.sections:
        own = [_on_route(route, section, _scope(dossier, route, act, corridor), act) for route in dossier.routes]
        if all(each is None for each in own):
            raise _not_on_the_run(dossier, section)
        found += (each for some in own for each in some or ())
    return found


def _on_route(route: Route, section: AffectedSection, scope: list[Span], act: Act) -> list[Affected] | None:
    """None if the route does not pass the section's places."""
    found: list[Affected] | None = None
    left, in_full = route.days, not act.partial and act.step is Step.CANCELLATION
    for view in stops_by_days(route):
        for days, stops in view:
            if not (days := days & left) or not (pairs := stretches_between(stops, section)):
                continue
            found, left = found or [], left - days
            if dated := [ends for ends in pairs if days & section.days.shifted(-day_offset_at(stops, ends[0]))]:
                start, end = chosen(dated, section, [each for each in scope if each.days & days], in_full)
                late = day_offset_at(stops, start)
                own = days & section.days.shifted(-late)
                found.append(Affected(start.position, end.position, own, route, section, late))
        if not left:
            break
    return found


def _scope(dossier: Dossier, route: Route, act: Act, corridor: Corridor) -> list[Span]:
    """The stretches of the PR or PA that a message names."""
    if act.sender == corridor.pcs:
        by_pa = [
            path.span for path in (*dossier.pcs.writes, *dossier.pcs.offers) if str(path.pa) in our_pas(act, corridor)
        ]
        return by_pa or [*(share for share in route.shares if share.sub_path in named_sub_paths(dossier, act))]
    named = named_leg(dossier, act, corridor)
    legs = [leg for leg in route.legs if leg.im == act.sender and (not named or leg is named[1])]
    return [each.span for each in uncut(route, *legs) if each.pa in act.named("PA")] or [leg.span for leg in legs]


def _not_on_the_run(dossier: Dossier, section: AffectedSection) -> Refusal:
    runs = [stops for route in dossier.routes for _, stops in next(stops_by_days(route))]
    runs += (list(run.locations) for run in dossier.runs)
    onward = (stops[n + 1 :] for stops in runs for n, at in enumerate(stops) if same_place(at, section.start))
    after = next(onward, None)
    element, place = ("StartOfSection", section.start) if after is None else ("EndOfSection", section.end)
    known = ", ".join(at.label for at in (runs[0] if after is None else after)) or "no further place"
    text = f"{element} {place.label} is not on the run from there on, which passes {known}."
    return Refusal(Code.UNKNOWN, text, f"AffectedSection/{element}")


def require_any(dossier: Dossier, found: Sequence[Affected]) -> None:
    if not found:
        text = f"The train runs on none of these days. It leaves its origin on {dossier.days}, less what is cancelled."
        raise Refusal(Code.CONTRADICTORY, text, "AffectedSection/PlannedCalendar")


def dates_not_running(act: Act, ran: Sequence[Affected]) -> list[str]:
    """Return, for each section, the dates that it names and on which nothing ran there."""
    dates = (
        (own, Days.union(each.days.shifted(each.late) for each in ran if each.section == own)) for own in act.sections
    )
    return [f"from {own.start.label} to {own.end.label} on {idle}" for own, some in dates if (idle := own.days - some)]

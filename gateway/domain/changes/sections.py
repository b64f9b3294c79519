"""Between AffectedSections, which have their own dates, and spans of a route on reference days."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from msgspec.structs import replace

from gateway.domain.acts import Act, AffectedSection, Identifier, Step
from gateway.domain.corridor import Corridor
from gateway.domain.days import NO_DAYS, Days
from gateway.domain.decision import Decision
from gateway.domain.errors import Code, Refusal
from gateway.domain.messages.addressing import named_leg, named_sub_paths, our_pas
from gateway.domain.messages.publications import held_by_pcs
from gateway.domain.messages.sending import to_pcs
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.leg import Offer, Stage
from gateway.domain.model.route import Route
from gateway.domain.path import DAY, Location, Path, Span
from gateway.domain.timetable.legs import requested
from gateway.domain.timetable.segments import Segment, all_running, uncut
from gateway.domain.timetable.splicing import spliced, within
from gateway.domain.timetable.stretches import chosen, day_offset_at, stops_by_days, stretches_between
from gateway.domain.timetable.visits import same_place


class Affected(NamedTuple):
    """What a section means on one route. Its own dates lie `late` days after the span's."""

    route: Route
    span: Span
    section: AffectedSection
    late: int
    # One of its places is passed twice, so the section as it was written may not do for another partner.
    is_doubtful: bool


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
                span = Span(start.position, end.position, days & section.days.shifted(-late))
                found.append(Affected(route, span, section, late, len(pairs) > 1))
        if not left:
            break
    return found


def _scope(dossier: Dossier, route: Route, act: Act, corridor: Corridor) -> list[Span]:
    """The stretches of the PR or PA that a message names."""
    if act.sender == corridor.pcs:
        held = dossier.publication.paths if dossier.publication else []
        by_pa = [path.span for path in held if str(path.pa) in our_pas(act, corridor)]
        return by_pa or [*(share for share in route.shares if share.sub_path in named_sub_paths(dossier, act))]
    named = named_leg(dossier, act, corridor)
    legs = [leg for leg in route.legs if leg.im == act.sender and (not named or leg is named[1])]
    segments = [each for leg in legs for each in uncut(route, leg)]
    return [each.span for each in segments if each.offer.pa in act.named("PA")] or [leg.span for leg in legs]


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


def section_of(route: Route, path: Path) -> AffectedSection:
    """A path's ends and own dates. A place that the train passes twice has its time, to tell which call is meant."""
    late = (path.start or 0) // DAY
    views = [route.run.locations, *(stops for _, stops in next(stops_by_days(route)))]

    def end(at: Location, time: int | None) -> Location:
        is_twice = any(sum(each.place == at.place for each in stops) > 1 for stops in views)
        bare = replace(at, parameters=(), train=None)
        return bare.at(None, time - late * DAY if is_twice and time is not None else None)

    start, last = path.origin, path.destination
    return AffectedSection(end(start, start.left), end(last, last.reached), path.days.shifted(late), late)


def tell_pcs(
    decision: Decision, dossier: Dossier, route: Route, step: Step, segments: Iterable[Segment], **content: Any
) -> None:
    """One message with these stretches as its sections, or by sub-path one for each PA that PCS holds there."""
    paths = [segment.path for segment in segments]
    if not decision.corridor.pcs_conventions.by_sub_path:
        if paths:
            content.setdefault("sections", tuple(section_of(route, path) for path in paths))
            to_pcs(decision, dossier, step, sub_path=route.shares[0].sub_path, **content)
        return
    for path in paths if content.get("no_alternative") else ():
        forget_what_was_offered(route, path.span)
    for (pa, sub_path), own in by_pa(dossier, route, paths).items():
        content["sections"] = tuple(section_of(route, path) for path in own)
        to_pcs(decision, dossier, step, pa, sub_path=sub_path, **content)


def forget_what_was_offered(route: Route, span: Span) -> None:
    """PCS has taken the span out of its open offers too, so it must be told the booking even if that is as offered."""
    for publication in (each for change in route.changes for each in change.publications):
        publication.paths = [replace(path, digest="") if path.span & span else path for path in publication.paths]


def tell_gaps(decision: Decision, dossier: Dossier, route: Route, span: Span) -> None:
    """Tell PCS where the train has no path under a span."""
    asked = (
        Segment(leg, Offer(Stage.MISSING, requested(route.run, leg).on(span.days))) for leg in route.legs if leg.days
    )
    covered, gaps = [each.span for each in all_running(route)], []
    for each in asked:
        for area in (each.span & span).without(covered):
            covered.append(area)
            gaps.append(each.having(each.between(route, area)))
    tell_pcs(decision, dossier, route, Step.NOT_AVAILABLE, gaps, no_alternative=True)


def by_pa(dossier: Dossier, route: Route, paths: Iterable[Path]) -> dict[tuple[Identifier | None, int], list[Path]]:
    """The paths divided among PCS's PAs and their sub-paths. Those that follow each other are joined."""
    found: dict[tuple[Identifier | None, int], list[Path]] = defaultdict(list)
    for path in paths:
        for share in route.shares_of(path.span):
            for held, span in held_by_pcs(dossier, share):
                if not (part := within(path, span)):
                    continue
                own = found[held.pa if held else None, share.sub_path]
                if own and own[-1].days == part.days and own[-1].span.end == part.span.start:
                    part = replace(part, locations=spliced([own.pop().locations, part.locations]))
                own.append(part)
    return found


def as_written(decision: Decision, dossier: Dossier, act: Act, found: Sequence[Affected]) -> dict[str, Any]:
    """An IM's own sections travel on unchanged where they can mean nothing else to PCS."""
    is_news = not any(each.at > decision.written_at for leg in dossier.legs for each in leg.statements)
    is_plain = len(dossier.routes) == 1 and not any(each.is_doubtful for each in found)
    return {"sections": act.sections} if is_news and is_plain else {}


def dates_not_running(act: Act, running: Iterable[tuple[Affected, Days]]) -> list[str]:
    """For each section, the dates that it names and on which nothing ran there. `running` has reference days."""
    ran: dict[AffectedSection, Days] = defaultdict(lambda: NO_DAYS)
    for each, days in running:
        ran[each.section] |= days.shifted(each.late)
    return [
        f"from {section.start.label} to {section.end.label} on {idle}"
        for section in act.sections
        if (idle := section.days - ran[section])
    ]

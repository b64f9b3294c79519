"""The applicant's modification of an allocated path (3.7.1). The booked path stands until the new one is booked."""

from collections.abc import Iterator, Sequence

from gateway.domain.acts import Act, Process, Relation, Step
from gateway.domain.changes.further_paps import take_paps, with_published_points
from gateway.domain.changes.lifecycle import drop, open_change
from gateway.domain.changes.modified_legs import LegRequest, Plan, has_path, is_unchanged, new_leg, plans
from gateway.domain.changes.nomination import note_ru, refuse_transfer
from gateway.domain.changes.outcomes import answer_the_ims
from gateway.domain.changes.rights import require_right_to_change
from gateway.domain.changes.sections import Affected
from gateway.domain.days import NO_DAYS, Days
from gateway.domain.decision import Decision
from gateway.domain.errors import Code, Refusal
from gateway.domain.leading_tool import Case, require_notice
from gateway.domain.messages.addressing import named_leg, named_sub_paths, our_pas
from gateway.domain.messages.relay import applicants_words, outline, own_part
from gateway.domain.messages.sending import notify, superseded, to_im, warn_pcs, words_of
from gateway.domain.model.change import Change, ChangeKind, LegChange, Origin
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.leg import Said, Statement, newer
from gateway.domain.model.route import Route
from gateway.domain.model.states import AFTER_ALLOCATION, CHANGING, UNDECIDED
from gateway.domain.path import Path, PathSpan
from gateway.domain.pcs import pcs_of, view_of
from gateway.domain.spans import Span, hull
from gateway.domain.timetable.legs import describe
from gateway.domain.timetable.reference import on_own_calendar, on_reference, path_of
from gateway.domain.timetable.visits import follows, positioned, with_positions


def modify(decision: Decision, dossier: Dossier, act: Act) -> None:
    """One change for each route on whose days the message's path runs."""
    if not dossier.routes:
        dossier.require(AFTER_ALLOCATION, "Modification")
    asked = [(route, list(plans(route, path, decision.corridor))) for route, path in _by_route(decision, dossier, act)]
    require_right_to_change(
        decision, act, [Affected.of(each.path.span, route=route) for route, own in asked for each in own]
    )
    dossier.require(AFTER_ALLOCATION, "Modification")
    for route, own in asked:
        refuse_transfer(dossier, route, own[0].path)
    note_ru(decision, dossier, act)
    for route, own in asked:
        if current := [each for plan in own if (each := _unless_overtaken(decision, dossier, act, plan))]:
            _open(decision, dossier, route, act, current)


def _by_route(decision: Decision, dossier: Dossier, act: Act) -> Iterator[tuple[Route, Path]]:
    """A day on which the train does not run yet is added to the route that the message names, or that it follows."""
    path = path_of(act)
    if act.sender == decision.corridor.pcs:
        own = named_sub_paths(dossier, act)
        named = [route for route in dossier.routes if any(share.sub_path in own for share in route.shares)]
    else:
        named = [found[0]] if (found := named_leg(dossier, act, decision.corridor)) else []

    def likeness(route: Route) -> tuple[bool, bool, int, bool]:
        is_its_ro = act.planned("RO") in dossier.ids("RO", sub_path=route.shares[0].sub_path)
        return (
            follows(path, route.run.locations),
            is_its_ro,
            len(set(path.places) & set(route.run.places)),
            route in named,
        )

    best = max(dossier.routes, key=likeness)
    path = with_published_points(decision, dossier, act, on_reference(path, best.run))
    added = path.days - Days.union(route.days for route in dossier.routes)
    for route in dossier.routes:
        if days := (path.days & route.days) | (added if route is best else NO_DAYS):
            yield route, path.on(days)


def _unless_overtaken(decision: Decision, dossier: Dossier, act: Act, plan: Plan) -> Plan | None:
    """The plan without the days about which its sender has said something later."""
    route, span, leg = plan.route, plan.path.span, plan.route.leg_of(plan.touched[0])
    by_the_im = (each for segment in plan.touched for each in route.leg_of(segment).statements)
    statements = route.statements if act.sender == decision.corridor.pcs else by_the_im
    later = newer(statements, decision.written_at, Said.MODIFIED, Said.ENDED, Said.RETRACTED, Said.REBOOKED)
    if not (days := span.days_under(later)):
        return plan
    text = f"The modification of {act.sent_at} has no effect for the runs of {days}: a later message came first."
    if act.sender == decision.corridor.pcs:
        notify(decision, dossier, Code.SUPERSEDED, text)
    else:
        superseded(decision, dossier, route, leg, text)
    rest = plan.path.on(span.days - days)
    return Plan(route, rest, plan.touched, plan.corridor) if rest.days else None


def _open(decision: Decision, dossier: Dossier, route: Route, act: Act, own: list[Plan]) -> None:
    corridor, through_pcs = decision.corridor, act.sender == decision.corridor.pcs
    path = own[0].path.on(Days.union(each.path.days for each in own))
    if any(_asks_the_same(change, path, through_pcs) for change in route.open_changes(ChangeKind.MODIFICATION)):
        decision.record(dossier, "An open modification has been asked for again.")
        return
    if through_pcs and (adding := Days.union(each.path.days for each in own if each.adds)):
        require_notice(Case(corridor, corridor.calendar(dossier.year), adding.first), decision.counts_at)
    _make_room(decision, dossier, route, own, through_pcs)
    wanted = [(plan, list(plan.requests(take_paps(decision, dossier, plan)))) for plan in own]
    needed = _needed(decision, dossier, route, act, [each for _, requests in wanted for each in requests])
    parts = _parts(decision, dossier, route, needed, through_pcs)
    obsolete = [
        (old.leg, old.span.on(days))
        for plan, requests in wanted
        for old in plan.touched
        if has_path(old) and (days := plan.path.days - Days.union(r.path.days for r in requests if old in r.old))
    ]
    origin, pr = (Origin.PCS, act.planned("PR")) if through_pcs else (Origin.NATIONAL_TOOL, None)
    more = {"obsolete": obsolete, "asked": path, "pre_accepted": act.pre_accepted, "pr": pr}
    change = open_change(decision, dossier, route, ChangeKind.MODIFICATION, origin, PathSpan.along(path), parts, **more)
    decision.record(dossier, f"The {change.words} is asked for on {path.days}.")
    if through_pcs:
        route.statements.append(Statement.of(path.span, said=Said.MODIFIED, at=decision.written_at))
        for part in parts:
            _ask(decision, dossier, route, part, act)
    else:
        for part in parts:
            route.leg_of(part).note(Said.MODIFIED, path.span, decision.written_at)
        stated = act.path if act.path and len(act.path.days) == len(path.days) else on_own_calendar(path)
        pcs_of(decision, dossier).pass_on(
            route, Step.MODIFICATION, {"route": outline(dossier, route, act.sender), "path": stated, **words_of(act)}
        )


def _asks_the_same(change: Change, path: Path, through_pcs: bool) -> bool:
    is_open = path.days <= change.days_in(*CHANGING) and (change.origin is Origin.PCS) == through_pcs
    return is_open and change.asked is not None and change.asked.locations == path.locations


def _make_room(decision: Decision, dossier: Dossier, route: Route, own: Sequence[Plan], through_pcs: bool) -> None:
    """An IM knows a change by its leg and its days, so a leg has one modification at a time on each day.

    A newer one for the same stretch takes the place of the older. What a national tool reports is never refused.
    """
    for plan in own:
        for leg in map(route.leg_of, plan.touched):
            for change, part in route.parts_of(leg, ChangeKind.MODIFICATION, ChangeKind.ALTERATION):
                days = plan.path.days & part.span.days & change.days_in(*CHANGING)
                is_own = change.origin is (Origin.PCS if through_pcs else Origin.NATIONAL_TOOL)
                if is_own and days <= change.days_in(*UNDECIDED) and (change.span & plan.path.span or not through_pcs):
                    drop(decision, dossier, change, days, "a newer modification takes its place")
                elif days and through_pcs:
                    text = (
                        f"The {change.words} is open on {describe(route, leg)} for the runs of {days}. Send this when "
                        "that one is booked or dropped, or leave those days out."
                    )
                    raise Refusal(Code.WRONG_STATE, text, "PathInformation")
    # The IMs must hear of the end of the old one first.
    answer_the_ims(decision, dossier, route)


def _needed(decision: Decision, dossier: Dossier, route: Route, act: Act, wanted: list[LegRequest]) -> list[LegRequest]:
    """PCS by sub-path sends the whole sub-path, so a leg that stays as it is on a changing day is left out."""
    is_whole_sub_path = act.sender == decision.corridor.pcs and view_of(decision.corridor).speaks_path_by_path
    if not is_whole_sub_path or act.texts or all(act.parameters != each.parameters for each in dossier.messages):
        return wanted
    changing = Days.union(each.path.days for each in wanted if not is_unchanged(route, each))
    return [each for each in wanted if not (each.path.days <= changing and is_unchanged(route, each))]


def _parts(
    decision: Decision, dossier: Dossier, route: Route, wanted: list[LegRequest], through_pcs: bool
) -> list[LegChange]:
    """Requests that differ only in their days become one part."""
    parts: dict[object, LegChange] = {}
    for each in wanted:
        booked = [segment for segment in each.old if has_path(segment)]
        span = hull([each.path.span, *booked]).on(days := each.path.days)
        pa = booked[0].pa if booked else None
        key = id(each.leg), each.im, pa, span.start, span.end, each.path.locations
        if (same := parts.get(key)) and same.wanted:
            same.span, same.wanted = span.on(same.span.days | days), each.path.on(same.wanted.days | days)
            continue
        if not (leg := each.leg):
            route.legs.append(leg := new_leg(route, each))
            leg.pr, leg.relayed_at = dossier.issue("PR", decision.corridor.company), decision.now
        own_pr = through_pcs and each.leg is not None and decision.corridor.conventions(each.im).new_pr_for_change
        pr = dossier.issue("PR", decision.corridor.company) if own_pr else None
        is_new = each.leg is None or (own_pr and not booked)
        parts[key] = LegChange(leg=leg.number, span=span, wanted=each.path, pa=pa, pr=pr, is_new=is_new)
    return list(parts.values())


def _ask(decision: Decision, dossier: Dossier, route: Route, part: LegChange, act: Act) -> None:
    assert part.wanted
    leg, whole = route.leg_of(part), len(route.run.locations) - 1
    first = route.legs[min(route.changes[-1].parts, key=lambda each: each.span.start).leg].im
    is_whole = (route.changes[-1].span.start, route.changes[-1].span.end) == (0, whole)
    content = applicants_words(dossier, route, leg, act, (is_whole and act.coordinating_im) or first)
    content |= {"path": on_own_calendar(own_part(route, leg, part.wanted)), "pr": part.pr}
    if part.is_new:
        message = to_im(decision, dossier, route, leg, Step.REQUEST, process=Process.AD_HOC, **content)
    else:
        related = (Relation(part.pa),) if part.pa else ()
        message = to_im(decision, dossier, route, leg, Step.MODIFICATION, related=related, **content)
    part.messages[message] = part.span.days


def withdraw(decision: Decision, dossier: Dossier, act: Act) -> None:
    """The applicant takes back what it has not accepted yet. The PR, the PA, the stretch and the days say what."""
    corridor, withdrawn = decision.corridor, False
    own_prs = {change.pr for change in dossier.changes} - {each.planned("PR") for each in dossier.messages}
    pr, pas = act.planned("PR"), our_pas(act, corridor)
    for route in dossier.routes:
        span = _withdrawn_span(route, act)
        for change in route.open_changes(ChangeKind.MODIFICATION):
            is_named = change.origin is Origin.PCS and (pr not in own_prs or pr is None or change.pr == pr)
            if is_named and not change.is_newer_than(decision.written_at) and span & change.span:
                offered = [path.days for each in change.publications for path in each.paths if str(path.pa) in pas]
                days = (Days.union(offered) or span.days) & change.days_in(*UNDECIDED)
                withdrawn |= bool(drop(decision, dossier, change, days, "it is withdrawn"))
        if act.path or not withdrawn:
            route.statements.append(Statement.of(span, said=Said.RETRACTED, at=decision.written_at))
    # It may have overtaken the modification, so it is kept and not refused.
    if not withdrawn and not view_of(corridor).speaks_path_by_path:
        warn_pcs(decision, dossier, Code.WRONG_STATE, f"Dossier {dossier.id} has no such modification to withdraw.")


def _withdrawn_span(route: Route, act: Act) -> Span:
    if not act.path or not follows(act.path, route.run.locations):
        return route.span if not act.path else route.span.on(on_reference(act.path, route.run).days)
    return positioned(on_reference(act.path, route.run), with_positions(route.run).locations).span

"""Changing an annual request between X-8 and X-5, where the rules allow it (`downsizing`)."""

from collections import defaultdict

from msgspec.structs import replace

from gateway.domain.allocation.capacity import hold
from gateway.domain.allocation.claims import keep_request_of_deadline
from gateway.domain.allocation.links import dossiers_around, request_of
from gateway.domain.allocation.priority import priority_of, rank_key
from gateway.domain.allocation.serving import forward
from gateway.domain.changes.nomination import refuse_transfer
from gateway.domain.days import Days
from gateway.domain.decision import Decision
from gateway.domain.messages.relay import relay_ready_legs, replan, take_over
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.route import Route
from gateway.domain.model.states import State
from gateway.domain.model.year import Standing, Use
from gateway.domain.requests import checks
from gateway.domain.requests.assembly import complete
from gateway.domain.requests.examining import crossing_of, sections_of
from gateway.domain.timetable.visits import matched


def downsize(decision: Decision, dossier: Dossier, changed: Dossier) -> None:
    """Fewer days or a shorter run keep their PaPs. Any other change is substantial, and goes to the IMs."""
    corridor = decision.corridor
    dossier.require({State.REQUESTED, State.ELABORATION, State.FORWARDED}, "Downsizing")
    keep_request_of_deadline(decision, dossier)
    crossing, reasons, resolved = crossing_of(decision, changed), list[str](), []
    for route in changed.routes:
        for before in [each for each in dossier.routes if each.run.days & route.run.days] or dossier.routes:
            refuse_transfer(dossier, before, route.run)
        route.forwarded = dossier.route_on(route.run.days).forwarded and len(dossier.uses) > 0
        run, uses = (route.run, []) if route.forwarded else sections_of(changed, route.run, corridor)
        complete(route, run)
        resolved.append(_as_decided(uses, dossier))
        if not route.forwarded:
            reasons += checks.check(run, uses, dossier.process, corridor, crossing.holds_for(route)).reasons
    if not all(_is_part_of(route, dossier) for route in changed.routes) or None in resolved:
        reasons.append("It was changed after X-8 by more than dropping days or sections.")
    elif _would_have_lost(decision, changed, dossier):
        reasons.append("Downsized like this, it would not have won its PaP.")

    runs = [route.run for route in changed.routes]
    take_over(decision, dossier, changed)
    for route, run, kept in zip(dossier.routes, runs, resolved, strict=True):
        replan(decision, dossier, route, run, [] if reasons else kept or [])
    if reasons:
        forward(decision, dossier, dossier.routes, list(dict.fromkeys(reasons)))
        return
    decision.record(dossier, f"Request downsized to {dossier.days}.")
    hold(decision, dossier)
    if dossier.state is not State.REQUESTED:
        relay_ready_legs(decision, dossier)


def _as_decided(uses: list[Use], dossier: Dossier) -> list[Use] | None:
    """The uses with the standing that they had. None if one asks for a section or a date that the dossier had not."""
    had: dict[tuple[str, int], dict[Standing, Days]] = defaultdict(lambda: defaultdict(Days))
    for use in dossier.uses:
        had[use.section.key, use.shift][use.standing] |= use.days
    decided = []
    for use in uses:
        standings = [each for each, days in had[use.section.key, use.shift].items() if use.days <= days]
        if not standings:
            return None
        decided.append(replace(use, standing=standings[0]))
    return decided


def _is_part_of(route: Route, dossier: Dossier) -> bool:
    """On each of its days it makes some of the old stops, one after the other."""
    before = [each.run for each in dossier.routes if each.run.days & route.run.days]
    found = (matched(route.run.locations, run.locations) for run in before)
    return route.run.days <= dossier.days and all(
        indexes[0] is not None and indexes == list(range(indexes[0], indexes[0] + len(indexes))) for indexes in found
    )


def _would_have_lost(decision: Decision, changed: Dossier, dossier: Dossier) -> bool:
    if not dossier.capacity.award:
        return False
    corridor, holder = decision.corridor, dossier.capacity.award.contender.holder
    parts = [
        each
        for each in dossiers_around(decision, changed)
        if each.capacity.award and each.capacity.award.contender.holder == holder
    ]
    claims, _ = request_of(changed, parts, corridor)
    kept = {use.section.key for claim in claims for use in claim.uses}
    smaller = replace(dossier.capacity.award.contender, priority=priority_of(claims, corridor))
    return any(
        rank_key(rival, verdict.network, corridor.rules) < rank_key(smaller, verdict.network, corridor.rules)
        for each in (dossier, *parts)
        for verdict in (each.capacity.award.verdicts if each.capacity.award else ())
        if verdict.won and verdict.key in kept
        for rival in verdict.rivals
        if rival.holder != holder
    )

"""Changing an annual request between X-8 and X-5, where the rules allow it (`downsizing`)."""

from msgspec.structs import replace

from gateway.domain.allocation.capacity import hold
from gateway.domain.allocation.claims import claim_of
from gateway.domain.allocation.priority import priority_of, rank_key
from gateway.domain.allocation.serving import forward
from gateway.domain.corridor import Corridor
from gateway.domain.decision import Decision
from gateway.domain.messages.relay import relay_ready_legs, replan, take_over
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.route import Route
from gateway.domain.model.states import State
from gateway.domain.requests import checks
from gateway.domain.requests.assembly import complete
from gateway.domain.timetable.uses import related_paps, resolve
from gateway.domain.timetable.visits import matched


def downsize(decision: Decision, dossier: Dossier, changed: Dossier) -> None:
    """Fewer days or a shorter run keep their PaPs. Any other change is substantial, and goes to the IMs."""
    corridor, related = decision.corridor, related_paps(changed.messages)
    dossier.require({State.REQUESTED, State.ELABORATION, State.FORWARDED}, "Downsizing")
    standings = {use.section.key: use.standing for use in dossier.uses}
    reasons: list[str] = []
    resolved = []
    for route in changed.routes:
        route.forwarded = dossier.route_on(route.run.days).forwarded and len(dossier.uses) > 0
        run, uses = (route.run, []) if route.forwarded else resolve(route.run, related, corridor, dossier.process)
        complete(route, run)
        resolved.append(uses)
        reasons += () if route.forwarded else checks.check(run, uses, dossier.process, corridor).reasons
    keys = {use.section.key for uses in resolved for use in uses}
    if not all(_is_part_of(route, dossier) for route in changed.routes) or not keys <= standings.keys():
        reasons.append("It was changed after X-8 by more than dropping days or sections.")
    elif _would_have_lost(changed, dossier, corridor):
        reasons.append("Downsized like this, it would not have won its PaP.")

    runs = [route.run for route in changed.routes]
    take_over(decision, dossier, changed)
    for route, run, uses in zip(dossier.routes, runs, resolved, strict=True):
        kept = [] if reasons else [replace(use, standing=standings[use.section.key]) for use in uses]
        replan(decision, dossier, route, run, kept)
    if reasons:
        forward(decision, dossier, dossier.routes, list(dict.fromkeys(reasons)))
        return
    decision.record(dossier, f"Request downsized to {dossier.days}.")
    hold(decision, dossier)
    if dossier.state is not State.REQUESTED:
        relay_ready_legs(decision, dossier)


def _is_part_of(route: Route, dossier: Dossier) -> bool:
    """On each of its days it makes some of the old stops, one after the other."""
    before = [each.run for each in dossier.routes if each.run.days & route.run.days]
    found = (matched(route.run.locations, run.locations) for run in before)
    return route.run.days <= dossier.days and all(
        indexes[0] is not None and indexes == list(range(indexes[0], indexes[0] + len(indexes))) for indexes in found
    )


def _would_have_lost(changed: Dossier, dossier: Dossier, corridor: Corridor) -> bool:
    if not dossier.award:
        return False
    claim = claim_of(changed, corridor)
    kept = {use.section.key for use in claim.uses}
    smaller = replace(dossier.award.contender, priority=priority_of([claim], corridor))
    return any(
        rank_key(rival, verdict.network, corridor.rules) < rank_key(smaller, verdict.network, corridor.rules)
        for verdict in dossier.award.verdicts
        if verdict.won and verdict.key in kept
        for rival in verdict.rivals
    )

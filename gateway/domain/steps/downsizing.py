"""Changing an annual request between X-8 and X-5, where the rules allow it (`downsizing`)."""

from msgspec.structs import replace

from gateway.domain import checks
from gateway.domain.allocation.claims import claim_of
from gateway.domain.allocation.priority import priority_of, rank_key
from gateway.domain.corridor import Corridor
from gateway.domain.decision import Decision
from gateway.domain.dossier import Dossier, State
from gateway.domain.steps.booking import forward
from gateway.domain.steps.closing import rebook, require_state
from gateway.domain.steps.relay import relay_ready_legs, replan
from gateway.domain.timetable.uses import related_paps, resolve


def downsize(decision: Decision, dossier: Dossier, changed: Dossier) -> None:
    """Fewer days or a shorter run keep their PaPs. Any other change is substantial, and goes to the IMs."""
    corridor = decision.corridor
    require_state(dossier, {State.REQUESTED, State.ELABORATION, State.FORWARDED}, "Downsizing")
    changed.run, uses = resolve(changed.run, related_paps(changed.messages), corridor, dossier.process)
    standings = {use.section.key: use.standing for use in dossier.uses}
    reasons = list(checks.check(changed.run, uses, dossier.process, corridor).reasons)
    if not _is_part_of(changed, dossier) or any(use.section.key not in standings for use in uses):
        reasons.append("It was changed after X-8 by more than dropping days or sections.")
    elif _would_have_lost(changed, dossier, corridor):
        reasons.append("Downsized like this, it would not have won its PaP.")
    dossier.changing = []
    dossier.request, dossier.parts, dossier.last_word = changed.request, changed.parts, changed.last_word
    if reasons:
        replan(decision, dossier, changed.run, ())
        forward(decision, dossier, reasons)
        return
    decision.record(dossier, f"Request downsized to {changed.run.days}.")
    replan(decision, dossier, changed.run, [replace(use, standing=standings[use.section.key]) for use in uses])
    rebook(dossier)
    if dossier.state is not State.REQUESTED:
        relay_ready_legs(decision, dossier)


def _is_part_of(changed: Dossier, dossier: Dossier) -> bool:
    stops, before = (" ".join(each.run.places) for each in (changed, dossier))
    return stops in before and changed.run.days <= dossier.run.days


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

"""Changing an annual request between X-8 and X-5, where the rules allow it (`downsizing`)."""

from msgspec.structs import replace

from gateway.domain import checks
from gateway.domain.allocation.claims import claim_of
from gateway.domain.allocation.priority import priority_of, rank_key
from gateway.domain.desk import Desk
from gateway.domain.dossier import Dossier, State
from gateway.domain.office import Office
from gateway.domain.steps.booking import forward
from gateway.domain.steps.closing import rebook, require_state
from gateway.domain.steps.relay import relay_ready_legs, replan
from gateway.domain.timetable.uses import related_paps, resolve


def downsize(desk: Desk, dossier: Dossier, changed: Dossier) -> None:
    """Fewer days or a shorter run keep their PaPs. Any other change is substantial, and goes to the IMs."""
    office = desk.office
    require_state(dossier, {State.REQUESTED, State.ELABORATION, State.FORWARDED}, "Downsizing")
    changed.run, uses = resolve(changed.run, related_paps(changed.messages), office, dossier.process)
    standings = {use.section.key: use.standing for use in dossier.uses}
    reasons = list(checks.check(changed.run, uses, dossier.process, office).reasons)
    if not _is_part_of(changed, dossier) or any(use.section.key not in standings for use in uses):
        reasons.append("It was changed after X-8 by more than dropping days or sections.")
    elif _would_have_lost(changed, dossier, office):
        reasons.append("Downsized like this, it would not have won its PaP.")
    dossier.changing = []
    dossier.request, dossier.parts, dossier.last_word = changed.request, changed.parts, changed.last_word
    if reasons:
        replan(desk, dossier, changed.run, ())
        forward(desk, dossier, reasons)
        return
    desk.record(dossier, f"Request downsized to {changed.run.days}.")
    replan(desk, dossier, changed.run, [replace(use, standing=standings[use.section.key]) for use in uses])
    rebook(dossier)
    if dossier.state is not State.REQUESTED:
        relay_ready_legs(desk, dossier)


def _is_part_of(changed: Dossier, dossier: Dossier) -> bool:
    stops, before = (" ".join(each.run.places) for each in (changed, dossier))
    return stops in before and changed.run.days <= dossier.run.days


def _would_have_lost(changed: Dossier, dossier: Dossier, office: Office) -> bool:
    if not dossier.award:
        return False
    claim = claim_of(changed, office)
    kept = {use.section.key for use in claim.uses}
    smaller = replace(dossier.award.contender, priority=priority_of([claim], office))
    return any(
        rank_key(rival, verdict.network, office.rules) < rank_key(smaller, verdict.network, office.rules)
        for verdict in dossier.award.verdicts
        if verdict.won and verdict.key in kept
        for rival in verdict.rivals
    )

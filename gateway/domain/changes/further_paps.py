"""PaP sections that a modification asks for beyond those that the train has: first come, first served."""

from msgspec.structs import replace

from gateway.domain.acts import Act, Process
from gateway.domain.allocation.capacity import occupancy
from gateway.domain.allocation.terms import require_terms
from gateway.domain.changes.modified_legs import Plan
from gateway.domain.days import Days
from gateway.domain.decision import Decision
from gateway.domain.errors import Code
from gateway.domain.messages.sending import notify
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.year import Holding, Standing
from gateway.domain.path import Path
from gateway.domain.spans import Span
from gateway.domain.timetable.pap_limits import breaches, with_exceptions
from gateway.domain.timetable.uses import (
    by_stretch,
    refuse_unknown_paps,
    related_paps,
    resolve,
    uses_of,
    with_pap_names,
)


def _process(decision: Decision, dossier: Dossier) -> Process:
    """Until reserve capacity is published, what is left for late requests is all there is."""
    opens = decision.corridor.calendar(dossier.year).start("reserve_publication")
    return Process.AD_HOC if decision.now >= opens else Process.LATE


def with_published_points(decision: Decision, dossier: Dossier, act: Act, path: Path) -> Path:
    """A path that names a PaP which the train does not have is completed from the catalogue, as a request is."""
    related = related_paps([act])
    refuse_unknown_paps(path, related, decision.corridor)
    held = {each.pap for route in dossier.routes for each in route.holdings}
    if {*related, *(at.pap for at in path.locations if at.pap)} <= held and path.days <= dossier.days:
        return path
    path, uses = resolve(path, related, decision.corridor, _process(decision, dossier))
    return with_pap_names(path, uses) if related and uses else path


def take_paps(decision: Decision, dossier: Dossier, plan: Plan) -> list[Holding]:
    """A section is given if it is free on all the days on which it is on offer, and the train keeps to it."""
    corridor, stops, process = decision.corridor, plan.whole.locations, _process(decision, dossier)
    if not (hops := {n: hop.pap for n, hop in enumerate(plan.hops) if hop and hop.needs_pap}):
        return []
    names = {n + 1: pap for n, pap in hops.items()} | hops
    run = replace(plan.whole, locations=tuple(replace(at, pap=names.get(n, "")) for n, at in enumerate(stops)))
    uses = [use for use in uses_of(run, [], corridor, process) if use.standing is Standing.WANTED and use.start in hops]
    uses = with_exceptions(uses, dossier.capacity.exceptions)
    require_terms(run, uses, dossier.applicant, dossier.year, corridor)
    taken, granted = occupancy(decision, dossier, uses), []
    for rows in by_stretch(uses).values():
        if not breaches(run, rows, process, corridor) and taken.admits(rows):
            granted += [use.holding(Span(stops[use.start].position, stops[use.end].position, use.days)) for use in rows]
    plan.route.added += granted
    spans = {n: Span(stops[n].position, stops[n + 1].position, run.days) for n in hops}
    if lost := {n: days for n, span in spans.items() if (days := span.days - span.days_under(granted))}:
        text = (
            f"PaP {', '.join(dict.fromkeys(hops[n] for n in lost))} is not on offer, not free or not kept to between "
            f"{stops[min(lost)].label} and {stops[max(lost) + 1].label} for the runs of {Days.union(lost.values())}. "
            "That part is asked for as tailor-made."
        )
        notify(decision, dossier, Code.TAILOR_MADE, text)
    return granted

"""A request that has become whole, or has changed: each route is accepted, corrected or forwarded (3.4.9)."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from msgspec.structs import replace

from gateway.domain.acts import Process
from gateway.domain.allocation.links import countries_of_its_other_parts, dossiers_around
from gateway.domain.allocation.serving import forward, propose, serve_if_due
from gateway.domain.allocation.terms import require_terms
from gateway.domain.calendar import GRACE, end_of
from gateway.domain.corridor import Corridor
from gateway.domain.decision import Decision
from gateway.domain.errors import Code
from gateway.domain.messages.relay import replan, take_over, withdraw_legs
from gateway.domain.messages.sending import notify
from gateway.domain.model.dossier import Attention, Dossier
from gateway.domain.model.route import Proposal, Route
from gateway.domain.model.states import State, Trigger
from gateway.domain.model.year import Use
from gateway.domain.offers.publishing import recall
from gateway.domain.path import Path
from gateway.domain.requests import checks
from gateway.domain.requests.assembly import complete, whole_routes
from gateway.domain.timetable.other_corridors import corridor_of_unlisted
from gateway.domain.timetable.pap_limits import with_exceptions
from gateway.domain.timetable.uses import related_paps, resolve


class Crossing(NamedTuple):
    """The countries of a request's other parts, and whether a part that it names has yet to come (3.3)."""

    countries: frozenset[str] = frozenset()
    is_awaited: bool = False

    def holds_for(self, route: Route) -> bool:
        return self.is_awaited or len(self.countries.union(at.country for at in route.run.locations)) > 1


def crossing_of(decision: Decision, dossier: Dossier) -> Crossing:
    if dossier.process is Process.STUDY or not any(route.is_domestic for route in dossier.routes):
        return Crossing()
    others = dossiers_around(decision, dossier)
    crossing = Crossing(frozenset(countries_of_its_other_parts(dossier, others, decision.corridor)))
    if dossier.process is not Process.ANNUAL or all(map(crossing.holds_for, dossier.routes)):
        return crossing
    come = {name for other in decision.ledger.linked(dossier) if other.routes for name in (other.id, other.train)}
    absent = any(name not in come and name.endswith(f"-{dossier.year}") for name in dossier.links)
    return crossing._replace(is_awaited=absent and decision.now < link_awaited_until(dossier, decision.corridor))


def link_awaited_until(dossier: Dossier, corridor: Corridor) -> datetime:
    """The days for missing data, but not beyond the moment before pre-booking can run."""
    ranking = corridor.calendar(dossier.year).end("request_deadline") + GRACE
    return min(end_of(corridor.last_day_to_answer(dossier.received)), ranking - timedelta(seconds=1))


def examine_again(decision: Decision, dossier: Dossier, routes: Sequence[Route]) -> None:
    """Check these routes once more as they were placed, because what they were judged by has changed."""
    placed = whole_routes(dossier.request.sub_paths, dossier.request.outlines, decision.corridor)
    examine(decision, dossier, replace(dossier, routes=placed), again=routes)


def examine(decision: Decision, dossier: Dossier, changed: Dossier, again: Sequence[Route] = ()) -> None:
    """Give the dossier the routes of `changed`. One that is asked for as before stays, unless it is among `again`."""
    recall(decision, dossier, "The request has changed.")
    kept, crossing = _unchanged(dossier, changed, again), crossing_of(decision, changed)
    dossier.linking.awaited = crossing.is_awaited
    verdicts = [
        (route, *_checked(decision, changed, route, crossing)) for route in changed.routes if id(route) not in kept
    ]
    runs = [route.run for route, _, _ in verdicts]
    take_over(decision, dossier, changed)
    for doubt in dict.fromkeys(doubt for run in runs for doubt in checks.doubts(run)):
        notify(decision, dossier, Code.DOUBTFUL_REQUEST, doubt)
    _flag_unplaced_paps(decision, dossier, runs)

    forwarded: list[Route] = []
    reasons: dict[bool, list[str]] = {True: [], False: []}
    for (route, uses, outcome), run in zip(verdicts, runs, strict=True):
        if not route.forwarded:
            # Its legs wait for their PaPs now, so the IMs give up what they had of it.
            withdraw_legs(decision, dossier, route, route.legs)
            route.legs = []
        if uses and dossier.process is not Process.STUDY:
            require_terms(run, uses, dossier.applicant, dossier.year, decision.corridor)
        replan(decision, dossier, route, run, uses)
        route.proposal = Proposal(outcome.corrected, tuple(uses)) if outcome.corrected else None
        forwarded += [route] * route.forwarded
        reasons[route.forwarded] += outcome.reasons
    if forwarded or all(route.forwarded for route in dossier.routes):
        forward(decision, dossier, forwarded, list(dict.fromkeys(reasons[True])))
    if any(route.proposal for route in dossier.routes):
        notify(decision, dossier, Code.CORRECTION_PROPOSED, " ".join(dict.fromkeys(reasons[False])))
        propose(decision, dossier, Trigger.PROPOSE_CORRECTION, "A request within the PaP's range is proposed")
    elif not all(route.forwarded for route in dossier.routes):
        if dossier.state is State.CORRECTION_PROPOSED:
            dossier.publication = None
        serve_if_due(decision, dossier)


def _unchanged(dossier: Dossier, changed: Dossier, again: Sequence[Route]) -> set[int]:
    """Move the routes that are asked for as before from `dossier` to `changed`, and return their identities."""
    kept = set(map(id, dossier.routes)).intersection(map(id, changed.routes))
    others = [route for route in dossier.routes if id(route) not in kept]
    old = {_asked(dossier, route): route for route in others if not route.proposal and route not in again}
    for n, route in enumerate(changed.routes if old else ()):
        if before := old.get(_asked(changed, route)):
            complete(route, before.run)
            before.shares, before.construction_start = route.shares, route.construction_start
            changed.routes[n] = before
            kept.add(id(before))
    dossier.routes = [route for route in others if id(route) not in kept]
    return kept


def _asked(dossier: Dossier, route: Route) -> tuple[object, ...]:
    """Return all that the sub-paths of a route ask for. It is never stored."""
    stretches = {share.start: dossier.request.sub_paths[share.sub_path] for share in reversed(route.shares)}
    messages = ((each.path.locations, each.message) for each in stretches.values())
    return route.run.days, *(
        (stops, each.texts, each.parameters, each.contact, each.related) for stops, each in messages
    )


def _flag_unplaced_paps(decision: Decision, dossier: Dossier, runs: list[Path]) -> None:
    """Without rows in the catalogue, nothing tells where a PaP lies that only a related identifier names."""
    for pap in related_paps(dossier.messages):
        other = corridor_of_unlisted(pap, decision.corridor)
        if other and all(at.pap != pap for run in runs for at in run.locations):
            text = f"The request names PaP {pap} of {other} at none of its locations. Ask {other} for its decision."
            decision.alert(dossier, Attention.OTHER_CORRIDOR, text)


def sections_of(dossier: Dossier, run: Path, corridor: Corridor) -> tuple[Path, list[Use]]:
    """The run, completed from the catalogue, and its sections with the limits that hold for this dossier."""
    run, uses = resolve(run, related_paps(dossier.messages), corridor, dossier.process)
    return run, with_exceptions(uses, dossier.capacity.exceptions)


def _checked(
    decision: Decision, dossier: Dossier, route: Route, crossing: Crossing
) -> tuple[list[Use], checks.Outcome]:
    """A study is neither corrected nor turned away: its result says what is possible."""
    run, uses = sections_of(dossier, route.run, decision.corridor)
    is_study = dossier.process is Process.STUDY
    route.lacks_border = not is_study and not crossing.holds_for(route)
    outcome = (
        checks.Outcome()
        if is_study
        else checks.check(run, uses, dossier.process, decision.corridor, not route.lacks_border)
    )
    route.forwarded = not uses or (bool(outcome.reasons) and outcome.corrected is None)
    if route.forwarded:
        return [], outcome
    complete(route, run)
    return uses, outcome

"""A request that has become whole, or has changed: each route is accepted, corrected or forwarded (3.4.9)."""

from gateway.domain.acts import Process
from gateway.domain.allocation.serving import forward, propose, serve_if_due
from gateway.domain.decision import Decision
from gateway.domain.errors import Code
from gateway.domain.messages.relay import replan, take_over, withdraw_legs
from gateway.domain.messages.sending import notify
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.route import Proposal, Route
from gateway.domain.model.states import State, Trigger
from gateway.domain.model.year import Use
from gateway.domain.offers.publishing import recall
from gateway.domain.requests import checks
from gateway.domain.requests.assembly import complete
from gateway.domain.timetable.uses import related_paps, resolve


def examine(decision: Decision, dossier: Dossier, changed: Dossier) -> None:
    """Give the dossier the routes of `changed`. One that is asked for as before stays as it is."""
    if dossier.can(Trigger.RECALL):
        recall(decision, dossier, "The request has changed.")
    kept = _unchanged(dossier, changed)
    verdicts = [(route, *_checked(decision, changed, route)) for route in changed.routes if id(route) not in kept]
    runs = [route.run for route, _, _ in verdicts]
    take_over(decision, dossier, changed)
    for doubt in dict.fromkeys(doubt for run in runs for doubt in checks.doubts(run)):
        notify(decision, dossier, Code.DOUBTFUL_REQUEST, doubt)

    forwarded: list[Route] = []
    reasons: dict[bool, list[str]] = {True: [], False: []}
    for (route, uses, outcome), run in zip(verdicts, runs, strict=True):
        if not route.forwarded:
            # Its legs wait for their PaPs now, so the IMs give up what they had of it.
            withdraw_legs(decision, dossier, route, route.legs)
            route.legs = []
        if uses and dossier.process is not Process.STUDY:
            checks.require_terms(run, uses, dossier.applicant, dossier.year, decision.corridor)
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


def _unchanged(dossier: Dossier, changed: Dossier) -> set[int]:
    """Move the routes that are asked for as before from `dossier` to `changed`, and return their identities."""
    old = {route.asked: route for route in dossier.routes if not route.proposal}
    kept = set()
    for n, route in enumerate(changed.routes):
        if before := old.get(route.asked):
            complete(route, before.run)
            before.shares, before.construction_start = route.shares, route.construction_start
            changed.routes[n] = before
            kept.add(id(before))
    dossier.routes = [route for route in dossier.routes if id(route) not in kept]
    return kept


def _checked(decision: Decision, dossier: Dossier, route: Route) -> tuple[list[Use], checks.Outcome]:
    """A study is neither corrected nor turned away: its result says what is possible."""
    run, uses = resolve(route.run, related_paps(dossier.messages), decision.corridor, dossier.process)
    is_study = dossier.process is Process.STUDY
    outcome = checks.Outcome() if is_study else checks.check(run, uses, dossier.process, decision.corridor)
    route.forwarded = not uses or (bool(outcome.reasons) and outcome.corrected is None)
    if route.forwarded:
        return [], outcome
    complete(route, run)
    return uses, outcome

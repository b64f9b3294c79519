"""Relaying legs to their IMs, and keeping the IMs in step when the legs change."""

from collections.abc import Sequence
from typing import Any

from msgspec.structs import replace

from gateway.domain.acts import Act, Process, Step
from gateway.domain.calendar import day_of
from gateway.domain.days import Days
from gateway.domain.decision import Decision
from gateway.domain.messages.addressing import our_pr, own_pa
from gateway.domain.messages.sending import send, to_im, words_of
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.leg import Leg, LegKind, Said
from gateway.domain.model.route import Route, Share
from gateway.domain.model.states import CLOSED, State
from gateway.domain.model.year import Standing, Use
from gateway.domain.path import Location, Parameter, Path
from gateway.domain.timetable.legs import day_offset, describe, plan, requested, uses_on
from gateway.domain.timetable.segments import uncut
from gateway.domain.timetable.visits import matched, positioned


def replan(decision: Decision, dossier: Dossier, route: Route, run: Path, uses: Sequence[Use]) -> None:
    """Give a route a new run or new sections. A relayed leg that stays keeps its PR; one that goes is withdrawn."""

    def identity(run: Path, leg: Leg) -> tuple[str, ...]:
        return run.locations[leg.start].place, run.locations[leg.end].place, leg.im, leg.pap

    def content(run: Path, leg: Leg) -> tuple[object, ...]:
        return leg.days, *(replace(at, position=0) for at in requested(run, leg).locations)

    legs, relayed, changed = plan(run, uses, decision.corridor), [leg for leg in route.legs if leg.pr], []
    for leg in legs:
        if before := next((each for each in relayed if identity(route.run, each) == identity(run, leg)), None):
            is_same = content(run, leg) == content(route.run, before)
            has_passed = run.locations[leg.start].applicant != route.run.locations[before.start].applicant
            if not is_same and _is_strict(decision, leg) and (before.offers or has_passed):
                continue
            relayed.remove(before)
            leg.pr, leg.relayed_at, leg.needs_offer = before.pr, before.relayed_at, before.needs_offer
            leg.failure, leg.was_changed = before.failure, before.was_changed
            if is_same:
                stops = requested(run, leg).locations
                moved = (each.having(positioned(each.path, stops, whole=True)) for each in before.offers)
                leg.statements = [replace(each, leg=leg.number) for each in moved]
            else:
                changed.append(leg)
    withdraw_legs(decision, dossier, route, relayed)
    route.run, route.uses, route.legs = run, list(uses), legs
    for leg in changed:
        relay(decision, dossier, route, leg)


def take_over(decision: Decision, dossier: Dossier, changed: Dossier) -> None:
    """Give the dossier a changed request. Each new route inherits the legs of an old one, for `replan` to compare."""
    old, heirs = list(dossier.routes), []
    for route in (each for each in changed.routes if old and not each.legs):
        own = changed.ids("RO", sub_path=route.shares[0].sub_path)
        alike = [each for each in old if dossier.ids("RO", sub_path=each.shares[0].sub_path) == own]
        if before := max(alike, key=lambda each: len(each.run.days & route.run.days), default=None):
            old.remove(before)
            heirs.append((route, before))
    for route in old:
        withdraw_legs(decision, dossier, route, route.legs)
    for route, before in heirs:
        route.run, route.uses, route.legs = before.run, before.uses, before.legs
    request, new = dossier.request, changed.request
    if dossier.pcs.writes:
        # A changed sub-path moves to the end of the list, and PCS's paths stay with their PRs.
        index = {each.name: n for n, each in enumerate(new.sub_paths)}
        moved = {
            n: index.get(each.name, 0) for n, each in enumerate(request.sub_paths) if new.sub_paths[n : n + 1] != [each]
        }
        dossier.pcs.writes = [
            replace(each, sub_path=moved[each.sub_path]) if each.sub_path in moved else each
            for each in dossier.pcs.writes
        ]
    request.lead, request.sub_paths, request.revision = new.lead, new.sub_paths, new.revision
    dossier.routes = changed.routes


def relay_ready_legs(decision: Decision, dossier: Dossier) -> None:
    """While an alternative is open only the PaPs that are held can go: it may move everything else."""
    for route in dossier.routes:
        if not route.forwarded and dossier.state in (State.REQUESTED, State.CORRECTION_PROPOSED):
            continue
        for leg in route.legs:
            undecided = any(use.standing is Standing.ELSEWHERE for use in uses_on(leg, route.uses))
            may_move = route.proposal is not None and leg.kind is not LegKind.PAP
            if not (leg.pr or undecided or may_move) and leg.im in decision.corridor.ims:
                relay(decision, dossier, route, leg)


def relay(decision: Decision, dossier: Dossier, route: Route, leg: Leg) -> None:
    """The second time it is a change under the same PR. Some IMs need a new request once they have offered."""
    corridor, again, is_study = decision.corridor, leg.relayed_at is not None, dossier.process is Process.STUDY
    if _is_strict(decision, leg):
        if leg.offers:
            withdraw_legs(decision, dossier, route, [leg])
            leg.pr, leg.statements, leg.was_changed = None, [], False
        again = leg.was_changed = leg.pr is not None and not _was_never_taken(leg)
    leg.pr = leg.pr or dossier.issue("PR", corridor.company)
    leg.relayed_at, leg.failure = decision.now, ""
    leg.forget(leg.stated(Said.IMPOSSIBLE))
    leg.needs_offer = corridor.conventions(leg.im).offers_paps and not is_study
    step = Step.PRE_BOOKED_LEG if leg.kind is LegKind.PAP and not is_study else Step.REQUEST
    _request(decision, dossier, route, leg, step, replaces=again)
    decision.record_own(dossier, f"Relayed {describe(route, leg)} to {corridor.im_name(leg.im)}{' again' * again}.")


def withdraw_legs(decision: Decision, dossier: Dossier, route: Route, legs: Sequence[Leg]) -> None:
    for leg in legs:
        if not (_is_strict(decision, leg) and (leg.offers or _was_never_taken(leg))):
            _request(decision, dossier, route, leg, Step.WITHDRAWAL)
        elif dossier.process is not Process.STUDY:
            for pa in dict.fromkeys(each.pa for each in uncut(route, leg)):
                to_im(decision, dossier, route, leg, Step.REJECTION, pa)


def _is_strict(decision: Decision, leg: Leg) -> bool:
    return decision.corridor.conventions(leg.im).withdraws_until_offer


def _was_never_taken(leg: Leg) -> bool:
    return bool(leg.failure) and not leg.was_changed


def preview(decision: Decision, dossier: Dossier, route: Route, leg: Leg) -> list[Act]:
    """The request that would go to the leg's IM. Nothing is sent, and no PR is used up."""
    trial, pr = Decision(decision.corridor, decision.now, decision.ledger), leg.pr
    pr = pr or replace(dossier).issue("PR", decision.corridor.company)
    _request(trial, dossier, route, replace(leg, pr=pr), Step.REQUEST)
    return trial.outgoing


def _request(decision: Decision, dossier: Dossier, route: Route, leg: Leg, step: Step, replaces: bool = False) -> None:
    if not leg.pr:
        return
    shares = [share for share in route.shares if share.start < leg.end and leg.start < share.end] or route.shares[:1]
    sources = [dossier.request.sub_paths[share.sub_path].message for share in shares]
    path = _as_stated(requested(route.run, leg), sources[-1]).with_offset(day_offset(route.run, leg))
    words = applicants_words(dossier, route, leg, sources[0], _addressee(route, shares[0], sources[0]))
    words["texts"] += tuple(dict.fromkeys(t for each in sources[1:] for t in each.texts if t not in words["texts"]))
    if dossier.process is Process.ANNUAL and step is Step.REQUEST:
        words["texts"] += (f"Placed in time for the annual timetable on {day_of(dossier.placed)}.",)
    to_im(decision, dossier, route, leg, step, replaces=replaces, path=own_part(route, leg, path), **words)


def applicants_words(dossier: Dossier, route: Route, leg: Leg, source: Act, addressee: str) -> dict[str, Any]:
    """What every request for a leg repeats from the applicant's message. Its own parameters are `addressee`'s."""
    words = {
        "route": outline(dossier, route, leg.im),
        "construction_start": dossier.request.sub_paths[route.shares[0].sub_path].message.construction_start,
        "coordinating_im": source.coordinating_im,
        "parameters": source.parameters if addressee == leg.im else (),
    }
    return words | words_of(source)


def _addressee(route: Route, share: Share, source: Act) -> str:
    """The IM for which the parameters at the top of a message are meant."""
    own = next((leg.im for leg in route.legs if leg.end > share.start), "")
    is_whole = (share.start, share.end) == (0, len(route.run.locations) - 1)
    return (is_whole and source.coordinating_im) or own


def _as_stated(path: Path, source: Act) -> Path:
    """Two sub-paths both state their handover. Each IM gets what was written for it."""
    if not source.path or len(source.path.locations) < 2 or source.path.destination.place != path.destination.place:
        return path
    stated, end = source.path.destination, path.destination
    if source.path.places.count(end.place) > 1 and stated.arrival != end.arrival:
        return path
    return replace(
        path, locations=(*path.locations[:-1], replace(stated, timings=end.timings, train=None, pap=end.pap))
    )


def own_part(route: Route, leg: Leg, path: Path) -> Path:
    """Without other IMs' parameters, and with those that the applicant gave where it enters this IM's network."""
    first, *rest = (_without_foreign(at, leg.im) for at in path.locations)
    stated = {parameter.name for parameter in first.parameters}
    inherited = tuple(parameter for parameter in _at_entry(route, leg) if parameter.name not in stated)
    return replace(path, locations=(replace(first, parameters=first.parameters + inherited), *rest))


def _at_entry(route: Route, leg: Leg) -> tuple[Parameter, ...]:
    entry = route.run.locations[next(each.start for each in (*route.legs, leg) if each.im == leg.im)]
    return _without_foreign(entry, leg.im).parameters


def _without_foreign(at: Location, im: str) -> Location:
    return replace(at, parameters=()) if at.parameters and at.im != im else at


def outline(dossier: Dossier, route: Route, im: str) -> Path:
    """TrainInformation as the applicant wrote it, with the times that the run has now."""
    stated, run = (
        dossier.request.outlines[dossier.request.sub_paths[route.shares[0].sub_path].outline],
        route.run.locations,
    )
    locations = (
        replace(
            _without_foreign(at, im), timings=run[index].timings if at.timings and index is not None else at.timings
        )
        for at, index in zip(stated.locations, matched(stated.locations, run, whole=True), strict=True)
    )
    return Path(tuple(locations), Days.union([stated.days, route.days]))


def reject_unwanted(decision: Decision, dossier: Dossier, act: Act) -> bool:
    """Reject an offer that has crossed our withdrawal, where its IM keeps it until then. Returns whether it is one."""
    corridor, pr, pa = decision.corridor, our_pr(act, decision.corridor), own_pa(act, decision.corridor)
    if not (pr and pa and pr.core.startswith(dossier.code) and corridor.conventions(act.sender).withdraws_until_offer):
        return False
    prs = {leg.pr for leg in dossier.legs} | {part.pr for change in dossier.changes for part in change.parts}
    if pr in prs and (dossier.state not in CLOSED or dossier.allocated_at):
        return False
    is_answered = any(each.startswith(str(pa)) for each in dossier.ims.offers_answered)
    # What has come before, or has been withdrawn since, needs no second answer.
    is_answered |= any(s.pa == pa and s.at and s.at >= decision.written_at for leg in dossier.legs for s in leg.offers)
    if not is_answered and Process.STUDY not in (dossier.process, act.process):
        applicant = act.recipient if act.recipient in dossier.applicants else dossier.applicant
        ids = (*dossier.ids("TR"), *act.named("RO")[:1], *dossier.ids("CR"), pr, pa)
        send(decision, dossier, Step.REJECTION, act.sender, ids, {"on_behalf_of": applicant})
        dossier.ims.offers_answered.append(str(pa))
    decision.record_own(dossier, f"The offer {pa} has crossed the withdrawal of {pr}, and is rejected.")
    return True

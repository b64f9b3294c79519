"""Relaying legs to their IMs, and keeping the IMs in step when the legs change."""

from collections.abc import Sequence
from typing import Any

from msgspec.structs import replace

from gateway.domain.acts import Act, Process, Step
from gateway.domain.calendar import day_of
from gateway.domain.decision import Decision
from gateway.domain.dossier import Dossier, State
from gateway.domain.leg import Leg, LegKind
from gateway.domain.path import DAY, Location, Parameter, Path
from gateway.domain.steps.sending import to_im, words_of
from gateway.domain.timetable.legs import day_offset, plan, requested, uses_on
from gateway.domain.year import Standing, Use


def replan(decision: Decision, dossier: Dossier, run: Path, uses: Sequence[Use]) -> None:
    """Give the dossier a new run or new sections. A relayed leg that stays keeps its PR; one that goes is withdrawn."""

    def identity(run: Path, leg: Leg) -> tuple[str, ...]:
        return run.locations[leg.start].place, run.locations[leg.end].place, leg.im, leg.pap

    legs = plan(run, uses, decision.corridor)
    relayed = {identity(dossier.run, leg): leg for leg in dossier.legs if leg.pr}
    changed = []
    for leg in legs:
        if before := relayed.pop(identity(run, leg), None):
            leg.pr, leg.relayed_at = before.pr, before.relayed_at
            if requested(run, leg) == requested(dossier.run, before):
                leg.offers, leg.failure, leg.impossible = before.offers, before.failure, before.impossible
            else:
                changed.append(leg)
    withdraw_legs(decision, dossier, list(relayed.values()))
    dossier.run, dossier.uses, dossier.legs = run, list(uses), legs
    for leg in changed:
        relay(decision, dossier, leg)


def relay_ready_legs(decision: Decision, dossier: Dossier) -> None:
    """While an alternative is open only the PaPs that are held can go: it may move everything else."""
    for leg in dossier.legs:
        undecided = any(use.standing is Standing.ELSEWHERE for use in uses_on(leg, dossier.uses))
        may_move = dossier.state is State.ALTERNATIVE_OFFERED and leg.kind is not LegKind.PAP
        if not (leg.pr or undecided or may_move) and leg.im in decision.corridor.ims:
            relay(decision, dossier, leg)


def relay(decision: Decision, dossier: Dossier, leg: Leg) -> None:
    """The second time it is a change under the same PR."""
    again = leg.relayed_at is not None
    leg.pr = leg.pr or dossier.issue("PR", decision.corridor.company)
    leg.relayed_at, leg.failure, leg.impossible = decision.now, "", False
    step = Step.PRE_BOOKED_LEG if leg.kind is LegKind.PAP else Step.REQUEST
    _request(decision, dossier, leg, step, replaces=again)
    decision.record(
        dossier, f"Relayed {describe(dossier, leg)} to {decision.corridor.im_name(leg.im)}{' again' * again}."
    )


def withdraw_legs(decision: Decision, dossier: Dossier, legs: Sequence[Leg]) -> None:
    for leg in legs:
        _request(decision, dossier, leg, Step.WITHDRAWAL)


def describe(dossier: Dossier, leg: Leg) -> str:
    at = dossier.run.locations
    return f"the {leg.kind.words} leg from {at[leg.start].label} to {at[leg.end].label}"


def _request(decision: Decision, dossier: Dossier, leg: Leg, step: Step, replaces: bool = False) -> None:
    if not leg.pr:
        return
    source = _source(dossier, leg)
    path = _as_stated(requested(dossier.run, leg), source).with_offset(day_offset(dossier.run, leg))
    on_time = f"Placed in time for the annual timetable on {day_of(dossier.placed)}."
    is_on_time = dossier.process is Process.ANNUAL and step is Step.REQUEST
    words = applicants_words(dossier, leg, source)
    words["texts"] += (on_time,) * is_on_time
    to_im(decision, dossier, leg, step, replaces=replaces, path=own_part(dossier, leg, path), **words)


def applicants_words(dossier: Dossier, leg: Leg, source: Act) -> dict[str, Any]:
    """What every request for a leg repeats from the applicant's message."""
    words = {
        "route": outline(dossier, leg.im),
        "construction_start": dossier.request.construction_start,
        "coordinating_im": source.coordinating_im,
        "parameters": source.parameters if _addressee(dossier, source) == leg.im else (),
    }
    return words | words_of(source)


def _source(dossier: Dossier, leg: Leg) -> Act:
    """The applicant's message that holds this leg."""
    start = dossier.run.locations[leg.start].place
    return next((part for part in dossier.parts if part.path and start in part.path.places[:-1]), dossier.request)


def _addressee(dossier: Dossier, source: Act) -> str:
    """The IM for which the parameters at the top of a message are meant."""
    if source.path:
        places = dossier.run.places
        start = places.index(source.path.origin.place) if source.path.origin.place in places else 0
        if start or source.path.destination.place != places[-1]:
            return next((leg.im for leg in dossier.legs if leg.end > start), "")
    return source.coordinating_im or dossier.legs[0].im


def _as_stated(path: Path, source: Act) -> Path:
    """Where a request came per IM, the handover is stated twice. Each IM gets what was written for it."""
    if not source.path or source.path.destination.place != path.destination.place:
        return path
    last = replace(source.path.destination, timings=path.destination.timings, train=None, pap=path.destination.pap)
    return replace(path, locations=(*path.locations[:-1], last))


def own_part(dossier: Dossier, leg: Leg, path: Path) -> Path:
    """Without other IMs' parameters, and with those that the applicant gave where it enters this IM's network."""
    first, *rest = (_without_foreign(at, leg.im) for at in path.locations)
    stated = {parameter.name for parameter in first.parameters}
    inherited = tuple(parameter for parameter in _at_entry(dossier, leg) if parameter.name not in stated)
    return replace(path, locations=(replace(first, parameters=first.parameters + inherited), *rest))


def _at_entry(dossier: Dossier, leg: Leg) -> tuple[Parameter, ...]:
    entry = dossier.run.locations[next(each.start for each in (*dossier.legs, leg) if each.im == leg.im)]
    return _without_foreign(entry, leg.im).parameters


def _without_foreign(at: Location, im: str) -> Location:
    return replace(at, parameters=()) if at.parameters and at.im != im else at


def outline(dossier: Dossier, im: str) -> Path:
    """TrainInformation as the applicant wrote it, with the times that the run has now."""
    run = dossier.run
    times = {at.place: at.timings for at in run.locations}
    route = dossier.request.route or run
    # A place that is passed twice keeps the times that the applicant gave it.
    once = len(times) == len(run.locations) and len(set(route.places)) == len(route.locations)
    locations = (
        replace(
            _without_foreign(at, im),
            timings=times.get(at.place, at.timings) if once and at.timings else at.timings,
        )
        for at in route.locations
    )
    return Path(tuple(locations), run.days)


def on_own_calendar(path: Path) -> Path:
    """A path of the reference calendar, told from the day on which it leaves."""
    return path.with_offset((path.start or 0) // DAY)

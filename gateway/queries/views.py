"""A dossier as people and scripts read it."""

from collections.abc import Iterator
from itertools import groupby
from math import ceil, floor

from gateway.domain.acts import Identifier, Step
from gateway.domain.attention import troubles
from gateway.domain.changes.waiting import OWED, Wait, waits
from gateway.domain.corridor import Corridor
from gateway.domain.days import Days
from gateway.domain.leading_tool import leading_now
from gateway.domain.messages.applicants import silent
from gateway.domain.model.change import Change, ChangeKind
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.findings import Finding
from gateway.domain.model.leg import Leg, Said, Statement
from gateway.domain.model.publication import Publication
from gateway.domain.model.request import SubPath
from gateway.domain.model.route import Route
from gateway.domain.model.states import ALLOCATED, CLOSED, WITH_THE_IMS, DayState
from gateway.domain.model.year import Use
from gateway.domain.path import Location, Path
from gateway.domain.pcs import view_of
from gateway.domain.requests.assembly import partial_routes
from gateway.domain.spans import Span
from gateway.domain.timetable.changing import proposed, with_changes
from gateway.domain.timetable.legs import day_offset, requested
from gateway.domain.timetable.merging import merged, merged_offer
from gateway.domain.timetable.segments import impossible, lacking, running, uncut
from gateway.domain.timetable.uses import related_paps
from gateway.queries.history import history_of
from gateway.queries.view_types import (
    Cancellation,
    ChangeDays,
    ChangeView,
    DossierView,
    FindingView,
    LegView,
    OfferView,
    Question,
    RouteView,
    RunningDays,
    SectionView,
    Stop,
    SubPathView,
    Time,
    Timetable,
    Train,
    Trouble,
    Whereabouts,
)


def dossier_view(dossier: Dossier, corridor: Corridor) -> DossierView:
    routes = dossier.routes or partial_routes(dossier.request.sub_paths, corridor)
    run, numbered, open_waits = routes[0].run, list(enumerate(routes)), list(waits(dossier, corridor))
    asked = next((each for change in dossier.changes for each in change.publications), dossier.publication)
    named = [*(at.pap for route in routes for at in route.run.locations), *related_paps(dossier.messages)]
    route_views = [_route(route, dossier, corridor) for route in routes]
    return DossierView(
        id=dossier.id,
        state=dossier.state,
        process=dossier.process,
        year=dossier.year,
        identifiers={each.type: str(each) for each in (*dossier.request.lead.ids, *dossier.ids("CR"))},
        applicants=dossier.applicants,
        railway_undertaking=dossier.nomination.by_applicant.get(dossier.applicant)
        or dossier.nomination.for_all
        or run.origin.ru
        or dossier.request.lead.lead_ru
        or None,
        origin=name_of(run.origin, corridor),
        destination=name_of(run.destination, corridor),
        paps=[pap for pap in dict.fromkeys(named) if pap],
        placed=dossier.placed,
        leading_tool=leading_now(dossier, corridor),
        requested=route_views[0].requested,
        sections=[_section(use, n, route, corridor) for n, route in numbered for use in route.uses],
        legs=[_leg(leg, n, route, dossier, corridor) for n, route in numbered for leg in route.legs],
        findings=[_finding(finding) for finding in dossier.findings],
        timetable=[timetable(path, corridor) for route in routes for path in as_it_stands(dossier, route, corridor)],
        proposal=next((each.proposal for each in route_views if each.proposal), None),
        published=_question(asked, dossier) if asked else None,
        cancelled=[each for route in routes for each in _cancelled(route)],
        history=history_of(dossier, corridor),
        days=RunningDays.of(Days.union(route.run.days for route in routes)),
        routes=route_views,
        sub_paths=[
            _sub_path(each, each in dossier.request.pending, corridor)
            for each in (*dossier.request.sub_paths, *dossier.request.pending)
        ],
        changes=[
            _change(each, n, route, open_waits, dossier, corridor) for n, route in numbered for each in route.changes
        ],
        attention=[
            Trouble(each.kind, each.text, _whereabouts(each.where, routes, corridor))
            for each in troubles(dossier, corridor)
        ],
        pcs_phase=dossier.pcs.phase if view_of(corridor).speaks_path_by_path else None,
    )


def as_it_stands(dossier: Dossier, route: Route, corridor: Corridor) -> list[Path]:
    """The merged offer, or the booked paths with the IMs' offers for open changes."""
    if dossier.state in ALLOCATED:
        return merged(route, with_changes(route, proposed), route.days, route.findings, corridor)
    return merged_offer(route, corridor) if dossier.state in WITH_THE_IMS else []


def name_of(location: Location, corridor: Corridor) -> str:
    return location.name or corridor.place_name(location.place)


def timetable(path: Path, corridor: Corridor) -> Timetable:
    return Timetable(RunningDays.of(path.days), [_stop(at, corridor) for at in path.locations])


def _text(identifier: Identifier | None) -> str | None:
    return str(identifier) if identifier else None


def _ends(path: Path, corridor: Corridor) -> tuple[str, str]:
    return name_of(path.origin, corridor), name_of(path.destination, corridor)


def _stop(at: Location, corridor: Corridor) -> Stop:
    data = at.train
    train = Train(data.weight, data.length, data.speed, data.dangerous_goods, data.exceptional) if data else None
    arrival, departure = Time.of(at.arrival), Time.of(at.departure)
    marks = at.track or None, at.train_number or None, list(at.activities)
    return Stop(at.place, name_of(at, corridor), arrival, departure, at.im, at.pap, at.harmonised, train, *marks)


def _route(route: Route, dossier: Dossier, corridor: Corridor) -> RouteView:
    messages = [dossier.request.sub_paths[share.sub_path].message for share in route.shares]
    prs = [str(pr) for pr in dict.fromkeys(each.planned("PR") for each in messages) if pr]
    proposal = timetable(route.proposal.run, corridor) if route.proposal else None
    ro = _text(messages[0].planned("RO"))
    return RouteView(ro, *_ends(route.run, corridor), prs, timetable(route.run, corridor), proposal)


def _sub_path(sub_path: SubPath, waiting: bool, corridor: Corridor) -> SubPathView:
    path, ids = sub_path.path, (_text(sub_path.message.planned("PR")), _text(sub_path.message.planned("RO")))
    return SubPathView(
        *ids, path.origin.applicant, path.origin.im, *_ends(path, corridor), RunningDays.of(path.days), waiting
    )


def _whereabouts(span: Span | None, routes: list[Route], corridor: Corridor) -> Whereabouts | None:
    if span is None or not span.days:
        return None
    number = next((n for n, route in enumerate(routes) if route.all_days & span.days), 0)
    stops = routes[number].run.locations
    first, last = (min(each, len(stops) - 1) for each in (floor(span.start), ceil(span.end)))
    names = name_of(stops[first], corridor), name_of(stops[last], corridor)
    return Whereabouts(number, first, last, *names, RunningDays.of(span.days))


def _question(asked: Publication, dossier: Dossier) -> Question:
    answers: dict[str, dict[str, bool]] = {}
    for each in asked.answers:
        answers.setdefault(each.pa, {})[each.applicant] = each.accepts
    own = [*dossier.pcs.offers, *dossier.pcs.paths] if asked.step is Step.BOOKED else asked.paths
    paths = sorted({str(path.pa) for path in own})
    return Question(asked.step, asked.at, asked.answer_by, asked.partial, paths, answers)


def _section(use: Use, number: int, route: Route, corridor: Corridor) -> SectionView:
    section, at = use.section, route.run.locations
    ends = name_of(at[use.start], corridor), name_of(at[use.end], corridor)
    return SectionView(section.pap, section.corridor, *ends, section.metres / 1000, len(use.days), use.standing, number)


def _cancelled(route: Route) -> Iterator[Cancellation]:
    """The legs' cuts, joined where they follow each other on the same days."""
    cuts = [cut for leg in route.legs for cut in leg.final_cuts]
    for days, alike in groupby(sorted(cuts, key=lambda cut: (cut.days.to_text(), cut.start)), lambda cut: cut.days):
        runs: list[list[Statement]] = []
        for cut in alike:
            if not runs or any(
                leg.start < cut.start and runs[-1][-1].end < leg.end
                for leg in route.legs
                if runs[-1][-1].end < cut.start
            ):
                runs.append([])
            runs[-1].append(cut)
        yield from (
            Cancellation(each[0].ends[0], max(each, key=lambda cut: cut.end).ends[1], RunningDays.of(days))
            for each in runs
        )


def _change(
    change: Change, number: int, route: Route, open_waits: list[Wait], dossier: Dossier, corridor: Corridor
) -> ChangeView:
    def of(state: DayState, days: Days) -> ChangeDays:
        if wait := next((each for each in open_waits if each.change is change and each.state is state), None):
            until = wait.final_day(corridor) if wait.is_reminded else wait.last_day
            return ChangeDays(state, RunningDays.of(days), f"{OWED[state]} from {wait.ims(corridor)}", until)
        if state is DayState.OFFERED and change.publications:
            offer = change.publications[0]
            return ChangeDays(state, RunningDays.of(days), f"the answer of {silent(dossier, offer)}", offer.answer_by)
        return ChangeDays(state, RunningDays.of(days), None, None)

    ims = list(dict.fromkeys(route.legs[part.leg].im for part in change.parts))
    days = [of(state, days) for state, days in change.days.items()]
    return ChangeView(change.number, change.kind, change.origin, number, *change.ends, ims, change.is_open, days)


def _leg(leg: Leg, number: int, route: Route, dossier: Dossier, corridor: Corridor) -> LegView:
    asked, offset = requested(route.run, leg), day_offset(route.run, leg)
    offers = [
        OfferView(
            offer.said,
            _text(offer.pa),
            offer.message.identifier if offer.message else None,
            timetable(offer.path, corridor),
        )
        for offer in with_changes(route, proposed, uncut(route, leg))
        if offer.leg == leg.number and offer.said is not Said.MISSING
    ]
    refusals = [] if dossier.allocated_at else impossible(route, leg)
    failure = leg.failure or next((each.texts[0] for each in refusals), "")
    return LegView(
        kind=leg.kind,
        im=leg.im,
        im_name=corridor.ims[leg.im].name if leg.im in corridor.ims else leg.im,
        pap=leg.pap or None,
        origin=name_of(asked.origin, corridor),
        destination=name_of(asked.destination, corridor),
        offset_to_reference=offset,
        leaves_on=RunningDays.of(leg.days.shifted(offset)),
        pr=_text(leg.pr),
        status=_status(
            leg, route, dossier, {offer.stage for offer in offers}, bool(leg.failure or (failure and not offers))
        ),
        failure=failure or None,
        requested=timetable(asked, corridor),
        offers=offers,
        route=number,
    )


def _status(leg: Leg, route: Route, dossier: Dossier, stages: set[Said], is_turned_down: bool) -> str:
    allocated = dossier.state in ALLOCATED
    changes = route.open_changes(ChangeKind.MODIFICATION, ChangeKind.ALTERATION)
    is_changing = any(part.leg == leg.number for change in changes for part in change.parts)
    statuses = {
        "cancelled": dossier.allocated_at is not None and not running(route, leg) and not is_changing,
        "closed": dossier.state in CLOSED,
        "turned down": is_turned_down,
        "being changed": is_changing,
        "booked": allocated and leg not in lacking(route, Said.BOOKED),
        "accepted": allocated,
        "draft offer": Said.DRAFT in stages,
        "final offer": Said.FINAL in stages,
        "pre-booked": Said.CATALOGUE in stages,
        "relayed": leg.pr is not None,
    }
    return next((status for status, holds in statuses.items() if holds), "not relayed")


def _finding(finding: Finding) -> FindingView:
    return FindingView(
        code=int(finding.code),
        note=finding.note,
        text=finding.text,
        places=list(finding.places),
        im=finding.im,
        arrival=Time.of(finding.arrival),
        departure=Time.of(finding.departure),
        gap_minutes=finding.gap_minutes,
        shift_minutes=finding.shift_minutes,
        dates=list(finding.days),
    )

"""Applying for a path or a study, sub-path by sub-path, and changing the request."""

from datetime import datetime, timedelta

from msgspec.structs import replace

from gateway.domain.acts import Act, Process
from gateway.domain.calendar import GRACE, day_of, end_of
from gateway.domain.closing import withdraw_and_close
from gateway.domain.corridor import Corridor
from gateway.domain.decision import Decision
from gateway.domain.errors import Code, Refusal
from gateway.domain.leading_tool import Case, Phase, case_of, closing_of, process_of, require_window
from gateway.domain.messages.sending import notify, warn_pcs
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.pcs import PcsPhase
from gateway.domain.model.request import Request, SubPath
from gateway.domain.model.route import Route
from gateway.domain.model.states import PENDING, State, Trigger
from gateway.domain.pcs import pcs_of
from gateway.domain.requests.assembly import Assembly, assemble, whole_routes
from gateway.domain.requests.downsizing import downsize
from gateway.domain.requests.examining import examine
from gateway.domain.requests.placements import is_rest_of_a_rejected_request, withdrawn_at
from gateway.domain.requests.sub_paths import clash, refuse_too_many, replaced_by, replaces, sub_path_of, with_sub_path
from gateway.domain.timetable.uses import refuse_unknown_paps, related_paps

# The messages of one request come within minutes; after this the rest is asked for.
PATIENCE = timedelta(days=1)


def request(decision: Decision, dossier: Dossier | None, act: Act) -> Dossier:
    if (dossier is None or dossier.can(Trigger.APPLY_AGAIN)) and is_rest_of_a_rejected_request(decision, dossier, act):
        text = f"{act.dossier_identifier} is closed in PCS, and {act.planned('PR')} with it. Place the request again."
        raise Refusal(Code.WRONG_STATE, text, "Identifiers")
    new, outline = sub_path_of(act, dossier.request if dossier else None)
    if dossier and _has_no_effect(decision, dossier, new):
        return dossier
    if dossier and dossier.process is Process.STUDY and act.process is not Process.STUDY and dossier.state in PENDING:
        decision.record(dossier, "The study ends, because a request has come for the same dossier.")
        withdraw_and_close(decision, dossier, Trigger.WITHDRAW)
    if dossier is None or dossier.can(Trigger.APPLY_AGAIN):
        dossier = _opened(decision, dossier, act)
        if withdrawn := withdrawn_at(decision):
            dossier.request.outlines, dossier.request.sub_paths = {new.outline: outline}, [new]
            dossier.request.last_word, dossier.pcs.phase = withdrawn, PcsPhase.CLOSED
            _record(decision, dossier, new, "Request")
            decision.record(dossier, "Request withdrawn. The withdrawal had overtaken it.")
            withdraw_and_close(decision, dossier, Trigger.WITHDRAW)
            return dossier
    elif act.process is Process.STUDY and dossier.process is not Process.STUDY:
        text = f"Dossier {dossier.id} is a request already. Use another CR for a study."
        raise Refusal(Code.WRONG_STATE, text, "TypeOfRequest")
    dossier.request.outlines[new.outline] = outline
    pcs_of(decision, dossier).hear(act)
    if dossier.state is State.INCOMPLETE:
        _add(decision, dossier, new)
    else:
        _change(decision, dossier, new)
    refuse_unknown_paps(new.path, related_paps([act]), decision.corridor)
    used = {each.outline for each in dossier.request.all_sub_paths}
    dossier.request.outlines = {key: outline for key, outline in dossier.request.outlines.items() if key in used}
    return dossier


def open_dossier(act: Act, now: datetime) -> Dossier:
    """An empty dossier for a request's first message."""
    if act.dossier_identifier is None:
        text = "A request needs a CR or a TR among its PlannedTransportIdentifiers."
        raise Refusal(Code.UNKNOWN, text, "Identifiers")
    return Dossier(
        id=str(act.dossier_identifier),
        state=State.INCOMPLETE,
        process=act.process or Process.ANNUAL,
        request=Request(lead=replace(act, path=None)),
        received=now,
        placed=now,
        reviewed=now,
    )


def with_routes(dossier: Dossier, sub_paths: list[SubPath], routes: list[Route]) -> Dossier:
    """A copy that has these sub-paths. The one that starts the first route leads, in whatever order they came."""
    lead = sub_paths[routes[0].shares[0].sub_path]
    leading = replace(lead.message, path=None, route=dossier.request.outlines[lead.outline])
    request = replace(dossier.request, lead=leading, sub_paths=sub_paths, revision=dossier.request.revision + 1)
    return replace(dossier, request=request, routes=routes)


def _opened(decision: Decision, closed: Dossier | None, act: Act) -> Dossier:
    dossier = open_dossier(act, decision.now)
    if closed:
        closed.move(Trigger.APPLY_AGAIN)
        dossier.history, dossier.issued, dossier.request.last_word = (
            closed.history,
            closed.issued,
            closed.request.last_word,
        )
        dossier.ims.offers_answered = closed.ims.offers_answered
        dossier.capacity.at_deadline = closed.capacity.at_deadline
        dossier.request.former_applicant = closed.applicant if closed.process is not Process.STUDY else ""
    return dossier


def _has_no_effect(decision: Decision, dossier: Dossier, new: SubPath) -> bool:
    """Whether this request is older than the applicant's last word, or repeats it. The history then says so."""
    written = decision.written_at
    earlier = replaced_by(new, dossier.request.all_sub_paths)
    times = filter(None, (dossier.request.last_word, *(each.message.sent_at for each in earlier)))
    if written < (latest := max((each for each in times if each <= decision.now + GRACE), default=written)):
        text = f"A message of {written} has no effect: one of {latest} came first."
        notify(decision, dossier, Code.SUPERSEDED, text)
        return True
    is_same = bool(earlier) and _content(earlier[-1]) == _content(new)
    if is_same and not _is_placed_again(dossier, earlier[-1], written):
        decision.record(dossier, f"{new.name} has come again unchanged.")
        # It may be placed again after a withdrawal that is still on its way, and which must then not undo it.
        for own in (dossier.request.sub_paths, dossier.request.pending):
            own[:] = (new if each is earlier[-1] and written != each.message.sent_at else each for each in own)
        return True
    return False


def _is_placed_again(dossier: Dossier, before: SubPath, written: datetime) -> bool:
    """Whether an unchanged request for a closed dossier is a new one. A repeat has the time of its original."""
    # Where the clock stands still, as a sandbox's does, the request, its end and the new request have one time.
    is_new = written != before.message.sent_at or written in (dossier.request.last_word, dossier.closed_at)
    return is_new and dossier.can(Trigger.APPLY_AGAIN)


def _content(sub_path: SubPath) -> SubPath:
    return replace(sub_path, message=replace(sub_path.message, identifier="", sent_at=None, reference=None))


def rest_due(since: datetime, corridor: Corridor) -> datetime:
    """The end of the five days in which missing sub-paths are to be delivered (3.4.9)."""
    return end_of(corridor.last_day_to_answer(since + PATIENCE))


def may_still_complete(dossier: Dossier, corridor: Corridor, now: datetime) -> bool:
    """Whether an annual request that was begun by X-8 still has time to deliver its missing parts."""
    since = dossier.request.pending_since
    if not since or dossier.process is not Process.ANNUAL:
        return False
    return _begun(dossier, since) < corridor.calendar(dossier.year).end("request_deadline") and now < rest_due(
        since, corridor
    )


def _begun(dossier: Dossier, since: datetime) -> datetime:
    return dossier.request.begun or (min(since, dossier.placed) if dossier.state is State.INCOMPLETE else since)


def _counts_at(decision: Decision, dossier: Dossier, new: SubPath, waiting: list[SubPath]) -> datetime:
    """A missing part that comes within its five days is as much in time as the parts that have waited for it."""
    at, since = decision.counts_at, dossier.request.pending_since
    if not since or at >= rest_due(since, decision.corridor) or dossier.capacity.award:
        return at
    if all(each.outline != new.outline for each in waiting):
        return at
    begun = _begun(dossier, since)
    closes = closing_of(Phase.APPLY, dossier.process, case_of(dossier, decision.corridor))
    return begun if closes and begun < closes <= at else at


def _wait(decision: Decision, dossier: Dossier) -> None:
    if not dossier.request.pending_since:
        dossier.request.pending_since, dossier.request.begun = decision.now, decision.counts_at


def _add(decision: Decision, dossier: Dossier, new: SubPath) -> None:
    """A sub-path of a request that is not whole yet. The request counts from its last one."""
    corridor, outline = decision.corridor, dossier.request.outlines[new.outline]
    at = _counts_at(decision, dossier, new, dossier.request.sub_paths)
    sub_paths = with_sub_path(dossier.request.sub_paths, new, outline)
    if len(sub_paths) > len(dossier.request.sub_paths) and (
        refusal := clash(new, dossier.request.sub_paths, dossier.request.outlines)
    ):
        raise refusal
    refuse_too_many(len(sub_paths))
    dossier.request.sub_paths, asked, case = sub_paths, new.message.process, case_of(dossier, corridor)
    dossier.process, dossier.placed = process_of(asked, case, at), at
    require_window(Phase.APPLY, dossier.process, case, at)
    _record(decision, dossier, new, "Study" if dossier.process is Process.STUDY else "Request")
    if not (routes := whole_routes(sub_paths, dossier.request.outlines, corridor)):
        _wait(decision, dossier)
        return
    changed = with_routes(dossier, sub_paths, routes)
    _refuse_transfer(dossier.request.former_applicant or changed.applicant, changed)
    dossier.received = decision.now
    if dossier.process is Process.LATE and at < (opens := case.calendar.end("request_deadline")):
        dossier.placed = opens
        decision.record(dossier, f"As a late request it takes its place in the queue on {day_of(opens)}.")
    if asked and asked is not dossier.process:
        _tell_of_move(decision, dossier, asked, case)
    _stop_waiting(dossier, [])
    examine(decision, dossier, changed)


def _record(decision: Decision, dossier: Dossier, new: SubPath, what: str) -> None:
    path = new.path
    decision.record(dossier, f"{what} received for {path.origin.label} to {path.destination.label} on {path.days}.")


def _change(decision: Decision, dossier: Dossier, new: SubPath) -> None:
    """A changed sub-path or a further route. It waits until the request is whole with it."""
    corridor, at = decision.corridor, _counts_at(decision, dossier, new, dossier.request.pending)
    alters = bool(replaced_by(new, dossier.request.sub_paths))
    waiting = [each for each in dossier.request.pending if not replaces(new, each)]
    is_changing = alters or any(replaced_by(each, dossier.request.sub_paths) for each in waiting)
    if not is_changing and (refusal := clash(new, [*dossier.request.sub_paths, *waiting], dossier.request.outlines)):
        raise refusal
    if is_changing:
        require_window(Phase.CHANGE, dossier.process, case_of(dossier, corridor), at)
    else:
        _require_time_to_join(dossier, new, corridor, at)
    dossier.require(PENDING, "Changing the request" if is_changing else "Adding a route")
    refuse_too_many(len(dossier.request.sub_paths) + len(waiting) + (not alters))
    _record(decision, dossier, new, "Change" if alters else "A further sub-path")

    own_route = [each for each in waiting if each.outline == new.outline]
    for fellows in [waiting] if len(own_route) == len(waiting) else [waiting, own_route]:
        sub_paths = _with_all(dossier, [*fellows, new])
        if routes := _routes_with(dossier, sub_paths, is_changing, corridor):
            _stop_waiting(dossier, [each for each in waiting if each not in fellows])
            _take_effect(decision, dossier, with_routes(dossier, sub_paths, routes), is_changing, at)
            return
    dossier.request.pending = [*waiting, new]
    _wait(decision, dossier)
    if is_changing:
        text = f"The change waits for {lacking(dossier, corridor).lack}. Until then, the request stands as it was."
        notify(decision, dossier, Code.REMINDER, text)


def _routes_with(dossier: Dossier, sub_paths: list[SubPath], is_changing: bool, corridor: Corridor) -> list[Route]:
    """Return the routes that these sub-paths make. If they only add routes, the others are not assembled again."""
    request, known = dossier.request, len(dossier.request.sub_paths)
    is_apart = {each.outline for each in sub_paths[known:]}.isdisjoint([each.outline for each in request.sub_paths])
    if is_changing or not is_apart or any(route.proposal for route in dossier.routes):
        return whole_routes(sub_paths, request.outlines, corridor)
    further = whole_routes(sub_paths, request.outlines, corridor, known)
    return further and sorted([*dossier.routes, *further], key=lambda route: route.run.days.first)


def lacking(dossier: Dossier, corridor: Corridor) -> Assembly:
    """What the request lacks, with the sub-paths that are waiting."""
    return assemble(_with_all(dossier, dossier.request.pending), dossier.request.outlines, corridor)


def _with_all(dossier: Dossier, further: list[SubPath]) -> list[SubPath]:
    sub_paths = dossier.request.sub_paths
    for each in further:
        sub_paths = with_sub_path(sub_paths, each, dossier.request.outlines[each.outline])
    return sub_paths


def _stop_waiting(dossier: Dossier, rest: list[SubPath]) -> None:
    dossier.request.pending = rest
    if not rest:
        dossier.request.pending_since, dossier.request.rest_asked_for = None, False
        dossier.end_incidents(code=Code.REMINDER)


def _require_time_to_join(dossier: Dossier, new: SubPath, corridor: Corridor, at: datetime) -> None:
    """An annual request takes further routes until X-8, any other until it is allocated."""
    case = Case(corridor, corridor.calendar(dossier.year), new.path.days.first, dossier)
    require_window(Phase.APPLY, dossier.process, case, at if dossier.process is Process.ANNUAL else dossier.placed)


def _take_effect(decision: Decision, dossier: Dossier, changed: Dossier, is_changing: bool, at: datetime) -> None:
    if not is_changing:
        # A further route does not take the lead from the applicant that has it.
        changed.request.lead = changed.request.lead if changed.applicant == dossier.applicant else dossier.request.lead
    deadline = decision.corridor.calendar(dossier.year).end("request_deadline")
    if dossier.process is Process.ANNUAL and at >= deadline:
        downsize(decision, dossier, changed)
        return
    _refuse_transfer(dossier.applicant, changed)
    if dossier.process is Process.ANNUAL:
        dossier.require(PENDING - {State.ELABORATION, State.ALTERNATIVE_OFFERED}, "Changing the request")
    decision.record(dossier, "Request changed." if is_changing else "A further route has joined the request.")
    examine(decision, dossier, changed)


def _refuse_transfer(holder: str, changed: Dossier) -> None:
    if changed.applicant != holder:
        text = f"Dossier {changed.id} belongs to applicant {holder}, and cannot pass to {changed.applicant}."
        raise Refusal(Code.NO_TRANSFER, text, "PathInformation/PlannedJourneyLocation/ResponsibleApplicant")


def _tell_of_move(decision: Decision, dossier: Dossier, asked: Process, case: Case) -> None:
    closed = case.calendar.dates["request_deadline" if asked is Process.ANNUAL else "late_end"]
    reason = f"The {asked} process closed on {closed}"
    if asked is Process.LATE and not case.corridor.rules.late_requests:
        reason = "This corridor takes no late requests"
    text = f"{reason}, so this is handled as {'a late' if dossier.process is Process.LATE else 'an ad hoc'} request."
    decision.record(dossier, text, Code.MOVED_PROCESS)
    warn_pcs(decision, dossier, Code.MOVED_PROCESS, text, "ProcessType")

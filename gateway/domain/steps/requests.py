"""Applying for a path, changing the request and withdrawing it."""

from datetime import datetime

from msgspec.structs import replace

from gateway.domain import checks
from gateway.domain.acts import Act, Process
from gateway.domain.corridor import Corridor
from gateway.domain.decision import Decision
from gateway.domain.dossier import CLOSED, PENDING, Dossier, Proposal, State
from gateway.domain.errors import Code, Refusal
from gateway.domain.leading_tool import Case, Phase, case_of, process_of, require_window
from gateway.domain.path import Path
from gateway.domain.steps.booking import book_if_due, forward, propose
from gateway.domain.steps.closing import close, require_state
from gateway.domain.steps.downsizing import downsize
from gateway.domain.steps.relay import replan, withdraw_legs
from gateway.domain.steps.sending import notify, warn_pcs
from gateway.domain.timetable.assembly import assemble
from gateway.domain.timetable.uses import refuse_unknown_paps, related_paps, resolve

_MAY_START_AGAIN = CLOSED - {State.CANCELLED}


def request(decision: Decision, dossier: Dossier | None, act: Act) -> Dossier:
    corridor, at = decision.corridor, decision.counts_at
    if dossier and _is_stale(decision, dossier, act):
        return dossier
    changes = dossier is not None and dossier.state not in _MAY_START_AGAIN | {State.INCOMPLETE}
    if dossier and changes:
        require_window(Phase.CHANGE, dossier.process, case_of(dossier, corridor), at)
        require_state(dossier, PENDING, "Changing the request")
    known = dossier if dossier and dossier.state not in _MAY_START_AGAIN else None
    parts = _parts(known, act, corridor)
    draft, missing = open_dossier(parts, corridor, decision.now)
    if dossier and draft.applicant != dossier.applicant and not missing and dossier.state is not State.INCOMPLETE:
        text = f"Dossier {dossier.id} belongs to applicant {dossier.applicant}, and cannot pass to {draft.applicant}."
        raise Refusal(Code.NO_TRANSFER, text, "PathInformation/PlannedJourneyLocation/ResponsibleApplicant")
    if dossier and changes:
        return _change(decision, dossier, draft, missing, at)

    case = case_of(draft, corridor)
    draft.process, draft.placed = process_of(act.process, case, at), at
    require_window(Phase.APPLY, draft.process, case, at)
    if dossier:
        draft.history, draft.issued = dossier.history, dossier.issued
    run = draft.request.route or draft.run
    decision.record(draft, f"Request received for {run.origin.label} to {run.destination.label} on {run.days}.")
    if act.process and act.process is not draft.process:
        _tell_of_move(decision, draft, act.process, case)
    _examine(decision, draft, missing)
    return draft


def open_dossier(parts: list[Act], corridor: Corridor, now: datetime) -> tuple[Dossier, str]:
    """A dossier as these messages describe it, unchecked, and the stretch still missing from it."""
    act = parts[-1]
    if act.dossier_identifier is None:
        raise Refusal(
            Code.UNKNOWN, "A request needs a CR or a TR among its PlannedTransportIdentifiers.", "Identifiers"
        )
    run, missing = assemble(parts, corridor)
    lead = next((part for part in parts if part.path and part.path.origin.place == run.origin.place), act)
    dossier = Dossier(
        id=str(act.dossier_identifier),
        state=State.INCOMPLETE,
        process=act.process or Process.ANNUAL,
        request=replace(lead, path=None),
        run=run,
        parts=parts if missing or len(parts) > 1 else [],
        received=now,
        placed=now,
        last_word=min(act.sent_at or now, now),
        reviewed=now,
    )
    return dossier, missing


def _is_stale(decision: Decision, dossier: Dossier, act: Act) -> bool:
    """Whether the applicant has said something later under this PR. Messages can overtake each other."""
    earlier = next((part for part in dossier.parts if _is_replaced(part, act)), None)
    latest = dossier.last_word
    if dossier.parts and dossier.state not in CLOSED and act.step is dossier.request.step:
        latest = min(earlier.sent_at or latest, latest) if earlier else act.sent_at or latest
    if act.sent_at and act.sent_at < latest:
        notify(
            decision,
            dossier,
            Code.SUPERSEDED,
            f"A message of {act.sent_at} has no effect: one of {latest} came first.",
        )
        return True
    return False


def _parts(dossier: Dossier | None, act: Act, corridor: Corridor) -> list[Act]:
    """The messages that make up the request once `act` is among them. It comes last."""
    if dossier is None:
        return [act]
    continues = dossier.changing and _outline(dossier.changing[-1].route) == _outline(act.route)
    before = dossier.changing if continues else dossier.parts
    known_pr = any(each.planned("PR") == act.planned("PR") for each in (*dossier.messages, *before))
    if not known_pr and not before:
        raise Refusal(
            Code.IDENTIFIER_REUSED,
            f"Dossier {dossier.id} was requested under {dossier.request.planned('PR')}. "
            "Use that PR to change it, or another CR for another train.",
            "Identifiers",
        )
    if known_pr and not assemble([act], corridor)[1]:
        return [act]
    others = [each for each in before if not _is_replaced(each, act)]
    if len(others) < len(before):
        # A change to the route or its days outdates the other sections, which must then be sent again.
        others = [each for each in others if _outline(each.route) == _outline(act.route)]
    return [*others, act]


def _is_replaced(part: Act, act: Act) -> bool:
    """Sections may share a PR, or have none, so the stretch counts too."""
    old, new = part.path, act.path
    if not old or not new or part.planned("PR") != act.planned("PR"):
        return False
    return old.origin.place == new.origin.place or old.destination.place == new.destination.place


def _outline(route: Path | None) -> object:
    return route and (route.places, route.days)


def _tell_of_move(decision: Decision, dossier: Dossier, asked: Process, case: Case) -> None:
    closed = case.calendar.dates["request_deadline" if asked is Process.ANNUAL else "late_end"]
    reason = f"The {asked} process closed on {closed}"
    if asked is Process.LATE and not case.corridor.rules.late_requests:
        reason = "This corridor takes no late requests"
    text = f"{reason}, so this is handled as {'a late' if dossier.process is Process.LATE else 'an ad hoc'} request."
    decision.record(dossier, text, Code.MOVED_PROCESS)
    warn_pcs(decision, dossier, Code.MOVED_PROCESS, text, "ProcessType")


def _change(decision: Decision, dossier: Dossier, draft: Dossier, missing: str, at: datetime) -> Dossier:
    if missing:
        dossier.changing = draft.parts
        text = f"The change waits for the section from {missing}. Until that comes, the request stands as it was."
        notify(decision, dossier, Code.REMINDER, text)
        return dossier
    if at >= decision.corridor.calendar(dossier.year).end("request_deadline"):
        downsize(decision, dossier, draft)
        return dossier
    require_state(dossier, PENDING - {State.ELABORATION, State.ALTERNATIVE_OFFERED}, "Changing the request")
    draft.process, draft.received, draft.placed = dossier.process, dossier.received, dossier.placed
    draft.history, draft.issued = dossier.history, dossier.issued
    decision.record(draft, "Request changed.")
    _examine(decision, draft, "", dossier)
    return draft


def _examine(decision: Decision, dossier: Dossier, missing: str, before: Dossier | None = None) -> None:
    """Check a request, and accept it, propose a correction or forward it. `before` is what it replaces."""
    corridor = decision.corridor
    related = related_paps(dossier.messages)
    for path in [part.path for part in dossier.parts if part.path] or [dossier.run]:
        refuse_unknown_paps(path, related, corridor)
    run, uses = (dossier.run, []) if missing else resolve(dossier.run, related, corridor, dossier.process)
    outcome = checks.Outcome() if missing else checks.check(run, uses, dossier.process, corridor)
    forwarded = bool(outcome.reasons) and outcome.corrected is None
    if before and forwarded:
        # The IMs may have these legs already, and then get a change under the same PR.
        asked, dossier.run, dossier.legs = dossier.run, before.run, before.legs
        replan(decision, dossier, asked, ())
    elif before:
        withdraw_legs(decision, before, before.legs)
    if missing:
        decision.record(dossier, f"Waiting for the section from {missing}.")
    elif forwarded:
        forward(decision, dossier, outcome.reasons)
    else:
        checks.require_terms(run, uses, dossier.applicant, dossier.year, corridor)
        replan(decision, dossier, run, uses)
        if outcome.corrected:
            notify(decision, dossier, Code.CORRECTION_PROPOSED, " ".join(outcome.reasons))
            proposal = Proposal(outcome.corrected, tuple(uses))
            propose(
                decision,
                dossier,
                proposal,
                State.CORRECTION_PROPOSED,
                "A request within the PaP's range is proposed",
            )
        else:
            book_if_due(decision, dossier)


def withdraw(decision: Decision, dossier: Dossier, act: Act) -> None:
    if _is_stale(decision, dossier, act):
        return
    if dossier.parts and dossier.state is State.WITHDRAWN:
        decision.record(dossier, "Another section of the withdrawn request is withdrawn.")
        return
    at = decision.counts_at
    require_window(Phase.WITHDRAW, dossier.process, case_of(dossier, decision.corridor), at)
    require_state(dossier, PENDING, "Withdrawal")
    dossier.last_word = min(act.sent_at or decision.now, decision.now)
    decision.record(dossier, "Request withdrawn.")
    withdraw_legs(decision, dossier, dossier.legs)
    close(dossier, State.WITHDRAWN)

"""The leading-tool matrix: which tool may do what, and when (2.5, 3.4.8, 3.5.5, 3.6.6, 3.7)."""

from __future__ import annotations

from collections.abc import Callable
from datetime import date, datetime, timedelta
from enum import StrEnum
from typing import NamedTuple

from gateway.domain.acts import Act, Process
from gateway.domain.calendar import MILESTONES, Calendar, day_of, end_of, start_of
from gateway.domain.corridor import ChangesVia, Corridor
from gateway.domain.errors import Code, Refusal
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.states import ALLOCATED, CLOSED


class Phase(StrEnum):
    """What only PCS may do. Modifying and cancelling follow each IM's `changes_via`."""

    APPLY = "apply for a path"
    CHANGE = "change a request"
    WITHDRAW = "withdraw a request"
    OBSERVE = "make an observation"
    ANSWER = "accept or reject an offer"


class Case(NamedTuple):
    """What the ends of a window depend on."""

    corridor: Corridor
    calendar: Calendar
    first_run: date
    dossier: Dossier | None = None


class Edge(NamedTuple):
    at: datetime
    words: str


Rule = Callable[[Case], Edge | None]


def _from(key: str) -> Rule:
    return lambda case: Edge(case.calendar.start(key), f"from {case.calendar.dates[key]} ({MILESTONES[key][0]})")


def _until(key: str) -> Rule:
    return lambda case: Edge(case.calendar.end(key), f"until {case.calendar.dates[key]} ({MILESTONES[key][0]})")


def _any_time(case: Case) -> None:
    return None


def _never(case: Case) -> Edge:
    return Edge(start_of(date(1970, 1, 1)), "at no time; withdraw it and apply again")


def _catalogue_corrected(case: Case) -> Edge:
    return Edge(start_of(case.calendar.corrections_end), f"from {case.calendar.corrections_end} (X-10.5)")


def _notice(case: Case) -> Edge:
    days = case.corridor.rules.ad_hoc_notice_days
    last = case.first_run - timedelta(days=days)
    return Edge(end_of(last), f"until {last}, {days} days before the first run; after that, ask the IMs directly")


def _last_change(case: Case) -> Edge | None:
    if case.corridor.rules.downsizing:
        return Edge(case.calendar.start("draft_offer"), "until the draft offer (X-5)")
    return _until("request_deadline")(case)


def _last_withdrawal(case: Case) -> Edge | None:
    if case.corridor.rules.withdrawal_until == "draft_offer":
        return Edge(case.calendar.start("draft_offer"), f"before {case.calendar.dates['draft_offer']} (X-5)")
    offered = case.dossier and case.dossier.final_offer_at
    return Edge(offered, f"until the final offer of {day_of(offered)}; reject that instead") if offered else None


def _days_to_answer(case: Case) -> Edge | None:
    asked = case.dossier and case.dossier.publication
    return Edge(end_of(asked.answer_by), f"until {asked.answer_by}") if asked and asked.answer_by else None


_A, _L, _H, _S = Process
MATRIX: dict[tuple[Phase, Process], tuple[Rule, Rule]] = {
    (Phase.APPLY, _A): (_catalogue_corrected, _until("request_deadline")),
    (Phase.APPLY, _L): (_catalogue_corrected, _until("late_end")),
    (Phase.APPLY, _H): (_from("reserve_publication"), _notice),
    (Phase.CHANGE, _A): (_any_time, _last_change),
    (Phase.CHANGE, _L): (_any_time, _never),
    (Phase.CHANGE, _H): (_any_time, _never),
    (Phase.WITHDRAW, _A): (_any_time, _last_withdrawal),
    (Phase.WITHDRAW, _L): (_any_time, _any_time),
    (Phase.WITHDRAW, _H): (_any_time, _any_time),
    (Phase.OBSERVE, _A): (_from("draft_offer"), _until("observations_end")),
    (Phase.OBSERVE, _L): (_any_time, _days_to_answer),
    (Phase.OBSERVE, _H): (_any_time, _days_to_answer),
    # The annual final offer is published with X-3 as its last day, or five days if it comes later.
    (Phase.ANSWER, _A): (_any_time, _days_to_answer),
    (Phase.ANSWER, _L): (_any_time, _days_to_answer),
    (Phase.ANSWER, _H): (_any_time, _days_to_answer),
    **{(phase, _S): (_any_time, _any_time) for phase in Phase},
}


def case_of(dossier: Dossier, corridor: Corridor) -> Case:
    return Case(corridor, corridor.calendar(dossier.year), dossier.days.first, dossier)


def require_window(phase: Phase, process: Process, case: Case, at: datetime) -> None:
    opens, closes = (rule(case) for rule in MATRIX[phase, process])
    if missed := opens if opens and at < opens.at else closes if closes and at >= closes.at else None:
        raise Refusal(
            Code.OUTSIDE_WINDOW,
            f"In the {process.replace('_', ' ')} process of timetable {case.calendar.year} you can {phase} "
            f"{missed.words}. This message counts on {day_of(at)}.",
            "MessageHeader/MessageReference/MessageDateTime",
        )


def closing_of(phase: Phase, process: Process, case: Case) -> datetime | None:
    """The first instant that is too late."""
    edge = MATRIX[phase, process][1](case)
    return edge.at if edge else None


def require_notice(case: Case, at: datetime) -> None:
    """What a modification adds needs the notice of an ad hoc request."""
    if at >= (last := _notice(case)).at:
        text = f"A modification can add days or take another PaP {last.words}. This message counts on {day_of(at)}."
        raise Refusal(Code.OUTSIDE_WINDOW, text, "PathInformation/PlannedCalendar")


def process_of(asked: Process | None, case: Case, at: datetime) -> Process:
    """The process that a new request falls under: the one asked for, or the next that is still open."""
    calendar = case.calendar
    process = asked or Process.ANNUAL
    if process is Process.ANNUAL and at >= calendar.end("request_deadline"):
        process = Process.LATE
    if process is Process.LATE and (at >= calendar.end("late_end") or not case.corridor.rules.late_requests):
        process = Process.AD_HOC
    return process


def not_pcs(phase: Phase, act: Act, corridor: Corridor) -> Refusal:
    tool = corridor.ims[act.sender].national_tool if act.sender in corridor.ims else "a national tool"
    return Refusal(
        Code.WRONG_TOOL,
        f"PCS is the only tool in which to {phase} on the corridor. This message came from "
        f"{corridor.im_name(act.sender)} through {tool}. Send it in PCS.",
        "MessageHeader/Sender",
    )


def require_tool_for_change(company: str, through_pcs: bool, corridor: Corridor, real_time: bool = False) -> None:
    """Whether a modification or cancellation that touches this IM came through a tool that it takes."""
    im = corridor.ims.get(company)
    if im is None or im.changes_via is ChangesVia.BOTH:
        return
    if through_pcs and im.changes_via is ChangesVia.NATIONAL:
        text = f"only in {im.national_tool}. Change its sections there, and resend this for the other sections"
    elif not through_pcs and im.changes_via is ChangesVia.PCS:
        text = "only in PCS. Send it there"
    elif not through_pcs and im.changes_via is ChangesVia.PCS_UNTIL_REAL_TIME and not real_time:
        text = f"in {im.national_tool} only in the last {im.real_time_hours} hours before a run. Send it in PCS"
    else:
        return
    text = f"{corridor.im_name(company)} takes modifications and cancellations {text}."
    raise Refusal(Code.WRONG_TOOL, text, "MessageHeader/Sender")


def leading_now(dossier: Dossier, corridor: Corridor) -> dict[str, str]:
    """For each IM of a dossier, the tool in which the applicant takes its next step."""
    tools = {
        ChangesVia.PCS: "PCS",
        ChangesVia.NATIONAL: "{}",
        ChangesVia.BOTH: "PCS or {}",
        ChangesVia.PCS_UNTIL_REAL_TIME: "PCS, or {} in real time",
    }
    ims = [corridor.ims[leg.im] for leg in dossier.legs if leg.im in corridor.ims and dossier.state not in CLOSED]
    return {
        im.company: tools[im.changes_via].format(im.national_tool) if dossier.state in ALLOCATED else "PCS"
        for im in ims
    }

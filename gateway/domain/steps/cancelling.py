"""Cancelling days or sections of an allocated path (3.7.4)."""

from collections.abc import Sequence
from datetime import timedelta

from msgspec.structs import replace

from gateway.domain.acts import Act, Step
from gateway.domain.corridor import Corridor
from gateway.domain.days import Days
from gateway.domain.decision import Decision
from gateway.domain.dossier import ALLOCATED, CLOSED, Cut, Dossier, State
from gateway.domain.errors import Code, Problem, Refusal
from gateway.domain.leading_tool import require_tool_for_change
from gateway.domain.leg import Leg
from gateway.domain.steps.addressing import leg_of, named_leg
from gateway.domain.steps.closing import close, rebook, require_state
from gateway.domain.steps.relay import describe, on_own_calendar
from gateway.domain.steps.sending import to_im, to_pcs, warn_im, words_for, words_of
from gateway.domain.timetable.assembly import on_reference, path_of
from gateway.domain.timetable.cuts import (
    cut_of,
    overlap,
    parts_of,
    require_running,
    section_of,
    sections_of,
    still_running,
    stretch_of,
)
from gateway.domain.timetable.offers import standing
from gateway.domain.timetable.splicing import between, time_near
from gateway.domain.zones import instant


def cancel(decision: Decision, dossier: Dossier, act: Act) -> None:
    corridor = decision.corridor
    cuts = cuts_of(dossier, act, corridor)
    require_right_to_change(decision, dossier, act, cuts)
    require_state(dossier, ALLOCATED, "Cancellation")
    cuts = require_running(dossier, cuts)
    if act.sender == corridor.pcs:
        cancel_with_the_ims(decision, dossier, cuts, act)
    else:
        to_pcs(
            decision,
            dossier,
            Step.CANCELLATION,
            sections=act.sections or sections_of(dossier, cuts),
            partial=True,
            **words_of(act),
        )
        cancelled_by_an_im(decision, dossier, cuts)


def require_right_to_change(decision: Decision, dossier: Dossier, act: Act, cuts: Sequence[Cut]) -> None:
    """The tool first, then whose legs they are."""
    corridor = decision.corridor
    legs = [leg for leg in dossier.legs if any(overlap(leg, cut) for cut in cuts)]
    if act.sender == corridor.pcs:
        for company in dict.fromkeys(leg.im for leg in legs):
            require_tool_for_change(company, True, corridor)
        return
    horizon = decision.now + timedelta(hours=corridor.ims[act.sender].real_time_hours)
    run = dossier.run
    last_runs = (instant(run.places[cut.start], cut.days.last, time_near(run, cut.start)) for cut in cuts if cut.days)
    require_tool_for_change(act.sender, False, corridor, real_time=all(each <= horizon for each in last_runs))
    require_own_legs(dossier, act, legs, corridor)


def require_own_legs(dossier: Dossier, act: Act, legs: Sequence[Leg], corridor: Corridor) -> None:
    if foreign := next((leg for leg in legs if leg.im != act.sender), None):
        text = f"This touches {describe(dossier, foreign)}, which is not {corridor.im_name(act.sender)}'s."
        raise Refusal(Code.UNKNOWN, text + " Send it for your own sections only.", "AffectedSection")


def cuts_of(dossier: Dossier, act: Act, corridor: Corridor) -> list[Cut]:
    """What a message's AffectedSections mean. Without any, all that its sender can speak for."""
    if act.sections:
        return [cut_of(dossier, section) for section in act.sections]
    if act.sender == corridor.pcs:
        return [Cut(*dossier.stretch, dossier.run.days)]
    named = named_leg(dossier, act, corridor)
    return [Cut(leg.start, leg.end, leg.days) for leg in dossier.legs if leg.im == act.sender and named in (None, leg)]


def pass_on(decision: Decision, dossier: Dossier, leg: Leg, cut: Cut, act: Act | None = None) -> None:
    """One PathCanceled for each of the IM's paths that the cut meets. Call it before the cut is kept."""
    for piece, part in parts_of(dossier, leg, replace(cut, days=cut.days & dossier.days_of(leg))):
        whole = (part.start, part.end) == leg.stretch and piece.days & dossier.days_of(leg) <= part.days
        content = {"sections": (section_of(dossier, piece, part),), "partial": not whole}
        to_im(
            decision,
            dossier,
            leg,
            Step.CANCELLATION,
            piece.offer.pa,
            **content,
            **(words_for(dossier, leg, act) if act else {}),
        )


def cancel_with_the_ims(decision: Decision, dossier: Dossier, cuts: Sequence[Cut], act: Act | None = None) -> None:
    for cut in cuts:
        for leg in dossier.legs:
            pass_on(decision, dossier, leg, cut, act)
        _keep(decision, dossier, cut)
    _close_if_nothing_runs(dossier)


def cancelled_by_an_im(decision: Decision, dossier: Dossier, cuts: Sequence[Cut]) -> None:
    """A neighbour that is still booked on those days gets a note."""
    for cut in cuts:
        _keep(decision, dossier, cut)
    at = dossier.run.locations
    for cut in cuts:
        inside = [leg for leg in dossier.legs if overlap(leg, cut)]
        before = max((leg.end for leg in dossier.legs if leg.end <= cut.start), default=None)
        after = min((leg.start for leg in dossier.legs if leg.start >= cut.end), default=None)
        for leg in dossier.legs:
            next_to_it = (leg.end == before and cut.start <= inside[0].start) or (
                leg.start == after and cut.end >= inside[-1].end
            )
            if next_to_it and leg.im != inside[0].im and (days := cut.days & dossier.days_of(leg)):
                text = (
                    f"{decision.corridor.im_name(inside[0].im)} has cancelled {at[cut.start].label} to "
                    f"{at[cut.end].label} for the runs of {days}. You are still booked on them."
                )
                warn_im(decision, dossier, leg, [Problem(Code.NEIGHBOUR_CANCELLED, text)])
    _close_if_nothing_runs(dossier)


def _close_if_nothing_runs(dossier: Dossier) -> None:
    if not any(map(dossier.days_of, dossier.legs)):
        close(dossier, State.CANCELLED)


def _keep(decision: Decision, dossier: Dossier, cut: Cut) -> None:
    at = dossier.run.locations
    dossier.cuts.append(cut)
    for leg in dossier.legs:
        if leg.change and not (leg.change.days & dossier.days_of(leg)):
            leg.change = None
    rebook(dossier)
    decision.record(dossier, f"Cancelled {at[cut.start].label} to {at[cut.end].label} for the runs of {cut.days}.")


def confirmed(decision: Decision, dossier: Dossier, act: Act) -> None:
    """An IM confirms a cancellation. One that we did not ask for was made in its national tool."""
    if dossier.allocated_at is None and dossier.state in CLOSED:
        decision.record(dossier, "The IM confirms that it holds nothing.")
        return
    leg = leg_of(dossier, act, decision.corridor)
    require_state(dossier, ALLOCATED | {State.CANCELLED}, "Confirming a cancellation")
    path = on_reference(path_of(act), dossier.run, leg.days, leg.start)
    cut = Cut(*stretch_of(dossier, leg, path), path.days & leg.days)
    meeting = [each for each in dossier.cuts if each.days & cut.days and each.start < cut.end and cut.start < each.end]
    known = Days.union(each.days for each in meeting)
    # An IM may confirm with its whole path, on the cancelled days or on all. Neither cancels anything more.
    echoes = bool(meeting) and any(piece.days <= cut.days | known for piece in standing(dossier, leg))
    if news := not echoes and still_running(dossier, [replace(cut, days=cut.days - known)]):
        require_right_to_change(decision, dossier, act, news)
        cancelled_by_an_im(decision, dossier, news)
    elif meeting:
        path = between(path, dossier.run, min(each.start for each in meeting), max(each.end for each in meeting))
        path = path.on(path.days & known)
    leg.failure = ""
    decision.record(dossier, f"Cancellation of {describe(dossier, leg)} confirmed.")
    published = dossier.publication.paths if dossier.publication else []
    ours = next((each.pa for each in published if each.days & path.days), None)
    content = {"path": on_own_calendar(path), "partial": dossier.state is not State.CANCELLED, **words_of(act)}
    to_pcs(decision, dossier, Step.CANCELLATION_CONFIRMED, ours, **content)

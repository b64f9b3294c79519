"""Cancelling days or sections of an allocated path (3.7.4)."""

from collections.abc import Sequence
from datetime import timedelta

from msgspec.structs import replace

from gateway.domain.acts import Act, Step
from gateway.domain.days import Days
from gateway.domain.desk import Desk
from gateway.domain.dossier import ALLOCATED, CLOSED, Cut, Dossier, State
from gateway.domain.errors import Code, Problem, Refusal
from gateway.domain.leading_tool import require_tool_for_change
from gateway.domain.leg import Leg
from gateway.domain.office import Office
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


def cancel(desk: Desk, dossier: Dossier, act: Act) -> None:
    office = desk.office
    cuts = cuts_of(dossier, act, office)
    require_right_to_change(desk, dossier, act, cuts)
    require_state(dossier, ALLOCATED, "Cancellation")
    cuts = require_running(dossier, cuts)
    if act.sender == office.pcs:
        cancel_with_the_ims(desk, dossier, cuts, act)
    else:
        to_pcs(
            desk,
            dossier,
            Step.CANCELLATION,
            sections=act.sections or sections_of(dossier, cuts),
            partial=True,
            **words_of(act),
        )
        cancelled_by_an_im(desk, dossier, cuts)


def require_right_to_change(desk: Desk, dossier: Dossier, act: Act, cuts: Sequence[Cut]) -> None:
    """The tool first, then whose legs they are."""
    office = desk.office
    legs = [leg for leg in dossier.legs if any(overlap(leg, cut) for cut in cuts)]
    if act.sender == office.pcs:
        for company in dict.fromkeys(leg.im for leg in legs):
            require_tool_for_change(company, True, office)
        return
    horizon = desk.now + timedelta(hours=office.ims[act.sender].real_time_hours)
    run = dossier.run
    last_runs = (instant(run.places[cut.start], cut.days.last, time_near(run, cut.start)) for cut in cuts if cut.days)
    require_tool_for_change(act.sender, False, office, real_time=all(each <= horizon for each in last_runs))
    require_own_legs(dossier, act, legs, office)


def require_own_legs(dossier: Dossier, act: Act, legs: Sequence[Leg], office: Office) -> None:
    if foreign := next((leg for leg in legs if leg.im != act.sender), None):
        text = f"This touches {describe(dossier, foreign)}, which is not {office.im_name(act.sender)}'s."
        raise Refusal(Code.UNKNOWN, text + " Send it for your own sections only.", "AffectedSection")


def cuts_of(dossier: Dossier, act: Act, office: Office) -> list[Cut]:
    """What a message's AffectedSections mean. Without any, all that its sender can speak for."""
    if act.sections:
        return [cut_of(dossier, section) for section in act.sections]
    if act.sender == office.pcs:
        return [Cut(*dossier.stretch, dossier.run.days)]
    named = named_leg(dossier, act, office)
    return [Cut(leg.start, leg.end, leg.days) for leg in dossier.legs if leg.im == act.sender and named in (None, leg)]


def pass_on(desk: Desk, dossier: Dossier, leg: Leg, cut: Cut, act: Act | None = None) -> None:
    """One PathCanceled for each of the IM's paths that the cut meets. Call it before the cut is kept."""
    for piece, part in parts_of(dossier, leg, replace(cut, days=cut.days & dossier.days_of(leg))):
        whole = (part.start, part.end) == leg.stretch and piece.days & dossier.days_of(leg) <= part.days
        content = {"sections": (section_of(dossier, piece, part),), "partial": not whole}
        to_im(
            desk,
            dossier,
            leg,
            Step.CANCELLATION,
            piece.offer.pa,
            **content,
            **(words_for(dossier, leg, act) if act else {}),
        )


def cancel_with_the_ims(desk: Desk, dossier: Dossier, cuts: Sequence[Cut], act: Act | None = None) -> None:
    for cut in cuts:
        for leg in dossier.legs:
            pass_on(desk, dossier, leg, cut, act)
        _keep(desk, dossier, cut)
    _close_if_nothing_runs(dossier)


def cancelled_by_an_im(desk: Desk, dossier: Dossier, cuts: Sequence[Cut]) -> None:
    """A neighbour that is still booked on those days gets a note."""
    for cut in cuts:
        _keep(desk, dossier, cut)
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
                    f"{desk.office.im_name(inside[0].im)} has cancelled {at[cut.start].label} to {at[cut.end].label} "
                    f"for the runs of {days}. You are still booked on them."
                )
                warn_im(desk, dossier, leg, [Problem(Code.NEIGHBOUR_CANCELLED, text)])
    _close_if_nothing_runs(dossier)


def _close_if_nothing_runs(dossier: Dossier) -> None:
    if not any(map(dossier.days_of, dossier.legs)):
        close(dossier, State.CANCELLED)


def _keep(desk: Desk, dossier: Dossier, cut: Cut) -> None:
    at = dossier.run.locations
    dossier.cuts.append(cut)
    for leg in dossier.legs:
        if leg.change and not (leg.change.days & dossier.days_of(leg)):
            leg.change = None
    rebook(dossier)
    desk.record(dossier, f"Cancelled {at[cut.start].label} to {at[cut.end].label} for the runs of {cut.days}.")


def confirmed(desk: Desk, dossier: Dossier, act: Act) -> None:
    """An IM confirms a cancellation. One that we did not ask for was made in its national tool."""
    if dossier.allocated_at is None and dossier.state in CLOSED:
        desk.record(dossier, "The IM confirms that it holds nothing.")
        return
    leg = leg_of(dossier, act, desk.office)
    require_state(dossier, ALLOCATED | {State.CANCELLED}, "Confirming a cancellation")
    path = on_reference(path_of(act), dossier.run, leg.days, leg.start)
    cut = Cut(*stretch_of(dossier, leg, path), path.days & leg.days)
    meeting = [each for each in dossier.cuts if each.days & cut.days and each.start < cut.end and cut.start < each.end]
    known = Days.union(each.days for each in meeting)
    # An IM may confirm with its whole path, on the cancelled days or on all. Neither cancels anything more.
    echoes = bool(meeting) and any(piece.days <= cut.days | known for piece in standing(dossier, leg))
    if news := not echoes and still_running(dossier, [replace(cut, days=cut.days - known)]):
        require_right_to_change(desk, dossier, act, news)
        cancelled_by_an_im(desk, dossier, news)
    elif meeting:
        path = between(path, dossier.run, min(each.start for each in meeting), max(each.end for each in meeting))
        path = path.on(path.days & known)
    leg.failure = ""
    desk.record(dossier, f"Cancellation of {describe(dossier, leg)} confirmed.")
    published = dossier.publication.paths if dossier.publication else []
    ours = next((each.pa for each in published if each.days & path.days), None)
    content = {"path": on_own_calendar(path), "partial": dossier.state is not State.CANCELLED, **words_of(act)}
    to_pcs(desk, dossier, Step.CANCELLATION_CONFIRMED, ours, **content)

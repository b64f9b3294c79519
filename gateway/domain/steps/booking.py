"""From a checked request to legs with the IMs: PaPs by rank or by arrival, alternatives, corrections."""

from collections.abc import Sequence
from datetime import datetime

from msgspec.structs import replace

from gateway.domain.acts import Identifier, Process, Step
from gateway.domain.allocation.alternatives import swapped
from gateway.domain.allocation.claims import holder_name, links_of
from gateway.domain.allocation.explanation import result_for_applicant
from gateway.domain.allocation.occupancy import Occupancy
from gateway.domain.calendar import end_of
from gateway.domain.checks import off_times
from gateway.domain.corridor import Corridor
from gateway.domain.decision import Decision
from gateway.domain.dossier import AWAITING_PRE_BOOKING, Dossier, Proposal, Publication, Published, State
from gateway.domain.errors import Code
from gateway.domain.steps.closing import rebook
from gateway.domain.steps.relay import relay_ready_legs, replan
from gateway.domain.steps.sending import mail, notify, to_pcs, warn_pcs
from gateway.domain.timetable.merging import digest
from gateway.domain.timetable.retiming import moved_onto, retimed
from gateway.domain.timetable.uses import by_stretch, related_paps, uses_of, with_pap_names
from gateway.domain.year import Standing, Use, Year


def served_from(dossier: Dossier, corridor: Corridor) -> datetime | None:
    """When a request is served in order of arrival. An annual one waits for its award instead."""
    if dossier.process is Process.ANNUAL:
        return None
    return corridor.calendar(dossier.year).end("pre_booking") if dossier.process is Process.LATE else dossier.received


def book_if_due(decision: Decision, dossier: Dossier) -> None:
    """For a request that has passed the checks."""
    dossier.state = State.REQUESTED
    if dossier.award:
        _announce_award(decision, dossier)
    elif (served := served_from(dossier, decision.corridor)) is not None:
        if served <= decision.now:
            _first_come(decision, dossier)
    elif decision.now >= decision.corridor.calendar(dossier.year).end("request_deadline"):
        year = decision.ledger.year(dossier.year)
        if year and year.pre_booked_at:
            # It was on time but has missed the ranking, so it takes what is left.
            _first_come(decision, dossier)


def is_ranked(dossier: Dossier, now: datetime) -> bool:
    """A correction whose last day has passed will end in forwarding, so it must not keep others from a PaP."""
    last_day = dossier.publication.answer_by if dossier.publication else None
    waits = dossier.process is Process.ANNUAL and dossier.state in AWAITING_PRE_BOOKING
    return waits and not (last_day and end_of(last_day) <= now)


def announce_lots(decision: Decision, dossier: Dossier, year: Year) -> None:
    """Once, also if a node stops half way through the tied dossiers and another starts again."""
    if any(event.code == Code.LOTS_TO_BE_DRAWN for event in dossier.history):
        return
    text = (
        "The priority rule cannot separate this request from another, so lots will be drawn, and you may attend. "
        f"The SHA-256 of the secret from which they are computed is {year.commitment}."
    )
    notify(decision, dossier, Code.LOTS_TO_BE_DRAWN, text)
    mail(decision, dossier, "drawing of lots", text)


def collect_award(decision: Decision, dossier: Dossier) -> None:
    """Take over what the year's pre-booking has given this dossier, if it has run."""
    if dossier.process is not Process.ANNUAL or dossier.award or dossier.state not in AWAITING_PRE_BOOKING:
        return
    if decision.now < decision.corridor.calendar(dossier.year).end("request_deadline"):
        return
    if award := decision.ledger.award(dossier.id):
        dossier.award, dossier.holder, dossier.bookings = award, award.contender.holder, list(award.bookings)
        if dossier.state is State.REQUESTED:
            _announce_award(decision, dossier)


def _announce_award(decision: Decision, dossier: Dossier) -> None:
    award = dossier.award
    assert award
    moved = _take_sections(decision, dossier, award.uses)
    uses = swapped(award.uses, award.alternative)
    run = moved_onto(dossier.run, award.alternative, uses, decision.corridor) if award.alternative else None
    result = result_for_applicant(dossier, decision.corridor, alternative=run is not None) + moved
    if year := any(each.step == "lots" for each in award.verdicts) and decision.ledger.year(dossier.year):
        how = "in a physical draw" if award.contender.holder in year.draw else f"from the secret {year.secret}"
        result.append(f"Lots were drawn {how}. Yours, as request {award.contender.holder}, is {award.contender.lot}.")
    decision.record(dossier, " ".join(result))
    as_booked = with_pap_names(dossier.run, award.uses)
    to_pcs(decision, dossier, Step.PRE_BOOKING_RESULT, _new_pa(decision, dossier), path=as_booked, texts=tuple(result))
    if run:
        paps = ", ".join(dict.fromkeys(use.section.pap for use in award.alternative))
        text = propose(
            decision, dossier, Proposal(run, tuple(uses)), State.ALTERNATIVE_OFFERED, f"PaP {paps} is offered"
        )
        result.append(text)
    else:
        dossier.state = State.ELABORATION
    mail(decision, dossier, "result of pre-booking", "\n".join(result))
    rebook(dossier)
    relay_ready_legs(decision, dossier)


def _first_come(decision: Decision, dossier: Dossier) -> None:
    # The catalogue may have changed while the request waited.
    uses = uses_of(dossier.run, related_paps(dossier.messages), decision.corridor, dossier.process)
    wanted = [use for use in uses if use.standing is Standing.WANTED]
    booked = decision.ledger.bookings({use.section.key for use in wanted}, dossier.id)
    linked = {holder_name(dossier.applicant, link) for link in links_of(dossier)}
    shared = linked.intersection(booking.holder for booking in booked)
    dossier.holder = min(shared, default=holder_name(dossier.applicant, dossier.id))
    taken = Occupancy(booked)
    decided: list[Use] = []
    for rows in by_stretch(wanted).values():
        standing = Standing.HELD if taken.admits(rows, dossier.holder) else Standing.LOST
        decided += (replace(use, standing=standing) for use in rows)
    moved = _take_sections(decision, dossier, swapped(uses, decided))
    dossier.state = State.ELABORATION
    rebook(dossier)
    result = " ".join(result_for_applicant(dossier, decision.corridor, alternative=False) + moved)
    decision.record(dossier, result)
    if not uses or any(use.standing is Standing.LOST for use in decided):
        warn_pcs(decision, dossier, Code.TAILOR_MADE, result)
    elif moved:
        warn_pcs(decision, dossier, Code.PAP_MOVED, result)
    relay_ready_legs(decision, dossier)


def _take_sections(decision: Decision, dossier: Dossier, uses: Sequence[Use]) -> list[str]:
    """Follow PaPs whose times have changed since the request was checked, and return what to say about that."""
    off = list(off_times(dossier.run, [use for use in uses if use.on_pap], dossier.process))
    run = retimed(dossier.run, {stretch: times for stretch, times, _ in off}, uses, decision.corridor) if off else None
    replan(decision, dossier, run or dossier.run, uses)
    return [f"The catalogue has changed, and its times apply. {reason}" for _, _, reason in off]


def forward(decision: Decision, dossier: Dossier, reasons: Sequence[str]) -> None:
    """A request that is not the one-stop shop's business goes to the IMs whole, and holds no PaP (3.4.9)."""
    dossier.state, dossier.proposal, dossier.publication = State.FORWARDED, None, None
    replan(decision, dossier, dossier.run, ())
    rebook(dossier)
    notify(
        decision,
        dossier,
        Code.FORWARDED,
        " ".join(["The request is forwarded to the IMs as it was placed.", *reasons]),
    )
    relay_ready_legs(decision, dossier)


def propose(decision: Decision, dossier: Dossier, proposal: Proposal, state: State, what: str) -> str:
    """Put another timetable before the applicant, and return what it was told."""
    pa, last_day = _new_pa(decision, dossier), decision.corridor.last_day_to_answer(decision.now)
    published = Published(pa, proposal.run.days, digest(proposal.run))
    dossier.state, dossier.proposal = state, proposal
    dossier.publication = Publication(Step.ALTERNATIVE, decision.now, [published], last_day)
    text = f"{what} instead. Accept or reject it by {last_day}; otherwise the IMs get your request as it was placed."
    to_pcs(decision, dossier, Step.ALTERNATIVE, pa, path=proposal.run, texts=(text,))
    decision.record(dossier, text)
    return text


def settle_proposal(decision: Decision, dossier: Dossier, accepted: bool, why: str) -> None:
    """`why` says how a proposal that was not accepted has ended."""
    proposal, correction = dossier.proposal, dossier.state is State.CORRECTION_PROPOSED
    assert proposal
    dossier.proposal = dossier.publication = None
    if accepted:
        replan(decision, dossier, proposal.run, proposal.uses)
    if correction and accepted:
        book_if_due(decision, dossier)
    elif correction:
        forward(decision, dossier, [f"The proposed correction {why}."])
    else:
        dossier.state = State.ELABORATION
        if not accepted:
            text = f"The alternative PaP {why}. The lost sections go to the IMs as tailor-made, and count as on time."
            notify(decision, dossier, Code.TAILOR_MADE, text)
            mail(decision, dossier, "tailor-made sections", text)
        rebook(dossier)
        relay_ready_legs(decision, dossier)


def _new_pa(decision: Decision, dossier: Dossier) -> Identifier:
    return dossier.issue("PA", decision.corridor.company)

"""From a checked request to legs with the IMs: PaPs by rank or by arrival, alternatives, corrections."""

from collections.abc import Sequence
from datetime import datetime

from msgspec.structs import replace

from gateway.domain.acts import Process, Step
from gateway.domain.allocation.alternatives import swapped
from gateway.domain.allocation.capacity import hold, occupancy
from gateway.domain.allocation.claims import keep_request_of_deadline, of_route, on_route, wanted_by
from gateway.domain.allocation.explanation import result_for_applicant
from gateway.domain.allocation.occupancy import Occupancy
from gateway.domain.calendar import end_of
from gateway.domain.corridor import Corridor
from gateway.domain.days import Days
from gateway.domain.decision import Decision
from gateway.domain.errors import Code
from gateway.domain.messages.relay import relay_ready_legs, replan
from gateway.domain.messages.sending import mail, notify, warn_pcs
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.publication import Publication
from gateway.domain.model.route import Proposal, Route
from gateway.domain.model.states import AWAITING_PRE_BOOKING, State, Trigger
from gateway.domain.model.year import Award, Standing, Use, Year
from gateway.domain.pcs import pcs_of
from gateway.domain.timetable.pap_limits import off_times
from gateway.domain.timetable.retiming import moved_onto, retimed
from gateway.domain.timetable.uses import by_stretch, with_pap_names
from gateway.domain.timetable.visits import with_positions


def served_from(dossier: Dossier, corridor: Corridor) -> datetime | None:
    """When a request is served in order of arrival. An annual one waits for its award instead."""
    if dossier.process is Process.ANNUAL:
        return None
    return corridor.calendar(dossier.year).end("pre_booking") if dossier.process is Process.LATE else dossier.received


def serve_if_due(decision: Decision, dossier: Dossier) -> None:
    """For a request that has passed the checks."""
    dossier.move(Trigger.PASS_CHECKS)
    if dossier.capacity.award:
        _announce_award(decision, dossier, dossier.capacity.award)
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
    uncorrected = any(route.uses and not route.proposal for route in dossier.routes)
    return waits and (uncorrected or not (last_day and end_of(last_day) <= now))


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
    if dossier.process is not Process.ANNUAL or dossier.capacity.award or dossier.state not in AWAITING_PRE_BOOKING:
        return
    if decision.now < decision.corridor.calendar(dossier.year).end("request_deadline"):
        return
    if award := decision.ledger.award(dossier.id):
        dossier.capacity.award, dossier.capacity.bookings = award, list(award.bookings)
        dossier.capacity.holder = next((booking.holder for booking in award.bookings), "")
        if dossier.state is State.REQUESTED:
            _announce_award(decision, dossier, award)


def _announce_award(decision: Decision, dossier: Dossier, award: Award) -> None:
    corridor, pcs, letter = decision.corridor, pcs_of(decision, dossier), []
    for n, route in enumerate(dossier.routes):
        if route.forwarded:
            continue
        won, instead = (on_route(of_route(uses, n), 0) for uses in (award.uses, award.alternative))
        moved, uses = _take_sections(decision, dossier, route, won), swapped(won, instead)
        if run := moved_onto(route.run, instead, uses, corridor) if instead else None:
            route.proposal = Proposal(run, tuple(uses))
        result = result_for_applicant(dossier, route, alternative=run is not None) + moved + _lots(decision, dossier)
        decision.record_own(dossier, " ".join(result))
        letter += result
        for path in pcs.numbered(pcs.paths(route, [with_positions(with_pap_names(route.run, won))]))[0]:
            pcs.send_path(Step.PRE_BOOKING_RESULT, path, texts=result)
    if any(route.proposal for route in dossier.routes):
        paps = ", ".join(dict.fromkeys(use.section.pap for use in award.alternative))
        letter.append(propose(decision, dossier, Trigger.PROPOSE_ALTERNATIVE, f"PaP {paps} is offered"))
    else:
        dossier.move(Trigger.RELAY)
    mail(decision, dossier, "result of pre-booking", "\n".join(dict.fromkeys(letter)))
    hold(decision, dossier)
    relay_ready_legs(decision, dossier)


def _lots(decision: Decision, dossier: Dossier) -> list[str]:
    award = dossier.capacity.award
    if not award or all(each.step != "lots" for each in award.verdicts):
        return []
    year, contender = decision.ledger.year(dossier.year), award.contender
    how = "in a physical draw" if not year or contender.holder in year.draw else f"from the secret {year.secret}"
    return [f"Lots were drawn {how}. Yours, as request {contender.holder}, is {contender.lot}."]


def _first_come(decision: Decision, dossier: Dossier) -> None:
    """A route that has joined an older request is served now, and the others stay as they are."""
    corridor = decision.corridor
    # The catalogue may have changed while the request waited.
    waiting = [route for route in dossier.routes if not route.forwarded and not route.is_relayed]
    found = [wanted_by(dossier, route, route.run, corridor) for route in waiting]
    is_study = dossier.process is Process.STUDY
    wanted = [use for uses in found for use in uses if use.standing is Standing.WANTED]
    taken = Occupancy(corridor.catalogue) if is_study else occupancy(decision, dossier, wanted)
    dossier.move(Trigger.RELAY)
    for route, uses in zip(waiting, found, strict=True):
        decided: list[Use] = []
        for rows in by_stretch(use for use in uses if is_study or use.standing is Standing.WANTED).values():
            standing = Standing.STUDIED if is_study else Standing.HELD if taken.admits(rows) else Standing.LOST
            decided += (replace(use, standing=standing) for use in rows)
            taken.book(rows if standing is Standing.HELD else ())
        moved = _take_sections(decision, dossier, route, swapped(uses, decided))
        result = " ".join(result_for_applicant(dossier, route, alternative=False) + moved)
        decision.record_own(dossier, result)
        if not uses or any(use.standing is Standing.LOST for use in decided):
            warn_pcs(decision, dossier, Code.TAILOR_MADE, result)
        elif moved:
            warn_pcs(decision, dossier, Code.PAP_MOVED, result)
    hold(decision, dossier)
    relay_ready_legs(decision, dossier)


def _take_sections(decision: Decision, dossier: Dossier, route: Route, uses: Sequence[Use]) -> list[str]:
    """Follow PaPs whose times have changed since the request was checked, and return what to say about that."""
    off = list(off_times(route.run, [use for use in uses if use.on_pap], dossier.process))
    run = retimed(route.run, {stretch: times for stretch, times, _ in off}, uses, decision.corridor) if off else None
    replan(decision, dossier, route, run or route.run, uses)
    why = "The PaP's" if dossier.process is Process.STUDY else "The catalogue has changed, and its"
    return [f"{why} times apply. {reason}" for _, _, reason in off]


def forward(decision: Decision, dossier: Dossier, routes: Sequence[Route], reasons: Sequence[str]) -> None:
    """What is not the one-stop shop's business goes to the IMs as it is, and holds no PaP (3.4.9)."""
    for route in routes:
        route.forwarded, route.proposal = True, None
        replan(decision, dossier, route, route.run, ())
    what = f"The route of {Days.union(route.run.days for route in routes)}"
    if all(route.forwarded for route in dossier.routes):
        dossier.move(Trigger.FORWARD)
        what, dossier.publication = "The request", None
        hold(decision, dossier)
    if reasons:
        notify(
            decision, dossier, Code.FORWARDED, " ".join([f"{what} is forwarded to the IMs as it was placed.", *reasons])
        )
    if dossier.state is State.FORWARDED:
        relay_ready_legs(decision, dossier)


def propose(decision: Decision, dossier: Dossier, trigger: Trigger, what: str) -> str:
    """Put the routes' proposals before the applicant, and return what it was told."""
    pcs, last_day = pcs_of(decision, dossier), decision.corridor.last_day_to_answer(decision.now)
    runs = ((route, with_positions(route.proposal.run)) for route in dossier.routes if route.proposal)
    paths, _ = pcs.numbered([each for route, run in runs for each in pcs.paths(route, [run])])
    dossier.move(trigger)
    dossier.publication = Publication(Step.ALTERNATIVE, decision.now, [each.recorded() for each in paths], last_day)
    text = f"{what} instead. Accept or reject it by {last_day}; otherwise the IMs get your request as it was placed."
    for path in paths:
        pcs.send_path(Step.ALTERNATIVE, path, texts=(text,))
    decision.record_own(dossier, text)
    return text


def settle_proposal(decision: Decision, dossier: Dossier, accepted: Days, why: str) -> None:
    """A route takes its proposal if all its days are accepted. `why` says how the other proposals have ended."""
    is_correction, refused = dossier.state is State.CORRECTION_PROPOSED, []
    dossier.publication = None
    if any(route.proposal and not route.run.days <= accepted for route in dossier.routes):
        keep_request_of_deadline(decision, dossier)
    for route in dossier.routes:
        proposal, route.proposal = route.proposal, None
        if proposal and route.run.days <= accepted:
            replan(decision, dossier, route, proposal.run, proposal.uses)
        elif proposal:
            refused.append(route)
    if is_correction:
        if refused:
            forward(decision, dossier, refused, [f"The proposed correction {why}."])
        if dossier.state is not State.FORWARDED:
            serve_if_due(decision, dossier)
        return
    dossier.move(Trigger.RELAY)
    if refused:
        text = f"The alternative PaP {why}. The lost sections go to the IMs as tailor-made, and count as on time."
        notify(decision, dossier, Code.TAILOR_MADE, text)
        mail(decision, dossier, "tailor-made sections", text)
    hold(decision, dossier)
    relay_ready_legs(decision, dossier)

"""Changing an allocated path: the applicant's modification and the IM's alteration (3.7.1)."""

from collections.abc import Iterator

from msgspec.structs import replace

from gateway.domain.acts import Act, Relation, Step
from gateway.domain.days import Days
from gateway.domain.decision import Decision
from gateway.domain.dossier import ALLOCATED, Cut, Dossier
from gateway.domain.errors import Code, Refusal
from gateway.domain.leg import Change, Leg, Offer, Origin, Stage
from gateway.domain.path import Location, Path
from gateway.domain.steps import cancelling
from gateway.domain.steps.closing import require_state
from gateway.domain.steps.nomination import note_ru, refuse_transfer
from gateway.domain.steps.relay import applicants_words, describe, on_own_calendar, outline, own_part
from gateway.domain.steps.sending import notify, to_im, to_pcs, words_of
from gateway.domain.timetable.assembly import on_reference, path_of
from gateway.domain.timetable.cuts import overlap, require_running, sections_of
from gateway.domain.timetable.legs import requested
from gateway.domain.timetable.offers import standing
from gateway.domain.timetable.splicing import spliced


def modify(decision: Decision, dossier: Dossier, act: Act) -> None:
    """The message's path says which legs are touched. The booked path stands until the IMs book the new one."""
    through_pcs = act.sender == decision.corridor.pcs
    path = on_reference(path_of(act), dossier.run)
    path = replace(path, locations=spliced([path.locations]))
    cut, paps = _extent(dossier, path), {at.pap for at in dossier.run.locations} | {leg.pap for leg in dossier.legs}
    cancelling.require_right_to_change(decision, dossier, act, [cut])
    require_state(dossier, ALLOCATED, "Modification")
    refuse_transfer(dossier, act)
    if added := path.days - dossier.running(cut.start, cut.end):
        text = f"The path does not run on {added}, and a modification adds no days. Apply for them anew."
        raise Refusal(Code.CONTRADICTORY, text, "PathInformation/PlannedCalendar")
    if not (touched := list(_touched(dossier, path, cut))):
        raise Refusal(
            Code.UNKNOWN,
            "The path lies between the two points of a border, and on no leg.",
            "PathInformation",
        )
    for leg, _ in touched if through_pcs else ():
        if leg.change and (leg.change.origin is not Origin.PCS or leg.change.accepted):
            text = f"Another change to {describe(dossier, leg)} is open. Send this when that one is booked or dropped."
            raise Refusal(Code.WRONG_STATE, text, "PathInformation")
    if other := next((at.pap for at in path.locations if at.pap and at.pap not in paps), None):
        raise Refusal(
            Code.UNKNOWN,
            f"The path is not on PaP {other}, and a modification takes none. Apply for it anew.",
            "PathInformation",
        )
    note_ru(decision, dossier, act)
    for leg, wanted in touched:
        decision.record(dossier, f"Modification of {describe(dossier, leg)} asked for on {wanted.days}.")
        change = leg.change = leg.change or Change(Origin.PCS, wanted.days, decision.now)
        change.days |= wanted.days
        change.offers = [each for each in change.offers if not each.path.days & wanted.days]
        if through_pcs:
            booked = (piece.offer.pa for piece in standing(dossier, leg, with_change=False) if piece.days & wanted.days)
            related = tuple(Relation(pa) for pa in booked if pa)
            own = on_own_calendar(own_part(dossier, leg, wanted))
            to_im(
                decision,
                dossier,
                leg,
                Step.MODIFICATION,
                path=own,
                related=related,
                **applicants_words(dossier, leg, act),
            )
        else:
            # We may hear nothing more until it is booked, so the borders are checked on what was asked for.
            change.origin = Origin.NATIONAL_TOOL
            change.offers.append(Offer(Stage.PROPOSED, wanted, None, act.reference))
    if not through_pcs:
        to_pcs(
            decision,
            dossier,
            Step.MODIFICATION,
            route=outline(dossier, act.sender),
            path=act.path,
            **words_of(act),
        )


def _extent(dossier: Dossier, path: Path) -> Cut:
    """From the first to the last place that the new path shares with the run, and on to an end that it moves."""
    places = dossier.run.places
    shared: list[int] = []
    for place in path.places:
        # A run may pass a place twice, so each is looked for from the one before.
        if place in places[(after := shared[-1] + 1 if shared else 0) :]:
            shared.append(places.index(place, after))
    if {places[n] for n in shared} != set(places) & set(path.places) or not shared:
        text = f"The path from {path.origin.label} to {path.destination.label} does not follow the run of {dossier.id}."
        raise Refusal(Code.UNKNOWN, text, "PathInformation")
    start = shared[0] if path.origin.place in places else max(shared[0] - 1, 0)
    end = shared[-1] if path.destination.place in places else min(shared[-1] + 1, len(places) - 1)
    return Cut(start, end, path.days)


def _touched(dossier: Dossier, path: Path, cut: Cut) -> Iterator[tuple[Leg, Path]]:
    """Each leg under the cut as it is now wanted: the new path, and beyond that the old."""
    run, places = dossier.run, path.places
    before = run.locations[: cut.start + 1] if places[0] in run.places else ()
    after = run.locations[cut.end :] if places[-1] in run.places else ()
    # Where both state a place, the new path's times win.
    whole = Path(spliced([before[:-1], _completed(path, before[-1:], after[:1]), after[1:]]), path.days, 0)
    for leg in dossier.legs:
        if overlap(leg, cut) and (days := path.days & dossier.days_of(leg)):
            start = 0 if leg.start == 0 else _handover(whole, run, leg.start)
            at_the_end = leg.end == len(run.locations) - 1
            end = len(whole.locations) - 1 if at_the_end else _handover(whole, run, leg.end)
            wanted = requested(whole, replace(leg, start=start, end=end, days=days))
            if not wanted.origin.train:
                first = replace(wanted.origin, train=run.train_at(leg.start))
                wanted = replace(wanted, locations=(first, *wanted.locations[1:]))
            yield leg, wanted


def _completed(path: Path, before: tuple[Location, ...], after: tuple[Location, ...]) -> tuple[Location, ...]:
    """The path with the arrival at its origin and the departure from its end that the old run has."""
    first, *between, last = path.locations
    if before and first.arrival is None and first.departure is not None:
        first = first.at(before[0].arrival and min(before[0].arrival, first.departure), first.departure)
    if after and last.departure is None and last.arrival is not None:
        last = last.at(last.arrival, after[0].departure and max(after[0].departure, last.arrival))
    return first, *between, last


def _handover(whole: Path, run: Path, index: int) -> int:
    """Where the new path passes the run's location."""
    at = run.locations[index]
    passes = [n for n, place in enumerate(whole.places) if place == at.place]
    if not passes:
        text = f"The path no longer passes {at.label}, where two legs meet. Cancel it and apply for the new route."
        raise Refusal(Code.UNKNOWN, text, "PathInformation")
    return passes[min(run.places[:index].count(at.place), len(passes) - 1)]


def not_available(decision: Decision, dossier: Dossier, act: Act) -> None:
    """An IM takes days back. An alteration offer follows, unless it says that there is no alternative."""
    cuts = cancelling.cuts_of(dossier, act, decision.corridor)
    touched = [(leg, part) for leg in dossier.legs for cut in cuts if (part := overlap(leg, cut))]
    cancelling.require_own_legs(dossier, act, [leg for leg, _ in touched], decision.corridor)
    require_state(dossier, ALLOCATED, "An alteration")
    cuts = require_running(dossier, cuts)
    sections = act.sections or sections_of(dossier, cuts)
    to_pcs(
        decision,
        dossier,
        Step.NOT_AVAILABLE,
        sections=sections,
        no_alternative=act.no_alternative,
        **words_of(act),
    )
    if act.no_alternative:
        cancelling.cancelled_by_an_im(decision, dossier, [replace(cut, unavailable=True) for cut in cuts])
        return
    for leg, part in touched:
        leg.change = leg.change or Change(Origin.IM, part.days, decision.now)
        leg.change.days |= part.days
        leg.change.unavailable |= part.days
        decision.record(
            dossier, f"The IM cannot provide {describe(dossier, leg)} as booked for the runs of {part.days}."
        )


def settle_change(decision: Decision, dossier: Dossier, accepted: bool, why: str) -> None:
    """The applicants' answer through PCS. `why` says how an offer that was not accepted has ended."""
    offer, dossier.change_offer = dossier.change_offer, None
    if accepted and offer and dossier.publication:
        # The booking that follows then keeps the PAs under which the change was offered.
        dossier.publication.paths[:0] = [replace(path, digest="") for path in offer.paths]
    elif not accepted:
        notify(decision, dossier, Code.CHANGE_DROPPED, f"The offer for the change {why}.")
    for leg in dossier.legs:
        if (change := leg.change) and not change.accepted and change.origin is not Origin.NATIONAL_TOOL:
            for each in change.offers:
                step = Step.ACCEPTANCE if accepted else Step.REJECTION
                to_im(decision, dossier, leg, step, each.pa, modifies=change.origin is Origin.PCS)
            _conclude(decision, dossier, leg, accepted)


def answered_nationally(decision: Decision, dossier: Dossier, legs: list[Leg], accepted: bool) -> None:
    for leg in legs:
        decision.record(dossier, f"The change to {describe(dossier, leg)} is {'accepted' if accepted else 'dropped'}.")
        _conclude(decision, dossier, leg, accepted)


def withdraw_change(decision: Decision, dossier: Dossier) -> None:
    """The applicant takes back, through PCS, a modification that it has not accepted yet."""
    legs = [leg for leg in dossier.legs if leg.change and leg.change.origin is Origin.PCS and not leg.change.accepted]
    if not legs:
        raise Refusal(Code.WRONG_STATE, f"Dossier {dossier.id} has no open modification to withdraw.", "Identifiers")
    decision.record(dossier, "Modification withdrawn.")
    _withdraw(decision, dossier, legs)


def change_refused(decision: Decision, dossier: Dossier, leg: Leg, reason: str) -> None:
    """One IM's no ends a modification for all: the others' parts would not fit the booked path."""
    origin = leg.change and leg.change.origin
    notify(decision, dossier, Code.CANNOT_BE_BUILT, reason)
    _conclude(decision, dossier, leg, accepted=False)
    if origin is Origin.PCS:
        _withdraw(decision, dossier, [each for each in dossier.legs if each.change and each.change.origin is origin])


def _withdraw(decision: Decision, dossier: Dossier, legs: list[Leg]) -> None:
    for leg in legs:
        assert leg.change
        path = on_own_calendar(own_part(dossier, leg, requested(dossier.run, leg).on(leg.change.days)))
        to_im(decision, dossier, leg, Step.WITHDRAWAL, path=path, route=outline(dossier, leg.im), modifies=True)
        taken_back = leg.change.unavailable
        leg.change = Change(Origin.IM, taken_back, decision.now, unavailable=taken_back) if taken_back else None


def _conclude(decision: Decision, dossier: Dossier, leg: Leg, accepted: bool) -> None:
    """Days that the IM has taken back, and for which nothing else is agreed, are cancelled."""
    change = leg.change
    assert change
    agreed = Days.union(offer.path.days for offer in change.offers if accepted)
    lost = (change.unavailable - agreed) & dossier.days_of(leg)
    change.accepted, change.days, change.unavailable = accepted, change.days & agreed, change.unavailable & agreed
    leg.change = change if change.days else None
    if lost:
        cuts = [Cut(leg.start, leg.end, lost, unavailable=True)]
        to_pcs(
            decision,
            dossier,
            Step.NOT_AVAILABLE,
            sections=sections_of(dossier, cuts),
            no_alternative=True,
        )
        cancelling.cancelled_by_an_im(decision, dossier, cuts)

"""What an IM offers after allocation, withdraws again, or cannot build."""

from collections.abc import Sequence

from gateway.domain.acts import Act, Step
from gateway.domain.changes.lifecycle import drop_and_notify, open_change
from gateway.domain.changes.taking_back import block_paps, ended_by_im
from gateway.domain.days import NO_DAYS, Days
from gateway.domain.decision import Decision
from gateway.domain.digests import timetable_digest
from gateway.domain.errors import Code, Refusal
from gateway.domain.messages.addressing import leg_of, our_pr, own_pa
from gateway.domain.messages.offered import has_offered, offer_in
from gateway.domain.messages.sending import notify, superseded, to_im
from gateway.domain.model.change import Change, ChangeKind, LegChange, Origin
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.leg import Leg, Said, Statement, newer
from gateway.domain.model.route import Route
from gateway.domain.model.states import CHANGING, State
from gateway.domain.path import Location, Path
from gateway.domain.spans import anywhere, by_days, days_of, on_days, without
from gateway.domain.timetable.borders import blocking
from gateway.domain.timetable.legs import describe, requested
from gateway.domain.timetable.reference import on_reference, path_of
from gateway.domain.timetable.segments import running, same_times, uncut
from gateway.domain.timetable.splicing import spliced

_CHANGES = ChangeKind.MODIFICATION, ChangeKind.ALTERATION


def _days_modified(route: Route, leg: Leg) -> Days:
    return days_of(part.span for _, part in route.parts_of(leg, ChangeKind.MODIFICATION))


def reference_path(route: Route, leg: Leg, act: Act) -> Path:
    return on_reference(path_of(act), route.run, leg.days | _days_modified(route, leg), leg.start)


def answers_part(part: LegChange, act: Act, leg: Leg, route: Route) -> bool:
    """Whether a message answers this part. Where each modification has a PR of its own, that PR tells."""
    prs = {each.pr for _, each in route.parts_of(leg, ChangeKind.MODIFICATION) if each.pr}
    return part.pr in act.named("PR") if part.pr else prs.isdisjoint(act.named("PR"))


def offer(decision: Decision, dossier: Dossier, act: Act) -> None:
    """Each of its days answers an open change, is the IM's own alteration, or has been overtaken."""
    corridor, (route, leg) = decision.corridor, leg_of(dossier, act, decision.corridor)
    path, is_alternative = reference_path(route, leg, act), act.step is Step.ALTERATION_OFFER
    if not (act.modifies or is_alternative) and has_offered(leg, act, corridor):
        decision.record_own(dossier, "An offer for the request has come again, and has no effect.")
        return
    if not (left := path.days - _outdated(decision, route, leg, act, path)):
        superseded(
            decision, dossier, route, leg, f"The offer of {act.sent_at} has no effect: a later message came first."
        )
        return
    taken = late = NO_DAYS
    if not is_alternative:
        taken = _for_modifications(decision, route, leg, act, path.on(left))
        taken |= _in_place_of_the_accepted(decision, dossier, route, leg, act, path.on(left - taken))
        late = (left & _days_modified(route, leg)) - taken - _days_open_to_offers(route, leg)
    if taken := taken | _for_alterations(decision, dossier, route, leg, act, path.on(left - taken - late)):
        decision.record(dossier, f"Change offered for {describe(route, leg)} on {taken}.")
        return
    is_for_a_change = bool(is_alternative or late or act.modifies)
    if not is_for_a_change and not corridor.conventions(leg.im).withdraws_until_offer:
        text = f"No change is open on {left} for {describe(route, leg)}, which is allocated. Send an alteration."
        raise Refusal(Code.WRONG_STATE, text, "TypeOfInformation")
    # It has crossed a withdrawal or a cancellation. The IM must not wait for an answer.
    step, pa = Step.ALTERNATIVE_REJECTION if is_alternative else Step.REJECTION, own_pa(act, corridor)
    to_im(decision, dossier, route, leg, step, pa, pr=our_pr(act, corridor), modifies=is_for_a_change)
    decision.record_own(dossier, f"An offer for {describe(route, leg)} on {left} is rejected: no change is open there.")
    leg.note(Said.OFFERED, anywhere(left), decision.written_at, pa=pa)


def _outdated(decision: Decision, route: Route, leg: Leg, act: Act, path: Path) -> Days:
    """Return the days on which the IM has since booked, cancelled or offered something else."""
    at, own = decision.written_at, uncut(route, leg)
    is_for_the_request = not act.modifies and act.step is not Step.ALTERATION_OFFER
    kinds = [Said.OFFERED, Said.REBOOKED, Said.ENDED, Said.RETRACTED, *[Said.CONFIRMED] * is_for_the_request]
    later = newer(leg.statements, at, *kinds)
    days = anywhere(path.days - days_of(own)).days_under(later)
    for some, chain in by_days(own, path.days):
        new = positioned_offer(decision, route, act, path.on(some), chain)
        is_known = any((old.pa == new.pa and same_times(new, old)) or old.is_newer_than(at) for old in chain)
        days |= some if is_for_the_request and is_known else new.days_under(later)
    return days


def positioned_offer(
    decision: Decision, route: Route, act: Act, path: Path, chain: list[Statement], said: Said = Said.PROPOSED
) -> Statement:
    leg = route.leg_of(chain[0])
    stops = with_its_ends(route, leg, spliced(each.stops for each in chain), path)
    return offer_in(act, leg, path, stops, said, chain[0].stops[0].pap, decision.corridor, whole=False)


def with_its_ends(route: Route, leg: Leg, stops: Sequence[Location], path: Path) -> Sequence[Location]:
    """Add the path's ends to the known stops. Where a joint moves, they lie on another of the IM's legs."""
    own = (at for each in route.legs if each.im == leg.im for at in requested(route.run, each).locations)
    places = {at.place for at in stops}
    asked = sorted((at for at in own if at.place not in places), key=lambda at: at.position)
    before = [at for at in asked if at.position < stops[0].position and at.place == path.origin.place]
    after = [at for at in asked if at.position > stops[-1].position and at.place == path.destination.place]
    return (*before[-1:], *stops, *after[:1])


def _days_open_to_offers(route: Route, leg: Leg) -> Days:
    """Return where an IM may answer with an offer although no modification is open."""
    waiting = (change.days_in(*CHANGING) for change, _ in route.parts_of(leg, ChangeKind.ALTERATION))
    return Days.union([*waiting, *(each.days for each in blocking(route.findings))])


def _for_modifications(decision: Decision, route: Route, leg: Leg, act: Act, path: Path) -> Days:
    taken = NO_DAYS
    parts = [each for each in route.parts_of(leg, ChangeKind.MODIFICATION) if answers_part(each[1], act, leg, route)]
    parts.sort(key=lambda each: not each[1].wanted or each[1].wanted.places[:1] != path.places[:1])
    for change, part in parts:
        if part.wanted and (days := (path.days & part.span.days & change.days_in(*CHANGING)) - part.booked - taken):
            stops = part.wanted.locations
            new = offer_in(act, leg, path.on(days), stops, Said.PROPOSED, stops[0].pap, decision.corridor, whole=True)
            _keep(decision, leg, change, part, new)
            taken |= days
    return taken


def _in_place_of_the_accepted(
    decision: Decision, dossier: Dossier, route: Route, leg: Leg, act: Act, path: Path
) -> Days:
    """Accept an offer that has crossed our acceptance of the same timetable under another PA. Returns its days."""
    unbooked = on_days((each for each in running(route, leg) if each.said is Said.FINAL), path.days)
    if act.modifies or not unbooked or days_of(unbooked) != path.days or route.parts_of(leg, *_CHANGES):
        return NO_DAYS
    new = positioned_offer(decision, route, act, path, unbooked[:1], Said.FINAL)
    if any(each.pa == new.pa or timetable_digest(each.path) != timetable_digest(new.path) for each in unbooked):
        return NO_DAYS
    leg.booked, leg.failure = [*without(uncut(route, leg), [new]), new], ""
    leg.note(Said.OFFERED, new, decision.written_at, pa=new.pa)
    to_im(decision, dossier, route, leg, Step.ACCEPTANCE, new.pa)
    return path.days


def _for_alterations(decision: Decision, dossier: Dossier, route: Route, leg: Leg, act: Act, path: Path) -> Days:
    """Keep an alternative. Without PathNotAvailable it opens an alteration too, and the booked path stands for now."""
    taken, wanted = NO_DAYS, without(uncut(route, leg), leg.stated(Said.CANCELLED))
    unbooked = days_of(each for each in wanted if each.said not in (Said.BOOKED, Said.CATALOGUE))
    is_meant = act.step is Step.ALTERATION_OFFER or act.modifies
    allowed = path.days if is_meant else unbooked | _days_open_to_offers(route, leg)
    for some, chain in by_days(uncut(route, leg), path.days & allowed):
        new = positioned_offer(decision, route, act, path.on(some), chain)
        days = new.days_under(wanted)
        for change, part in route.parts_of(leg, ChangeKind.ALTERATION):
            if own := new.on(days).days_under([part.span.on(part.span.days & change.days_in(*CHANGING))]):
                _keep(decision, leg, change, part, new.on(own))
                days, taken = days - own, taken | own
        same = (each for each in running(route, leg) if timetable_digest(each.path) == timetable_digest(new.path))
        if days := days - days_of(each for each in same if each.pa == new.pa or not is_meant):
            part = LegChange(leg=leg.number, span=new.span.on(days), pa=chain[0].pa, pr=new.pr)
            change = open_change(decision, dossier, route, ChangeKind.ALTERATION, Origin.IM, new.on(days), [part])
            _keep(decision, leg, change, part, new.on(days))
            taken |= days
    return taken


def _keep(decision: Decision, leg: Leg, change: Change, part: LegChange, new: Statement) -> None:
    """Replace the IM's earlier offer on these days. The applicants' answer to that one no longer counts."""
    known = timetable_digest(new.path)
    changed = new.days - days_of(
        each for each in part.offers if each.pa == new.pa and timetable_digest(each.path) == known
    )
    gone = days_of(each for each in part.offers if each.pa in new.supersedes) - new.days
    part.offers = [*without(part.offers, [anywhere(new.days | gone)]), new]
    leg.note(Said.OFFERED, new, decision.written_at, pa=new.pa)
    change.revised |= changed | gone
    part.answered -= changed


def offer_withdrawn(decision: Decision, dossier: Dossier, act: Act) -> None:
    """The change waits for another offer. If it was the offer for the request, it has crossed our acceptance."""
    route, leg = leg_of(dossier, act, decision.corridor)
    pa, at = own_pa(act, decision.corridor), decision.written_at
    decision.record(dossier, " ".join([f"The offer {pa or ''} for {describe(route, leg)} is withdrawn.", *act.texts]))
    leg.note(Said.RETRACTED, anywhere(reference_path(route, leg, act).days), at, pa=pa)
    for change, part in route.parts_of(leg, *_CHANGES):
        own = days_of(each for each in part.offers if pa in (None, each.pa) and not each.is_newer_than(at))
        gone = (own & change.days_in(*CHANGING)) - part.booked
        part.offers = without(part.offers, [anywhere(gone)])
        change.revised |= gone
        part.answered -= gone
    if any(each.pa == pa and each.said is Said.FINAL for each in running(route, leg)):
        _not_as_accepted(decision, dossier, route, leg, "It has withdrawn the offer that was accepted.")


def cannot_build(decision: Decision, dossier: Dossier, act: Act) -> None:
    """An open change is dropped on the listed days. An accepted path is lost on them, or fails if that is all of it."""
    route, leg = leg_of(dossier, act, decision.corridor)
    reason = " ".join(act.texts) or "No reason was given."
    listed = reference_path(route, leg, act).days if act.path else route.days
    decision.record(dossier, f"The IM says that it cannot build {describe(route, leg)} for the runs of {listed}.")
    at, pa, changes = decision.written_at, own_pa(act, decision.corridor), route.parts_of(leg, *_CHANGES)
    accepted = [each for each in uncut(route, leg) if each.said is not Said.BOOKED and not act.modifies]
    # An IM may leave TypeOfRequest 3 out, so the PA or the days must show that it is not about a change.
    is_original = not listed <= days_of(part.span for _, part in changes) or any(each.pa == pa for each in accepted)
    unbooked = [each for each in accepted if is_original and not each.is_newer_than(at)]
    if not unbooked:
        left = listed - anywhere(listed).days_under(newer(leg.statements, at, Said.OFFERED, Said.REBOOKED))
        leg.note(Said.RETRACTED, anywhere(left), at, pa=pa)
        for change, part in changes:
            if answers_part(part, act, leg, route) or change.kind is ChangeKind.ALTERATION:
                turn_down(decision, dossier, route, change, part, left & part.span.days, reason)
    if not (lost := on_days(unbooked, listed)):
        return
    for each in lost:
        block_paps(route, leg.im, each.span)
    is_whole = all(each.days <= days_of(lost) and each.said is not Said.BOOKED for each in running(route, leg))
    if dossier.state is State.ALLOCATED and is_whole and not changes:
        _not_as_accepted(decision, dossier, route, leg, reason)
        return
    for each in lost:
        ended_by_im(decision, dossier, route, each.span, reason)


def turn_down(
    decision: Decision, dossier: Dossier, route: Route, change: Change, part: LegChange, days: Days, reason: str
) -> None:
    """End a change on the days on which one IM says no: the others' parts would not fit the booked path."""
    leg, days = route.leg_of(part), (days & change.days_in(*CHANGING)) - part.booked
    part.answered |= days
    text = f"{decision.corridor.im_name(leg.im)} cannot change {describe(route, leg)}. {reason}"
    drop_and_notify(decision, dossier, route, change, days, Code.CANNOT_BE_BUILT, text)


def _not_as_accepted(decision: Decision, dossier: Dossier, route: Route, leg: Leg, reason: str) -> None:
    """Keep the dossier from being called booked until the IM books the leg, or it is cancelled."""
    leg.failure = reason
    text = f"{decision.corridor.im_name(leg.im)} cannot build {describe(route, leg)}. {reason}"
    notify(decision, dossier, Code.CANNOT_BE_BUILT, text)

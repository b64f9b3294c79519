"""What an IM offers after allocation, withdraws again, or cannot build."""

from collections.abc import Sequence

from msgspec.structs import replace

from gateway.domain.acts import Act, Identifier, Step
from gateway.domain.changes.lifecycle import drop_and_notify, open_change, parts_of
from gateway.domain.changes.sections import tell_pcs
from gateway.domain.changes.taking_back import block_paps, ended_by_im, note_to_neighbours
from gateway.domain.days import NO_DAYS, Days
from gateway.domain.decision import Decision
from gateway.domain.digests import timetable_digest
from gateway.domain.errors import Code, Refusal
from gateway.domain.messages.addressing import leg_of, own_pa
from gateway.domain.messages.offered import offer_in
from gateway.domain.messages.sending import notify, superseded, to_im
from gateway.domain.model.change import Change, ChangeKind, Origin, Part
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.leg import Leg, Offer, Said, Stage, Statement, newer
from gateway.domain.model.route import Route
from gateway.domain.model.states import CHANGING, DayState, State
from gateway.domain.path import FAR, Location, Path, Span
from gateway.domain.timetable.borders import blocking
from gateway.domain.timetable.legs import describe, requested
from gateway.domain.timetable.reference import on_reference, path_of
from gateway.domain.timetable.segments import Segment, by_days, running, same_times, uncut
from gateway.domain.timetable.splicing import spliced


def reference_path(route: Route, leg: Leg, act: Act) -> Path:
    days = Days.union([leg.days, *(part.span.days for _, part in parts_of(route, leg, ChangeKind.MODIFICATION))])
    return on_reference(path_of(act), route.run, days, leg.start)


def answers_part(part: Part, act: Act, leg: Leg, route: Route) -> bool:
    """Where each modification has a PR of its own, that PR says which one an IM answers."""
    prs = {each.pr for _, each in parts_of(route, leg, ChangeKind.MODIFICATION) if each.pr}
    return part.pr in act.named("PR") if part.pr else prs.isdisjoint(act.named("PR"))


def offer(decision: Decision, dossier: Dossier, act: Act) -> None:
    """Each of its days answers an open change, is the IM's own alteration, or has been overtaken."""
    route, leg = leg_of(dossier, act, decision.corridor)
    path = reference_path(route, leg, act)
    left = path.days - _outdated(decision, route, leg, act, path)
    if not left:
        superseded(
            decision, dossier, route, leg, f"The offer of {act.sent_at} has no effect: a later message came first."
        )
        return
    taken = (
        NO_DAYS if act.step is Step.ALTERATION_OFFER else _for_modifications(decision, route, leg, act, path.on(left))
    )
    if act.step is not Step.ALTERATION_OFFER:
        asked = Days.union(part.span.days for _, part in parts_of(route, leg, ChangeKind.MODIFICATION))
        late = (left & asked) - taken - _days_open_to_offers(route, leg)
    else:
        late = NO_DAYS
    taken |= _for_alterations(decision, dossier, route, leg, act, path.on(left - taken - late))
    if taken:
        decision.record(dossier, f"Change offered for {describe(route, leg)} on {taken}.")
    elif act.step is Step.ALTERATION_OFFER or late or act.modifies:
        # It has crossed a withdrawal or a cancellation. The IM must not wait for an answer.
        step = Step.ALTERNATIVE_REJECTION if act.step is Step.ALTERATION_OFFER else Step.REJECTION
        pr = next((each for each in act.named("PR") if each.company == decision.corridor.company), None)
        to_im(decision, dossier, route, leg, step, own_pa(act, decision.corridor), pr=pr, modifies=True)
        decision.record_own(
            dossier, f"An offer for {describe(route, leg)} on {left} is rejected: no change is open there."
        )
        leg.statements.append(Statement(0, FAR, left, Said.OFFERED, decision.written_at))
    else:
        text = f"No change is open on {left} for {describe(route, leg)}, which is allocated. Send an alteration."
        raise Refusal(Code.WRONG_STATE, text, "TypeOfInformation")


def _outdated(decision: Decision, route: Route, leg: Leg, act: Act, path: Path) -> Days:
    """The days on which the IM has since booked, cancelled or offered something else."""
    at, pa, days = decision.written_at, own_pa(act, decision.corridor), NO_DAYS
    is_for_the_request = not act.modifies and act.step is not Step.ALTERATION_OFFER
    kinds = [Said.OFFERED, Said.REBOOKED, Said.ENDED, Said.WITHDRAWN]
    if is_for_the_request:
        kinds.append(Said.CONFIRMED)
    for some, chain in by_days(uncut(route, leg), path.days):
        own = positioned_offer(decision, route, act, path.on(some), chain)
        days |= own.path.span.days_under(newer(leg.statements, at, *kinds))
        for old in chain if is_for_the_request else ():
            is_repeat = old.offer.pa == pa and same_times(own.path, old.path)
            days |= some if is_repeat or old.offer.is_newer_than(at) else NO_DAYS
    added = path.days - Days.union(each.days for each in uncut(route, leg))
    return days | Span(0, FAR, added).days_under(newer(leg.statements, at, *kinds))


def positioned_offer(
    decision: Decision, route: Route, act: Act, path: Path, chain: list[Segment], stage: Stage = Stage.PROPOSED
) -> Offer:
    stops = with_its_ends(route, chain[0].leg, spliced(each.path.locations for each in chain), path)
    return offer_in(act, path, stops, stage, chain[0].path.origin.pap, decision.corridor, whole=False)


def with_its_ends(route: Route, leg: Leg, stops: Sequence[Location], path: Path) -> Sequence[Location]:
    """Where a joint moves, an IM's path may start or end on one of its other legs, or on what this one has given up."""
    own = (at for each in route.legs if each.im == leg.im for at in requested(route.run, each).locations)
    asked, first, last = sorted(own, key=lambda at: at.position), stops[0], stops[-1]
    before = [at for at in asked if at.position < first.position and at.place == path.origin.place]
    after = [at for at in asked if at.position > last.position and at.place == path.destination.place]
    places = {at.place for at in stops}
    before, after = ([at for at in beyond if at.place not in places] for beyond in (before[-1:], after[:1]))
    return (*before, *stops, *after)


def _days_open_to_offers(route: Route, leg: Leg) -> Days:
    """Where an IM may answer with an offer although no modification is open."""
    waiting = (change.days_in(*CHANGING) for change, _ in parts_of(route, leg, ChangeKind.ALTERATION))
    return Days.union([*waiting, *(each.days for each in blocking(route.findings))])


def _for_modifications(decision: Decision, route: Route, leg: Leg, act: Act, path: Path) -> Days:
    taken = NO_DAYS
    parts = [
        (change, part)
        for change, part in parts_of(route, leg, ChangeKind.MODIFICATION)
        if answers_part(part, act, leg, route)
    ]
    for change, part in sorted(
        parts, key=lambda each: not each[1].wanted or each[1].wanted.places[:1] != path.places[:1]
    ):
        if part.wanted and (days := (path.days & part.span.days & change.days_in(*CHANGING)) - part.booked - taken):
            stops = part.wanted.locations
            new = offer_in(act, path.on(days), stops, Stage.PROPOSED, stops[0].pap, decision.corridor, whole=True)
            _keep(decision, leg, change, part, new)
            taken |= days
    return taken


def _for_alterations(decision: Decision, dossier: Dossier, route: Route, leg: Leg, act: Act, path: Path) -> Days:
    """Without PathNotAvailable it opens an alteration too. The booked path then stands unless it is accepted."""
    taken, wanted = (
        NO_DAYS,
        [rest for each in uncut(route, leg) for rest in each.without([c for c in leg.cuts if not c.by_im])],
    )
    unbooked = Days.union(each.days for each in wanted if each.offer.stage not in (Stage.BOOKED, Stage.CATALOGUE))
    is_meant = act.step is Step.ALTERATION_OFFER or act.modifies
    allowed = path.days if is_meant else unbooked | _days_open_to_offers(route, leg)
    for some, chain in by_days(uncut(route, leg), path.days & allowed):
        new = positioned_offer(decision, route, act, path.on(some), chain)
        days = new.path.span.days_under(each.span for each in wanted)
        for change, part in parts_of(route, leg, ChangeKind.ALTERATION):
            if own := new.path.span.on(days).days_under([change.span.on(change.days_in(*CHANGING))]):
                _keep(decision, leg, change, part, replace(new, path=new.path.on(own)))
                days, taken = days - own, taken | own
        same = (each for each in running(route, leg) if timetable_digest(each.path) == timetable_digest(new.path))
        if days := days - Days.union(each.days for each in same if each.offer.pa == new.pa or not is_meant):
            part = Part(leg=route.index(leg), span=new.path.span.on(days), pa=chain[0].offer.pa, pr=new.pr)
            kind, state = ChangeKind.ALTERATION, DayState.AWAITS_OFFER
            change = open_change(decision, dossier, route, kind, Origin.IM, state, new.path.on(days), [part])
            _keep(decision, leg, change, part, replace(new, path=new.path.on(days)))
            taken |= days
    return taken


def _keep(decision: Decision, leg: Leg, change: Change, part: Part, new: Offer) -> None:
    """It replaces the IM's earlier offer for its days, so the applicants' answer to that one no longer counts."""
    span, days = new.path.span, new.path.days
    same = [
        each.path.days
        for each in part.offers
        if each.pa == new.pa and timetable_digest(each.path) == timetable_digest(new.path)
    ]
    _remove(part, days, new.supersedes, change)
    part.offers.append(new)
    leg.statements.append(Statement(span.start, span.end, days, Said.OFFERED, decision.written_at))
    changed = days - Days.union(same)
    change.revised |= changed
    part.answered -= changed


def _remove(part: Part, days: Days, pas: tuple[Identifier, ...], change: Change) -> None:
    gone = Days.union(each.path.days for each in part.offers if each.pa in pas) - days
    change.revised |= gone
    part.remove_offers(days | gone)


def offer_withdrawn(decision: Decision, dossier: Dossier, act: Act) -> None:
    """The change waits for another offer. If it was the offer for the request, it has crossed our acceptance."""
    route, leg = leg_of(dossier, act, decision.corridor)
    pa, at, days = own_pa(act, decision.corridor), decision.written_at, reference_path(route, leg, act).days
    decision.record(dossier, " ".join([f"The offer {pa or ''} for {describe(route, leg)} is withdrawn.", *act.texts]))
    leg.statements.append(Statement(0, FAR, days, Said.WITHDRAWN, at))
    for change, part in parts_of(route, leg, ChangeKind.MODIFICATION, ChangeKind.ALTERATION):
        own = [each for each in part.offers if pa in (None, each.pa) and not each.is_newer_than(at)]
        gone = (Days.union(each.path.days for each in own) & change.days_in(*CHANGING)) - part.booked
        _remove(part, gone, (), change)
        change.revised |= gone
        part.answered -= gone
    if any(each.offer.pa == pa and each.offer.stage is Stage.FINAL for each in running(route, leg)):
        _not_as_accepted(decision, dossier, route, leg, "It has withdrawn the offer that was accepted.")


def cannot_build(decision: Decision, dossier: Dossier, act: Act) -> None:
    """An open change is dropped on the listed days. An accepted path is lost on them, or fails if that is all of it."""
    route, leg = leg_of(dossier, act, decision.corridor)
    reason = " ".join(act.texts) or "No reason was given."
    listed = reference_path(route, leg, act).days if act.path else route.days
    decision.record(dossier, f"The IM says that it cannot build {describe(route, leg)} for the runs of {listed}.")
    at, pa = decision.written_at, own_pa(act, decision.corridor)
    changes = list(parts_of(route, leg, ChangeKind.MODIFICATION, ChangeKind.ALTERATION))
    changed = Days.union(part.span.days for _, part in changes)
    accepted = [each for each in uncut(route, leg) if each.offer.stage is not Stage.BOOKED and not act.modifies]
    # An IM may leave TypeOfRequest 3 out, so the PA or the days must show that it is not about a change.
    is_original = not listed <= changed or any(each.offer.pa == pa for each in accepted)
    unbooked = [each for each in accepted if is_original and not each.offer.is_newer_than(at)]
    if not unbooked:
        left = listed - Span(0, FAR, listed).days_under(newer(leg.statements, at, Said.OFFERED, Said.REBOOKED))
        leg.statements.append(Statement(0, FAR, left, Said.WITHDRAWN, at))
        for change, part in changes:
            if answers_part(part, act, leg, route) or change.kind is ChangeKind.ALTERATION:
                turn_down(decision, dossier, route, change, part, left & part.span.days, reason)
    days = listed & Days.union(each.days for each in unbooked)
    if not days:
        return
    for each in unbooked:
        block_paps(route, leg.im, each.span.on(each.days & days))
    is_whole = all(each.days <= days and each.offer.stage is not Stage.BOOKED for each in running(route, leg))
    if dossier.state is State.ALLOCATED and is_whole and not changes:
        _not_as_accepted(decision, dossier, route, leg, reason)
        return
    lost = [
        each
        for own in unbooked
        if own.days & days
        for each in ended_by_im(decision, dossier, route, own.span.on(own.days & days))
    ]
    tell_pcs(decision, dossier, route, Step.NOT_AVAILABLE, lost, no_alternative=True, texts=(reason,))
    note_to_neighbours(decision, dossier, route, lost)


def turn_down(
    decision: Decision, dossier: Dossier, route: Route, change: Change, part: Part, days: Days, reason: str
) -> None:
    """One IM's no ends a change for all on those days: the others' parts would not fit the booked path."""
    leg, days = route.legs[part.leg], (days & change.days_in(*CHANGING)) - part.booked
    part.answered |= days
    text = f"{decision.corridor.im_name(leg.im)} cannot change {describe(route, leg)}. {reason}"
    drop_and_notify(decision, dossier, route, change, days, Code.CANNOT_BE_BUILT, text)


def _not_as_accepted(decision: Decision, dossier: Dossier, route: Route, leg: Leg, reason: str) -> None:
    """The dossier is not called booked until the IM books the leg, or it is cancelled."""
    leg.failure = reason
    text = f"{decision.corridor.im_name(leg.im)} cannot build {describe(route, leg)}. {reason}"
    notify(decision, dossier, Code.CANNOT_BE_BUILT, text)

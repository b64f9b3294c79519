"""What applicants say about the offer for a change: through PCS, or in an IM's national tool."""

from msgspec.structs import replace

from gateway.domain.acts import Act, Step
from gateway.domain.calendar import day_of, end_of
from gateway.domain.changes.booked_paths import accepted_too_late
from gateway.domain.changes.lifecycle import drop, drop_and_notify
from gateway.domain.changes.sections import affected
from gateway.domain.corridor import ChangesVia, Corridor
from gateway.domain.days import Days
from gateway.domain.decision import Decision
from gateway.domain.errors import Code, Refusal
from gateway.domain.messages.addressing import answered_paths, named_leg, our_pas, own_pa
from gateway.domain.messages.applicants import ACCEPTANCES, days_with, record_answer, why_not_agreed
from gateway.domain.messages.sending import to_im, words_for
from gateway.domain.model.change import Change, ChangeKind, Origin
from gateway.domain.model.dossier import Attention, Dossier
from gateway.domain.model.publication import Publication
from gateway.domain.model.route import Route
from gateway.domain.model.states import UNDECIDED, DayTrigger
from gateway.domain.timetable.reference import on_reference


def answer(decision: Decision, dossier: Dossier, act: Act) -> None:
    """An acceptance, a rejection, or the wish for another offer. It counts for the days of the PAs that it names."""
    corridor, named = decision.corridor, our_pas(act, decision.corridor)
    offers = [(route, c, each) for route in dossier.routes for c in route.changes for each in c.publications]
    if named:
        offers = [each for each in offers if any(str(path.pa) in named for path in each[2].paths)]
    else:
        # It cannot be about an offer that its sender had not seen.
        offers = [each for each in offers if each[2].at.replace(microsecond=0) <= decision.counts_at]
        own_pr = [each for each in offers if each[1].pr and each[1].pr in act.named("PR")]
        offers = own_pr if own_pr and act.planned("PR") not in (m.planned("PR") for m in dossier.messages) else offers
    is_too_late = act.step in ACCEPTANCES and accepted_too_late(decision, dossier, named)
    if not offers and not is_too_late:
        _without_an_offer(decision, dossier, act, named)
    for route, change, publication in offers:
        if publication.answer_by and decision.counts_at >= end_of(publication.answer_by):
            day = day_of(decision.counts_at)
            text = f"The offer could be answered until {publication.answer_by}. This message counts on {day}."
            raise Refusal(Code.OUTSIDE_WINDOW, text, "MessageHeader/MessageReference/MessageDateTime")
        own = [path for path in publication.paths if str(path.pa) in named]
        paths = own or answered_paths(dossier, publication.paths, act, corridor)
        if act.step is Step.OBSERVATION:
            _revise(decision, dossier, route, change, Days.union(path.days for path in paths), act)
            continue
        record_answer(decision, dossier, publication, paths, act)
        rejected, silent = days_with(dossier, publication, False), days_with(dossier, publication, None)
        accept(decision, dossier, change, publication.days - rejected - silent)
        _not_accepted(decision, dossier, route, change, rejected, "was rejected")
    for change in dossier.changes:
        change.lapsed = [path for path in change.lapsed if str(path.pa) not in named]


def _without_an_offer(decision: Decision, dossier: Dossier, act: Act, named: list[str]) -> None:
    """PCS answers for each path and each applicant, and an earlier answer may have settled the matter."""
    held = {str(path.pa) for path in dossier.publication.paths} if dossier.publication else set()
    past = {str(path.pa) for change in dossier.changes for path in change.past}
    in_parts = len(dossier.request.sub_paths) > 1 or decision.corridor.pcs_conventions.by_sub_path
    if act.step in ACCEPTANCES and (held.issuperset(named) if named else in_parts) and (in_parts or past & {*named}):
        decision.record(dossier, "A path that is agreed has been accepted again.")
    elif act.step not in ACCEPTANCES and named and past.issuperset(named) and held.isdisjoint(named):
        decision.record(dossier, "An offer that has ended has been rejected.")
    elif act.step is Step.ALTERNATIVE_REJECTION and named and held.issuperset(named):
        text = f"The applicant rejects {', '.join(named)}, which stays booked until it is cancelled."
        decision.record(dossier, text)
        decision.alert(dossier, Attention.DISAGREEMENT, text)
    else:
        what = f"{', '.join(named)} is not on offer" if named else "no offer is open"
        text = f"Dossier {dossier.id} is in the state '{dossier.state.words}', and {what}. There is nothing to answer."
        raise Refusal(Code.WRONG_STATE if (held | past).issuperset(named) else Code.UNKNOWN, text, "Identifiers")


def accept(decision: Decision, dossier: Dossier, change: Change, days: Days) -> None:
    """PCS holds the new path from now on, and the booking will come under the same PAs."""
    by_sub_path = decision.corridor.pcs_conventions.by_sub_path
    paths = [path for each in change.publications for path in each.paths if path.days & days]
    if dossier.publication:
        held = [replace(path, days=path.days & days, digest=path.digest if by_sub_path else "") for path in paths]
        dossier.publication.paths[:0] = held
    if accepted := change.move(DayTrigger.ACCEPT, days, decision.now):
        decision.record(dossier, f"The {change.words} is accepted for the runs of {accepted}.")


def _not_accepted(decision: Decision, dossier: Dossier, route: Route, change: Change, days: Days, why: str) -> None:
    """Days that the IM has taken back are gone with it, unless this IM may still say that the old path stands."""
    leg, text = route.legs[change.parts[0].leg], f"The offer for the change {why}."
    pcs_knows = decision.cause is not None and decision.corridor.pcs_conventions.by_sub_path
    if change.kind is ChangeKind.ALTERATION and decision.corridor.conventions(leg.im).decides_after_rejection:
        taken_back = Days.union(cut.days for cut in leg.cuts if cut.change == change.number)
        days -= change.move(DayTrigger.ASK_OLD_PATH, days & taken_back, decision.now)
    if pcs_knows:
        drop(decision, dossier, route, change, days, f"its offer {why}")
    else:
        drop_and_notify(decision, dossier, route, change, days, Code.CHANGE_DROPPED, text)


def unanswered(decision: Decision, dossier: Dossier, route: Route, change: Change, publication: Publication) -> None:
    _not_accepted(decision, dossier, route, change, publication.days, why_not_agreed(dossier, publication))


def _revise(decision: Decision, dossier: Dossier, route: Route, change: Change, days: Days, act: Act) -> None:
    days = change.move(DayTrigger.RECALL, days, decision.now)
    decision.record(dossier, " ".join([f"Another offer is asked for in the {change.words} on {days}.", *act.texts]))
    for part in change.parts:
        leg = route.legs[part.leg]
        for offer in (each for each in part.offers if each.path.days & days):
            words = words_for(route, leg, act) | {"carried": (), "of_alternative": change.kind is ChangeKind.ALTERATION}
            to_im(decision, dossier, route, leg, Step.OBSERVATION, offer.pa, pr=part.pr, modifies=True, **words)
        part.remove_offers(days)


def changes_answered_by_im(dossier: Dossier, act: Act, corridor: Corridor) -> list[tuple[Route, Change, Days]]:
    """The sender's changes that this answer from its national tool is about, each with the days."""
    takes_answers = corridor.ims[act.sender].changes_via is not ChangesVia.PCS and act.step is not Step.WITHDRAWAL
    origins = {Origin.NATIONAL_TOOL, Origin.IM} if takes_answers else {Origin.NATIONAL_TOOL}
    named, pa, found = named_leg(dossier, act, corridor), own_pa(act, corridor), []
    for route in dossier.routes:
        stated = [each.span.days for each in affected(dossier, act, corridor) if each.route is route]
        stated += [on_reference(act.path, route.run).days] if act.path else []
        for change in (each for each in route.changes if each.origin in origins):
            legs = [route.legs[part.leg] for part in change.parts]
            by_pa = Days.union(o.path.days for part in change.parts for o in part.offers if pa and o.pa == pa)
            if legs[0].im == act.sender and (not named or any(leg is named[1] for leg in legs)):
                found.append((route, change, by_pa, Days.union(stated) if act.path or act.sections else route.days))
    if any(by_pa for _, _, by_pa, _ in found):
        return [(route, change, by_pa & days) for route, change, by_pa, days in found]
    return [(route, change, days) for route, change, _, days in found]


def answered_nationally(
    decision: Decision, dossier: Dossier, act: Act, about: list[tuple[Route, Change, Days]]
) -> None:
    """The IM has the answer already. PCS hears of an accepted path when it is booked."""
    for route, change, named in about:
        days = (
            named & change.days_in(*UNDECIDED) if (change.written_at or decision.now) <= decision.written_at else Days()
        )
        for part in change.parts:
            part.answered |= days
        if act.step in ACCEPTANCES:
            if change.move(DayTrigger.ACCEPT, days, decision.now):
                decision.record(dossier, f"The {change.words} is accepted in the national tool for the runs of {days}.")
        else:
            drop(decision, dossier, route, change, days, "it is dropped in the national tool")

"""What applicants say about the offer for a change: through PCS, or in an IM's national tool."""

from gateway.domain.acts import Act, Step
from gateway.domain.calendar import day_of, end_of
from gateway.domain.changes.lifecycle import drop, drop_and_notify
from gateway.domain.changes.sections import affected
from gateway.domain.corridor import ChangesVia, Corridor
from gateway.domain.days import NO_DAYS, Days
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
from gateway.domain.pcs import pcs_of
from gateway.domain.spans import anywhere, days_of, on_days, without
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
    if not offers:
        _without_an_offer(decision, dossier, act, named)
    for route, change, publication in offers:
        if publication.answer_by and decision.counts_at >= end_of(publication.answer_by):
            day = day_of(decision.counts_at)
            text = f"The offer could be answered until {publication.answer_by}. This message counts on {day}."
            raise Refusal(Code.OUTSIDE_WINDOW, text, "MessageHeader/MessageReference/MessageDateTime")
        paths = answered_paths(dossier, publication.paths, act, corridor)
        pcs_of(decision, dossier).hear_answer([str(path.pa) for path in paths], act.step in ACCEPTANCES)
        if act.step is Step.OBSERVATION:
            _revise(decision, dossier, route, change, days_of(paths), act)
            continue
        record_answer(decision, dossier, publication, paths, act)
        rejected, silent = days_with(dossier, publication, False), days_with(dossier, publication, None)
        accept(decision, dossier, change, publication.days - rejected - silent)
        _not_accepted(decision, dossier, route, change, rejected, "was rejected")


def _without_an_offer(decision: Decision, dossier: Dossier, act: Act, named: list[str]) -> None:
    """PCS answers for each path and each applicant, and an earlier answer may have settled the matter."""
    held = {str(path.pa) for path in pcs_of(decision, dossier).agreed}
    past = {str(path.pa) for change in dossier.changes for path in change.past}
    in_parts = pcs_of(decision, dossier).repeats
    if act.step in ACCEPTANCES and (held.issuperset(named) if named else in_parts) and (in_parts or past & {*named}):
        decision.record(dossier, "An acceptance has come for a path that is not on offer. What is booked stands.")
    elif act.step not in ACCEPTANCES and named and past.issuperset(named) and held.isdisjoint(named):
        decision.record(dossier, "An offer that has ended has been rejected.")
    elif act.step is Step.ALTERNATIVE_REJECTION and named and held.issuperset(named):
        text = f"The applicant rejects {', '.join(named)}, which stays booked until it is cancelled."
        decision.record(dossier, text)
        for path in (each for each in dossier.pcs.writes if str(each.pa) == named[0]):
            decision.alert(dossier, Attention.DISAGREEMENT, text, where=path)
    else:
        what = f"{', '.join(named)} is not on offer" if named else "no offer is open"
        text = f"Dossier {dossier.id} is in the state '{dossier.state.words}', and {what}. There is nothing to answer."
        raise Refusal(Code.WRONG_STATE if (held | past).issuperset(named) else Code.UNKNOWN, text, "Identifiers")


def accept(decision: Decision, dossier: Dossier, change: Change, days: Days) -> None:
    """Move the days that all applicants have accepted, and note their paths as PCS's."""
    pcs_of(decision, dossier).accept_change(
        [path for each in change.publications for path in on_days(each.paths, days)]
    )
    if accepted := change.move(DayTrigger.ACCEPT, days, decision.now):
        decision.record(dossier, f"The {change.words} is accepted for the runs of {accepted}.")


def _not_accepted(decision: Decision, dossier: Dossier, route: Route, change: Change, days: Days, why: str) -> None:
    """Days that the IM has taken back are gone with it, unless this IM may still say that the old path stands."""
    leg, text = route.leg_of(change.parts[0]), f"The offer for the change {why}."
    pcs_knows = decision.cause is not None and not pcs_of(decision, dossier).takes_objections
    if (
        change.kind is ChangeKind.ALTERATION
        and decision.corridor.conventions(leg.im).decides_after_rejection
        and not change.parts[0].is_new
    ):
        taken_back = days_of(cut for cut in leg.cuts if cut.change == change.number)
        days -= change.move(DayTrigger.ASK_OLD_PATH, days & taken_back, decision.now)
    if pcs_knows:
        drop(decision, dossier, change, days, f"its offer {why}")
    else:
        drop_and_notify(decision, dossier, route, change, days, Code.CHANGE_DROPPED, text)


def unanswered(decision: Decision, dossier: Dossier, route: Route, change: Change, publication: Publication) -> None:
    _not_accepted(decision, dossier, route, change, publication.days, why_not_agreed(dossier, publication))


def _revise(decision: Decision, dossier: Dossier, route: Route, change: Change, days: Days, act: Act) -> None:
    days = change.move(DayTrigger.RECALL, days, decision.now)
    decision.record(dossier, " ".join([f"Another offer is asked for in the {change.words} on {days}.", *act.texts]))
    for part in change.parts:
        leg = route.leg_of(part)
        for offer in on_days(part.offers, days):
            words = words_for(route, leg, act) | {"carried": (), "of_alternative": change.kind is ChangeKind.ALTERATION}
            to_im(
                decision,
                dossier,
                route,
                leg,
                Step.OBSERVATION,
                offer.pa,
                pr=part.pr,
                modifies=not (part.is_new and change.origin is Origin.IM),
                **words,
            )
        part.offers = without(part.offers, [anywhere(days)])


def changes_answered_by_im(dossier: Dossier, act: Act, corridor: Corridor) -> list[tuple[Route, Change, Days]]:
    """The sender's changes that this answer from its national tool is about, each with the days."""
    takes_answers = corridor.ims[act.sender].changes_via is not ChangesVia.PCS and act.step is not Step.WITHDRAWAL
    origins = {Origin.NATIONAL_TOOL, Origin.IM} if takes_answers else {Origin.NATIONAL_TOOL}
    named, pa, found = named_leg(dossier, act, corridor), own_pa(act, corridor), []
    for route in dossier.routes:
        stated = [each.days for each in affected(dossier, act, corridor) if each.route is route]
        stated += [on_reference(act.path, route.run).days] if act.path else []
        for change in (each for each in route.changes if each.origin in origins):
            legs = [route.leg_of(part) for part in change.parts]
            by_pa = days_of(o for part in change.parts for o in part.offers if pa and o.pa == pa)
            if legs[0].im == act.sender and (not named or any(leg is named[1] for leg in legs)):
                found.append((route, change, by_pa, Days.union(stated) if act.path or act.sections else route.days))
    if any(by_pa for _, _, by_pa, _ in found):
        return [(route, change, by_pa & days) for route, change, by_pa, days in found]
    return [(route, change, days) for route, change, _, days in found]


def answered_nationally(
    decision: Decision, dossier: Dossier, act: Act, about: list[tuple[Route, Change, Days]]
) -> None:
    """The IM has the answer already. PCS hears of an accepted path when it is booked."""
    for _, change, named in about:
        days = NO_DAYS if change.is_newer_than(decision.written_at) else named & change.days_in(*UNDECIDED)
        for part in change.parts:
            part.answered |= days
        if act.step in ACCEPTANCES:
            if change.move(DayTrigger.ACCEPT, days, decision.now):
                decision.record(dossier, f"The {change.words} is accepted in the national tool for the runs of {days}.")
        else:
            drop(decision, dossier, change, days, "it is dropped in the national tool")

"""What applicants say about an offer: observations, acceptance, rejection, or nothing."""

from gateway.domain.acts import Act, Process, Step
from gateway.domain.calendar import day_of
from gateway.domain.corridor import Corridor
from gateway.domain.decision import Decision
from gateway.domain.dossier import ALLOCATED, Dossier, Publication, Published, State
from gateway.domain.errors import Code, Refusal
from gateway.domain.leading_tool import Phase, case_of, require_window
from gateway.domain.leg import Leg
from gateway.domain.steps.addressing import answered_paths, days_in
from gateway.domain.steps.allocating import allocate, decline, paths_of_the_ims
from gateway.domain.steps.booking import settle_proposal
from gateway.domain.steps.closing import require_state
from gateway.domain.steps.modification import settle_change
from gateway.domain.steps.publishing import back_to_the_ims
from gateway.domain.steps.sending import mail, notify, to_im, words_for

_PROPOSED = {State.CORRECTION_PROPOSED, State.ALTERNATIVE_OFFERED}


def observe(decision: Decision, dossier: Dossier, act: Act) -> None:
    """On a draft it changes no state. On a late or ad hoc offer it asks for adaptation, and the offer goes back."""
    annual = dossier.process is Process.ANNUAL
    require_window(Phase.OBSERVE, dossier.process, case_of(dossier, decision.corridor), decision.counts_at)
    require_state(dossier, {State.DRAFT_OFFERED if annual else State.FINAL_OFFERED}, "An observation")
    assert dossier.publication
    days = days_in(answered_paths(dossier.publication, act, decision.corridor))
    for leg, pa, offered in paths_of_the_ims(dossier):
        if offered & days and _is_concerned(dossier, leg, act):
            to_im(decision, dossier, leg, Step.OBSERVATION, pa, **words_for(dossier, leg, act))
    decision.record(dossier, " ".join(["Observation passed on." if annual else "Adaptation asked for.", *act.texts]))
    if not annual:
        back_to_the_ims(dossier)
        dossier.adapting = True


def _is_concerned(dossier: Dossier, leg: Leg, act: Act) -> bool:
    """An observation is for every leg, unless it names sections of the run."""
    places = dossier.run.places
    spans = [
        (places.index(section.start.place), places.index(section.end.place))
        for section in act.sections
        if section.start.place in places and section.end.place in places
    ]
    spans = [(start, end) for start, end in spans if start < end]
    return not spans or any(start < leg.end and leg.start < end for start, end in spans)


def answer(decision: Decision, dossier: Dossier, act: Act) -> None:
    accepts = act.step in (Step.ACCEPTANCE, Step.ALTERNATIVE_ACCEPTANCE)
    publication = dossier.change_offer or dossier.publication
    if _repeats(dossier, act, accepts, decision.corridor):
        decision.record(dossier, "The same answer has come for another section of the request.")
        return
    if dossier.state not in ALLOCATED or dossier.change_offer:
        require_window(Phase.ANSWER, dossier.process, case_of(dossier, decision.corridor), decision.counts_at)
    if not dossier.change_offer:
        require_state(dossier, _PROPOSED | {State.FINAL_OFFERED}, "Accepting or rejecting")
    assert publication
    if accepts and publication.partial:
        raise Refusal(Code.WRONG_STATE, "A partial offer cannot be accepted. Wait until it is whole.", "Identifiers")
    if publication.repeated and decision.counts_at < publication.at:
        text = f"The offer was replaced at {publication.at}, after this answer was written. Answer the new one."
        raise Refusal(Code.WRONG_STATE, text, "MessageHeader/MessageReference/MessageDateTime")
    applicant, publication.error = _answering(dossier, act), ""
    paths = answered_paths(publication, act, decision.corridor)
    for path in paths:
        publication.answers.setdefault(str(path.pa), {})[applicant] = accepts
    decision.record(
        dossier,
        f"Applicant {applicant} {'accepts' if accepts else 'rejects'} the offer for {days_in(paths)}.",
    )
    if len(_agreed(dossier, publication, True) + _agreed(dossier, publication, False)) == len(publication.paths):
        _settle(decision, dossier, publication, "was rejected", State.DECLINED)


def _repeats(dossier: Dossier, act: Act, accepts: bool, corridor: Corridor) -> bool:
    """A request that came as one message per IM may be answered so too, and the first answer has settled it."""
    settled = dossier.state in (ALLOCATED if accepts else {State.DECLINED})
    if not (dossier.parts and settled and dossier.publication) or dossier.change_offer:
        return False
    return bool(days_in(answered_paths(dossier.publication, act, corridor)) & dossier.running(*dossier.stretch))


def _answering(dossier: Dossier, act: Act) -> str:
    """PCS is the Sender for all applicants, so the message's content must tell them apart."""
    prs = [each for each in act.named("PR") if each.company in dossier.applicants]
    at = {each.place: each.applicant for each in dossier.run.locations}
    # What differs from the request says more than what every message repeats.
    hints = (
        *(each.company for each in prs if each != dossier.request.planned("PR")),
        act.lead_ru if act.lead_ru != dossier.request.lead_ru else "",
        *(at.get(section.start.place, "") for section in act.sections),
        *(each.company for each in prs),
        act.applicant,
    )
    return next((each for each in hints if each in dossier.applicants), dossier.applicant)


def _silent(dossier: Dossier, publication: Publication) -> str:
    """The applicants that have not answered for every path."""
    answers = [publication.answers.get(str(path.pa), {}) for path in publication.paths]
    return ", ".join(company for company in _needed(dossier) if any(company not in each for each in answers))


def _needed(dossier: Dossier) -> list[str]:
    """A correction or an alternative is the leading applicant's to answer."""
    return dossier.applicants[:1] if dossier.state in _PROPOSED else dossier.applicants


def _agreed(dossier: Dossier, publication: Publication, accepts: bool) -> list[Published]:
    """The paths on which all applicants have given this answer."""
    return [
        path
        for path in publication.paths
        if all(publication.answers.get(str(path.pa), {}).get(company) is accepts for company in _needed(dossier))
    ]


def _settle(decision: Decision, dossier: Dossier, publication: Publication, why: str, ends_as: State) -> None:
    accepted = _agreed(dossier, publication, True)
    if dossier.change_offer:
        settle_change(decision, dossier, len(accepted) == len(publication.paths), why)
    elif dossier.state in _PROPOSED:
        settle_proposal(decision, dossier, bool(accepted), why)
    elif accepted:
        allocate(decision, dossier, days_in(accepted), "All applicants have accepted.")
    else:
        if ends_as is State.LAPSED:
            notify(decision, dossier, Code.LAPSED, f"The offer {why}, so the request is closed without allocation.")
        decline(decision, dossier, ends_as)


def unanswered(decision: Decision, dossier: Dossier) -> None:
    """What all applicants have accepted stands; the rest counts as unanswered (3.4.22)."""
    publication = dossier.change_offer or dossier.publication
    assert publication
    silent = _silent(dossier, publication)
    _settle(
        decision,
        dossier,
        publication,
        f"had no answer from {silent} by {publication.answer_by}" if silent else "was not agreed by all applicants",
        State.LAPSED,
    )


def remind(decision: Decision, dossier: Dossier) -> None:
    publication = dossier.change_offer or dossier.publication
    assert publication
    publication.reminded = True
    who = _silent(dossier, publication) or "all applicants alike"
    text = f"Reminder: the offer of {day_of(publication.at)} needs an answer from {who} by {publication.answer_by}."
    text += " Each applicant answers under a PR of its own, or as LeadRU." * (len(_needed(dossier)) > 1)
    notify(decision, dossier, Code.REMINDER, text)
    mail(decision, dossier, "answer needed", text)

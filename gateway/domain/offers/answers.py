"""What applicants say about an offer or a proposal: observations, acceptance, rejection, or nothing."""

from gateway.domain.acts import Act, Process, Step
from gateway.domain.allocation.serving import settle_proposal
from gateway.domain.decision import Decision
from gateway.domain.errors import Code, Refusal
from gateway.domain.leading_tool import Phase, case_of, require_window
from gateway.domain.messages.addressing import answered_paths, named_sub_paths, require_on_offer
from gateway.domain.messages.applicants import ACCEPTANCES, days_with, record_answer, why_not_agreed
from gateway.domain.messages.sending import to_im, words_for
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.publication import Publication
from gateway.domain.model.route import Route
from gateway.domain.model.states import PROPOSED, State, Trigger
from gateway.domain.offers.acceptance import allocate, decline, paths_of_the_ims
from gateway.domain.offers.publishing import back_to_the_ims
from gateway.domain.pcs import pcs_of
from gateway.domain.spans import Span, under
from gateway.domain.timetable.stretches import stops_by_days, stretches_between


def observe(decision: Decision, dossier: Dossier, act: Act) -> None:
    """On a draft it changes no state. On a late or ad hoc offer it asks for adaptation, and the offer goes back."""
    annual, publication = dossier.process is Process.ANNUAL, dossier.publication
    require_window(Phase.OBSERVE, dossier.process, case_of(dossier, decision.corridor), decision.counts_at)
    # PCS sends it for each path, and the first has taken the offer back already.
    if not (dossier.request.adapting and publication and len(publication.paths) > 1):
        dossier.require({State.DRAFT_OFFERED if annual else State.FINAL_OFFERED}, "An observation")
    assert publication
    if not annual and publication.repeated and decision.counts_at < publication.at:
        decision.record(dossier, "An observation on an earlier offer has no effect.", Code.SUPERSEDED)
        return
    require_on_offer(known := dossier.pcs.standing, act, decision.corridor)
    paths = answered_paths(dossier, known, act, decision.corridor)
    for route in dossier.routes:
        spans = under(paths, *_concerned(dossier, route, act))
        for leg, pa, offered in paths_of_the_ims(route):
            if leg.span.on(offered).days_under(spans):
                words = words_for(route, leg, act)
                to_im(decision, dossier, route, leg, Step.OBSERVATION, pa, of_alternative=act.of_alternative, **words)
    decision.record(dossier, " ".join(["Observation passed on." if annual else "Adaptation asked for.", *act.texts]))
    if not annual:
        back_to_the_ims(dossier)
        dossier.request.adapting = True


def _concerned(dossier: Dossier, route: Route, act: Act) -> list[Span]:
    """An observation is for every leg, unless it names sections, or another sub-path than the run's first."""
    named = [
        Span(start.position, end.position, days)
        for section in act.sections
        for days, stops in next(stops_by_days(route))
        for start, end in stretches_between(stops, section)
    ]
    shares = [share for share in route.shares if share.sub_path in named_sub_paths(dossier, act)]
    return named or [*(share for share in shares if share.start > 0)] or [route.span]


def answer(decision: Decision, dossier: Dossier, act: Act) -> None:
    accepts, publication = act.step in ACCEPTANCES, dossier.publication
    is_settled = dossier.state is State.DECLINED and not accepts
    if is_settled and (len(dossier.request.sub_paths) > 1 or decision.written_at == dossier.request.last_word):
        decision.record(dossier, "The same answer has come again.")
        return
    if dossier.state is State.STUDIED:
        decision.record(dossier, "An answer has come, which the result of a study does not need.")
        return
    require_window(Phase.ANSWER, dossier.process, case_of(dossier, decision.corridor), decision.counts_at)
    dossier.require(PROPOSED | {State.FINAL_OFFERED}, "Accepting or rejecting")
    assert publication
    if accepts and publication.partial:
        raise Refusal(Code.WRONG_STATE, "A partial offer cannot be accepted. Wait until it is whole.", "Identifiers")
    require_on_offer(publication.paths, act, decision.corridor)
    record_answer(
        decision, dossier, publication, answered_paths(dossier, publication.paths, act, decision.corridor), act
    )
    if dossier.state is State.FINAL_OFFERED:
        dossier.request.note_word(decision.written_at)
    settle_if_answered(decision, dossier, publication)


def settle_if_answered(decision: Decision, dossier: Dossier, publication: Publication) -> None:
    disputed = days_with(dossier, publication, True) & days_with(dossier, publication, False)
    if not days_with(dossier, publication, None) and (not disputed or dossier.state in PROPOSED):
        _settle(decision, dossier, publication, "was rejected", Trigger.DECLINE)


def unanswered(decision: Decision, dossier: Dossier) -> None:
    """What all applicants have accepted stands; the rest counts as unanswered (3.4.22)."""
    assert dossier.publication
    _settle(decision, dossier, dossier.publication, why_not_agreed(dossier, dossier.publication), Trigger.LAPSE)


def _settle(decision: Decision, dossier: Dossier, publication: Publication, why: str, otherwise: Trigger) -> None:
    accepted = publication.days - days_with(dossier, publication, False, None)
    if dossier.state in PROPOSED:
        settle_proposal(decision, dossier, accepted, why)
    elif accepted:
        allocate(decision, dossier, accepted, "All applicants have accepted.")
    else:
        if otherwise is Trigger.LAPSE:
            pcs_of(decision, dossier).close(
                Code.LAPSED, f"The offer {why}, so the request is closed without allocation."
            )
        decline(decision, dossier, otherwise)

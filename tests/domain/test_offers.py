from datetime import date, timedelta

import pytest
from msgspec.structs import replace

from gateway.domain.acts import Act, Process, Step
from gateway.domain.calendar import start_of
from gateway.domain.errors import Code, Problem, Refusal
from gateway.domain.model.states import State
from gateway.domain.path import Parameter, clock
from gateway.service.actions import Consult, OtherCorridor, Reject, Relay, Release
from tests.domain.world import (
    ADIF,
    DB,
    ENTRONCAMENTO,
    FUENTES,
    IP,
    IRUN,
    MANNHEIM,
    MEDINA,
    PCS,
    RUN,
    SNCF,
    US,
    VILAR,
    World,
    codes,
    cr,
    days,
    edited,
    only,
    request,
    stretch,
    text,
    with_reserve,
)

SUNDAYS = RUN.days.shifted(2) & days("2028-01-01", "2028-12-31", "7")
TWO_APPLICANTS = edited(edited(RUN, applicant="2180"), range(IRUN, ENTRONCAMENTO + 1), applicant="2171")


def test_the_annual_way_from_request_to_booked():
    world = World().relayed()
    assert (
        only(world.all_offer(Step.DRAFT_OFFER) + world.clock("draft_offer", -timedelta(seconds=1)), Step.DRAFT_OFFER)
        == []
    )
    (draft,) = world.clock("draft_offer")
    world.all_offer()
    (final,) = world.clock("final_offer")
    assert (draft.step, final.step, draft.planned("PA")) == (Step.DRAFT_OFFER, Step.FINAL_OFFER, final.planned("PA"))
    confirmed = only(world.send(world.say(Step.ACCEPTANCE)), Step.ACCEPTANCE)
    assert [act.planned("PR") for act in confirmed] == [leg.planned("PR") for leg in world.legs()]
    assert [act.planned("PA").company for act in confirmed if act.planned("PA")] == [DB, ADIF, IP]
    assert (only(world.all_offer(Step.BOOKED, but=IP), Step.BOOKED), world.state()) == ([], State.ALLOCATED)
    (booked,) = only(world.send(world.offer(world.legs(im=IP)[0], Step.BOOKED)), Step.BOOKED, PCS)
    assert (world.state(), booked.planned("PA")) == (State.BOOKED, final.planned("PA"))


def test_a_run_of_fixed_paps_is_booked_by_acceptance_alone():
    world = World().offered(act=request(run=stretch(MANNHEIM, MEDINA)))
    assert only(world.send(world.say(Step.ACCEPTANCE)), Step.BOOKED, PCS)


def test_a_draft_never_becomes_final_by_itself_and_the_missing_offer_is_overdue():
    world = World().relayed()
    assert world.summary().overdue_at == start_of(date(2027, 6, 21))
    world.all_offer(Step.DRAFT_OFFER)
    world.all_offer(but=IP)
    assert [act.step for act in world.clock("acceptance_end")] == [Step.DRAFT_OFFER]
    assert "final offer of Infraestruturas" in world.summary().awaiting
    assert world.summary().overdue_at < world.now


def test_a_final_offer_that_comes_late_still_leaves_five_days_to_answer():
    world = World().relayed()
    world.clock("2027-09-01")
    assert "by 2027-09-06" in text(only(world.all_offer(), Step.FINAL_OFFER))


def test_an_observation_goes_to_the_ims_and_post_processing_reaches_the_final_offer():
    world = World().relayed()
    world.all_offer(Step.DRAFT_OFFER)
    world.clock("draft_offer")
    passed = only(world.send(world.say(Step.OBSERVATION, texts=("Too early in Portugal",))), Step.OBSERVATION)
    assert ({act.recipient for act in passed}, {act.texts for act in passed}) == (
        {DB, SNCF, ADIF, IP},
        {("Too early in Portugal",)},
    )
    world.clock("2027-08-10")
    world.all_offer(but=IP)
    assert only(world.send(world.offer(world.legs(im=IP)[0], late=30)), Step.DRAFT_OFFER) == []
    assert clock(world.clock("final_offer")[0].path.locations[VILAR].departure) == "09:30"


def test_a_held_offer_is_released_in_part_and_cannot_be_allocated_until_it_is_whole():
    world = World().relayed()
    world.all_offer(but=IP)
    with pytest.raises(Refusal, match="is due yet"):
        world.operate(Release())
    world.clock("final_offer")
    (partial,) = world.operate(Release())
    assert (partial.partial, partial.path.locations[VILAR].timings, partial.path.locations[FUENTES].harmonised) == (
        True,
        (),
        False,
    )
    assert world.refused(world.say(Step.ACCEPTANCE)).code == Code.WRONG_STATE
    (whole,) = only(world.send(world.offer(world.legs(im=IP)[0])), Step.FINAL_OFFER)
    world.send(world.say(Step.ACCEPTANCE))
    assert (whole.partial, world.state()) == (False, State.ALLOCATED)


def test_a_setting_releases_a_held_offer_when_it_is_due():
    world = World(release_partial_offers=True).relayed()
    world.all_offer(but=IP)
    world.send(world.offer(world.legs(im=IP)[0], late=-40))
    (partial,) = world.clock("draft_offer")
    assert (partial.step, partial.partial, "25 minutes later" in text([partial])) == (Step.DRAFT_OFFER, True, True)


def test_a_final_offer_that_an_im_spoils_is_recalled_and_an_answer_to_it_does_not_count_for_the_next():
    world = World().offered()
    written = world.now
    world.clock(timedelta(hours=1))
    assert codes(world.send(world.offer(world.legs(im=IP)[0], late=-40)), PCS) == [Code.OFFER_RECALLED]
    assert world.refused(world.say(Step.ACCEPTANCE)).code == Code.WRONG_STATE
    assert only(world.send(world.offer(world.legs(im=IP)[0], late=10)), Step.FINAL_OFFER)
    assert "was replaced" in str(world.refused(world.say(Step.ACCEPTANCE, sent_at=written)))


def test_a_leg_that_cannot_be_built_ends_the_request_when_the_draft_is_due():
    world = World().relayed()
    sent = world.send(world.offer(world.legs(im=IP)[0], Step.CANNOT_BUILD, texts=("Line closed",)))
    assert (codes(sent, PCS), "Line closed" in text(sent), world.summary().attention) == ([7320], True, "cannot_build")
    sent = world.clock("draft_offer")
    assert (codes(sent), len(only(sent, Step.WITHDRAWAL)), world.dossier().capacity.bookings) == (
        [Code.REJECTED],
        6,
        [],
    )


def test_an_ims_error_holds_the_offer_until_the_leg_is_relayed_again_and_offered():
    world = World().relayed()
    leg = world.legs(im=IP)[0]
    error = Act(
        step=Step.ERROR,
        sender=IP,
        recipient=US,
        ids=leg.ids,
        answers=leg.reference,
        problems=(Problem(6001, "Unknown customer"),),
    )
    assert [(act.step, act.recipient) for act in world.send(error)] == [(Step.ERROR, PCS)]
    world.all_offer(but=IP)
    assert world.clock("draft_offer") == []
    (again,) = world.operate(Relay(im=IP))
    assert (again.ids, again.replaces) == (leg.ids, False)
    assert only(world.send(world.offer(again)), Step.DRAFT_OFFER)


def test_every_applicant_must_accept():
    world = World().offered(act=request(run=TWO_APPLICANTS, applicant=None))
    world.send(world.say(Step.ACCEPTANCE, lead_ru="2180"))
    assert world.state() is State.FINAL_OFFERED
    world.send(world.say(Step.ACCEPTANCE, lead_ru="2171"))
    assert world.state() is State.ALLOCATED


def test_applicants_that_disagree_count_as_no_answer():
    world = World().offered(act=request(run=TWO_APPLICANTS, applicant=None))
    world.send(world.say(Step.ACCEPTANCE, lead_ru="2180"))
    world.send(world.say(Step.REJECTION, lead_ru="2171"))
    world.clock("2027-08-31")
    assert world.state() is State.LAPSED


def test_rejection_closes_the_request_and_frees_its_paps():
    world = World().offered()
    assert len(only(world.send(world.say(Step.REJECTION)), Step.REJECTION)) == 6
    assert (world.state(), world.dossier().capacity.bookings) == (State.DECLINED, [])


def test_silence_gets_a_reminder_and_lapses_48_hours_after_x_3():
    world = World().offered()
    assert codes(world.clock("2027-08-31", -timedelta(seconds=1))) == [Code.REMINDER]
    assert "answer needed" in world.mail[-1].subject
    sent = world.clock("2027-08-31")
    assert (codes(sent), len(only(sent, Step.REJECTION)), world.dossier().capacity.bookings) == ([Code.LAPSED], 6, [])


def test_an_answer_covers_the_pas_that_it_names():
    world = World().relayed()
    world.all_offer()
    world.send(world.offer(world.legs(im=IP)[0], late=10, on=SUNDAYS, pa="2"))
    most, fridays = (act.planned("PA") for act in only(world.clock("final_offer"), Step.FINAL_OFFER))
    assert world.refused(world.say(Step.ACCEPTANCE, pa=replace(most, variant="99"))).code == Code.UNKNOWN
    assert [act.step for act in world.send(world.say(Step.ACCEPTANCE, pa=most))] == [Step.RECEIPT]
    sent = world.send(world.say(Step.REJECTION, pa=fridays))
    assert [act.step for act in sent if act.recipient == IP] == [Step.ACCEPTANCE, Step.REJECTION]
    assert [act.sections[0].days.weekdays for act in only(sent, Step.CANCELLATION, ADIF)] == ["Sat", "Sun"]
    assert {len(booking.days) for booking in world.dossier().capacity.bookings} == {52}
    assert [len(act.path.days) for act in only(world.all_offer(Step.BOOKED), Step.BOOKED, PCS)] == [52]


def test_a_late_offer_waits_for_x_3_5_and_an_ad_hoc_one_for_nothing():
    late = World().relayed(Process.LATE)
    assert only(late.all_offer() + late.clock("final_offer", -timedelta(seconds=1)), Step.FINAL_OFFER) == []
    assert [act.step for act in late.clock("final_offer")] == [Step.FINAL_OFFER]
    ad_hoc = World(rows=with_reserve).relayed(Process.AD_HOC)
    assert ad_hoc.summary().overdue_at == start_of(date(2027, 12, 24))
    assert only(ad_hoc.all_offer(), Step.FINAL_OFFER, PCS)


def test_asking_for_adaptation_takes_the_offer_back_until_an_im_answers():
    world = World(rows=with_reserve).offered(Process.AD_HOC)
    assert len(only(world.send(world.say(Step.OBSERVATION)), Step.OBSERVATION)) == 6
    assert (world.clock(timedelta(days=20)), world.state()) == ([], State.ELABORATION)
    assert "by 2027-11-13" in text(only(world.send(world.offer(world.legs(im=IP)[0], late=20)), Step.FINAL_OFFER))


def test_a_pre_accepted_request_is_allocated_once_its_offer_is_harmonised():
    world = World(rows=with_reserve).relayed(Process.AD_HOC, request(process=Process.AD_HOC, pre_accepted=True))
    world.all_offer(but=IP)
    world.send(world.offer(world.legs(im=IP)[0], late=-40))
    assert world.state() is State.ELABORATION
    assert len(only(world.send(world.offer(world.legs(im=IP)[0])), Step.ACCEPTANCE)) == 6


def test_an_offer_or_a_booking_that_comes_before_its_turn_is_refused():
    relayed, waiting = World().relayed(), World()
    waiting.send(request())
    assert relayed.refused(relayed.offer(relayed.legs(im=IP)[0], Step.BOOKED)).code == Code.WRONG_STATE
    assert (
        waiting.refused(waiting.say(Step.DRAFT_OFFER, sender=IP, path=stretch(VILAR, ENTRONCAMENTO))).code
        == Code.WRONG_STATE
    )


@pytest.mark.parametrize(
    "action", [Consult(outcome="none"), OtherCorridor(granted=True), Release(), Relay(), Reject(reason="no")]
)
def test_an_action_in_the_wrong_state_is_refused_with_the_reason(action):
    with pytest.raises(Refusal, match="is in the state 'booked'"):
        World().booked().operate(action)


def test_a_request_that_is_never_offered_is_closed_after_its_last_run():
    world = World().relayed()
    assert (codes(world.clock("2028-07-10")), world.dossier().capacity.bookings) == ([Code.LAPSED], [])


def test_an_applicant_that_is_not_lead_ru_answers_under_its_own_pr():
    world = World().offered(act=request(run=TWO_APPLICANTS, applicant=None, lead_ru="2171"))
    own = world.dossier().request.lead.planned("PR")
    world.send(replace(world.say(Step.ACCEPTANCE, lead_ru="2171"), ids=(cr(), own)))
    assert "needs an answer from 2171" in text(world.clock("acceptance_end"))
    world.send(replace(world.say(Step.ACCEPTANCE, lead_ru="2171"), ids=(cr(), replace(own, company="2171"))))
    assert world.state() is State.ALLOCATED


def test_what_an_im_writes_with_its_offer_reaches_the_applicant():
    world = World().relayed()
    world.all_offer(but=IP)
    world.send(world.offer(world.legs(im=IP)[0], texts=("Diesel only",), parameters=(Parameter("fee", "12"),)))
    (draft,) = world.clock("draft_offer")
    assert "Infraestruturas de Portugal (0094): Diesel only" in draft.texts
    assert Parameter("fee", "12") in draft.path.locations[VILAR].parameters


def test_a_booking_that_differs_from_the_accepted_offer_says_so():
    world = World().offered()
    world.send(world.say(Step.ACCEPTANCE))
    world.all_offer(Step.BOOKED, but=IP)
    assert "differs from the offer" in text(world.send(world.offer(world.legs(im=IP)[0], Step.BOOKED, late=80)))
    assert "differs" not in text(World().booked().sent)


def test_an_operator_puts_the_offer_back_if_no_im_adapts_it():
    world = World(rows=with_reserve).offered(Process.AD_HOC)
    world.send(world.say(Step.OBSERVATION))
    assert ([act.step for act in world.operate(Release())], world.state()) == ([Step.FINAL_OFFER], State.FINAL_OFFERED)


def test_an_offer_that_pcs_turns_away_needs_attention_and_does_not_lapse():
    world = World().offered()
    final = world.sent[-1]
    world.send(
        Act(
            step=Step.ERROR,
            sender=PCS,
            recipient=US,
            ids=final.ids,
            answers=final.reference,
            problems=(Problem(5001, "No"),),
        )
    )
    assert (world.clock("2027-09-10"), world.summary().attention) == ([], "pcs_error")
    assert ("by 2027-09-15" in text(world.operate(Release())), world.summary().attention) == (True, "")

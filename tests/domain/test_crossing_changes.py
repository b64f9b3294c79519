"""Changes that cross on the wire. Each test is one situation; tests/end_to_end/histories has them at random."""

from datetime import timedelta

import pytest
from msgspec.structs import replace

from gateway.domain.acts import Process, Step
from gateway.domain.errors import Code, Problem
from gateway.domain.model.states import DayState, State
from gateway.domain.path import clock
from gateway.queries.views import dossier_view
from gateway.service.actions import Note, Relay
from tests.domain.test_changes import FRIDAY, SUNDAY, cancel, held, modification, not_available
from tests.domain.world import (
    ADIF,
    BORDEAUX,
    ENTRONCAMENTO,
    FORBACH,
    FUENTES,
    HENDAYE,
    IP,
    IRUN,
    KOELN,
    LATER_PAP,
    MEDINA,
    MINUTE,
    MIRANDA,
    PAP,
    PCS,
    RUN,
    SALAMANCA,
    SNCF,
    VALENTON,
    VILAR,
    World,
    codes,
    days,
    edited,
    error_about,
    only,
    request,
    section,
    stretch,
    text,
    with_reserve,
)

MONDAY, TUESDAY = days("2028-04-17"), days("2028-04-18")
HOUR = timedelta(hours=1)
RIVAL = "LATECOMER001"


@pytest.fixture
def world():
    world = World(rows=with_reserve).booked(Process.AD_HOC)
    world.clock(HOUR)
    return world


def rival_gets(world, start=FORBACH, end=MEDINA, on=FRIDAY):
    """How the sections stand for another applicant that asks for them now."""
    world.send(request(RIVAL, stretch(start, end), "9901", on, process=Process.AD_HOC))
    return [use.standing for use in world.dossier(RIVAL).uses]


def leaves(world, place=VILAR):
    """The days by the time at which the train leaves a place of the sample run."""
    found = {}
    for path in world.timetable():
        for at in (at for at in path.locations[:-1] if at.place == RUN.places[place]):
            found[clock(at.departure)] = found.get(clock(at.departure), FRIDAY - FRIDAY) | path.days
    return found


def states(world, number=1):
    return world.dossier().changes[number - 1].days


def asked_for(world, act):
    return [each for each in world.send(act) if each.step in (Step.MODIFICATION, Step.REQUEST)]


def carried_out(world, asked):
    """Every IM offers what it was asked, the applicant accepts, and all book. Gives what is sent on the way."""
    sent = [act for each in asked for act in world.send(world.offer(each, pa="2", modifies=True))]
    sent += world.send(world.say(Step.ACCEPTANCE))
    return sent + [act for each in asked for act in world.send(world.offer(each, Step.BOOKED, pa="2", modifies=True))]


def taken_back(world, start, end, on, **changes):
    return world.say(Step.NOT_AVAILABLE, sender=SNCF, sections=(section(start, end, on),), **changes)


@pytest.mark.parametrize("no_alternative", [True, False])
def test_a_day_that_is_taken_back_and_then_cancelled_is_not_free(world, no_alternative):
    world.send(taken_back(world, FORBACH, HENDAYE, FRIDAY, no_alternative=no_alternative))
    world.send(cancel(world, FORBACH, ENTRONCAMENTO, FRIDAY))
    assert rival_gets(world) == ["lost"] * 3 + ["held"] * 2


def test_a_day_that_is_sold_again_before_its_im_takes_it_back_puts_both_dossiers_under_attention(world):
    world.send(cancel(world, FORBACH, ENTRONCAMENTO, FRIDAY))
    assert rival_gets(world) == ["held"] * 5
    world.send(taken_back(world, FORBACH, HENDAYE, FRIDAY, no_alternative=True))
    assert (world.summary().attention, world.summary(RIVAL).attention) == ("oversold", "oversold")


def test_a_day_that_is_cancelled_leaves_the_open_modification_which_goes_on(world):
    (asked,) = asked_for(world, modification(VILAR, ENTRONCAMENTO, 30, on=FRIDAY | MONDAY))
    assert only(world.send(cancel(world, VILAR, ENTRONCAMENTO, SUNDAY)), Step.WITHDRAWAL) == []
    sent = carried_out(world, [asked])
    assert [act.path.days for act in only(sent, Step.FINAL_OFFER, PCS)] == [MONDAY]
    assert leaves(world) == {"09:00": RUN.days - FRIDAY - MONDAY, "09:30": MONDAY}
    # The IM has booked the cancelled day under its new PA too, and must give that up.
    assert [(act.sections[0].days, act.planned("PA").core[2]) for act in only(sent, Step.CANCELLATION, IP)] == [
        (SUNDAY, "2")
    ]


def test_the_original_booking_that_crosses_a_modification_leaves_it_open():
    world = World().offered()
    world.send(world.say(Step.ACCEPTANCE))
    (asked,) = asked_for(world, modification(VILAR, ENTRONCAMENTO, 30))
    world.all_offer(Step.BOOKED)
    assert (world.state(), states(world)) == (State.BOOKED, {DayState.AWAITS_OFFER: FRIDAY})
    carried_out(world, [asked])
    assert leaves(world)["09:30"] == FRIDAY


def test_the_original_booking_that_is_repeated_after_path_not_available_leaves_the_alteration_open(world):
    world.send(not_available(world))
    world.clock(HOUR)
    assert [act.step for act in world.send(world.offer(world.legs(im=IP)[0], Step.BOOKED))] == [Step.RECEIPT]
    assert (states(world), leaves(world)) == ({DayState.AWAITS_OFFER: FRIDAY}, {"09:00": RUN.days - FRIDAY})


@pytest.mark.parametrize(("step", "pa"), [(Step.DRAFT_OFFER, "1"), (Step.FINAL_OFFER, "1"), (Step.FINAL_OFFER, "7")])
def test_an_offer_older_than_the_booking_has_no_effect_during_a_modification(world, step, pa):
    world.send(modification(VILAR, ENTRONCAMENTO, 30))
    sent = world.send(world.offer(world.legs(im=IP)[0], step, late=10, pa=pa, sent_at=world.now - 2 * HOUR))
    assert (codes(sent), {act.recipient for act in sent}) == ([Code.SUPERSEDED], {IP})
    assert (states(world), leaves(world)) == ({DayState.AWAITS_OFFER: FRIDAY}, {"09:00": RUN.days})


def test_of_two_alternatives_the_accepted_day_is_booked_and_the_rejected_one_is_gone(world):
    leg, own = world.legs(im=IP)[0], [SUNDAY, MONDAY.shifted(2)]
    world.send(replace(not_available(world), sections=(section(VILAR, ENTRONCAMENTO, own[0] | own[1]),)))
    alternatives = [
        world.offer(leg, Step.ALTERATION_OFFER, late=late, on=on, pa=pa)
        for late, on, pa in zip((30, 60), own, "23", strict=True)
    ]
    friday, monday = (only(world.send(each), Step.ALTERATION_OFFER)[0].planned("PA") for each in alternatives)
    sent = world.send(world.say(Step.ALTERNATIVE_REJECTION, pa=monday))
    sent += world.send(world.say(Step.ALTERNATIVE_ACCEPTANCE, pa=friday))
    assert [(act.step, act.planned("PA"), act.modifies) for act in sent if act.recipient == IP] == [
        (Step.ALTERNATIVE_REJECTION, alternatives[1].planned("PA"), True),
        (Step.ALTERNATIVE_ACCEPTANCE, alternatives[0].planned("PA"), True),
    ]
    world.send(replace(alternatives[0], step=Step.BOOKED))
    assert (leaves(world), world.cancelled()) == ({"09:00": RUN.days - FRIDAY - MONDAY, "09:30": FRIDAY}, [MONDAY])


@pytest.mark.parametrize("by_the_staff", [True, False])
def test_a_refused_cancellation_holds_its_days_is_seen_and_can_be_sent_again(world, by_the_staff):
    (passed,) = only(world.send(cancel(world, FORBACH, HENDAYE, FRIDAY)), Step.CANCELLATION)
    sent = world.send(error_about(passed, Problem(5001, "Too late")))
    assert (held(world), world.summary().attention) == ([78] * 7, "cannot_build")
    assert [act.path.days for act in only(sent, Step.BOOKED, PCS)] == [RUN.days]
    sent = world.operate(Relay()) if by_the_staff else world.send(cancel(world, FORBACH, HENDAYE, FRIDAY))
    assert [act.sections for act in only(sent, Step.CANCELLATION, SNCF)] == [passed.sections]
    assert (held(world), world.summary().attention) == ([78] * 2 + [77] * 3 + [78] * 2, "")


def test_a_refused_cancellation_of_a_day_that_was_sold_meanwhile_puts_both_dossiers_under_attention(world):
    passed = only(world.send(cancel(world, FORBACH, MEDINA, FRIDAY)), Step.CANCELLATION)
    assert rival_gets(world) == ["held"] * 5
    world.send(error_about(passed[0], Problem(5001, "Too late")))
    assert (world.summary().attention, world.summary(RIVAL).attention) == ("oversold", "oversold")
    assert RIVAL in world.summary().trouble


def test_a_cancelled_dossier_runs_again_if_an_im_refuses():
    world = World().booked(act=request(run=stretch(FORBACH, MEDINA)))
    french, _ = only(world.send(cancel(world, FORBACH, MEDINA, RUN.days)), Step.CANCELLATION)
    assert world.state() is State.CANCELLED
    world.send(error_about(french, Problem(5001, "Too late")))
    assert (world.state(), held(world), world.summary().attention) == (State.BOOKED, [78] * 3, "cannot_build")


def test_pcs_is_not_told_booked_if_an_im_cannot_build_its_pap_leg_after_acceptance():
    world = World().offered()
    world.send(world.say(Step.ACCEPTANCE))
    sent = world.send(world.offer(world.legs(im=SNCF)[0], Step.CANNOT_BUILD)) + world.all_offer(Step.BOOKED)
    assert (only(sent, Step.BOOKED), codes(sent, PCS)) == ([], [Code.CANNOT_BE_BUILT])
    assert (world.state(), world.summary().attention) == (State.ALLOCATED, "cannot_build")


def test_the_rest_of_a_leg_is_asked_for_at_its_booked_times(world):
    world.send(world.offer(world.legs(im=ADIF)[1], Step.BOOKED, late=5, pa="9"))
    (asked,) = asked_for(world, modification(SALAMANCA, FUENTES, 10))
    assert [(clock(at.arrival), clock(at.departure)) for at in asked.path.locations] == [
        ("", "06:05"),
        ("07:25", "07:30"),
        ("09:40", ""),
    ]


def test_a_modification_that_would_run_backwards_against_the_rest_of_its_leg_is_refused(world):
    refusal = world.refused(modification(SALAMANCA, FUENTES, -120))
    assert (refusal.code, "before it leaves Medina" in str(refusal)) == (Code.CONTRADICTORY, True)


def test_a_pre_accepted_modification_needs_no_answer_and_does_not_lapse(world):
    (asked,) = asked_for(world, replace(modification(VILAR, ENTRONCAMENTO, 30), pre_accepted=True))
    assert only(world.send(world.offer(asked, pa="2")), Step.ACCEPTANCE, IP)
    assert only(world.clock(timedelta(days=9)), Step.REJECTION) == []
    world.send(world.offer(asked, Step.BOOKED, pa="2"))
    assert (leaves(world)["09:30"], states(world)) == (FRIDAY, {DayState.BOOKED: FRIDAY})


@pytest.mark.parametrize("no_alternative", [True, False])
def test_an_im_that_takes_back_one_section_takes_only_that(world, no_alternative):
    world.send(taken_back(world, VALENTON, BORDEAUX, FRIDAY.shifted(1), no_alternative=no_alternative))
    world.clock(timedelta(days=12))
    ends = [(path.origin.name, path.destination.name) for path in world.timetable() if path.days == FRIDAY]
    assert ends == [("Köln Eifeltor", "Valenton"), ("Bordeaux-Saint-Jean", "Entroncamento")]
    world.send(cancel(world, FORBACH, MEDINA, FRIDAY))
    assert rival_gets(world) == ["held", "lost", "held", "held", "held"]


def test_a_request_older_than_the_applicants_rejection_leaves_the_dossier_closed():
    world = World(rows=with_reserve).offered(Process.AD_HOC)
    world.clock(2 * HOUR)
    world.send(world.say(Step.REJECTION))
    older = request(process=Process.AD_HOC, on=FRIDAY, sent_at=world.now - HOUR)
    assert (codes(world.send(older)), world.state()) == ([Code.SUPERSEDED], State.DECLINED)


def test_a_silent_im_is_reminded_and_then_its_modification_ends_while_other_days_are_changed(world):
    world.send(modification(VILAR, ENTRONCAMENTO, 30))
    carried_out(world, asked_for(world, modification(VILAR, ENTRONCAMENTO, 20, on=MONDAY)))
    (waiting,) = dossier_view(world.dossier(), world.corridor).changes[0].days
    assert (waiting.awaiting, str(waiting.until)) == (
        "an offer that fits from Infraestruturas de Portugal (0094)",
        "2027-10-25",
    )
    sent = world.clock("2027-10-26")
    assert (codes(sent, IP), codes(sent, PCS)) == ([Code.REMINDER], [Code.REMINDER])
    assert world.summary().overdue_at <= world.now
    sent = world.clock("2027-10-31")
    assert (codes(sent), [act.path.days for act in only(sent, Step.WITHDRAWAL, IP)]) == (
        [Code.CHANGE_DROPPED],
        [SUNDAY],
    )
    assert (leaves(world), world.summary().awaiting) == ({"09:00": RUN.days - MONDAY, "09:20": MONDAY}, "")


def test_a_promised_alternative_that_never_comes_is_chased_and_then_the_day_is_gone(world):
    world.send(not_available(world))
    assert codes(world.clock("2027-10-26"), IP) == [Code.REMINDER]
    (gone,) = only(world.clock("2027-10-31"), Step.NOT_AVAILABLE, PCS)
    assert (gone.no_alternative, gone.sections[0].days, world.cancelled()) == (True, SUNDAY, [FRIDAY])


def test_missing_bookings_and_confirmations_are_chased():
    world = World().offered()
    world.send(world.say(Step.ACCEPTANCE))
    world.all_offer(Step.BOOKED, but=IP)
    world.send(cancel(world, FORBACH, HENDAYE, FRIDAY))
    sent = world.clock(timedelta(days=6))
    assert sorted(act.recipient for act in sent if codes([act]) == [Code.REMINDER]) == [SNCF, IP, PCS, PCS]
    world.clock(timedelta(days=5))
    assert world.summary().attention == "disagreement"
    world.operate(Note(text="Confirmed by phone."))
    assert (world.summary().attention, world.cancelled()) == ("", [FRIDAY])


def test_a_modification_adds_days_and_takes_their_paps_at_once(world):
    asked = asked_for(world, modification(FORBACH, ENTRONCAMENTO, 0, on=TUESDAY))
    assert [(act.recipient, act.path.origin.pap) for act in asked] == [(SNCF, PAP), (ADIF, PAP), (ADIF, ""), (IP, "")]
    assert (held(world), rival_gets(world, on=TUESDAY)) == ([78] * 2 + [79] * 5, ["lost"] * 5)
    booked = only(carried_out(world, asked), Step.BOOKED, PCS)
    assert [(act.path.days, act.path.origin.name) for act in booked] == [(TUESDAY, "Forbach")]
    assert leaves(world) == {"09:00": RUN.days | TUESDAY}


def test_an_added_day_whose_pap_is_taken_is_asked_for_as_tailor_made(world):
    rival_gets(world, on=TUESDAY)
    sent = world.send(modification(FORBACH, MEDINA, 0, on=TUESDAY))
    assert (codes(sent), [act.path.origin.pap for act in only(sent, Step.MODIFICATION)]) == (
        [Code.TAILOR_MADE],
        ["", ""],
    )
    assert held(world) == [78] * 7


def test_a_day_is_added_only_with_the_notice_of_an_ad_hoc_request(world):
    world.clock("2028-04-01")
    assert world.refused(modification(FORBACH, MEDINA, 0, on=TUESDAY)).code == Code.OUTSIDE_WINDOW


def test_a_cancelled_day_can_be_asked_for_again(world):
    world.send(cancel(world, VILAR, ENTRONCAMENTO, SUNDAY))
    world.clock(HOUR)
    carried_out(world, asked_for(world, modification(VILAR, ENTRONCAMENTO, 30)))
    assert (leaves(world)["09:30"], world.cancelled()) == (FRIDAY, [])


def test_a_modification_takes_another_pap_and_frees_the_old_one_once_it_is_booked():
    world = World(rows=with_reserve, ims={"0080": {"changes_via": "both"}}).booked(
        Process.AD_HOC, request(run=stretch(KOELN, VALENTON))
    )
    later = edited(stretch(KOELN, VALENTON).shifted(60 * MINUTE), range(1, VALENTON + 1), pap=LATER_PAP).on(FRIDAY)
    asked = asked_for(world, request(step=Step.MODIFICATION, run=later, on=FRIDAY))

    def paps():
        return sorted((each.key[:12], len(each.days)) for each in world.dossier().capacity.bookings)

    assert paps() == [(PAP, 78)] * 3 + [(LATER_PAP, 1)] * 3
    carried_out(world, asked)
    assert (paps(), world.dossier().findings) == ([(PAP, 77)] * 3 + [(LATER_PAP, 1)] * 3, [])


def test_a_modification_moves_a_joint_and_frees_the_section_that_it_leaves(world):
    shorter = edited(stretch(IRUN, FUENTES), range(MIRANDA - IRUN + 1, FUENTES - IRUN + 1), pap="").on(FRIDAY)
    asked = asked_for(world, request(step=Step.MODIFICATION, path=shorter))
    assert [(act.planned("PR"), act.path.origin.name, act.path.destination.name) for act in asked] == [
        (world.legs(im=ADIF)[0].planned("PR"), "Irún", "Miranda de Ebro"),
        (world.legs(im=ADIF)[1].planned("PR"), "Miranda de Ebro", "Fuentes de Oñoro"),
    ]
    assert held(world) == [78] * 7
    carried_out(world, asked)
    assert (held(world), [path.places for path in world.timetable()]) == (
        [78] * 6 + [77],
        [RUN.places] * len(world.timetable()),
    )
    assert [each for each in world.dossier().findings if not each.note] == []


def test_a_leg_that_a_modification_does_without_is_cancelled_once_that_is_booked(world):
    off_the_pap = edited(edited(stretch(IRUN, FUENTES), pap=""), [0], pap=PAP).on(FRIDAY)
    (asked,) = asked_for(world, request(step=Step.MODIFICATION, path=off_the_pap))
    (cancelled,) = only(carried_out(world, [asked]), Step.CANCELLATION, ADIF)
    assert (asked.path.origin.name, asked.path.destination.name) == ("Irún", "Fuentes de Oñoro")
    assert cancelled.planned("PR") != asked.planned("PR")
    assert (held(world), leaves(world, SALAMANCA)) == ([78] * 5 + [77] * 2, {"07:20": RUN.days})


def test_several_modifications_are_open_on_one_leg_and_each_is_answered_alone(world):
    asked = [
        asked_for(world, modification(VILAR, ENTRONCAMENTO, late, on=on))[0]
        for late, on in ((20, FRIDAY), (30, MONDAY))
    ]
    offers = [
        only(world.send(world.offer(each, pa=pa)), Step.FINAL_OFFER)[0] for each, pa in zip(asked, "23", strict=True)
    ]
    world.send(world.say(Step.REJECTION, pa=offers[0].planned("PA")))
    assert [states(world, n) for n in (1, 2)] == [{DayState.DROPPED: FRIDAY}, {DayState.OFFERED: MONDAY}]


def test_two_modifications_that_each_move_one_side_of_a_border_are_offered_together(world):
    asked = asked_for(world, modification(MEDINA, FUENTES, 180)) + asked_for(
        world, modification(VILAR, ENTRONCAMENTO, 180)
    )
    assert [act.step for act in world.send(world.offer(asked[0], pa="2"))] == [Step.RECEIPT]
    assert len(only(world.send(world.offer(asked[1], pa="2")), Step.FINAL_OFFER, PCS)) == 2


@pytest.mark.parametrize("later", ["cancellation", "withdrawal"])
def test_a_modification_older_than_what_ends_it_has_no_effect(world, later):
    ending = (
        cancel(world, VILAR, ENTRONCAMENTO, SUNDAY)
        if later == "cancellation"
        else world.say(Step.WITHDRAWAL, modifies=True)
    )
    world.send(ending)
    sent = world.send(replace(modification(VILAR, ENTRONCAMENTO, 30), sent_at=world.now - HOUR / 2))
    assert (codes(sent), only(sent, Step.MODIFICATION)) == ([Code.SUPERSEDED], [])


def test_path_not_available_that_its_own_alternative_has_overtaken_still_takes_the_old_path_away(world):
    world.send(world.offer(world.legs(im=IP)[0], Step.ALTERATION_OFFER, late=60, on=SUNDAY, pa="2"))
    world.send(not_available(world, sent_at=world.now - HOUR / 2))
    world.send(world.say(Step.ALTERNATIVE_REJECTION))
    assert (world.cancelled(), len(world.dossier().changes)) == ([FRIDAY], 1)


def test_a_repeat_under_a_new_identifier_has_no_effect(world):
    first = replace(modification(VILAR, ENTRONCAMENTO, 30), sent_at=world.now)
    carried_out(world, asked_for(world, first))
    assert [act.step for act in world.send(first)] == [Step.RECEIPT]


def test_a_cancellation_that_names_days_without_a_run_gets_a_warning(world):
    sent = world.send(cancel(world, FORBACH, HENDAYE, MONDAY | TUESDAY))
    assert (codes(sent, PCS), "2028-04-18" in text(sent), world.cancelled()) == (
        [Code.DAYS_NOT_RUNNING],
        True,
        [MONDAY],
    )


def test_a_confirmation_that_lists_the_remaining_days_cancels_none_of_them(world):
    world.send(cancel(world, VILAR, ENTRONCAMENTO, SUNDAY))
    remaining = world.offer(world.legs(im=IP)[0], Step.CANCELLATION_CONFIRMED, on=(RUN.days - FRIDAY).shifted(2))
    (told,) = only(world.send(remaining), Step.CANCELLATION_CONFIRMED, PCS)
    assert (told.path.days, world.cancelled(), states(world)) == (SUNDAY, [FRIDAY], {DayState.CANCELLED: FRIDAY})


def test_every_message_about_a_change_has_type_of_request_3(world):
    first = len(world.sent)
    carried_out(world, asked_for(world, modification(VILAR, ENTRONCAMENTO, 30, on=MONDAY)))
    world.send(cancel(world, FORBACH, HENDAYE, FRIDAY))
    world.send(world.offer(world.legs(im=SNCF)[0], Step.CANCELLATION_CONFIRMED, on=FRIDAY))
    world.send(not_available(world))
    world.send(world.offer(world.legs(im=IP)[0], Step.ALTERATION_OFFER, late=60, on=SUNDAY, pa="3"))
    again = world.send(world.say(Step.OBSERVATION, of_alternative=True, texts=("Later, please.",)))
    sent = [act for act in world.sent[first:] if act.step not in (Step.RECEIPT, Step.ERROR, Step.MODIFICATION)]
    assert (len({act.step for act in sent}), all(act.modifies for act in sent)) == (8, True)
    assert [act.of_alternative for act in only(again, Step.OBSERVATION, IP)] == [True]

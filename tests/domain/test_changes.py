from datetime import timedelta

import pytest
from msgspec.structs import replace

from gateway.domain.acts import Act, Process, Step
from gateway.domain.corridor import Applicant, ChangesVia
from gateway.domain.errors import Code, Problem
from gateway.domain.model.states import State
from gateway.domain.path import Parameter, clock
from gateway.service.actions import NameRu, Note
from tests.domain.world import (
    ADIF,
    BORDEAUX,
    DB,
    ENTRONCAMENTO,
    FORBACH,
    FUENTES,
    HENDAYE,
    IP,
    KOELN,
    MANNHEIM,
    MEDINA,
    MINUTE,
    PCS,
    RUN,
    SALAMANCA,
    SNCF,
    US,
    VALENTON,
    VILAR,
    World,
    codes,
    days,
    edited,
    only,
    request,
    section,
    stretch,
    text,
)

FRIDAY = days("2028-04-14")
SUNDAY = FRIDAY.shifted(2)
ALL_IN_PCS = {DB: {"changes_via": ChangesVia.BOTH}}


def cancel(world, start, end, on, sender=PCS):
    return world.say(Step.CANCELLATION, sender=sender, sections=(section(start, end, on),), partial=True)


def modification(start, end, late, sender=PCS, on=FRIDAY):
    return request(step=Step.MODIFICATION, sender=sender, path=stretch(start, end).shifted(late * MINUTE).on(on))


def held(world):
    return [len(booking.days) for booking in world.dossier().capacity.bookings]


def test_a_cancellation_reaches_each_im_with_its_own_dates_and_frees_the_capacity():
    world = World().booked()
    passed = only(world.send(cancel(world, VALENTON, ENTRONCAMENTO, FRIDAY.shifted(1))), Step.CANCELLATION)
    assert [(act.recipient, act.sections[0].start.name, str(act.sections[0].days)) for act in passed] == [
        (SNCF, "Valenton", "2028-04-15"),
        (ADIF, "Irún", "2028-04-15"),
        (ADIF, "Medina del Campo", "2028-04-16"),
        (IP, "Vilar Formoso", "2028-04-16"),
    ]
    assert (held(world), world.state(), world.dossier().findings) == ([78] * 3 + [77] * 4, State.BOOKED, [])
    world.send(request("LATECOMER001", stretch(VALENTON, MEDINA), "9901", FRIDAY, process=Process.LATE))
    assert {use.standing for use in world.dossier("LATECOMER001").uses} == {"held"}


def test_a_cancellation_that_reaches_outside_the_path_takes_only_its_running_days():
    world = World().booked()
    world.send(cancel(world, FORBACH, HENDAYE, days("2028-06-27", "2028-08-31")))
    assert world.cancelled()[0] == days("2028-06-28") | days("2028-06-30")
    assert world.refused(cancel(world, FORBACH, HENDAYE, days("2028-07-01", "2028-08-31"))).code == Code.CONTRADICTORY


def test_a_change_through_pcs_that_touches_a_national_only_im_is_refused_whole():
    world = World().booked()
    refusal = world.refused(cancel(world, KOELN, ENTRONCAMENTO, FRIDAY))
    assert (refusal.code, "DB InfraGO" in str(refusal), "pathOS" in str(refusal)) == (Code.WRONG_TOOL, True, True)


def test_a_national_cancellation_is_mirrored_and_the_neighbour_gets_a_note():
    world = World().booked()
    sent = world.send(cancel(world, KOELN, FORBACH, FRIDAY, sender=DB))
    assert [(act.step, act.recipient) for act in sent] == [
        (Step.RECEIPT, DB),
        (Step.ERROR, SNCF),
        (Step.CANCELLATION, PCS),
    ]
    assert (codes(sent), world.state(), world.dossier().findings) == ([Code.NEIGHBOUR_CANCELLED], State.BOOKED, [])
    assert held(world) == [77] * 2 + [78] * 5


def test_cancelling_everything_closes_the_dossier_and_the_confirmation_is_no_booking():
    world = World(ims=ALL_IN_PCS).booked()
    passed = only(world.send(cancel(world, KOELN, ENTRONCAMENTO, RUN.days)), Step.CANCELLATION)
    assert ([act.partial for act in passed], world.state(), held(world)) == ([False] * 6, State.CANCELLED, [])
    sent = world.send(world.offer(world.legs(im=IP)[0], Step.CANCELLATION_CONFIRMED))
    assert ([act.step for act in sent], world.state()) == ([Step.RECEIPT, Step.CANCELLATION_CONFIRMED], State.CANCELLED)


def test_a_confirmation_cancels_no_more_than_was_asked_for():
    world = World().booked()
    world.send(cancel(world, VILAR, ENTRONCAMENTO, SUNDAY))
    for _ in range(2):
        world.send(world.offer(world.legs(im=IP)[0], Step.CANCELLATION_CONFIRMED))
    assert world.cancelled() == [FRIDAY]


def test_a_modification_is_offered_checked_accepted_and_booked():
    world = World().booked()
    (asked,) = only(world.send(modification(VILAR, ENTRONCAMENTO, 30)), Step.MODIFICATION, IP)
    assert (asked.path.days, clock(asked.path.origin.departure), asked.named("PA")[0].company) == (SUNDAY, "09:30", IP)
    sent = world.send(world.offer(asked, late=90, pa="2"))
    assert (codes(sent, IP), only(sent, Step.FINAL_OFFER)) == ([7201], [])
    (offered,) = only(world.send(world.offer(asked, pa="2")), Step.FINAL_OFFER, PCS)
    assert (offered.path.days, offered.path.places, offered.modifies) == (FRIDAY, RUN.places, True)
    assert [act.recipient for act in only(world.send(world.say(Step.ACCEPTANCE)), Step.ACCEPTANCE)] == [IP]
    booked = only(world.send(world.offer(asked, Step.BOOKED, pa="2")), Step.BOOKED, PCS)
    assert [(len(act.path.days), clock(act.path.locations[VILAR].departure)) for act in booked] == [
        (77, "09:00"),
        (1, "09:30"),
    ]
    assert booked[1].planned("PA") == offered.planned("PA")
    assert (world.summary().awaiting, world.state()) == ("", State.BOOKED)


def test_a_modification_of_part_of_a_leg_reaches_the_im_as_the_whole_leg():
    world = World().booked()
    (asked,) = only(world.send(modification(SALAMANCA, FUENTES, 10)), Step.MODIFICATION)
    assert [(at.name, clock(at.arrival), clock(at.departure)) for at in asked.path.locations] == [
        ("Medina del Campo", "", "06:00"),
        ("Salamanca", "07:20", "07:30"),
        ("Fuentes de Oñoro", "09:40", ""),
    ]
    assert asked.path.origin.train.length == 450


@pytest.mark.parametrize("end", ["rejected", "lapsed", "impossible", "withdrawn"])
def test_a_modification_that_fails_leaves_the_booked_path(end):
    world = World().booked()
    before = world.timetable()
    (asked,) = only(world.send(modification(VILAR, ENTRONCAMENTO, 30)), Step.MODIFICATION)
    world.send(world.offer(asked, pa="2"))
    {
        "rejected": lambda: world.send(world.say(Step.REJECTION)),
        "lapsed": lambda: world.clock(timedelta(days=9)),
        "impossible": lambda: world.send(world.offer(asked, Step.CANNOT_BUILD)),
        "withdrawn": lambda: world.send(world.say(Step.WITHDRAWAL, modifies=True)),
    }[end]()
    assert (world.timetable(), world.state(), world.summary().awaiting) == (before, State.BOOKED, "")


def test_a_national_modification_is_mirrored_and_the_borders_are_checked_again():
    world = World().booked()
    sent = world.send(modification(KOELN, MANNHEIM, 60, sender=DB))
    assert (len(only(sent, Step.MODIFICATION, PCS)), codes(sent, DB), world.summary().attention) == (
        1,
        [7201],
        "border",
    )
    sent = world.send(world.offer(world.legs(im=DB)[0], Step.BOOKED, late=30, on=FRIDAY, pa="2"))
    assert ([len(act.path.days) for act in only(sent, Step.BOOKED, PCS)], world.dossier().findings) == ([77, 1], [])


def not_available(world, **changes):
    return world.say(Step.NOT_AVAILABLE, sender=IP, sections=(section(VILAR, ENTRONCAMENTO, SUNDAY),), **changes)


@pytest.mark.parametrize(
    ("answer", "cancelled"), [(Step.ALTERNATIVE_ACCEPTANCE, []), (Step.ALTERNATIVE_REJECTION, [FRIDAY])]
)
def test_an_alteration_is_put_to_the_applicant_and_without_it_the_days_are_gone(answer, cancelled):
    world = World().booked()
    assert only(world.send(not_available(world)), Step.NOT_AVAILABLE, PCS)
    altered = world.offer(world.legs(im=IP)[0], Step.ALTERATION_OFFER, late=60, on=SUNDAY, pa="2")
    assert [act.path.days for act in only(world.send(altered), Step.ALTERATION_OFFER, PCS)] == [FRIDAY]
    assert only(world.send(world.say(answer)), answer, IP)
    assert world.cancelled() == cancelled


def test_a_path_that_is_not_available_and_has_no_alternative_is_cancelled():
    world = World().booked()
    assert codes(world.send(not_available(world, no_alternative=True)), ADIF) == [Code.NEIGHBOUR_CANCELLED]
    assert world.cancelled() == [FRIDAY]


def test_capacity_is_not_transferred_to_another_applicant():
    world = World().booked()
    taken_over = request(step=Step.MODIFICATION, path=edited(stretch(VILAR, ENTRONCAMENTO), applicant="9901"))
    assert world.refused(taken_over).code == Code.NO_TRANSFER
    world = World()
    world.send(request())
    assert world.refused(request(applicant="9901", ids=request().ids)).code == Code.NO_TRANSFER


def shipper():
    return World(applicants=[Applicant("2180", railway_undertaking=False)]).booked()


def test_a_path_without_a_railway_undertaking_is_cancelled_30_days_before_the_run():
    world = shipper()
    assert "by 2027-12-04" in text(world.clock("2027-12-07", -timedelta(seconds=1)))
    sent = world.clock("2027-12-07")
    assert {act.recipient for act in only(sent, Step.CANCELLATION)} == {PCS, DB, SNCF, ADIF, IP}
    assert (codes(sent), world.state(), held(world)) == ([Code.NO_RU_NAMED], State.CANCELLED, [])


@pytest.mark.parametrize("by_operator", [True, False])
def test_naming_the_railway_undertaking_keeps_the_path_and_tells_the_ims(by_operator):
    world = shipper()
    sent = world.operate(NameRu(company="2171")) if by_operator else world.send(world.say(Step.UPDATE, lead_ru="2171"))
    assert {act.recipient for act in sent if "2171" in text([act])} == {DB, SNCF, ADIF, IP}
    assert (world.clock("2028-01-03"), world.state()) == ([], State.BOOKED)


def test_a_national_cancellation_by_confirmation_takes_only_its_own_stretch_and_days():
    world = World().booked()
    world.send(cancel(world, FORBACH, HENDAYE, days("2028-01-03")))
    leg = world.legs(im=SNCF)[0]
    world.send(
        world.offer(
            leg, Step.CANCELLATION_CONFIRMED, on=FRIDAY, path=replace(leg.path, locations=leg.path.locations[2:])
        )
    )
    assert held(world) == [78, 78, 77, 77, 76, 78, 78]


def test_a_day_that_an_im_has_taken_back_is_not_given_to_the_next_applicant():
    world = World().booked()
    world.send(
        world.say(Step.NOT_AVAILABLE, sender=SNCF, sections=(section(FORBACH, HENDAYE, FRIDAY),), no_alternative=True)
    )
    world.send(request("LATECOMER001", stretch(FORBACH, MEDINA), "9901", FRIDAY, process=Process.LATE))
    assert [use.standing for use in world.dossier("LATECOMER001").uses][:3] == ["lost"] * 3


def test_a_modification_waits_for_an_open_alteration_of_its_leg_and_day():
    world = World().booked()
    world.send(not_available(world))
    assert world.refused(modification(VILAR, ENTRONCAMENTO, 10)).code == Code.WRONG_STATE
    assert only(world.send(modification(VILAR, ENTRONCAMENTO, 10, on=days("2028-01-03"))), Step.MODIFICATION, IP)


def test_days_taken_back_outlast_a_withdrawn_modification_and_are_not_called_booked():
    world = World().booked()
    world.send(modification(VILAR, ENTRONCAMENTO, 10, on=days("2028-01-03")))
    world.send(not_available(world))
    world.send(world.say(Step.WITHDRAWAL, modifies=True))
    booked = only(world.send(world.offer(world.legs(im=DB)[0], Step.BOOKED, late=5)), Step.BOOKED, PCS)
    assert [(act.path.days, act.path.destination.name) for act in booked] == [
        (RUN.days - FRIDAY, "Entroncamento"),
        (FRIDAY, "Fuentes de Oñoro"),
    ]


def test_a_booking_is_partial_only_on_the_days_of_a_finding_and_until_it_is_mended():
    world = World().booked()
    feeder = world.legs(im=DB)[0]
    for late, partial in [(60, [False, True]), (30, [False])]:
        sent = world.send(world.offer(feeder, Step.BOOKED, late=late, on=FRIDAY, pa="2"))
        assert [act.partial for act in only(sent, Step.BOOKED, PCS)] == partial


def test_a_cancelled_part_of_a_leg_is_not_in_the_timetable():
    world = World().booked()
    world.send(cancel(world, SALAMANCA, ENTRONCAMENTO, SUNDAY))
    assert [(len(path.days), path.destination.name) for path in world.timetable()] == [
        (77, "Entroncamento"),
        (1, "Salamanca"),
    ]


def test_a_cancellations_parameters_go_to_their_im_and_its_refusal_to_pcs():
    world = World().booked()
    sections = (
        section(FORBACH, HENDAYE, FRIDAY),
        replace(section(VILAR, ENTRONCAMENTO, SUNDAY), parameters=(Parameter("why", "x"),)),
    )
    french, portuguese = only(world.send(world.say(Step.CANCELLATION, sections=sections)), Step.CANCELLATION)
    assert (
        french.parameters + french.sections[0].parameters,
        portuguese.parameters + portuguese.sections[0].parameters,
    ) == ((), (Parameter("why", "x"),))
    error = Act(
        step=Step.ERROR,
        sender=SNCF,
        recipient=US,
        ids=french.ids,
        answers=french.reference,
        problems=(Problem(5001, "Too late"),),
    )
    assert (
        "turned down the cancellation" in text(only(world.send(error), Step.ERROR, PCS)),
        world.summary().attention,
    ) == (True, "cannot_build")
    world.operate(Note(text="Settled by phone."))
    assert world.summary().attention == ""


def test_a_run_that_passes_a_place_twice_can_be_modified():
    turn = [
        RUN.locations[MANNHEIM].at(18 * 3600, 18 * 3600),
        replace(RUN.locations[MANNHEIM], place="DE16533").at(66600, 67200),
    ]
    run = replace(RUN, locations=(RUN.origin, *(replace(at, pap="") for at in turn), *RUN.locations[1:]))
    world = World(ims=ALL_IN_PCS).booked(act=request(run=run))
    (asked,) = only(
        world.send(request(step=Step.MODIFICATION, run=run, path=stretch(0, 3, run).shifted(-600))), Step.MODIFICATION
    )
    assert asked.path.places == run.places[:4]


def test_a_confirmation_tells_pcs_no_more_than_is_cancelled():
    world = World().booked()
    world.send(cancel(world, BORDEAUX, HENDAYE, FRIDAY.shifted(1)))
    (told,) = only(
        world.send(world.offer(world.legs(im=SNCF)[0], Step.CANCELLATION_CONFIRMED)), Step.CANCELLATION_CONFIRMED
    )
    assert (told.path.origin.name, told.path.days) == ("Bordeaux-Saint-Jean", FRIDAY.shifted(1))


def test_a_national_cancellation_that_repeats_a_known_day_takes_the_others():
    world = World().booked()
    for on in (FRIDAY, FRIDAY | days("2028-04-17")):
        world.send(world.offer(world.legs(im=SNCF)[0], Step.CANCELLATION_CONFIRMED, on=on))
    assert world.cancelled() == [FRIDAY, days("2028-04-17")]


def test_a_later_booking_says_what_is_cancelled_in_the_middle_of_the_run():
    world = World().booked()
    world.send(cancel(world, VALENTON, BORDEAUX, FRIDAY.shifted(1)))
    sent = world.send(world.offer(world.legs(im=DB)[0], Step.BOOKED, late=5))
    assert "Valenton to Bordeaux-Saint-Jean is cancelled for the runs of 2028-04-14" in text(sent)

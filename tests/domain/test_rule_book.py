"""Cases in which a reading of the rule book decides who gets a PaP."""

from contextlib import closing
from datetime import timedelta

import pytest
from msgspec.structs import replace

from gateway.domain.acts import Process, Relation, Step
from gateway.domain.calendar import day_of
from gateway.domain.catalogue import Kind
from gateway.domain.corridor import Applicant, ChangesVia
from gateway.domain.errors import Code, Refusal
from gateway.domain.path import DAY, Location, clock
from gateway.service.actions import AllocateSetAside, AllowException, Consult, NameRu, OtherCorridor
from tests.domain.stored_world import StoredWorld
from tests.domain.test_allocation import JANUARY, RIVAL, SHORT, contest, standings
from tests.domain.world import (
    ADIF,
    BORDEAUX,
    CORE,
    DB,
    FORBACH,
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
    SAMPLE,
    SNCF,
    VALENTON,
    World,
    changed,
    codes,
    days,
    edited,
    only,
    parts,
    request,
    stretch,
    text,
    with_reserve,
    with_train,
)

THIRD = "THIRD0000001"
ON_THE_LATER = edited(SHORT.shifted(3600), pap=LATER_PAP)


def later(**changes):
    return changed(lambda row: row.pap == LATER_PAP, **changes)


def with_stops(*minutes):
    """The short run, with stops between Forbach and Valenton."""
    *before, last = SHORT.locations
    times = ((DAY + n * 3600, DAY + n * 3600 + each * MINUTE) for n, each in enumerate(minutes))
    stops = (Location(f"FR9000{n}", f"Siding {n}", im=SNCF, pap=PAP).at(*each) for n, each in enumerate(times))
    return replace(SHORT, locations=(*before, *stops, last))


@pytest.mark.parametrize(
    ("rows", "offered"),
    [
        (later(max_length=450), True),
        (later(max_length=300), False),
        (later(max_weight=100), False),
        (later(max_speed=10), False),
        (later(max_stops=0), False),
        (later(kind=Kind.SLOT, departure=None, arrival=None, running_minutes=600), False),
    ],
)
def test_an_alternative_passes_every_check_that_a_request_does(rows, offered):
    # Only the French section is lost, so that no other can be offered in its place.
    run = with_train(with_stops(10), length=450)
    winner = request(run=replace(stretch(FORBACH, MEDINA), offset=None))
    _, sent = contest(request(RIVAL, run, "9901"), winner, rows=rows)
    assert bool(only(sent, Step.ALTERNATIVE)) == offered


@pytest.mark.parametrize(
    ("first", "last", "process"),
    [
        ("2027-04-12", "2027-04-14", "annual"),
        ("2027-04-07", "2027-04-14", "late"),
        ("2027-04-13", "2027-04-14", "late"),
    ],
)
def test_a_missing_part_within_its_five_days_keeps_the_request_annual(first, last, process):
    world, (*early, missing) = World(), parts()
    world.clock(first)
    for part in early:
        world.send(part)
    world.send(request(RIVAL, SHORT, "9901"))
    world.clock(last)
    world.send(missing)
    world.clock("alternatives")
    assert world.dossier().process == process
    assert (standings(world, CORE) == ["held"] * 7) == (process == "annual")


def test_the_rest_of_a_change_that_was_begun_by_x_8_counts_too():
    world = World()
    for part in parts():
        world.send(part)
    world.clock("request_deadline")
    *early, missing = parts(request(on=JANUARY))
    for part in early:
        world.send(part)
    world.clock("2027-04-14")
    world.send(missing)
    assert (world.dossier().days, world.dossier().process) == (JANUARY, "annual")


def test_an_operator_cannot_pre_book_while_a_missing_part_can_still_come():
    with closing(StoredWorld()) as world:
        *early, missing = parts()
        world.clock("request_deadline")
        for part in (*early, request(RIVAL, applicant="9901")):
            world.send(part)
        world.clock("2027-04-16")
        with pytest.raises(Refusal, match=CORE):
            world.gateway.pre_book(2028, "desk")
        world.send(missing)
        # The two are tied now, and hear of the lots before those are drawn.
        sent = world.clock("alternatives")
        assert codes(sent[:2]) == [Code.LOTS_TO_BE_DRAWN] * 2


def test_a_late_request_of_january_queues_from_the_day_after_x_8():
    world = World()
    world.now = world.corridor.calendar(2028).start("catalogue") + timedelta(days=16)
    world.send(request(RIVAL, SHORT, "9901", process=Process.LATE))
    world.clock("request_deadline")
    world.send(request())
    world.clock("2027-04-27")
    assert (str(day_of(world.dossier(RIVAL).placed)), standings(world, RIVAL)) == ("2027-04-13", ["lost"] * 3)


@pytest.mark.parametrize(("faster", "state"), [(0, "requested"), (60, "correction_proposed")])
def test_a_flexible_section_keeps_its_standard_running_time(faster, state):
    # Published are 180 minutes from Irún to Miranda.
    at = RUN.locations
    run = edited(RUN, [IRUN], timings=at[IRUN].shifted(faster * MINUTE).timings)
    run = edited(
        run, [MIRANDA], timings=at[MIRANDA].at(at[MIRANDA].arrival - faster * MINUTE, at[MIRANDA].departure).timings
    )
    world = World(rows=changed(kind=Kind.FLEX))
    sent = world.send(request(run=run))
    assert (world.state(), "takes 180 minutes" in text(sent)) == (state, bool(faster))
    for proposed in only(sent, Step.ALTERNATIVE):
        stops = proposed.path.locations
        assert (clock(stops[IRUN].departure), clock(stops[MIRANDA].arrival)) == ("22:30", "01:30")


@pytest.mark.parametrize(
    ("stops", "words"), [((10, 20), ""), ((5, 5, 5), "3 stops are more than the 2"), ((31,), "31 minutes of stops")]
)
def test_stop_limits_are_checked(stops, words):
    world = World(rows=changed(kind=Kind.FLEX, max_stops=2, max_stop_minutes=30))
    sent = world.send(request(run=with_stops(*stops)))
    assert (world.state(), words in text(sent)) == ("forwarded" if words else "requested", True)


@pytest.mark.parametrize(
    ("third_on", "rows", "words"),
    [(RUN.days, None, THIRD), (days("2028-01-04"), later(max_length=300), "above the 300 m")],
)
def test_a_consultation_moves_no_request_onto_a_pap_that_is_taken_or_does_not_suit(third_on, rows, words):
    with closing(StoredWorld(rows=rows)) as world:
        world.send(request())
        world.send(request(RIVAL, SHORT, "9901"))
        world.send(request(THIRD, with_train(ON_THE_LATER, length=300), "9902", third_on))
        with pytest.raises(Refusal, match=words):
            world.operate(Consult(outcome="Agreed.", pap=LATER_PAP), RIVAL)


def shared(run=RUN, ru="2171"):
    """Applicant 2171 has the run from Irún on."""
    return edited(edited(run, applicant="2180", ru="2180"), range(IRUN, 14), applicant="2171", ru=ru)


@pytest.mark.parametrize(("speaker", "state"), [("2171", "requested"), ("2180", "correction_proposed")])
def test_a_correction_is_answered_by_the_applicant_whose_sections_it_changes(speaker, state):
    world = World()
    run = edited(shared(), [IRUN], train=replace(RUN.train_at(IRUN), length=520))
    world.send(request(run=run, applicant=None))
    world.send(world.say(Step.ALTERNATIVE_ACCEPTANCE, lead_ru=speaker))
    assert world.state() == state


def second_is_no_ru():
    world = World(applicants=[Applicant("2171", railway_undertaking=False)])
    return world.offered(act=request(run=shared(ru=""), applicant=None))


def booked_by_both(world):
    for applicant in ("2180", "2171"):
        world.send(world.say(Step.ACCEPTANCE, lead_ru=applicant))
    world.all_offer(Step.BOOKED)
    assert world.state() == "booked"
    return world


def test_a_second_applicant_without_a_railway_undertaking_loses_its_own_sections():
    world = booked_by_both(second_is_no_ru())
    # The leading applicant's word is about its own sections.
    world.send(world.say(Step.UPDATE, lead_ru="2180"))
    sent = world.clock("2027-12-07")
    assert {act.recipient for act in only(sent, Step.CANCELLATION)} == {PCS, ADIF, IP}
    assert len(world.dossier().capacity.bookings) == 5


@pytest.mark.parametrize("by_operator", [True, False])
def test_a_second_applicant_names_the_railway_undertaking_for_its_own_sections(by_operator):
    world = booked_by_both(second_is_no_ru())
    update = request(run=shared(ru="2194"), applicant=None, step=Step.UPDATE)
    sent = world.operate(NameRu(company="2194")) if by_operator else world.send(update)
    assert {act.recipient for act in sent if "2194" in text([act])} == {ADIF, IP}
    assert only(world.clock("2028-01-03"), Step.CANCELLATION) == []


def test_national_rules_decide_on_the_railway_undertaking_of_a_path_without_a_pap():
    world = World(applicants=[Applicant("2180", railway_undertaking=False)]).booked(
        act=request(run=edited(RUN, pap=""))
    )
    assert (world.clock("2028-01-03"), world.state()) == ([], "booked")


def test_downsizing_passes_no_section_to_another_applicant():
    world, _ = contest(request(), downsizing=True)
    assert world.refused(request(run=shared(), applicant=None, on=RUN.days & JANUARY)).code == Code.NO_TRANSFER


def test_downsizing_can_drop_the_leading_applicants_sections():
    run = edited(edited(RUN, applicant="2180"), range(FORBACH, 14), applicant="2187")
    world, _ = contest(request(run=run, applicant=None), downsizing=True)
    world.send(request(run=stretch(FORBACH, 13, run), applicant=None))
    assert standings(world, CORE) == ["held"] * 5


def test_downsizing_moves_no_pap_to_other_dates():
    world, _ = contest(request(), downsizing=True)
    waits_a_day = edited(RUN.shifted(DAY), [KOELN], timings=RUN.origin.timings)
    world.send(request(run=waits_a_day))
    assert (world.state(), world.dossier().capacity.bookings) == ("forwarded", [])


FOREIGN = edited(RUN, [KOELN], pap="RFC01PAP0007")


def test_another_corridors_pap_that_our_catalogue_lacks_waits_for_that_corridor():
    world = World()
    assert codes(world.send(request(run=FOREIGN))) == []
    assert (world.summary().attention, "RFC1" in world.summary().trouble) == ("other_corridor", True)
    world.clock("alternatives")
    assert (standings(world, CORE), len(world.legs(im=DB))) == (["elsewhere"] + ["held"] * 7, 1)
    # From Köln to Mannheim it is 196.5 km as the crow flies.
    assert round(world.dossier().capacity.award.contender.priority.pap / 78, -2) == 1_779_400 + 196_500
    assert len(only(world.operate(OtherCorridor(granted=True)), Step.PRE_BOOKED_LEG, DB)) == 1
    world.all_offer()
    world.clock("final_offer")
    assert world.state() == "final_offered"


def test_another_corridors_pap_that_only_an_identifier_names_is_flagged_and_ours_must_exist():
    world, pa = World(), replace(SAMPLE.ids[0], type="PA", core="RFC01PAP0007")
    world.send(request(related=(Relation(pa, "1010"),)))
    assert (world.state(), world.summary().attention) == ("requested", "other_corridor")
    assert world.refused(request(RIVAL, edited(RUN, [KOELN], pap="RFC04PAP0999"))).code == Code.UNKNOWN


def test_a_won_section_is_used_on_a_day_on_which_the_next_is_not_on_offer():
    def without_a_saturday(rows):
        return [replace(r, days=r.days - days("2028-04-15")) if r.start == "FR27138" else r for r in rows]

    world = World(rows=without_a_saturday).booked()
    french = [(leg.start, leg.end, leg.kind, len(leg.days)) for leg in world.dossier().legs if leg.im == SNCF]
    assert french == [
        (FORBACH, VALENTON, "pap", 78),
        (VALENTON, BORDEAUX, "pap", 77),
        (VALENTON, BORDEAUX, "tailor_made", 1),
        (BORDEAUX, HENDAYE, "pap", 78),
    ]
    assert (world.state(), [len(each.days) for each in world.dossier().capacity.bookings]) == (
        "booked",
        [78] * 3 + [77] + [78] * 3,
    )


@pytest.mark.parametrize(("length", "before"), [(520, "correction_proposed"), (700, "forwarded")])
def test_an_ims_exception_gives_the_train_its_paps_as_it_was_placed(length, before):
    world = World()
    world.send(request(run=with_train(RUN, length=length)))
    assert world.state() == before
    with pytest.raises(Refusal, match="exceeds no limit"):
        world.operate(AllowException(im=DB, reason="By mail."))
    world.operate(AllowException(im=ADIF, reason="By mail."))
    world.clock("alternatives")
    world.all_offer()
    world.clock("final_offer")
    assert (world.state(), standings(world, CORE)) == ("final_offered", ["held"] * 7)
    assert {path.train_at(IRUN).length for path in world.timetable()} == {length}


def test_an_exception_does_not_cover_a_longer_train():
    world = World()
    world.send(request(run=with_train(RUN, length=700)))
    world.operate(AllowException(reason="By mail."))
    assert "above the 700 m" in text(world.send(request(run=with_train(RUN, length=710))))


def interrupted():
    return World(rows=lambda rows: [row for row in rows if row.start != "FR27138"]).relayed()


def test_set_aside_sections_are_allocated_once_the_interruption_is_offered_as_requested():
    world = interrupted()
    between = next(leg for leg in world.legs(im=SNCF) if leg.path.origin.name == "Valenton")
    world.send(world.offer(between, Step.DRAFT_OFFER, late=30))
    with pytest.raises(Refusal, match="within the requested times"):
        world.operate(AllocateSetAside())
    world.send(world.offer(between, Step.DRAFT_OFFER))
    sent = world.operate(AllocateSetAside())
    assert [[act.recipient for act in only(sent, step)] for step in (Step.WITHDRAWAL, Step.PRE_BOOKED_LEG)] == [
        [SNCF, ADIF]
    ] * 2
    world.clock("2027-05-03")
    world.send(request(RIVAL, stretch(BORDEAUX, MEDINA), "9901", process=Process.LATE))
    assert (standings(world, CORE), standings(world, RIVAL)) == (["held"] * 6, ["lost"] * 3)


def test_a_set_aside_section_that_was_sold_meanwhile_stays_tailor_made():
    world = interrupted()
    world.clock("2027-05-03")
    world.send(request(RIVAL, stretch(BORDEAUX, MIRANDA), "9901", process=Process.LATE))
    world.all_offer(Step.DRAFT_OFFER)
    world.clock("draft_offer")
    world.operate(AllocateSetAside())
    assert standings(world, CORE) == ["held"] * 3 + ["set_aside"] * 2 + ["held"]


@pytest.mark.parametrize(("type", "sections"), [(2, 3), (1, 0)])
def test_a_pap_that_a_modification_takes_passes_the_checks_of_a_request(type, sections):
    world = World(rows=with_reserve, ims={DB: {"changes_via": ChangesVia.BOTH}}).booked(act=request(run=SHORT))
    path = with_train(ON_THE_LATER, type=type).on(days("2028-04-14"))
    world.send(request(run=SHORT, step=Step.MODIFICATION, path=path))
    assert sum(each.key.startswith(LATER_PAP) for each in world.dossier().capacity.bookings) == sections

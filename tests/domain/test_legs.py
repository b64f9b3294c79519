from datetime import timedelta

import pytest
from msgspec.structs import replace

from gateway.domain.acts import NAMES_A_PAP, Identifier, Process, Relation, Step
from gateway.domain.catalogue import Kind
from gateway.domain.errors import Code
from gateway.domain.model.states import State
from gateway.domain.path import DAY, Location, Parameter, clock
from gateway.queries import offline
from gateway.service.actions import OtherCorridor
from tests.domain.world import (
    ADIF,
    BORDEAUX,
    DB,
    FORBACH,
    HENDAYE,
    IP,
    IRUN,
    MANNHEIM,
    MEDINA,
    MIRANDA,
    PAP,
    PCS,
    RUN,
    SAARBRUECKEN,
    SAMPLE,
    SNCF,
    US,
    VALENTON,
    VILAR,
    World,
    changed,
    codes,
    days,
    edited,
    only,
    parts,
    request,
    text,
    with_reserve,
    with_train,
)

TABLE = [
    ("feeder", DB, "Köln Eifeltor", "Mannheim Rbf", "Mon Wed Fri", 0),
    ("pap", DB, "Mannheim Rbf", "Forbach", "Mon Wed Fri", 0),
    ("pap", SNCF, "Forbach", "Hendaye", "Mon Wed Fri", 0),
    ("pap", ADIF, "Irún", "Medina del Campo", "Tue Thu Sat", 1),
    ("outflow", ADIF, "Medina del Campo", "Fuentes de Oñoro", "Wed Fri Sun", 2),
    ("outflow", IP, "Vilar Formoso", "Entroncamento", "Wed Fri Sun", 2),
]


def relayed_table(world):
    return [
        (
            leg.kind,
            act.recipient,
            act.path.origin.name,
            act.path.destination.name,
            act.path.days.weekdays,
            act.path.offset,
        )
        for leg, act in zip(world.dossier().legs, world.legs(), strict=True)
    ]


def test_the_sample_is_cut_into_the_six_legs_of_the_process():
    world = World().relayed()
    assert relayed_table(world) == TABLE
    assert [len(act.path.days) for act in world.legs()] == [78] * 6
    assert [act.step for act in world.legs()] == [Step.REQUEST, *[Step.PRE_BOOKED_LEG] * 3, Step.REQUEST, Step.REQUEST]


def test_without_settings_the_same_legs_are_found():
    dossier, missing = offline.translate([SAMPLE])
    assert ([(leg.kind, leg.im) for leg in dossier.legs], missing) == ([row[:2] for row in TABLE], "")


def test_a_relayed_leg_starts_on_its_own_day_with_the_train_and_one_pr_of_ours():
    for act in World().relayed().legs():
        assert 0 <= act.path.origin.departure < DAY
        assert (act.path.origin.arrival, act.path.destination.departure) == (None, None)
        assert (act.path.origin.train.length, act.path.origin.train.dangerous_goods) == (450, True)
        assert act.path.destination.train is None
        assert [(each.type, each.company) for each in act.ids] == [
            ("TR", "2180"),
            ("RO", "2180"),
            ("CR", PCS),
            ("PR", US),
        ]
        assert act.route.places == RUN.places


def test_an_im_gets_its_own_parameters_and_no_others():
    for act in World().relayed(act=request(parameters=(Parameter("product", "freight"),))).legs():
        located = {each.value for path in (act.path, act.route) for at in path.locations for each in at.parameters}
        assert located == {f"CUST-{act.recipient}"}
        assert bool(act.parameters) == (act.recipient == DB)


def test_annual_legs_wait_for_pre_booking():
    world = World()
    assert [act.step for act in world.send(request())] == [Step.RECEIPT]
    assert world.clock("alternatives", -timedelta(seconds=1)) == []


@pytest.mark.parametrize("offsets", [True, False])
@pytest.mark.parametrize("order", [(0, 1, 2, 3), (3, 2, 1, 0), (2, 0, 3, 1)])
def test_one_message_per_im_makes_the_same_dossier_in_any_order(order, offsets):
    world = World()
    states = []
    for n in order:
        world.send(parts(offsets=offsets)[n])
        states.append(world.state())
    assert states == [State.INCOMPLETE] * 3 + [State.REQUESTED]
    world.clock("alternatives")
    assert relayed_table(world) == TABLE
    assert [act.path.locations for act in world.legs()] == [act.path.locations for act in World().relayed().legs()]


def test_sections_whose_days_do_not_match_are_refused():
    world = World()
    first, _, spanish, _ = parts()
    world.send(first)
    assert world.refused(replace(spanish, path=replace(spanish.path, offset=0))).code == Code.CONTRADICTORY


def test_a_split_request_changes_its_days_section_by_section():
    world = World()
    for part in [*parts(), *parts(request(on=days("2028-02-01", "2028-02-29")))]:
        world.send(part)
    assert (world.state(), len(world.route().run.days)) == (State.REQUESTED, 29)


def test_a_request_that_stays_incomplete_is_chased_and_then_rejected():
    world = World()
    world.send(parts()[0])
    assert "Forbach to Entroncamento" in text(world.clock(timedelta(days=1)))
    assert codes(world.clock("pre_booking")) == [Code.REJECTED]


def test_a_second_train_under_the_same_cr_is_refused():
    world = World()
    world.send(request())
    other = tuple(replace(each, variant="02") if each.type == "PR" else each for each in request().ids)
    assert world.refused(request(ids=other)).code == Code.IDENTIFIER_REUSED


def test_a_pap_named_only_by_a_related_identifier_covers_its_sections():
    related = (Relation(Identifier("PA", US, PAP, "01", 2028), NAMES_A_PAP),)
    assert relayed_table(World().relayed(act=request(run=edited(RUN, pap=""), related=related))) == TABLE


def test_times_left_out_on_a_pap_are_the_published_ones():
    untimed = edited(RUN, range(SAARBRUECKEN, MEDINA), timings=())
    world = World().relayed(act=request(run=untimed))
    assert [(at.arrival, at.departure) for at in world.route().run.locations] == [
        (at.arrival, at.departure) for at in RUN.locations
    ]


def test_a_partly_used_section_counts_as_outflow():
    orleans = replace(RUN.locations[BORDEAUX], place="FR54301", name="Les Aubrais").at(DAY + 7 * 3600, None)
    short = replace(RUN, locations=(*RUN.locations[:BORDEAUX], orleans))
    assert relayed_table(World().relayed(act=request(run=short)))[-1][:4] == (
        "outflow",
        SNCF,
        "Valenton",
        "Les Aubrais",
    )


def test_days_without_a_pap_offer_go_to_the_im_as_tailor_made():
    closed = days("2028-04-14")
    world = World(rows=lambda rows: [replace(r, days=r.days - closed) if r.start == "FR19300" else r for r in rows])
    french = world.relayed().legs(im=SNCF)
    assert [(act.step, len(act.path.days)) for act in french] == [
        (Step.PRE_BOOKED_LEG, 77),
        (Step.REQUEST, 1),
        (Step.PRE_BOOKED_LEG, 78),
    ]
    world.all_offer()
    assert [len(act.path.days) for act in only(world.clock("draft_offer"), Step.DRAFT_OFFER)] == [78]


@pytest.mark.parametrize(
    ("run", "named"),
    [(edited(RUN, [MANNHEIM], pap="RFC04PAP9999"), "RFC04PAP9999"), (edited(RUN, [VILAR], im="0099"), "0099")],
)
def test_an_unknown_pap_or_im_is_refused_by_name(run, named):
    refusal = World().refused(request(run=run))
    assert (refusal.code, named in str(refusal)) == (Code.UNKNOWN, True)


def test_a_section_of_another_corridor_waits_for_its_decision_and_counts_for_priority():
    for granted, step in [(True, Step.PRE_BOOKED_LEG), (False, Step.REQUEST)]:
        world = World(rows=changed(lambda row: row.im == DB, corridor="RFC1")).relayed()
        assert world.dossier().capacity.award.contender.priority.pap == 138_793_200
        assert (len(world.legs(im=DB)), world.summary().attention) == (1, "other_corridor")
        assert not any("DE" in booking.key for booking in world.dossier().capacity.bookings)
        assert [act.path.origin.name for act in only(world.operate(OtherCorridor(granted=granted)), step)] == [
            "Mannheim Rbf"
        ]
        world.all_offer()
        assert only(world.clock("draft_offer"), Step.DRAFT_OFFER)


@pytest.mark.parametrize("kind", [{"kind": Kind.FLEX}, {"kind": Kind.SLOT, "departure": None, "arrival": None}])
def test_a_flexible_pap_or_a_slot_needs_its_ims_offer(kind):
    world = World(rows=changed(lambda row: row.im == SNCF, **kind)).relayed()
    world.all_offer()
    assert world.clock("draft_offer") == []
    assert only(world.send(world.offer(world.legs(im=SNCF)[0], late=5)), Step.DRAFT_OFFER, PCS)


def test_late_and_ad_hoc_legs_are_relayed_at_once():
    for process, day in [(Process.LATE, "2027-05-03"), (Process.AD_HOC, "2027-10-20")]:
        world = World(rows=with_reserve)
        world.clock(day)
        assert len([act for act in world.send(request(process=process)) if act.recipient != PCS]) == 6


def test_the_paths_own_calendar_counts_where_the_outline_has_other_days():
    world = World()
    world.send(request(path=RUN.on(days("2028-01-04"))))
    assert (world.route().run.days, world.route().run.start) == (days("2028-01-04"), RUN.start)


@pytest.mark.parametrize("timed", [True, False])
def test_a_pap_named_only_at_its_ends_gets_its_points_from_the_catalogue(timed):
    left_out = (SAARBRUECKEN, FORBACH, VALENTON, BORDEAUX, MIRANDA)
    run = RUN if timed else edited(RUN, range(MANNHEIM, MEDINA + 1), timings=())
    sparse = replace(run, locations=tuple(at for n, at in enumerate(run.locations) if n not in left_out))
    world = World().relayed(act=request(run=sparse))
    assert relayed_table(world) == TABLE
    assert [at.timings for at in world.route().run.locations[2:MEDINA]] == [
        at.timings for at in RUN.locations[2:MEDINA]
    ]


@pytest.mark.parametrize("types", [("TR", "CR", "PR"), ("TR", "CR")])
def test_sections_may_share_one_pr_or_have_none(types):
    world = World()
    for part in parts():
        world.send(replace(part, ids=tuple(each for each in request().ids if each.type in types)))
    assert world.state() is State.REQUESTED


def test_a_request_stands_until_every_section_of_its_change_has_come():
    world = World()
    changed_parts = parts(request(on=days("2028-02-01")))
    for part in parts():
        world.send(part)
    assert "the request stands as it was" in text(world.send(changed_parts[0]))
    world.clock("2027-04-13")
    assert world.refused(changed_parts[1]).code == Code.OUTSIDE_WINDOW
    assert (world.state(), world.dossier().process, world.route().run.days) == ("requested", "annual", RUN.days)


def test_an_answer_for_each_section_gets_a_receipt():
    world = World()
    for part in parts():
        world.send(part)
    world.clock("alternatives")
    world.all_offer()
    world.clock("final_offer")
    sent = [act for _ in parts() for act in world.send(world.say(Step.ACCEPTANCE))]
    assert (len(only(sent, Step.RECEIPT)), len(only(sent, Step.ACCEPTANCE))) == (4, 6)


def test_a_train_that_is_stated_only_in_the_outline_is_checked_and_relayed():
    sent = World().send(request(path=edited(RUN, train=None), route=with_train(RUN, length=900)))
    assert (codes(sent), {act.path.origin.train.length for act in only(sent, Step.REQUEST)}) == (
        [Code.FORWARDED],
        {900},
    )


def test_a_stop_without_a_departure_lasts_its_dwell_time():
    run = edited(RUN, [MEDINA], timings=RUN.locations[MEDINA].timings[:1], dwell_seconds=1800)
    assert clock(World().relayed(act=request(run=run)).legs(im=ADIF)[1].path.origin.departure) == "06:00"


def test_an_abandoned_change_does_not_hinder_the_next():
    world = World()
    later = replace(parts()[3], path=parts()[3].path.shifted(1800))
    for part in [*parts(), parts(request(on=days("2028-02-01")))[0], later]:
        world.send(part)
    assert (clock(world.route().run.locations[VILAR].departure), world.route().run.days) == ("09:30", RUN.days)


def french(*between, end=RUN.locations[HENDAYE]):
    return replace(RUN, locations=(*RUN.locations[:VALENTON], *between, end, *RUN.locations[IRUN:]))


def test_a_location_without_a_time_finds_its_place_among_the_paps_points():
    bayonne = Location("FR67300", "Bayonne", im=SNCF, pap=PAP)
    (leg,) = World().relayed(act=request(run=french(bayonne))).legs(im=SNCF)
    assert [at.name for at in leg.path.locations] == [
        "Forbach",
        "Valenton",
        "Bordeaux-Saint-Jean",
        "Bayonne",
        "Hendaye",
    ]
    assert World().refused(request(run=french(replace(bayonne, place="FR99999")))).code == Code.CONTRADICTORY


def test_a_slot_named_only_at_its_ends_is_booked_on_the_dates_on_which_the_train_passes():
    slots = changed(kind=Kind.SLOT, departure=None, arrival=None)
    sparse, whole = (World(rows=slots).relayed(act=request(run=run)) for run in (french(), RUN))
    assert sparse.dossier().capacity.bookings == whole.dossier().capacity.bookings


def test_time_that_a_request_saves_on_a_flexible_pap_is_spread_over_its_sections():
    world = World(rows=changed(kind=Kind.FLEX)).relayed(
        act=request(run=french(end=RUN.locations[HENDAYE].shifted(-3000)))
    )
    assert [clock(at.arrival) for at in world.legs(im=SNCF)[0].path.locations[1:]] == ["04:13", "11:20", "14:40"]

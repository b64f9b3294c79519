"""A dossier of several routes and sub-paths, on both of PCS's interfaces."""

from datetime import timedelta
from itertools import permutations

import pytest
from msgspec.structs import replace

from gateway.domain.acts import Step
from gateway.domain.days import Days
from gateway.domain.errors import Code, Refusal
from gateway.domain.model.states import State
from gateway.domain.requests import sub_paths
from gateway.queries import offline
from tests.domain.cases import (
    CORE,
    DE_WEEK,
    DE_WEEKEND,
    FR_SATURDAY,
    FR_SUNDAY,
    FR_WEEK,
    INTERFACES,
    SUB_PATHS,
    CaseWorld,
    ad_hoc,
    case,
    on,
    pr,
    under,
)
from tests.domain.world import DB, PCS, SNCF, World, days, edited, only, request, text, with_reserve, with_train

WEEK, WEEKEND = DE_WEEK.path.days, DE_WEEKEND.path.days
WEEKDAY_ROUTE, WEEKEND_ROUTE = [DE_WEEK, FR_WEEK], [DE_WEEKEND, FR_SATURDAY, FR_SUNDAY]


@pytest.fixture(params=INTERFACES)
def world(request):
    return CaseWorld(request.param, rows=with_reserve)


def history(world):
    return " ".join(event.text for event in world.dossier(CORE).history)


def relayed(world):
    return sorted(
        (leg.recipient, leg.path.origin.label, leg.path.destination.label, len(leg.path.days))
        for leg in world.legs(CORE)
    )


LEGS = [
    (DB, "Köln Eifeltor", "Mannheim Rbf", 22),
    (DB, "Köln Eifeltor", "Mannheim Rbf", 55),
    (DB, "Mannheim Rbf", "Forbach", 22),
    (DB, "Mannheim Rbf", "Forbach", 55),
    (SNCF, "Forbach", "Valenton", 22),
    (SNCF, "Forbach", "Valenton", 55),
    (SNCF, "Valenton", "Le Havre", 22),
]


@pytest.mark.parametrize("interface", INTERFACES)
def test_every_order_of_arrival_gives_the_same_dossier(interface):
    outcomes = set()
    for order in permutations(SUB_PATHS):
        world = World(interfaces={PCS: INTERFACES[interface]})
        assert not only([answer for act in order for answer in world.send(act)], Step.ERROR)
        world.clock("alternatives")
        dossier = world.dossier(CORE)
        assert (len(world.stored), len(dossier.days), dossier.applicants) == (1, 77, ["2180", "2187"])
        assert dossier.capacity.award.contender.priority.pap == 42_234_500
        assert relayed(world) == LEGS
        assert dossier.incidents == []
        outcomes.add((pr(dossier.request.lead), *(route.run for route in dossier.routes)))
    assert len(outcomes) == 1


@pytest.mark.parametrize("order", [(0, 1, 2, 3, 4), (4, 3, 2, 1, 0), (3, 1, 4, 2, 0), (2, 0, 3, 4, 1)])
def test_a_border_of_one_route_is_flagged_and_mended_and_all_is_booked(world, order):
    world.with_the_ims([SUB_PATHS[n] for n in order])
    world.all_offer(core=CORE)
    [pap] = [leg for leg in world.legs(CORE, SNCF) if leg.path.origin.label == "Forbach" and leg.path.days == WEEKEND]
    [warning] = only(world.send(world.offer(pap, late=-25)), Step.ERROR, SNCF)
    [finding] = [each for each in world.dossier(CORE).findings if each.code == Code.BORDER_TIME]
    assert (finding.places, finding.days, finding.gap_minutes) == (("FR19300",), WEEKEND, -10)
    assert warning.planned("PR") == pap.planned("PR")
    assert not only(world.clock("final_offer"), Step.FINAL_OFFER)

    world.send(world.offer(pap))
    assert world.state(CORE) is State.FINAL_OFFERED
    assert len(only(world.accept(), Step.ACCEPTANCE)) == 7
    world.all_offer(Step.BOOKED, core=CORE)
    world.send(world.offer(pap, Step.BOOKED))
    assert world.state(CORE) is State.BOOKED
    booked = [(path.destination.label, path.days) for path in world.timetable(CORE)]
    assert booked == [("Valenton", WEEK), ("Le Havre", WEEKEND)]
    assert sum(len(each.days) for each in world.dossier(CORE).capacity.bookings) == 3 * 77


def test_it_is_complete_only_when_every_day_is_covered(world):
    world.send_all([DE_WEEKEND, FR_SATURDAY])
    assert world.state(CORE) is State.INCOMPLETE
    world.clock(timedelta(days=1, minutes=1))
    assert f"from Forbach to Le Havre on {FR_SUNDAY.path.days}, beside {pr(DE_WEEKEND)}" in history(world)
    assert any("still lacks" in each for each in (text(world.sent), *(letter.text for letter in world.mail)))
    world.send(FR_SUNDAY)
    assert (world.state(CORE), world.dossier(CORE).incidents) == (State.REQUESTED, [])


def test_a_gap_that_stays_ends_the_request_with_its_prs_and_days(world):
    world.send_all([DE_WEEKEND, FR_SATURDAY])
    said = text(world.clock("alternatives"))
    assert world.state(CORE) is State.REJECTED
    assert pr(DE_WEEKEND) in said
    assert str(FR_SUNDAY.path.days) in said


def test_the_two_sides_of_a_border_need_not_be_split_alike(world):
    january = WEEK & days("2028-01-01", "2028-01-31")
    mondays = WEEK & days("2028-01-01", "2028-12-01", "1")
    parts = [on(DE_WEEK, january), under(on(DE_WEEK, WEEK - january), "11"), on(FR_WEEK, mondays)]
    slower = replace(FR_WEEK, path=with_train(FR_WEEK.path, weight=900).on(WEEK - mondays))
    world.in_the_timetable([*parts, under(slower, "12")])
    assert world.state(CORE) is State.BOOKED
    assert sorted(len(route.run.days) for route in world.dossier(CORE).routes) == [11, 44]


def test_an_overlap_names_both_prs_and_the_days(world):
    world.send_all([DE_WEEKEND, FR_SATURDAY])
    both = under(on(FR_SUNDAY, FR_SUNDAY.path.days | days("2028-01-08")), "09")
    refusal = world.refused(both)
    assert all(part in str(refusal) for part in (pr(both), pr(FR_SATURDAY), "2028-01-08"))


def test_two_routes_cannot_share_a_day(world):
    world.send_all(WEEKDAY_ROUTE)
    more = WEEKEND | days("2028-01-07")
    refusal = world.refused(replace(DE_WEEKEND, route=DE_WEEKEND.route.on(more), path=DE_WEEKEND.path.on(more)))
    assert all(part in str(refusal) for part in (pr(DE_WEEKEND), pr(DE_WEEK), "2028-01-07"))


@pytest.mark.parametrize(
    ("act", "said"),
    [
        (on(FR_SUNDAY, days("2028-01-10")), "2028-01-10"),
        (
            replace(FR_WEEK, path=edited(edited(FR_WEEK.path, [0], place="FR27138"), [1], place="FR19300")),
            "does not follow",
        ),
        (replace(FR_SUNDAY, route=FR_SUNDAY.route.on(FR_SUNDAY.path.days)), pr(DE_WEEKEND)),
    ],
    ids=["days", "direction", "TrainInformation"],
)
def test_a_sub_path_that_contradicts_its_route_is_refused(world, act, said):
    world.send(DE_WEEKEND)
    refusal = world.refused(act)
    assert refusal.code == Code.CONTRADICTORY
    assert pr(act) in str(refusal)
    assert said in str(refusal)


def test_the_limit_is_500_sub_paths():
    year = days("2027-12-12", "2028-12-09")
    daily = [on(replace(act, route=act.route.on(year)), Days.of([day])) for day in year for act in WEEKDAY_ROUTE]
    acts = [replace(under(act, f"{n:03X}"), sent_at=World().now) for n, act in enumerate(daily)]
    assert len(offline.translate(acts[:500])[0].request.sub_paths) == 500
    with pytest.raises(Refusal, match="at most 500 sub-paths"):
        offline.translate(acts[:501])


@pytest.mark.parametrize("first", [SUB_PATHS[:4], [*WEEKDAY_ROUTE, DE_WEEKEND, FR_SATURDAY]], ids=["new", "joining"])
def test_a_sub_path_beyond_the_limit_is_refused_but_a_change_is_not(world, monkeypatch, first):
    monkeypatch.setattr(sub_paths, "MOST_SUB_PATHS", 4)
    world.send_all(first)
    assert "at most 4 sub-paths" in str(world.refused(FR_SUNDAY))
    world.send(replace(FR_SATURDAY, texts=("Changed.",)))


def test_a_route_joins_an_annual_request_until_the_deadline(world):
    world.send_all(WEEKDAY_ROUTE)
    world.clock("request_deadline")
    world.send_all(WEEKEND_ROUTE)
    world.clock("alternatives")
    assert relayed(world) == LEGS


def test_a_route_is_too_late_after_the_deadline(world):
    world.send_all(WEEKDAY_ROUTE)
    world.clock("request_deadline", timedelta(days=2))
    assert world.refused(DE_WEEKEND).code == Code.OUTSIDE_WINDOW
    assert world.dossier(CORE).days == WEEK


def test_a_route_that_joins_an_offered_request_recalls_the_offer(world):
    world.on_offer(ad_hoc(WEEKDAY_ROUTE))
    assert world.state(CORE) is State.FINAL_OFFERED
    before = world.legs(CORE)
    sent = world.send(ad_hoc(WEEKEND_ROUTE)[0])
    assert world.state(CORE) is not State.FINAL_OFFERED
    sent += world.send_all(ad_hoc(WEEKEND_ROUTE)[1:])
    assert "recalled" in history(world)
    assert not {leg.planned("PR") for leg in before} & {act.planned("PR") for act in sent}
    assert relayed(world) == LEGS
    world.sent = [act for act in world.sent if act.step is not Step.FINAL_OFFER]
    world.all_offer(core=CORE)
    world.accept()
    assert (world.state(CORE), len(world.dossier(CORE).publication.days)) == (State.ALLOCATED, 77)


def test_no_route_joins_after_allocation(world):
    world.in_the_timetable(ad_hoc(WEEKDAY_ROUTE))
    assert world.refused(ad_hoc([DE_WEEKEND])[0]).code == Code.WRONG_STATE


def test_a_sub_path_is_changed_alone(world):
    world.send_all(SUB_PATHS)
    world.send(replace(FR_SUNDAY, path=with_train(FR_SUNDAY.path, weight=900)))
    weights = {
        len(route.run.days): route.run.train_at(3).weight
        for route in world.dossier(CORE).routes
        if route.run.days <= FR_SUNDAY.path.days
    }
    assert weights == {11: 900}
    assert [len(route.run.days) for route in world.dossier(CORE).routes] == [55, 11, 11]
    world.clock("alternatives")
    assert world.dossier(CORE).capacity.award.contender.priority.pap == 42_234_500


def test_a_change_waits_while_its_route_disagrees_and_the_request_stands(world):
    world.send_all(SUB_PATHS)
    fewer = WEEK - days("2028-01-03")
    first, second = (replace(on(act, fewer), route=act.route.on(fewer)) for act in WEEKDAY_ROUTE)
    world.send(first)
    assert len(world.dossier(CORE).days) == 77
    assert "The change waits" in history(world)
    assert pr(FR_WEEK) in history(world)
    world.send(second)
    dossier = world.dossier(CORE)
    assert (len(dossier.days), dossier.request.pending, dossier.incidents) == (76, [], [])


def test_a_change_that_breaks_the_chain_for_good_is_dropped_with_a_word(world):
    world.send_all(SUB_PATHS)
    world.send(on(FR_SUNDAY, FR_SUNDAY.path.days - days("2028-01-09")))
    world.clock("alternatives")
    assert relayed(world) == LEGS
    assert f"without what {pr(FR_SUNDAY)} asked for" in history(world)


def test_an_answer_to_one_sub_path_says_nothing_of_the_others(world):
    world.on_offer()
    for act in SUB_PATHS:
        assert world.state(CORE) is State.FINAL_OFFERED
        step = Step.REJECTION if act is FR_SUNDAY else Step.ACCEPTANCE
        world.send(replace(world.say(step, CORE), ids=act.ids, lead_ru=act.path.origin.applicant))
    world.clock(timedelta(days=10))
    assert world.state(CORE) in (State.ALLOCATED, State.BOOKED)
    assert Days.union(path.days for path in world.timetable(CORE)) == WEEK | FR_SATURDAY.path.days


def test_capacity_is_held_for_each_route_and_day(world):
    world.send_all(SUB_PATHS)
    world.send(request("RIVAL-------", run=replace(case("two-crs").path, days=days("2028-03-17", "2028-03-21"))))
    world.clock("alternatives")
    held = Days.union(
        use.days
        for use in world.dossier("RIVAL-------").capacity.award.uses
        if use.on_pap and use.section.pap.endswith("01")
    )
    assert not held & (WEEK | WEEKEND)


def test_of_several_crs_pcs_names_the_dossier(world):
    act = case("two-crs")
    world.with_the_ims([act])
    core = "------TWOCRS"
    assert list(world.stored) == [f"CR-3178-{core}-00-2028"]
    assert {str(each.planned("CR")) for each in world.sent} == set(world.stored)
    leg = world.legs(core)[0]
    offer = world.offer(leg)
    world.send(replace(offer, ids=(act.planned("CR"), *offer.ids)))
    assert world.dossier(core).legs[0].offers


def test_a_check_of_files_does_not_pass_a_request_with_a_gap():
    acts = [replace(act, sent_at=World().now) for act in SUB_PATHS]
    assert offline.check(acts).gap == ""
    assert f"Forbach to Le Havre on {FR_SUNDAY.path.days}" in offline.check(acts[:4]).gap
    assert not offline.Checked(offline.check(acts).dossier, [], "a section").harmonised

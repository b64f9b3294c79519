"""Every cell of the matrix, through PCS and through a national tool."""

from datetime import date, timedelta

import pytest
from msgspec.structs import replace

from gateway.domain.acts import Process, Step
from gateway.domain.calendar import start_of
from gateway.domain.corridor import ChangesVia
from gateway.domain.errors import Code
from gateway.domain.model.states import State
from tests.domain.world import (
    ADIF,
    DB,
    FORBACH,
    HENDAYE,
    IP,
    KOELN,
    PCS,
    SNCF,
    VALENTON,
    World,
    codes,
    days,
    only,
    request,
    section,
    stretch,
    with_reserve,
)

A, L, H = Process.ANNUAL, Process.LATE, Process.AD_HOC
SECOND = timedelta(seconds=1)
FRIDAY = days("2028-04-14")


def at_stage(stage, process, **settings):
    world = World(rows=with_reserve, **settings)
    if stage == "open":
        world.clock({A: world.now, L: "2027-05-03", H: "2027-10-20"}[process])
    elif stage == "requested":
        world = at_stage("open", process, **settings)
        world.send(request(process=process))
    elif stage == "observable" and process is A:
        world.relayed().all_offer(Step.DRAFT_OFFER)
        world.clock("draft_offer")
    else:
        getattr(world, "offered" if stage == "observable" else stage)(process)
    return world


ACTS = {
    "apply": ("open", lambda world, process: request(process=process)),
    "change": ("requested", lambda world, process: request(process=process, on=FRIDAY, replaces=True)),
    "withdraw": ("requested", lambda world, process: world.say(Step.WITHDRAWAL)),
    "observe": ("observable", lambda world, process: world.say(Step.OBSERVATION)),
    "accept": ("offered", lambda world, process: world.say(Step.ACCEPTANCE)),
    "reject": ("offered", lambda world, process: world.say(Step.REJECTION)),
}


@pytest.mark.parametrize("process", [A, L, H])
@pytest.mark.parametrize("name", ACTS)
def test_pcs_leads_until_allocation_and_a_national_tool_is_refused(name, process):
    stage, make = ACTS[name]
    world = at_stage(stage, process)
    refusal = world.refused(make(world, process), sender=DB)
    assert (refusal.code, "PCS" in str(refusal), "pathOS" in str(refusal)) == (Code.WRONG_TOOL, True, True)
    if name == "change" and process is not A:
        assert world.refused(make(world, process)).code == Code.OUTSIDE_WINDOW
    else:
        assert world.send(make(world, process))[0].step is Step.RECEIPT


@pytest.mark.parametrize("process", [A, L, H])
def test_an_offer_is_published_in_pcs_alone_and_only_an_im_makes_one(process):
    world = at_stage("offered", process)
    assert {act.recipient for act in only(world.sent, Step.FINAL_OFFER)} == {PCS}
    assert world.refused(world.offer(world.legs(im=IP)[0]), sender=PCS).code == Code.UNKNOWN


def change(world, step, sender):
    if step is Step.CANCELLATION:
        return world.say(step, sender=sender, sections=(section(FORBACH, HENDAYE, FRIDAY),), partial=True)
    return request(step=step, sender=sender, path=stretch(FORBACH, HENDAYE).on(FRIDAY).shifted(300))


@pytest.mark.parametrize("process", [A, L, H])
@pytest.mark.parametrize("step", [Step.MODIFICATION, Step.CANCELLATION])
@pytest.mark.parametrize(
    ("via", "taken_from"), [("pcs", {PCS}), ("national", {SNCF}), ("both", {PCS, SNCF}), ("pcs_until_real_time", {PCS})]
)
def test_each_im_chooses_the_tool_for_changes(via, taken_from, step, process):
    world = at_stage("booked", process, ims={SNCF: {"changes_via": ChangesVia(via), "national_tool": "GESICO"}})
    booked = dict(world.stored)
    for sender, other in [(PCS, SNCF), (SNCF, PCS)]:
        world.stored = dict(booked)
        if sender in taken_from:
            assert only(world.send(change(world, step, sender)), step, other)
        else:
            refusal = world.refused(change(world, step, sender))
            assert (refusal.code, "SNCF Réseau" in str(refusal)) == (Code.WRONG_TOOL, True)
            assert ("GESICO" if sender == PCS else "PCS") in str(refusal)


def test_the_national_tool_takes_over_in_real_time_where_an_im_says_so():
    world = at_stage("booked", A, ims={SNCF: {"changes_via": ChangesVia.PCS_UNTIL_REAL_TIME}})
    world.clock("2028-04-13", timedelta(hours=22, minutes=44))
    assert world.refused(change(world, Step.CANCELLATION, SNCF)).code == Code.WRONG_TOOL
    world.clock(timedelta(minutes=1))
    assert only(world.send(change(world, Step.CANCELLATION, SNCF)), Step.CANCELLATION, PCS)


@pytest.mark.parametrize("step", [Step.MODIFICATION, Step.CANCELLATION])
def test_nothing_is_modified_or_cancelled_before_allocation(step):
    world = at_stage("offered", A)
    assert [world.refused(change(world, step, sender)).code for sender in (PCS, SNCF)] == [Code.WRONG_STATE] * 2


def test_the_tool_is_checked_before_whose_leg_it_is():
    world = at_stage("booked", A)
    assert world.refused(change(world, Step.CANCELLATION, IP)).code == Code.WRONG_TOOL
    assert world.refused(change(world, Step.CANCELLATION, ADIF)).code == Code.UNKNOWN


@pytest.mark.parametrize(
    ("stage", "name", "process", "closes"),
    [
        ("requested", "change", A, "2027-04-13"),
        ("observable", "observe", A, "2027-08-07"),
        ("offered", "accept", A, "2027-08-29"),
        ("offered", "reject", A, "2027-08-29"),
        ("offered", "observe", L, "2027-08-29"),
        ("offered", "accept", L, "2027-08-29"),
        ("offered", "observe", H, "2027-10-26"),
        ("offered", "accept", H, "2027-10-26"),
        ("open", "apply", H, "2027-12-05"),
    ],
)
def test_a_window_is_open_to_its_last_second_and_the_refusal_names_the_day(stage, name, process, closes):
    world = at_stage(stage, process)
    world.clock(closes)
    act = ACTS[name][1](world, process)
    refusal = world.refused(act)
    assert (refusal.code, str(date.fromisoformat(closes) - timedelta(days=1)) in str(refusal)) == (
        Code.OUTSIDE_WINDOW,
        True,
    )
    assert world.send(replace(act, sent_at=world.now - SECOND))[0].step is Step.RECEIPT


@pytest.mark.parametrize(("process", "opens"), [(A, "2027-01-25"), (H, "2027-10-11")])
def test_nobody_applies_before_the_capacity_is_published(process, opens):
    world = World(rows=with_reserve)
    world.now = start_of(date.fromisoformat(opens)) - SECOND
    assert opens in str(world.refused(request(process=process)))
    world.clock(SECOND)
    assert codes(world.send(request(process=process))) == []


def test_the_window_is_checked_before_the_state():
    world = at_stage("relayed", A)
    assert world.refused(world.say(Step.OBSERVATION)).code == Code.OUTSIDE_WINDOW
    world.clock("draft_offer")
    assert world.refused(world.say(Step.OBSERVATION)).code == Code.WRONG_STATE
    assert world.refused(world.say(Step.ACCEPTANCE)).code == Code.WRONG_STATE


@pytest.mark.parametrize(
    ("day", "asked", "becomes", "warned"),
    [
        ("2027-04-12", None, A, []),
        ("2027-04-13", None, L, []),
        ("2027-04-13", A, L, [7105]),
        ("2027-10-18", L, L, []),
        ("2027-10-19", L, H, [7105]),
        ("2027-10-19", A, H, [7105]),
        ("2027-10-19", None, H, []),
    ],
)
def test_a_request_after_its_deadline_moves_to_the_next_process(day, asked, becomes, warned):
    world = World(rows=with_reserve)
    world.clock(day)
    assert codes(world.send(request(process=asked))) == warned
    assert world.dossier().process is becomes


@pytest.mark.parametrize(
    ("age", "process"), [(timedelta(hours=48), A), (timedelta(hours=48, seconds=1), L), (-timedelta(hours=1), L)]
)
def test_a_message_from_pcs_counts_at_its_own_time_for_48_hours(age, process):
    world = World()
    world.clock("2027-04-14", timedelta(hours=23))
    world.send(request(sent_at=world.now - age))
    assert world.dossier().process is process


def test_an_annual_request_is_withdrawn_until_the_final_offer_and_others_until_allocation():
    world = at_stage("offered", A)
    assert world.refused(world.say(Step.WITHDRAWAL)).code == Code.OUTSIDE_WINDOW
    for process in (L, H):
        world = at_stage("offered", process)
        assert len(only(world.send(world.say(Step.WITHDRAWAL)), Step.WITHDRAWAL)) == 6
        assert (world.state(), world.dossier().capacity.bookings) == (State.WITHDRAWN, [])
        world = at_stage("booked", process)
        assert world.refused(world.say(Step.WITHDRAWAL)).code == Code.WRONG_STATE


def test_a_withdrawn_dossier_can_be_placed_again_but_is_annual_only_until_x_8():
    world = at_stage("requested", A)
    world.send(world.say(Step.WITHDRAWAL))
    world.clock("2027-04-13")
    assert codes(world.send(request())) == [Code.MOVED_PROCESS]
    assert (world.state(), len(world.dossier().history)) == (State.REQUESTED, 4)


def test_a_change_that_is_overtaken_by_the_withdrawal_does_not_reopen_the_dossier():
    world = at_stage("requested", A)
    world.clock(timedelta(hours=1))
    world.send(world.say(Step.WITHDRAWAL))
    assert codes(world.send(request(sent_at=world.now - SECOND))) == [Code.SUPERSEDED]
    assert world.state() is State.WITHDRAWN


def test_an_im_acts_only_on_its_own_legs():
    world = at_stage("relayed", A)
    assert world.refused(world.offer(world.legs(im=IP)[0]), sender=ADIF).code == Code.UNKNOWN
    world.send(request("SHORT0000001", stretch(KOELN, VALENTON), process=L))
    refusal = world.refused(world.say(Step.UPDATE, "SHORT0000001", sender=IP))
    assert str(refusal) == str(World().refused(world.say(Step.UPDATE, "SHORT0000001", sender=IP)))

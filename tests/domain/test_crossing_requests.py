"""Requests, withdrawals and offers that cross on the wire before allocation."""

from datetime import timedelta

import pytest

from gateway.domain.acts import Process, Step
from gateway.domain.model.states import State
from tests.domain.world import DB, World, only, request, text

HALF_AN_HOUR = timedelta(minutes=30)


@pytest.mark.parametrize("step", [Step.WITHDRAWAL, Step.REJECTION])
def test_a_request_placed_again_is_live_although_it_is_delivered_together_with_its_end(step):
    world = World().offered(Process.AD_HOC)
    world.clock(4 * HALF_AN_HOUR)
    world.send(world.say(step, sent_at=world.now - 2 * HALF_AN_HOUR))
    sent = world.send(request(process=Process.AD_HOC, sent_at=world.now - HALF_AN_HOUR))
    assert world.state() is State.FORWARDED and only(sent, Step.REQUEST)


def test_the_repeat_of_a_lapsed_request_does_not_place_it_again():
    world = World()
    world.clock("2027-10-20")
    act = request(process=Process.AD_HOC, sent_at=world.now)
    world.offered(Process.AD_HOC, act).clock(timedelta(days=10))
    assert world.state() is State.LAPSED
    assert [each.step for each in world.send(act)] == [Step.RECEIPT]
    assert world.state() is State.LAPSED


def test_a_pre_accepted_offer_asks_for_no_answer():
    world = World().relayed(Process.AD_HOC, request(process=Process.AD_HOC, pre_accepted=True))
    offers = only(world.all_offer(), Step.FINAL_OFFER)
    assert offers and "Accept or reject" not in text(offers)


def test_an_offer_that_replaces_its_twin_while_our_acceptance_is_on_its_way_is_accepted():
    world = World().offered(Process.AD_HOC)
    world.send(world.say(Step.ACCEPTANCE))
    sent = world.send(twin := world.offer(leg := world.legs(im=DB)[0], pa="2"))
    assert [(each.step, each.planned("PA")) for each in sent[1:]] == [(Step.ACCEPTANCE, twin.planned("PA"))]
    world.all_offer(Step.BOOKED, but=DB)
    for each in world.legs(im=DB):
        world.send(world.offer(each, Step.BOOKED, pa="2" if each == leg else "1"))
    assert world.state() is State.BOOKED

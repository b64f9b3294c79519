from datetime import timedelta

import pytest

from gateway.domain.acts import Process, Step
from gateway.domain.catalogue import Kind
from gateway.domain.corridor import Applicant
from gateway.domain.errors import Code
from gateway.domain.model.states import State
from gateway.domain.path import DAY, Timing, clock
from gateway.domain.requests.checks import check
from tests.domain.world import (
    ENTRONCAMENTO,
    IRUN,
    KOELN,
    MINUTE,
    RUN,
    SAARBRUECKEN,
    VALENTON,
    VILAR,
    World,
    changed,
    codes,
    corridor,
    days,
    edited,
    only,
    request,
    stretch,
    text,
    with_train,
)

TEN_LATE = stretch(KOELN, VALENTON).shifted(10 * MINUTE)


@pytest.mark.parametrize(
    ("run", "reason", "legs"),
    [
        (with_train(RUN, type=1), "no freight train", 4),
        (edited(RUN, pap=""), "no whole PaP section", 4),
        (stretch(KOELN, SAARBRUECKEN), "crosses no border", 1),
        (with_train(RUN, length=600), "above the 500 m", 4),
    ],
)
def test_what_is_not_the_one_stop_shops_business_is_forwarded_at_once_and_whole(run, reason, legs):
    world = World()
    sent = world.send(request(run=run))
    assert (codes(sent), reason in text(sent), len(only(sent, Step.REQUEST))) == ([Code.FORWARDED], True, legs)
    assert all("Placed in time" in text([leg]) for leg in world.legs())
    world.clock("pre_booking")
    assert (world.state(), world.dossier().capacity.bookings) == (State.FORWARDED, [])


def test_an_exceptional_transport_is_forwarded():
    run = with_train(RUN, exceptional=True)
    assert check(run, World().relayed().dossier().uses, Process.ANNUAL, corridor()).reasons == [
        "It is an exceptional transport, which no PaP can carry."
    ]


def test_a_forwarded_request_that_changes_is_changed_or_withdrawn_at_the_ims():
    world = World()
    world.send(request(run=edited(RUN, pap="")))
    again = only(world.send(request(run=edited(RUN, pap=""), on=days("2028-04-14"))), Step.REQUEST)
    assert [act.replaces for act in again] == [True] * 4
    assert (len(only(world.send(request()), Step.WITHDRAWAL)), world.state()) == (4, State.REQUESTED)


def test_a_train_slightly_too_long_is_offered_a_correction_and_goes_on_once_it_accepts():
    world = World()
    sent = world.send(request(run=with_train(RUN, length=520)))
    assert (codes(sent), only(sent, Step.ALTERNATIVE)[0].path.origin.train.length) == ([Code.CORRECTION_PROPOSED], 500)
    world.send(world.say(Step.ALTERNATIVE_ACCEPTANCE))
    world.clock("alternatives")
    assert ({leg.path.origin.train.length for leg in world.legs()}, len(world.dossier().capacity.bookings)) == (
        {500},
        7,
    )


def test_times_off_a_fixed_pap_are_corrected_to_the_published_ones():
    (proposed,) = only(World().send(request(run=TEN_LATE)), Step.ALTERNATIVE)
    assert [at.timings for at in proposed.path.locations] == [at.timings for at in stretch(KOELN, VALENTON).locations]


@pytest.mark.parametrize(("minutes", "state"), [(10, State.REQUESTED), (9, State.CORRECTION_PROPOSED)])
def test_a_flexible_pap_allows_times_within_its_range(minutes, state):
    world = World(rows=changed(kind=Kind.FLEX, flex_minutes=minutes))
    world.send(request(run=TEN_LATE))
    assert world.state() is state


def test_an_earliest_time_only_bounds_the_published_one():
    world = World()
    world.send(request(run=edited(RUN, [IRUN], timings=(Timing("ELD", DAY + 22 * 3600),))))
    assert world.state() is State.REQUESTED


def test_a_slot_needs_its_standard_running_time():
    slots = changed(
        lambda row: row.start == "DE16746", kind=Kind.SLOT, departure=None, arrival=None, running_minutes=140
    )
    world = World(rows=lambda rows: [row for row in slots(rows) if row.start == "DE16746"])
    sent = world.send(request(run=stretch(KOELN, VALENTON)))
    assert "takes 140 minutes" in text(sent)
    assert clock(only(sent, Step.ALTERNATIVE)[0].path.destination.arrival) == "04:40"


@pytest.mark.parametrize("silent", [True, False])
def test_without_agreement_to_a_correction_the_original_is_forwarded(silent):
    world = World()
    world.send(request(run=with_train(RUN, length=520)))
    if silent:
        assert codes(world.clock("2027-03-09", -timedelta(seconds=1))) == [Code.REMINDER]
    sent = world.clock("2027-03-09") if silent else world.send(world.say(Step.ALTERNATIVE_REJECTION))
    assert [act.path.origin.train.length for act in only(sent, Step.REQUEST)] == [520] * 4


@pytest.mark.parametrize(("step", "held"), [(Step.ALTERNATIVE_ACCEPTANCE, 7), (Step.ALTERNATIVE_REJECTION, 0)])
def test_a_correction_that_is_still_open_at_pre_booking_keeps_its_place(step, held):
    world = World(working_days=True)
    world.clock("request_deadline")
    world.send(request(run=with_train(RUN, length=520)))
    world.clock("alternatives")
    assert (world.state(), len(world.dossier().capacity.bookings)) == (State.CORRECTION_PROPOSED, 7)
    world.send(world.say(step))
    assert (len(world.dossier().capacity.bookings), bool(world.legs())) == (held, True)


def test_terms_must_be_accepted_for_the_year_where_the_settings_ask():
    accepted = [Applicant("2180", terms_accepted=(2027,)), Applicant("9901", terms_accepted=(2028,))]
    world = World(require_terms=True, applicants=accepted)
    assert world.refused(request()).code == Code.TERMS_NOT_ACCEPTED
    # An applicant that asks only for the outflow need not accept them.
    run = edited(edited(RUN, applicant="9901"), [VILAR, ENTRONCAMENTO], applicant="2180")
    assert codes(world.send(request(run=run, applicant=None))) == []

from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from gateway.domain.acts import Act, Step
from gateway.domain.corridor import Border, Corridor, InfrastructureManager
from gateway.domain.days import Days
from gateway.domain.errors import Code
from gateway.domain.model.states import State
from gateway.domain.path import Location, Path, Train, clock
from gateway.domain.timetable.legs import day_offset, requested
from gateway.domain.timetable.merging import merged_offer
from gateway.queries import offline
from tests.domain.world import (
    ADIF,
    BORDEAUX,
    DB,
    ENTRONCAMENTO,
    FORBACH,
    FUENTES,
    HENDAYE,
    IP,
    IRUN,
    KOELN,
    MANNHEIM,
    MINUTE,
    MIRANDA,
    PCS,
    RUN,
    SAMPLE,
    SNCF,
    US,
    VILAR,
    World,
    codes,
    days,
    edited,
    only,
    request,
    stretch,
    text,
    with_train,
)


def portuguese(*offers, **settings):
    """The sample with every other leg as requested, and these offers from Portugal."""
    world = World(**settings).relayed()
    world.all_offer(but=IP)
    sent = [act for changes in offers for act in world.send(world.offer(world.legs(im=IP)[0], **changes))]
    return world, sent


def test_0900_in_portugal_is_thirty_minutes_after_0930_in_spain():
    world, sent = portuguese({})
    assert (world.dossier().findings, codes(sent)) == ([], [])
    (draft,) = only(world.clock("draft_offer"), Step.DRAFT_OFFER, PCS)
    assert [(at.place, at.arrival, at.departure) for at in draft.path.locations] == [
        (at.place, at.arrival, at.departure) for at in RUN.locations
    ]
    assert [n for n, at in enumerate(draft.path.locations) if at.harmonised] == [FORBACH, HENDAYE, IRUN, FUENTES, VILAR]
    assert [(each.type, each.company) for each in draft.ids][-2:] == [("PR", "2180"), ("PA", US)]


@pytest.mark.parametrize(
    ("late", "gap", "shift", "words"), [(-40, -10, 25, "25 minutes later"), (105, 135, -15, "15 minutes earlier")]
)
def test_a_gap_outside_the_range_names_the_im_and_the_smallest_shift(late, gap, shift, words):
    world, sent = portuguese({"late": late})
    (finding,) = world.dossier().findings
    assert (finding.code, finding.im, finding.gap_minutes, finding.shift_minutes) == (7201, IP, gap, shift)
    assert (finding.days, finding.places) == (RUN.days, ("ES33016", "PT49460"))
    assert (codes(sent, IP), codes(sent), f"should leave {words}" in text(sent)) == ([7201], [7201], True)
    assert world.clock("draft_offer") == []
    assert only(world.send(world.offer(world.legs(im=IP)[0], late=late + shift)), Step.DRAFT_OFFER, PCS)


def test_a_missing_day_is_named_by_its_reference_day():
    world, _ = portuguese({"on": RUN.days.shifted(2) - days("2028-04-16")})
    assert [(each.code, each.im, each.days) for each in world.dossier().findings] == [(7202, IP, days("2028-04-14"))]


def test_a_day_that_was_not_requested_is_a_finding():
    world, _ = portuguese({"on": RUN.days.shifted(2) | days("2028-04-17")})
    assert [(each.code, each.days) for each in world.dossier().findings] == [(7202, days("2028-04-15"))]


def test_two_pas_with_disjoint_days_make_two_merged_offers():
    own = RUN.days.shifted(2)
    sundays = own & days("2028-01-01", "2028-12-31", "7")
    world, _ = portuguese({"on": own - sundays}, {"on": sundays, "late": 10, "pa": "2"})
    drafts = only(world.clock("draft_offer"), Step.DRAFT_OFFER)
    assert [(len(each.path.days), clock(each.path.locations[VILAR].departure)) for each in drafts] == [
        (52, "09:00"),
        (26, "09:10"),
    ]
    assert len({each.planned("PA") for each in drafts}) == 2


def test_without_offset_to_reference_the_nearest_run_is_meant():
    world = World().relayed()
    leg = world.legs(im=IP)[0]
    world.send(world.offer(leg, path=replace(leg.path, offset=None)))
    assert world.dossier().findings == []
    world.send(world.offer(leg, path=replace(leg.path, offset=None, days=RUN.days)))
    assert {each.code for each in world.dossier().findings} == {7202}


@pytest.mark.parametrize("smaller", [{"length": 400}, {"weight": 900}, {"speed": 80}])
def test_a_smaller_train_cannot_cross(smaller):
    world = World().relayed()
    world.all_offer(but=IP)
    leg = world.legs(im=IP)[0]
    assert codes(world.send(world.offer(leg, path=with_train(leg.path, **smaller))), IP) == [7203]


def test_a_train_that_is_meant_to_shrink_at_a_border_is_no_finding():
    shorter = edited(RUN, [VILAR], train=replace(RUN.origin.train, length=400))
    assert World().offered(act=request(run=shorter)).state() is State.FINAL_OFFERED


def test_legs_that_do_not_meet_are_a_finding_for_the_one_that_strayed():
    world = World().relayed()
    feeder = world.legs(im=DB)[0]
    sent = world.send(world.offer(feeder, path=edited(feeder.path, [1], place="DE16533", name="Ludwigshafen")))
    assert (codes(sent, DB), "should end at Mannheim Rbf" in text(sent)) == ([7204], True)


def test_one_event_stated_differently_by_two_legs_is_a_finding():
    world = World().relayed()
    feeder = world.legs(im=DB)[0]
    stated = edited(feeder.path, [1], timings=RUN.locations[MANNHEIM].shifted(300).timings)
    world.send(world.offer(feeder, path=stated))
    assert [(each.code, each.leg, each.shift_minutes) for each in world.dossier().findings] == [(7201, KOELN, -5)]


def test_the_leg_beside_a_fixed_pap_moves_whatever_the_construction_start():
    world = World().relayed()
    assert "should arrive 20 minutes earlier" in text(world.send(world.offer(world.legs(im=DB)[0], late=60)))


@pytest.mark.parametrize(("start", "mover"), [(KOELN, IP), (ENTRONCAMENTO, ADIF)])
def test_of_two_flexible_legs_the_one_farther_from_the_construction_start_moves(start, mover):
    world = World().relayed(act=request(construction_start=RUN.locations[start]))
    world.all_offer(but=IP)
    assert codes(world.send(world.offer(world.legs(im=IP)[0], late=-40)), mover) == [7201]


def test_an_im_hears_of_a_finding_once_for_each_offer():
    world, _ = portuguese({"late": -40, "step": Step.DRAFT_OFFER})
    assert codes(world.all_offer(but=IP) + world.clock("draft_offer")) == []
    assert codes(world.send(world.offer(world.legs(im=IP)[0], late=-40))) == [7201]


def test_a_pap_moved_by_its_im_is_a_note_while_the_joints_meet():
    world = World().relayed()
    world.all_offer()
    assert codes(world.send(world.offer(world.legs(im=SNCF)[0], late=10))) == []
    assert [(each.code, each.note) for each in world.dossier().findings] == [(Code.PAP_MOVED, True)]
    (draft,) = only(world.clock("draft_offer"), Step.DRAFT_OFFER)
    assert clock(draft.path.locations[FORBACH].departure) == "22:55"


def test_a_finding_only_on_the_night_the_clocks_change_is_a_note():
    # The train reaches Hendaye on Saturday at 20:00 and leaves Irún at 02:30: in March an hour of that is missing.
    run = edited(stretch(BORDEAUX, MIRANDA).shifted(270 * MINUTE), pap="")
    world = World().relayed(act=request(run=run, on=days("2028-03-17", "2028-03-31", "5")))
    world.send(world.offer(world.legs(im=SNCF)[0]))
    assert codes(world.send(world.offer(world.legs(im=ADIF)[0], late=30))) == []
    world.send(world.offer(world.legs(im=SNCF)[0], late=45))
    (finding,) = world.dossier().findings
    assert (finding.note, finding.days, finding.gap_minutes) == (True, days("2028-03-24"), 345)
    assert only(world.clock("draft_offer"), Step.DRAFT_OFFER)


def test_of_two_offers_under_one_pa_the_later_message_wins_whichever_arrives_first():
    world, _ = portuguese({"late": 5})
    older = world.offer(world.legs(im=IP)[0], late=-40, sent_at=world.now - timedelta(minutes=1))
    assert (codes(world.send(older)), world.dossier().findings) == ([Code.SUPERSEDED], [])


ZONES = {
    "DE": "Europe/Berlin",
    "ES": "Europe/Madrid",
    "PT": "Europe/Lisbon",
    "RO": "Europe/Bucharest",
    "TR": "Europe/Istanbul",
}
YEAR = list(days("2027-12-12", "2028-12-01"))
CHANGE_WEEKS = list(days("2028-03-22", "2028-03-28") | days("2028-10-25", "2028-10-31"))


@st.composite
def runs(draw):
    """Two to five IMs, with borders of one point or two, at any time of day."""
    countries = draw(st.lists(st.sampled_from(list(ZONES)), min_size=2, max_size=5, unique=True))
    seconds = draw(st.integers(0, 24 * 12 - 1)) * 300
    at, borders = [], []

    def stop(country, im, arrives=True, leaves=True):
        nonlocal seconds
        arrival = seconds = seconds + draw(st.integers(40, 150)) * 300 * bool(at)
        seconds += draw(st.integers(0, 12)) * 300 * (arrives and leaves)
        place = Location(f"{country}{len(at):05}", im=im, train=None if at else Train(1000, 500, 100))
        at.append(place.at(arrival if arrives else None, seconds if leaves else None))

    stop(countries[0], "0000", arrives=False)
    for n, country in enumerate(countries[1:], 1):
        two_points = draw(st.booleans())
        if two_points:
            stop(countries[n - 1], f"{n - 1:04}", leaves=False)
        stop(country, f"{n:04}", arrives=not two_points)
        borders.append((at[-1 - two_points].place, at[-1].place))
    stop(countries[-1], at[-1].im, leaves=False)
    running = draw(st.sets(st.sampled_from(YEAR) | st.sampled_from(CHANGE_WEEKS), min_size=1, max_size=25))
    return Path(tuple(at), Days.of(running)), borders


def checked(run, borders, delays=None):
    """The run cut into legs, each offered on its own calendar and so many seconds late."""
    ims = {at.im: InfrastructureManager(at.im, at.im) for at in run.locations}
    known = Corridor(US, "RFC4", PCS, ims, tuple(borders))
    asked = replace(SAMPLE, path=run, route=run, construction_start=None)
    offers = []
    for leg, late in zip(offline.translate([asked], known)[0].legs, delays or [0] * len(ims), strict=True):
        own = requested(run, leg).with_offset(day_offset(run, leg)).shifted(late)
        offers.append(Act(step=Step.FINAL_OFFER, sender=leg.im, recipient=US, ids=SAMPLE.ids, path=own))
    return offline.check([asked, *offers], known)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(runs())
def test_cutting_a_run_into_legs_and_merging_them_gives_the_run_back(drawn):
    run, points = drawn
    result = checked(run, [Border(each) for each in points])
    (whole,) = merged_offer(result.dossier.routes[0], offline.WITHOUT_SETTINGS)
    assert result.harmonised
    assert whole.days == run.days
    assert [(at.place, at.timings, at.im) for at in whole.locations] == [
        (at.place, at.timings, at.im) for at in run.locations
    ]


def real(place, day, seconds):
    wall = datetime.combine(day, time()) + timedelta(seconds=seconds)
    return wall.replace(tzinfo=ZoneInfo(ZONES[place[:2]])).astimezone(UTC)


@settings(max_examples=200, derandomize=True, deadline=None)
@given(runs(), st.data())
def test_the_border_check_agrees_with_a_day_by_day_reference(drawn, data):
    run, points = drawn
    lows = [data.draw(st.sampled_from([0, 15, 120, 360])) for _ in points]
    borders = [
        Border(each, low, low + data.draw(st.sampled_from([30, 120, 600])))
        for each, low in zip(points, lows, strict=True)
    ]
    delays = [data.draw(st.integers(-40, 40)) * 300 for _ in range(len(points) + 1)]
    at = {each.place: each for each in run.locations}
    expected = set()
    for n, border in enumerate(borders):
        end, start = (at[place] for place in border.points)
        for day in run.days:
            gap = real(start.place, day, start.departure + delays[n + 1]) - real(
                end.place, day, end.arrival + delays[n]
            )
            minutes = gap / timedelta(minutes=1)
            if shift := min(max(minutes, border.min_minutes), border.max_minutes) - minutes:
                expected.add((start.place, day, minutes, shift))
    findings = checked(run, borders, delays).dossier.findings
    assert {(f.places[-1], day, f.gap_minutes, f.shift_minutes) for f in findings for day in f.days} == expected
    assert all(
        Days.of(CHANGE_WEEKS) | days("2028-03-20", "2028-03-21") | days("2028-10-23", "2028-10-24") >= f.days
        for f in findings
        if f.note
    )


def test_every_fault_of_an_offer_is_in_its_one_warning():
    world = World().relayed()
    world.all_offer(but=IP)
    leg = world.legs(im=IP)[0]
    sent = world.send(world.offer(leg, on=leg.path.days.shifted(-7), path=with_train(leg.path, length=400, weight=900)))
    assert (len(only(sent, Step.ERROR)), sorted(codes(sent))) == (1, [7202, 7202, 7203, 7203])


def test_an_offer_without_a_time_at_the_destination_gets_a_note():
    world = World().relayed()
    leg = world.legs(im=IP)[0]
    world.send(world.offer(leg, path=edited(leg.path, [1], timings=())))
    assert [(each.note, "no time at Entroncamento" in each.text) for each in world.dossier().findings] == [(True, True)]

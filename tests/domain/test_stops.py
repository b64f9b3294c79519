"""A stop is a visit, not a place."""

import pytest
from msgspec.structs import replace

from gateway.domain.acts import AffectedSection, Step
from gateway.domain.errors import Code
from gateway.domain.model.states import State
from gateway.domain.path import Location
from gateway.domain.timetable.visits import same_place
from tests.domain.cases import INTERFACES, CaseWorld, case
from tests.domain.world import ADIF, CORE, DB, HENDAYE, PCS, RUN, SNCF, days, edited, only, request, text

HOUR = 3600
PLAIN = case("two-crs").path


@pytest.fixture(params=INTERFACES)
def world(request):
    return CaseWorld(request.param)


def facts(path, place):
    return [(at.name, at.arrival, at.departure, at.track, at.activities) for at in path.locations if at.place == place]


def told(world):
    """The paths that PCS was last offered or shown."""
    steps = (Step.FINAL_OFFER, Step.YELLOW_LIGHT, Step.UPDATE)
    latest = {
        act.planned("PA"): act.path for act in world.sent if act.recipient == PCS and act.step in steps and act.path
    }
    return list(latest.values())


@pytest.mark.parametrize(("name", "place"), [("two-tracks", "DE16533"), ("two-planned-places", "DE99999")])
def test_both_calls_reach_the_im_and_come_back_in_the_offer(world, name, place):
    act = case(name)
    core, asked = act.dossier_identifier.core, facts(act.path, place)
    world.with_the_ims([act])
    feeder = world.legs(core)[0]
    assert len(set(asked)) == 2
    assert facts(feeder.path, place) == asked
    offer = world.offer(feeder, late=-5)
    world.send(offer)
    world.clock("final_offer")
    [offered] = told(world)
    assert facts(offered, place) == facts(offer.path, place) != asked


def reversing():
    """It passes Valenton, reverses at Le Havre, and ends at Valenton."""
    *before, valenton = PLAIN.locations
    there = replace(valenton.at(28 * HOUR + 1800, 29 * HOUR), types=("02",))
    beyond = replace(there.at(31 * HOUR, 32 * HOUR), place="FR41301", name="Le Havre", pap="")
    return request(
        run=replace(PLAIN, locations=(*before, there, beyond, replace(valenton.at(34 * HOUR, None), pap="")))
    )


def cancellation(world, start, end, on, partial=True, **changes):
    sections = (AffectedSection(start, end, on),)
    return world.say(Step.CANCELLATION, sections=sections, partial=partial, **changes)


KOELN, FORBACH, VALENTON = (Location(place) for place in ("DE15686", "FR19300", "FR27138"))


@pytest.fixture
def reversed_world(world):
    ims = {DB: {"changes_via": type(world.corridor.ims[DB].changes_via)("both")}}
    return CaseWorld(world.pcs.system.interface, ims=ims).in_the_timetable([reversing()])


def test_a_run_that_passes_its_destination_is_cancelled_in_full(reversed_world):
    world = reversed_world
    assert world.state() is State.BOOKED
    world.send(cancellation(world, KOELN, VALENTON, PLAIN.days, partial=False))
    assert (world.state(), world.timetable(), world.dossier().capacity.bookings) == (State.CANCELLED, [], [])


def test_a_place_that_is_passed_twice_is_refused_if_nothing_tells_which(reversed_world):
    refusal = reversed_world.refused(cancellation(reversed_world, FORBACH, VALENTON, PLAIN.days))
    assert "calls at Valenton more than once" in str(refusal)


@pytest.mark.parametrize(
    ("arrival", "left"),
    [(4.5, [("Köln Eifeltor", "Forbach"), ("Valenton", "Valenton")]), (10, [("Köln Eifeltor", "Forbach")])],
)
def test_the_stated_time_tells_which_call_is_meant(reversed_world, arrival, left):
    world = reversed_world
    world.send(cancellation(world, FORBACH, VALENTON.at(int(arrival * HOUR), None), PLAIN.days))
    assert [(path.origin.label, path.destination.label) for path in world.timetable()] == left


def test_the_pr_tells_which_call_is_meant(reversed_world):
    world = reversed_world
    pap = world.legs(im=SNCF)[0]
    world.send(replace(cancellation(world, FORBACH, VALENTON, PLAIN.days, sender=SNCF), ids=pap.ids))
    assert [path.origin.label for path in world.timetable()] == ["Köln Eifeltor", "Valenton"]


def test_a_section_may_name_a_stop_that_only_the_ims_path_has(world):
    world.with_the_ims([request(run=PLAIN)])
    feeder = world.legs()[0]
    mainz = Location("DE17320", "Mainz", im=DB).at(18 * HOUR, 18 * HOUR + 300)
    path = replace(feeder.path, locations=(feeder.path.origin, mainz, feeder.path.destination))
    world.send(world.offer(feeder, path=path))
    world.clock("final_offer")
    world.accept()
    world.send(world.offer(feeder, Step.BOOKED, path=path))
    day = days("2028-01-04")
    world.send(replace(cancellation(world, KOELN, Location("DE17320"), day, sender=DB), ids=feeder.ids))
    assert [(path.origin.label, path.days) for path in world.timetable()] == [
        ("Köln Eifeltor", PLAIN.days - day),
        ("Mainz", day),
    ]


@pytest.mark.parametrize(("late", "found"), [(0, []), (-90, [Code.BORDER_TIME])])
def test_the_range_holds_where_an_offer_lists_the_other_side_of_the_border(world, late, found):
    world.with_the_ims([request()])
    pap = world.legs(im=ADIF)[0]
    irun = pap.path.origin
    hendaye = replace(RUN.locations[HENDAYE], im=ADIF, train=irun.train).at(None, irun.departure - 600)
    path = replace(
        pap.path, locations=(hendaye, irun.at(irun.departure - 300, irun.departure), *pap.path.locations[1:])
    )
    world.send(world.offer(pap, path=path, late=late))
    at_the_border = [each for each in world.dossier().findings if each.places == ("FR67700", "ES11600")]
    assert [each.code for each in at_the_border] == found
    assert all(sum(same_place(at, hendaye) for at in path.locations) == 1 for path in world.timetable())


@pytest.mark.parametrize(
    "difference",
    [
        "<OperationalTrainNumber>4711{}</OperationalTrainNumber>",
        "<TrainActivity><TrainActivityType>000{}</TrainActivityType></TrainActivity>",
    ],
    ids=["train numbers", "activities"],
)
def test_equal_times_stay_two_offers_if_anything_else_differs(world, difference):
    world.with_the_ims([request(run=PLAIN)])
    feeder = world.legs()[0]
    for n, on in enumerate([days("2028-01-03"), days("2028-01-04", "2028-01-07")], 1):
        path = edited(feeder.path, [0], carried=(difference.format(n),))
        world.send(world.offer(feeder, path=path, on=on, pa=str(n)))
    world.clock("final_offer")
    offered = told(world)
    assert [len(path.days) for path in offered] == [1, 4]
    assert len({(path.origin.train_number, path.origin.activities) for path in offered}) == 2


def restated():
    return edited(PLAIN, [3], train=replace(PLAIN.origin.train, dangerous_goods=False, carried=""))


@pytest.mark.parametrize(
    ("run", "said"),
    [
        (case("no-train-data").path, "no PlannedTrainData"),
        (edited(PLAIN, [1], types=("01",)), "Mannheim Rbf has the location type 01"),
        (edited(PLAIN, [2], types=("03",)), "Saarbrücken Rbf has the location type 03"),
        (restated(), "at Forbach without its dangerous goods"),
    ],
    ids=["no train", "origin", "destination", "dangerous goods"],
)
def test_a_likely_mistake_gets_a_warning_on_arrival(world, run, said):
    sent = world.send(request(run=run))
    assert world.state(CORE) is State.REQUESTED
    assert said in text(only(sent, Step.ERROR)) + " ".join(letter.text for letter in world.mail)


def test_a_plain_request_gets_no_warning(world):
    assert not only(world.send(request(run=PLAIN)), Step.ERROR)
    assert not world.mail

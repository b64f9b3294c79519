"""Hits against a plain oracle, the order of places, classes and coordination."""

from datetime import UTC, date, datetime, time, timedelta
from itertools import pairwise
from random import Random

import pytest

from gateway import config
from gateway.domain.corridor import Corridor
from gateway.domain.days import Days
from gateway.domain.restrictions import classes, coordination
from gateway.domain.restrictions.hits import Traffic, is_placed
from gateway.domain.restrictions.restriction import Direction, Impact
from gateway.domain.restrictions.schedule import Schedule, Shift
from gateway.domain.traffic.network import Network
from gateway.domain.traffic.runs import Run, Stop
from gateway.domain.zones import zone_of
from tests.works import BORDEAUX, CORRIDOR, ORLEANS, POITIERS, VALENTON, between, local, nights, works

NOW = local("2027-03-01")
EMPTY = Corridor("3768", "RFC4", "3178")
LINE = ["ES00001", "ES00002", "ES00003", "ES00004", "PT00005", "PT00006", "PT00007"]
CLOCK_CHANGES = date(2028, 3, 26), date(2028, 10, 29)


def minute(place, day, minutes):
    wall = datetime.combine(day, time()) + timedelta(minutes=minutes)
    return int(wall.replace(tzinfo=zone_of(place)).timestamp()) // 60


def random_run(random, around):
    """It may reverse, skip places, and leave times out."""
    at, step, clock, stops = random.randrange(len(LINE)), random.choice((1, -1)), random.randrange(0, 1440, 15), []
    for n in range(count := random.randint(2, 6)):
        stay = random.choice((0, 0, 15, 90))
        shown = clock - 60 * LINE[at].startswith("PT")
        timed = n in (0, count - 1) or random.random() < 0.7
        stops.append(Stop(LINE[at], shown * 60, (shown + stay) * 60) if timed else Stop(LINE[at], None, None))
        clock += stay + random.randrange(135, 400, 15)
        if not 0 <= at + step < len(LINE) or (random.random() < 0.15 and 0 <= at - step < len(LINE)):
            step = -step
        at = max(0, min(len(LINE) - 1, at + step * random.randint(1, 3)))
    days = Days.of(around + timedelta(days=n) for n in range(-3, 3) if random.random() < 0.8)
    return Run("train", tuple(stops), days)


def random_works(random, around):
    """Returns the restriction, and every minute that it lasts."""
    start, end = random.choice(LINE), random.choice(LINE)
    first = random.choice((random.randrange(0, 300, 15), random.randrange(0, 1440, 15)))
    if random.random() < 0.5:
        begins = minute(start, around + timedelta(days=random.randint(-1, 1)), first)
        ends = begins + random.choice((15, 60, 240, 3000))
        schedule = Schedule.continuous(*(datetime.fromtimestamp(each * 60, UTC) for each in (begins, ends)))
        minutes = set(range(begins, ends))
    else:
        days = [around + timedelta(days=n) for n in range(-3, 4) if n == -1 or random.random() < 0.6]
        last = first + random.choice((75, 120, 390, 1600))
        schedule = Schedule.periodic(Shift(Days.of(days), first * 60, last * 60), zone_of(start))
        minutes = {each for day in days for each in range(minute(start, day, first), minute(start, day, last))}
    return works(schedule, start=start, end=end, direction=random.choice(list(Direction))), minutes


def minutes_near(run, restriction, day):
    """Every minute that the train spends between the timed stops around the restriction."""
    a, b = LINE.index(restriction.start), LINE.index(restriction.end)
    timed = [n for n, stop in enumerate(run.stops) if stop.arrival is not None]
    spans = []
    for n, (here, there) in enumerate(pairwise(LINE.index(stop.place) for stop in run.stops)):
        forward = (there > here) == (b > a)
        allowed = restriction.direction in (Direction.BOTH, Direction.FORWARD if forward else Direction.BACKWARD)
        shared = min(max(here, there), max(a, b)) - max(min(here, there), min(a, b))
        if (a != b and allowed and shared > 0) or (a == b and min(here, there) < a < max(here, there)):
            joins = a != b and spans and spans[-1][1] == n
            spans.append((spans.pop()[0] if joins else n, n + 1))
    spans += [(n, n) for n, stop in enumerate(run.stops) if a == b and stop.place == restriction.start]
    for first, last in spans:
        before, after = run.stops[max(n for n in timed if n <= first)], run.stops[min(n for n in timed if n >= last)]
        ends = minute(before.place, day, before.departure // 60), minute(after.place, day, after.arrival // 60)
        yield from range(min(ends), max(*ends, min(ends) + 1))


@pytest.mark.parametrize("around", CLOCK_CHANGES)
def test_hits_agree_with_a_minute_by_minute_oracle_across_a_clock_change(around):
    random, network, hit = Random(around.month), Network(EMPTY, {"1": [(p, n) for n, p in enumerate(LINE)]}), 0
    for _ in range(60):
        runs = [random_run(random, around)._replace(owner=str(n)) for n in range(5)]
        traffic = Traffic(network, runs)
        for _ in range(8):
            restriction, closed = random_works(random, around)
            expected = {
                run.owner: days
                for run in runs
                if (days := Days.of(d for d in run.days if not closed.isdisjoint(minutes_near(run, restriction, d))))
            }
            assert traffic.days_hit(restriction, NOW) == expected, (restriction, runs)
            hit += len(expected)
    assert 400 < hit < 2000


def test_a_night_that_is_an_hour_shorter_ends_the_works_before_the_train():
    train = Run("t", (Stop("ES00001", 4 * 3600, 4 * 3600), Stop("ES00002", 6 * 3600, 6 * 3600)), Days.of(CLOCK_CHANGES))
    traffic = Traffic(Network(EMPTY, {}, [train.places]), [train])
    for day, is_hit in zip(CLOCK_CHANGES, (True, False), strict=True):
        begins = local(f"{day} 00:00").astimezone(UTC)
        four_hours = works(Schedule.continuous(begins, begins + timedelta(hours=4)), start="ES00001", end="ES00002")
        assert bool(traffic.hits(four_hours, NOW)) is is_hit


@pytest.fixture(scope="module")
def corridor():
    return config.load(CORRIDOR / "gateway.toml").load_corridor()


def hits_the_direct_train(network, **changes):
    train = Run("t", (Stop(VALENTON, 18_000, 18_000), Stop(BORDEAUX, 43_200, 43_200)), Days.of([date(2028, 3, 7)]))
    return bool(Traffic(network, [train]).hits(works(**changes), NOW))


@pytest.mark.parametrize(
    ("lines", "offered"),
    [
        ({}, [(BORDEAUX, POITIERS, ORLEANS, VALENTON)]),
        ({"570": [(POITIERS, 330_000), (VALENTON, 0), (ORLEANS, 110_000), (BORDEAUX, 565_000)]}, []),
        ({"a": [(VALENTON, 0), (ORLEANS, 110_000)], "b": [(ORLEANS, 0), (POITIERS, 220_000), (BORDEAUX, 455_000)]}, []),
    ],
    ids=["an offer in the other direction", "one line", "two lines"],
)
def test_works_between_the_stops_are_placed(corridor, lines, offered):
    assert not is_placed(works(start=ORLEANS, end=POITIERS), Network(corridor, {}))
    network = Network(corridor, lines, offered)
    assert hits_the_direct_train(network, start=ORLEANS, end=POITIERS, direction=Direction.FORWARD)
    assert not hits_the_direct_train(network, start=ORLEANS, end=POITIERS, direction=Direction.BACKWARD)
    assert hits_the_direct_train(network, start=POITIERS, end=POITIERS)
    assert hits_the_direct_train(network, start="FR19300", end=ORLEANS)
    assert not hits_the_direct_train(network, start="FR19300", end=VALENTON)


def test_a_branch_and_a_long_way_round_are_not_on_the_way(corridor):
    branch = Network(corridor, {}, [(VALENTON, ORLEANS, "FR41301", ORLEANS, BORDEAUX)])
    assert is_placed(works(start=ORLEANS, end="FR41301"), branch)
    assert not hits_the_direct_train(branch, start=ORLEANS, end="FR41301")
    lines = {"a": [(VALENTON, 0), ("FR41301", 230_000)], "b": [("FR41301", 0), (BORDEAUX, 700_000)]}
    assert not hits_the_direct_train(Network(corridor, lines), start=VALENTON, end="FR41301")


ALL, LATER = ["X-17", "X-12", "X-5"], ["X-12", "X-5"]


@pytest.mark.parametrize(
    ("schedule", "closure", "listed"),
    [
        (between("2028-03-06", "2028-03-09 00:01"), True, ALL),
        (between("2028-03-06", "2028-03-09"), True, LATER),
        (between("2028-03-06", "2028-03-07"), True, []),
        (between("2028-10-29", "2028-10-30"), True, LATER),
        (between("2028-10-01", "2028-10-31"), False, LATER),
        (between("2028-10-01", "2028-11-01"), False, ALL),
        (between("2028-03-01", "2028-03-15"), False, []),
        (nights("2028-03-01", "2028-03-31", 23, 28.5), True, ALL),
        (nights("2028-04-01", "2028-04-30", 23, 28.5), True, LATER),
        (nights("2028-03-01", "2028-06-30", 23, 29.5, "5"), True, []),
    ],
)
def test_publications(schedule, closure, listed):
    assert classes.publications(works(schedule, closure=closure), classes.OVERVIEWS) == listed


@pytest.mark.parametrize(
    ("days", "percent", "expected"),
    [(31, 51, "major"), (30, 51, "high"), (31, 50, "high"), (8, 31, "high"), (7, 51, "medium"), (7, 50, "minor"),
     (40, 30, "minor"), (40, 10, "unclassified"), (3, None, "medium")],
)  # fmt: skip
def test_classes(days, percent, expected):
    schedule = Schedule.continuous(local("2028-05-01"), local("2028-05-01") + timedelta(days=days))
    assert classes.impact(works(schedule, traffic_percent=percent)) == expected
    assert classes.impact(works(schedule, traffic_percent=percent, stated_impact=Impact.MINOR)) == "minor"


def test_closures_of_different_ims_could_share_their_days(corridor):
    french, again = works(between("2028-03-06", "2028-03-11")), works(between("2028-08-01", "2028-08-03"), id="again")
    spanish = works(between("2028-03-20", "2028-03-23"), id="spanish", im="0071")
    shared = works(between("2028-08-01", "2028-08-02"), id="shared", im="0071")
    found = coordination.closures([french, again, spanish, shared], corridor.calendar(2028).days, NOW)
    assert len(coordination.closed_days(found)) == 5 + 2 + 3
    assert coordination.chances(found) == [(spanish, french, -12, 3)]

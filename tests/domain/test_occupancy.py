"""One path is never sold twice: rows that overlap, and two trains of one request."""

import random
from collections import Counter
from datetime import timedelta
from itertools import combinations

import pytest
from msgspec.structs import replace

from gateway.domain.acts import Process, Relation
from gateway.domain.allocation.occupancy import Occupancy
from gateway.domain.catalogue import Catalogue, Product
from gateway.domain.days import Days
from gateway.domain.model.year import Booking
from gateway.domain.path import DAY
from tests.domain.test_allocation import JANUARY, RIVAL, SHORT, contest, standings
from tests.domain.world import (
    BORDEAUX,
    CORE,
    MANNHEIM,
    PAP,
    SAARBRUECKEN,
    VALENTON,
    World,
    changed,
    cr,
    days,
    edited,
    request,
    sample_corridor,
    stretch,
)

ROWS = sample_corridor().catalogue.of(PAP)[:5]


def spanning(first, last, **changes):
    """One reserve row over the sample PaP's sections from `first` to `last`."""
    parts = ROWS[first : last + 1]
    arrival = parts[0].departure + (parts[-1].arrival - parts[0].departure) % DAY
    metres = sum(row.metres for row in parts)
    return replace(parts[0], end=parts[-1].end, arrival=arrival, metres=metres, product=Product.RESERVE, **changes)


@pytest.mark.parametrize(("booked_on", "standing"), [("2028-02-01", "lost"), ("2028-02-02", "held")])
def test_a_reserve_row_over_two_booked_annual_sections_is_not_sold_again(booked_on, standing):
    world = World(rows=lambda rows: [*rows, spanning(2, 3)])
    world.booked(act=request(run=stretch(MANNHEIM, BORDEAUX), on=days(booked_on)))
    world.clock("2027-10-20")
    world.send(request(RIVAL, stretch(SAARBRUECKEN, BORDEAUX), "9901", days("2028-02-01"), process=Process.AD_HOC))
    assert standings(world, RIVAL) == [standing]


def test_branches_of_one_pap_do_not_block_each_other():
    branch = replace(ROWS[3], end="FR99998", metres=200_000)
    taken = Occupancy(Catalogue([*ROWS, branch]), [Booking(ROWS[3].key, "one", JANUARY)])
    assert (taken.free(branch) >= JANUARY, JANUARY & taken.free(ROWS[3])) == (True, Days())


@pytest.mark.parametrize("seed", range(20))
def test_free_dates_agree_with_a_count_of_trains_on_each_stretch(seed):
    draw = random.Random(seed)
    # Only the rows that take less than a day can stand in a catalogue.
    ends = [(n, n) for n in range(5)] + draw.sample(list(combinations(range(5), 2)), 3)
    rows = {each: replace(ROWS[each[0]], capacity=2) if each[0] == each[1] else spanning(*each) for each in ends}

    def passed(first, last, day):
        """The sample PaP passes midnight on its third section."""
        return [(n, day + timedelta(days=first <= 2 < n)) for n in range(first, last + 1)]

    booked = [(each, Days.of(draw.sample(list(JANUARY), 6))) for each in draw.choices(ends, k=8)]
    trains = Counter(at for each, dates in booked for day in dates for at in passed(*each, day))
    taken = Occupancy(Catalogue(rows.values()), (Booking(rows[e].key, str(n), d) for n, (e, d) in enumerate(booked)))
    for each, row in rows.items():
        free = [day for day in JANUARY if all(trains[at] < row.capacity for at in passed(*each, day))]
        assert taken.free(row) & JANUARY == Days.of(free), each


def two_routes(**changes):
    """The Tuesday train and the Monday train that waits a day at its origin both leave Mannheim on Tuesday."""
    waits = stretch(0, VALENTON).shifted(DAY)
    waits = edited(waits, [0], timings=stretch(0, VALENTON).origin.timings)
    first = request(run=SHORT, on=days("2028-02-01"), **changes)
    second = request(run=waits, on=days("2028-01-31"), **changes)
    ids = tuple(each if each.type in ("CR", "TR") else replace(each, variant="02") for each in second.ids)
    return first, replace(second, ids=tuple(replace(e, variant="02") if e.type == "TR" else e for e in ids))


@pytest.mark.parametrize("process", [Process.ANNUAL, Process.LATE])
@pytest.mark.parametrize(("capacity", "expected"), [(1, ["held"] * 3 + ["lost"] * 3), (2, ["held"] * 6)])
def test_two_routes_on_one_section_and_date_are_two_trains(process, capacity, expected):
    world = World(rows=lambda rows: changed(capacity=capacity)(rows[:7]))
    world.clock(world.now if process is Process.ANNUAL else "2027-05-03")
    for act in two_routes(process=process):
        world.send(act)
    world.clock("2027-05-04")
    assert sorted(standings(world, CORE)) == expected
    world.send(request(RIVAL, SHORT, "9901", days("2028-02-01"), process=Process.LATE))
    assert standings(world, RIVAL) == ["lost"] * 3


@pytest.mark.parametrize("process", [Process.ANNUAL, Process.LATE])
def test_two_whole_trains_on_the_same_days_need_a_path_each_although_they_are_linked(process):
    copy = request(RIVAL, related=(Relation(cr(), "1000"),), process=process)
    world, _ = contest(request(process=process), copy, rows=lambda rows: rows[:7])
    world.clock("2027-05-04")
    assert sorted(standings(world, core) for core in (CORE, RIVAL)) == [["held"] * 7, ["lost"] * 7]


def test_bookings_that_were_stored_under_one_holder_still_share_their_path():
    row = replace(ROWS[0], capacity=2)
    taken = Occupancy(Catalogue([row]), [Booking(row.key, "2180/CR", JANUARY)] * 2)
    assert taken.free(row) >= JANUARY

"""The search for free capacity, and what is left over."""

import random
from datetime import date, timedelta

import pytest
from msgspec.structs import replace

from gateway.domain.acts import Process
from gateway.domain.allocation import left_over
from gateway.domain.allocation.occupancy import Occupancy
from gateway.domain.allocation.search import Wish, search
from gateway.domain.catalogue import Kind, Product, Section
from gateway.domain.days import Days
from gateway.domain.model.year import Booking
from gateway.domain.path import DAY
from tests.domain.world import LATER_PAP, PAP, changed, corridor, days

HOUR = 3600
WEEK = days("2028-01-03", "2028-01-09")
MANNHEIM, VALENTON, HENDAYE, MEDINA = "DE16746", "FR27138", "FR67700", "ES10500"
FIRST = f"{PAP}/DE16746-DE19161"


def found(destination=MEDINA, booked=(), known=None, **wish):
    known = known or corridor()
    wish = Wish(**{"origin": MANNHEIM, "destination": destination, "days": WEEK, "process": Process.ANNUAL} | wish)
    return search(wish, known, Occupancy(known.catalogue, booked).free, 1000)


def paps(chain):
    return list(dict.fromkeys(ride.section.pap for ride in chain.rides))


def test_a_section_after_midnight_is_looked_up_on_its_own_date():
    (chain,) = found(booked=[Booking(f"{PAP}/ES11200-ES10500", "other", days("2028-01-07"))])
    assert WEEK - chain.days == days("2028-01-05")
    assert (chain.rides[0].departure, chain.rides[-1].arrival) == (20 * HOUR, 2 * DAY + 5.5 * HOUR)


def test_a_train_changes_to_a_later_pap_where_its_own_is_taken():
    booked = [Booking(f"{PAP}/FR19300-FR27138", "a", WEEK), Booking(f"{LATER_PAP}/DE16746-DE19161", "b", WEEK)]
    chains = found(VALENTON, booked)
    assert [(paps(chain), chain.days, chain.changes) for chain in chains] == [([PAP, LATER_PAP], WEEK, 1)]
    assert found(VALENTON, booked, changes=0) == []
    assert [paps(chain) for chain in found(VALENTON, booked[1:])] == [[PAP]]


@pytest.mark.parametrize(("leaves", "options"), [(21.25, 0), (21.5, 1), (23.5, 1), (23.75, 0)])
def test_a_change_at_a_border_keeps_to_its_range(leaves, options):
    at = int(leaves * HOUR)
    onward = changed(lambda row: row.start == "ES11600", pap="OTHER", departure=at, arrival=at + HOUR)
    assert len(found("ES11200", known=corridor(onward))) == options


def test_the_process_the_train_and_the_time_of_departure_narrow_it():
    assert found(process=Process.AD_HOC) == found(length=501) == []
    assert len(found(length=500, process=Process.LATE)) == 1
    assert found(known=corridor(unused_paps="return"), process=Process.LATE) == []
    assert [paps(chain) for chain in found(VALENTON, earliest=20 * HOUR + 1, latest=2 * HOUR)] == [[LATER_PAP]]
    assert found(known=corridor(changed(lambda row: row.im == "0071", corridor="RFC6"))) == []


def test_the_one_connection_is_found_among_many_trains_that_miss_it():
    first, second = corridor().catalogue.sections[:2]
    early = [replace(first, pap=f"P{n}", departure=n * 60, arrival=HOUR + n * 60) for n in range(40)]
    rows = [*early, replace(first, days=days("2028-01-04")), replace(second, pap="ONWARD")]
    (chain,) = found("FR19300", known=corridor(lambda _: rows))
    assert (paps(chain), chain.days) == ([PAP, "ONWARD"], days("2028-01-04"))


def test_slots_follow_one_another_at_their_running_times():
    slots = corridor(changed(kind=Kind.SLOT, departure=None, arrival=None, running_minutes=90))
    (chain,) = found(HENDAYE, [Booking(f"{PAP}/FR58100-FR67700", "a", days("2028-01-04"))], slots, earliest=20 * HOUR)
    assert (chain.rides[-1].arrival, WEEK - chain.days) == (27.5 * HOUR, days("2028-01-03"))


@pytest.mark.parametrize("seed", range(30))
def test_it_serves_the_days_that_trying_every_chain_serves(seed):
    draw, period = random.Random(seed), list(days("2028-01-03", "2028-01-20"))
    rows = []
    for pap in range(8):
        at = draw.randrange(24) * HOUR
        for n in range(draw.randrange(2), draw.randint(3, 4)):
            takes, on = draw.randint(1, 7) * HOUR, Days.of(draw.sample(period, 14))
            times = {"departure": at % DAY, "arrival": at % DAY + takes}
            rows.append(
                Section(
                    pap=f"P{pap}", corridor="RFC4", im="1", start=f"DE{n}", end=f"DE{n + 1}", metres=1, days=on, **times
                )
            )
            at += takes + HOUR
    booked = [Booking(row.key, "other", Days.of(draw.sample(period, 4))) for row in rows]
    free = {(row, day) for row, taken in zip(rows, booked, strict=True) for day in row.days if day not in taken.days}

    def runs(day, row, leaves, changes):
        if (row, day + timedelta(leaves // DAY)) not in free or changes < 0:
            return False
        arrives = leaves + row.arrival - row.departure
        waits = ((each, (each.departure - arrives) % DAY) for each in rows if each.start == row.end)
        return row.end == "DE4" or any(
            runs(day, each, arrives + wait, changes - (each.pap != row.pap)) for each, wait in waits if wait <= 6 * HOUR
        )

    for changes in range(3):
        chains = found("DE4", booked, corridor(lambda _: rows), origin="DE0", changes=changes)
        expected = [d for d in WEEK if any(runs(d, row, row.departure, changes) for row in rows if row.start == "DE0")]
        assert list(Days.union(chain.days for chain in chains)) == expected
        for chain in chains:
            rides = chain.rides
            assert list(chain.days) == [
                d for d in WEEK if all((r.section, d + timedelta(r.departure // DAY)) in free for r in rides)
            ]


@pytest.fixture
def two_paths():
    """The first section has two paths. One is taken on Monday and Tuesday, the other on Monday."""
    rows = [replace(corridor().catalogue.sections[0], capacity=2)]
    booked = [Booking(FIRST, "a", days("2028-01-03", "2028-01-04")), Booking(FIRST, "b", days("2028-01-03"))]

    def left(rows_of, product, more=()):
        catalogue = corridor(lambda _: [*rows, *more]).catalogue
        taken = Occupancy(catalogue, booked)
        return list(rows_of(rows, product, WEEK, catalogue, taken.free)), taken

    return left


def test_a_republished_row_sells_exactly_the_paths_that_are_left(two_paths):
    (row,), _ = two_paths(left_over.republished, Product.RESERVE)
    again, taken = two_paths(left_over.republished, Product.RESERVE, [row])
    assert (row.product, again) == (Product.RESERVE, [])
    assert [taken.free(row, paths).first for paths in (1, 2)] == [date(2028, 1, 4), date(2028, 1, 5)]


def test_an_im_gets_back_the_free_paths_that_no_later_product_offers(two_paths):
    spanning = replace(
        corridor().catalogue.sections[0], end="FR19300", product=Product.RESERVE, days=days("2028-01-09")
    )
    rows, _ = two_paths(left_over.handed_back, Product.ANNUAL, [spanning])
    assert [(row.capacity, row.days) for row in rows] == [
        (1, days("2028-01-04")),
        (2, days("2028-01-05", "2028-01-08")),
    ]

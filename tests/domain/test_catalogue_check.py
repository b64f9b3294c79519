from datetime import date

import pytest
from msgspec.structs import replace

from gateway.domain.allocation import catalogue_check
from gateway.domain.calendar import start_of
from gateway.domain.errors import GatewayError
from tests.domain.world import ADIF, CORE, PAP, World, changed, corridor, cr, days, with_reserve


def found(rows):
    known = corridor(rows)
    return [text for _, text in catalogue_check.faults(known.catalogue, known.borders)]


def test_the_sample_catalogue_connects():
    assert found(None) == []


@pytest.mark.parametrize(
    ("start", "departure", "words"),
    [
        ("ES11600", 20 * 3600, "a gap of 270 minutes, where 360 to 480"),
        ("FR19300", 22 * 3600 + 20 * 60, "a gap of -10 minutes"),
    ],
)
def test_a_pap_whose_own_border_times_do_not_meet_is_named(start, departure, words):
    (fault,) = found(changed(lambda row: (row.pap, row.start) == (PAP, start), departure=departure))
    assert PAP in fault
    assert words in fault


def test_a_section_that_keeps_the_weekdays_of_the_day_before_midnight_is_named():
    (fault,) = found(
        lambda rows: [
            replace(r, days=r.days & days("2028-01-01", "2028-12-31", "2" if r.im == ADIF else "1")) for r in rows
        ]
    )
    assert "no run connects" in fault


def reload(rows, now="2027-06-01"):
    world = World().relayed()
    booked = [(str(cr()), 2028, booking) for booking in world.dossier().capacity.bookings]
    catalogue_check.refuse_changes(
        world.corridor.catalogue, corridor(rows).catalogue, booked, world.corridor, start_of(date.fromisoformat(now))
    )
    return True


@pytest.mark.parametrize(
    "rows",
    [
        lambda rows: rows[1:],
        changed(capacity=0),
        changed(max_length=400),
        changed(lambda row: row.start == "DE16746", departure=19 * 3600),
        changed(days=days("2028-02-01", "2028-12-01")),
    ],
)
def test_a_reload_that_changes_booked_capacity_is_refused_with_the_dossiers(rows):
    with pytest.raises(GatewayError, match=CORE):
        reload(rows)
    assert reload(rows, now="2027-01-25")


@pytest.mark.parametrize(
    "rows", [with_reserve, changed(capacity=2), lambda rows: rows[:7], changed(days=days("2028-01-01", "2028-07-31"))]
)
def test_a_reload_that_leaves_what_is_booked_is_taken(rows):
    assert reload(rows)

"""A report without identifiers finds its run by train number, place and time."""

from datetime import date

import pytest

from gateway.domain.corridor import Corridor
from gateway.domain.days import Days
from gateway.domain.running.matching import BookedRuns
from gateway.domain.running.report import Report
from gateway.domain.traffic.runs import Firmness, Run, Stop
from tests.works import local

H = 3600
STOPS = (
    Stop("DE00001", 20 * H, 20 * H, "0080", "41"),
    Stop("FR00002", 23 * H, 24 * H, "0087", "52"),
    Stop("FR00003", 26 * H, 27 * H, "0087", "52"),
    Stop("FR00002", 29 * H, 29 * H, "0087", "52"),
)
DAILY = Run("train", STOPS, Days.between(date(2028, 3, 1), date(2028, 3, 31)), Firmness.BOOKED)


@pytest.mark.parametrize(
    ("number", "place", "status", "at", "expected"),
    [
        ("041", "DE00001", "02", "03-06 20:10", (6, [("origin", 10)])),
        ("41", "DE00001", "02", "03-07 09:00", (6, [("origin", 780)])),
        ("41", "FR00002", "03", "03-06 23:05", (6, [("border_arrival", 5)])),
        ("52", "FR00002", "05", "03-07 00:00", (6, [("border_arrival", 60), ("border_departure", 0)])),
        ("52", "FR00002", "01", "03-07 04:50", (6, [("destination", -10)])),
        ("52", "FR00002", "01", "03-26 05:00", (25, [("destination", 0)])),
        ("52", "FR00009", "05", "03-07 01:00", (6, [])),
        ("52", "DE00001", "02", "03-06 20:00", None),
        ("41", "DE00001", "02", "04-02 20:00", None),
    ],
)
def test_by_number(number, place, status, at, expected):
    runs = BookedRuns([DAILY, DAILY._replace(owner="wish", firmness=Firmness.REQUESTED)], Corridor("", "", ""))
    found = runs.match(Report(place=place, status=status, at=local(f"2028-{at}"), number=number))
    assert (found and (found.day.day, [(each.measure, each.seconds // 60) for each in found.readings])) == expected

"""Calendars, offsets and zones, with the faults that other readers of this structure have had."""

import subprocess
import sys
from datetime import UTC, date
from zoneinfo import ZoneInfo

import pytest
from msgspec.structs import replace

from gateway.domain.acts import Step
from gateway.domain.days import Days
from gateway.domain.path import DAY, Location, Path, Timing
from gateway.domain.zones import instant
from tests.taf.sample import BITMAP, REQUEST, act_of, changed, problems, reading, written

END = "<t:EndDateTime>2028-06-30T00:00:00</t:EndDateTime>"
DIGITS = f"<t:BitmapDays>{BITMAP}</t:BitmapDays>"
HOUR = 3600


def on(first, last=None, bitmap="1"):
    return changed("2028-01-03", first, "2028-06-30", last or first, BITMAP, bitmap)


def offer(*stops, days=REQUEST.path.days, **fields):
    """Each stop is a place and its times in hours, by qualifier."""
    locations = [
        Location(place, timings=tuple(Timing(q, int(hours * HOUR)) for q, hours in times.items()))
        for place, times in stops
    ]
    return written(act_of(Step.FINAL_OFFER, path=Path(tuple(locations), days), **fields))


def test_a_negative_offset_moves_the_day_with_the_time():
    path = reading(changed("Offset>0<", "Offset>-1<")).act.path
    leaves = instant(path.origin.place, path.days.first, path.origin.departure)
    assert leaves.isoformat() == "2028-01-02T14:30:00+00:00"
    assert "<Time>15:30:00</Time><Offset>-1</Offset>" in written(replace(REQUEST, path=path))


def test_midnight_at_the_end_of_a_day_is_the_next_day():
    assert reading(changed(">22:45:00<", ">24:00:00<")).act.path.locations[3].departure == DAY


@pytest.mark.parametrize("first", [date(2028, 3, 7), date(2027, 12, 1), date(2028, 12, 8)])
def test_a_cancellations_bitmap_counts_from_its_own_first_day_even_outside_the_path(first):
    act = act_of(Step.CANCELLATION)
    xml = changed(
        *("2028-01-03", str(first), BITMAP, "00101"),
        *("2028-06-30", str(first.replace(day=first.day + 4))),
        text=written(act),
    )
    assert [day.day - first.day for day in reading(xml).act.sections[0].days] == [2, 4]


@pytest.mark.parametrize("digits", ["", "<t:BitmapDays>1</t:BitmapDays>"])
def test_a_single_day_needs_neither_end_nor_bitmap(digits):
    act, warnings = reading(changed(END, "", DIGITS, digits))
    assert (list(act.path.days), warnings) == ([date(2028, 1, 3)], ())


def test_without_an_end_the_bitmap_gives_the_period_with_a_warning():
    act, warnings = reading(changed(END, ""))
    assert act == REQUEST
    assert warnings[0].text.endswith("it was taken to be 2028-06-30.")


@pytest.mark.parametrize(
    ("change", "text"),
    [
        ((DIGITS, ""), "BitmapDays is missing, but the period from 2028-01-03 to 2028-06-30 has 180 days"),
        ((BITMAP, BITMAP + "0"), "has 181 digits, but the period"),
        ((BITMAP, BITMAP[:-1]), "has 179 digits, but the period"),
        ((BITMAP, "0" * 180), "no running day"),
        (("2028-06-30", "2028-01-02"), "ends on 2028-01-02, before it starts on 2028-01-03"),
        (("2028-06-30", "12028-06-30"), "must lie in the years"),
        (("Offset>2<", "Offset>99999999999999999999<"), "must be days from -366 to 366"),
        (('"ALD"', '"ALA"'), "two different times with the TimingQualifierCode ALA"),
        (
            (' t:TimingQualifierCode="ALD"', "", ' t:TimingQualifierCode="ALA"', ""),
            "with no TimingQualifierCode",
        ),
        (
            ("</t:TimingAtLocation>", "<t:DwellTime>-1</t:DwellTime></t:TimingAtLocation>"),
            "DwellTime is '-1'",
        ),
        ((">15:30:00<", ">15:30:00Z<"), "must be +01:00 or +02:00 for DE15686"),
        ((">14:30:00<", ">14:30:00+02:00<"), "the partner setting `times`"),
    ],
)
def test_what_contradicts_itself_or_is_ambiguous_is_refused(change, text):
    assert any(problem.code == 7002 and text in problem.text for problem in problems(changed(*change)))


@pytest.mark.parametrize("time", ["00:00:00+14:00", "23:30:00-12:00", "23:00:00Z"])
def test_only_the_date_of_a_period_counts(time):
    assert reading(changed("T00:00:00<", f"T{time}<")).act == REQUEST


@pytest.mark.parametrize("zone", ["Pacific/Kiritimati", "America/Los_Angeles"])
def test_the_hosts_time_zone_changes_nothing(zone):
    script = (
        "import sys; from gateway import safe_xml, taf;"
        "act = taf.read(safe_xml.parse(sys.stdin.buffer.read()), pcs_link=True).act;"
        "print(act.path.days.first, act.sent_at)"
    )
    xml = changed("09:00:00+01:00", "09:00:00").encode()
    run = subprocess.run([sys.executable, "-Bc", script], input=xml, env={"TZ": zone}, capture_output=True)
    assert run.stdout.decode().strip() == "2028-01-03 2027-03-01 09:00:00+01:00"


def test_late_december_belongs_to_the_next_timetable_year():
    assert reading(on("2027-12-12")).act.path.days.first == date(2027, 12, 12)
    assert reading(on("2028-12-09")).act.path.days.first == date(2028, 12, 9)
    assert problems(on("2027-12-11"))[0].text.endswith("belongs to timetable 2027.")
    assert problems(on("2028-12-09", "2028-12-10", "11"))[0].text == (
        "PlannedCalendar has days outside TimetableYear 2028, which runs from 2027-12-12 to 2028-12-09: "
        "2028-12-10. The first belongs to timetable 2029."
    )


def test_the_users_own_timetable_change_counts():
    assert reading(on("2027-12-05"), set_dates={2028: {"timetable_change": date(2027, 12, 5)}}).warnings == ()


def test_a_leg_of_the_years_last_train_may_leave_in_the_next_year():
    last = REQUEST.path.on(Days.of([date(2028, 12, 9)])).with_offset(2)
    assert reading(written(replace(REQUEST, path=last))).act.path == last
    without_offset = act_of(Step.DRAFT_OFFER, path=replace(last, offset=None))
    assert reading(written(without_offset), pcs_link=False).act.path.days == last.days
    assert problems(written(act_of(Step.DRAFT_OFFER, path=last.on(last.days.shifted(30)))))[0].code == 7002


def test_a_forgotten_offset_is_one_fault_at_its_timing():
    (problem,) = problems(offer(("DE00001", {"ALD": 23}), ("DE00002", {"ALA": 1, "ALD": 2}), ("DE00003", {"ALA": 3})))
    assert problem.xpath.endswith("PlannedJourneyLocation[2]/TimingAtLocation/Timing[1]")
    assert "ALA 01:00 (Offset 0) at DE00002 is 1320 minutes before ALD 23:00 (Offset 0)" in problem.text


def test_times_are_compared_as_real_instants():
    assert reading(offer(("ES33016", {"ALD": 9.5}), ("PT49460", {"ALA": 8.5}))).warnings == ()
    (problem,) = problems(offer(("PT49460", {"ALD": 9}), ("ES33016", {"ALA": 9.5})))
    assert "is 30 minutes before" in problem.text


def test_a_window_runs_backwards_only_if_it_cannot_be_kept():
    assert reading(offer(("DE00001", {"LLD": 12, "ELD": 8}), ("DE00002", {"ELA": 9, "LLA": 11}))).warnings == ()
    assert "LLA 07:00" in problems(offer(("DE00001", {"ELD": 8}), ("DE00002", {"LLA": 7})))[0].text


def test_the_clock_may_read_earlier_in_the_night_it_is_put_back():
    stops = ("DE00001", {"ALD": 2.75}), ("DE00002", {"ALA": 2.25})
    assert reading(offer(*stops, days=Days.of([date(2028, 10, 29)]))).warnings == ()
    assert problems(offer(*stops, days=Days.of([date(2028, 10, 28), date(2028, 10, 29)])))


def test_only_a_partial_offer_to_pcs_may_run_backwards():
    xml = offer(("DE00001", {"ALA": 9}), ("FR00002", {"ALD": 8}), partial=True)
    assert reading(xml, pcs_link=True).act.partial
    assert problems(xml, pcs_link=False)[0].code == 7002


def test_a_partners_one_zone_becomes_each_locations_wall_clock():
    xml = offer(("ES33016", {"ALD": 23.5}), ("PT49460", {"ALA": 24.5}), days=Days.of([date(2028, 7, 3)]))
    act, warnings = reading(xml, times=UTC)
    assert ([stop.left / HOUR for stop in act.path.locations], warnings) == ([25.5, 25.5], ())
    assert "<Time>23:30:00Z</Time><Offset>0</Offset>" in written(act, times=UTC)
    assert "must be Z for UTC" in problems(xml.replace("23:30:00", "23:30:00+02:00"), times=UTC)[0].text


def test_a_zone_that_drifts_from_local_time_over_the_running_days_gets_a_warning():
    for zone, count in ((UTC, 1), (ZoneInfo("Europe/Madrid"), 0)):
        act, warnings = reading(written(REQUEST, times=zone), times=zone)
        assert (act, len(warnings)) == (REQUEST, count)


def side_calendar(name, first, last, bitmap):
    period = f"<StartDateTime>{first}T00:00:00</StartDateTime><EndDateTime>{last}T00:00:00</EndDateTime>"
    return f"<{name}><BitmapDays>{bitmap}</BitmapDays><ValidityPeriod>{period}</ValidityPeriod></{name}>"


def test_carried_calendars_follow_the_leg():
    reference, requested = "ReferenceTrainIDSubCalendar", "RequestedCalendar"
    whole = ("2028-01-03", "2028-06-30", BITMAP)
    xml = changed(
        *("</Identifiers>", "</Identifiers>" + side_calendar(reference, *whole)),
        *("</PathInformation>", side_calendar(requested, *whole) + "</PathInformation>"),
        text=written(REQUEST),
    )
    act = reading(xml).act
    leg = written(replace(act, path=act.path.on(Days.of([date(2028, 1, 5)])).with_offset(2)))
    assert side_calendar(reference, "2028-01-05", "2028-01-05", "1") in leg
    assert side_calendar(requested, "2028-01-05", "2028-07-02", BITMAP) in leg


def test_an_offer_may_give_the_reference_days_in_place_of_their_offset():
    path = replace(REQUEST.path.with_offset(2), offset=None)
    stated = side_calendar("ReferenceTrainIDSubCalendar", "2028-01-03", "2028-06-30", BITMAP)
    xml = written(act_of(Step.DRAFT_OFFER, path=path)).replace("</Identifiers>", "</Identifiers>" + stated)
    assert reading(xml).act.path.offset == 2

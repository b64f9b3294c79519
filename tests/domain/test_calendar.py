from datetime import date, datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.domain.calendar import MILESTONES, Calendar, timetable_year
from gateway.domain.days import Days
from tests.domain.world import corridor

# In the order of MILESTONES. A dash stands for a step that the table does not have.
TABLES = {
    2028: "01-11 04-12 04-19 04-26 07-05 08-06 08-23 08-28 10-11 10-18 11-15 12-12",
    2025: "01-08 04-08 04-15 04-22 07-01 08-02 08-19 08-24 10-14 10-14 11-11 12-15",
    2024: "01-09 04-11 04-17 04-24 07-03 08-04 08-21 08-26 10-09 10-16 11-13 12-10",
    2018: "01-09 04-10 - 04-24 07-03 08-04 08-21 08-26 10-17 10-16 11-13 12-10",
}


@pytest.mark.parametrize("year", TABLES)
def test_the_tables_of_deadlines_are_reproduced(year):
    table = {key: f"{year - 1}-{day}" for key, day in zip(MILESTONES, TABLES[year].split(), strict=True) if day != "-"}
    assert {key: str(Calendar.of(year).dates[key]) for key in table} == table


def test_a_date_that_is_set_overrides_the_pattern_and_says_so():
    calendar = Calendar.of(2028, {2028: {"draft_offer": date(2027, 7, 6)}})
    assert calendar.dates["draft_offer"] == date(2027, 7, 6)
    assert (calendar.sources["draft_offer"], calendar.sources["final_offer"]) == ("set", "derived")
    assert Calendar.of(2025).sources["final_offer"] == "published"


def test_a_deadline_runs_to_the_end_of_its_day_in_brussels():
    assert Calendar.of(2028).end("request_deadline") == datetime.fromisoformat("2027-04-12T22:00Z")


def test_late_december_belongs_to_the_next_timetable():
    assert [timetable_year(date(2027, 12, day)) for day in (11, 12, 31)] == [2027, 2028, 2028]


def test_working_days_skip_weekends_and_holidays():
    thursday = datetime.fromisoformat("2027-04-29T10:00+02:00")
    assert corridor().last_day_to_answer(thursday) == date(2027, 5, 4)
    assert corridor(working_days=True).last_day_to_answer(thursday) == date(2027, 5, 6)
    assert corridor(working_days=True, holidays=(date(2027, 5, 6),)).last_day_to_answer(thursday) == date(2027, 5, 7)


dates = st.sets(st.dates(date(2027, 12, 1), date(2028, 2, 15)), max_size=30)


@settings(max_examples=100, derandomize=True, deadline=None)
@given(dates, dates, st.integers(-400, 400))
def test_running_days_behave_as_sets_of_dates(one, other, shift):
    a, b = Days.of(one), Days.of(other)
    assert (set(a & b), set(a | b), set(a - b), a <= b, len(a)) == (
        one & other,
        one | other,
        one - other,
        one <= other,
        len(one),
    )
    assert set(a.shifted(shift)) == {day + timedelta(days=shift) for day in one}
    assert Days.from_text(a.to_text()) == a

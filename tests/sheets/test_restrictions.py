"""Tables of restrictions and of lines, as people save them."""

import io
from datetime import date, time

import pytest
from openpyxl import Workbook

from gateway import config
from gateway.sheets.restrictions import read_lines, read_restrictions
from gateway.sheets.text import BadFile
from tests.works import BORDEAUX, CORRIDOR, ORLEANS, RENEWAL, VALENTON

ROW = {
    "id": "renewal17",
    "im": "87",
    "from": "Valenton",
    "to": "FR 58100",
    "first_day": "6.3.2028",
    "last_day": "10.3.2028",
    "closure": "oui",
}


@pytest.fixture(scope="module")
def corridor():
    return config.load(CORRIDOR / "gateway.toml").load_corridor()


def read(corridor, *rows):
    lines = [rows[0].keys(), *(row.values() for row in rows)]
    return [each for _, each in read_restrictions("\n".join(map(";".join, lines)).encode(), "t.csv", corridor)[0]]


@pytest.mark.parametrize(
    ("more", "when"),
    [
        ({}, "2028-03-06 00:00 to 2028-03-11 00:00"),
        ({"from_time": "22h00", "to_time": "4:00"}, "2028-03-06 22:00 to 2028-03-10 04:00"),
        (
            {"weekdays": "Mon, Fri", "from_time": "23:00", "to_time": "04:30"},
            "23:00 to 04:30 on 2028-03-06, 2028-03-10",
        ),
        ({"weekdays": "5", "from_time": "22:00", "to_time": "05:00+3"}, "22:00 to 05:00 3 days later on 2028-03-10"),
        ({"weekdays": "1-3", "except_dates": "2028-03-07"}, "all day on 2028-03-06, 2028-03-08"),
        ({"weekdays": "1", "every_weeks": "2", "last_day": "2028-03-31"}, "all day on 2028-03-06, 2028-03-20"),
    ],
)
def test_a_row(corridor, more, when):
    (found,) = read(corridor, ROW | more)
    assert (found.id, found.start, found.end, found.closure, found.when) == (RENEWAL, VALENTON, BORDEAUX, True, when)


@pytest.mark.parametrize(
    ("more", "fault"),
    [
        ({"last_day": "5.3.2028"}, "last_day 2028-03-05 is before first_day"),
        ({"last_day": "6.3.2028", "from_time": "23:00", "to_time": "04:00"}, "does not end after it starts"),
        ({"from": "Valentin"}, "from 'Valentin' is neither a name"),
        ({"id": "TC-0080-RENEWAL00017-00-2028"}, "an identifier of 0080, not of 0087"),
        ({"weekdays": "6"}, "has no day"),
        ({"traffic_percent": "1"}, "could be 1 % or 100 %"),
        ({"direction": "north"}, "is none of both, forward, backward"),
    ],
)
def test_a_bad_row_is_named(corridor, more, fault):
    with pytest.raises(BadFile, match=rf"t\.csv:2: .*{fault}"):
        read(corridor, ROW | more)


def test_an_identifier_stands_once(corridor):
    with pytest.raises(BadFile, match=r"3: .* is on line 2 already"):
        read(corridor, ROW, ROW)


def test_a_workbook_with_a_title_and_other_headings(corridor):
    book, file = Workbook(), io.BytesIO()
    book.active.append(["Works in 2028"])
    book.active.append(
        ["TCR ID", "IM", "Location from", "Date from", "Date to", "Time to", "Total closure", "Direction"]
    )
    book.active.append([17, 87, "les aubrais orleans", date(2028, 3, 6), date(2028, 3, 10), time(4), True, 20])
    book.save(file)
    ((_, found),), notes = read_restrictions(file.getvalue(), "t.xlsx", corridor)
    assert (found.id[8:20], found.end, found.closure, found.direction) == ("----------17", ORLEANS, True, "backward")
    assert found.when == "2028-03-06 00:00 to 2028-03-10 04:00"
    assert "The column 'Date from' is read as first_day." in [note.text for note in notes]


def test_lines(corridor):
    table = "line;location;km\n570;Valenton;0,0\n570;FR58100;565,25\n"
    assert read_lines(table.encode(), "l.csv", corridor) == {"570": [(VALENTON, 0), (BORDEAUX, 565_250)]}
    with pytest.raises(BadFile, match="FR27138 is on line 570 already"):
        read_lines(f"{table}570;Valenton;9\n".encode(), "l.csv", corridor)

import pytest

from gateway.domain.corridor import Place
from gateway.sheets.locations import read_locations
from gateway.sheets.text import BadFile
from tests.sheets.samples import LOCATIONS


def places(data, encoding=None):
    return read_locations(data, "locations.csv", encoding)


def test_windows_1252_with_decimal_commas_gives_the_same_places():
    saved = places(LOCATIONS.replace(",", ";").replace(".", ",").encode("cp1252"))
    assert saved == places(LOCATIONS.encode())
    assert saved["DE15686"] == Place("DE15686", "Köln Eifeltor", 50.908, 6.93)


@pytest.mark.parametrize(
    ("row", "encoding"),
    [("PL1,Łódź", "cp1250"), ("CZ1,Děčín", "cp1250"), ("DE1,Köln", "cp850"), ("DE1,Köln", "mac-roman")],
)
def test_another_code_page_is_refused_until_it_is_named(row, encoding):
    data = f"id,name\n{row}".encode(encoding)
    with pytest.raises(BadFile, match=r"locations.csv:2: .*\[sheets\] encoding"):
        places(data)
    assert [place.name for place in places(data, encoding).values()] == [row[4:]]


def test_a_place_needs_neither_zeros_nor_name_nor_coordinates():
    assert places(b"ID,Name,Latitude,Longitude\nPT3004,,,") == {"PT03004": Place("PT03004", "PT03004")}


@pytest.mark.parametrize(
    ("rows", "fault"),
    [
        ("DE1,A,51,", ":2: lat and lon come together"),
        ("DE1,A,51461,6", ":2: lat '51461' is not a number from -90 to 90"),
        ("DE1,A,51,6\nDE01,B,51,6", ":3: DE00001 is already listed"),
        ("DE1,K\ufffdln,51,6", ":2: name .* is damaged"),
    ],
)
def test_a_bad_row_is_refused_with_its_line(rows, fault):
    with pytest.raises(BadFile, match=fault):
        places(f"id,name,lat,lon\n{rows}".encode())

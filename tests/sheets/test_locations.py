import pytest

from gateway.domain.corridor import Place
from gateway.sheets.locations import joined, read_locations
from gateway.sheets.text import BadFile
from tests.sheets.samples import LOCATIONS


def places(data, encoding=None, **options):
    return read_locations(data, "locations.csv", encoding, **options).places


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


@pytest.mark.parametrize(
    "header",
    [
        "Abk;Name;Kurzname;Primary location code;gültig von;gültig bis",
        "RL100-Code;RL100-Langname;RL100-Kurzname;PLC;Datum ab;Datum bis",
    ],
)
def test_dbs_list_has_rows_without_a_code_and_renamed_places(header):
    rows = """
        AA;Neustadt Nord;Neust N;DE 10001;20171210;
        AA;Neustadt;Neust;DE 10001;19990101;20171209
        AB;Altdorf Museum;Altd;;20000416;
        AC;Altdorf;Altd;DE10002;20081214;20190101
        AC;Altdorf   Süd;Altd S;DE10002;20190102;99991231
        XR;Fern;Fern;KZ12345;20081214;"""
    read = read_locations((header + rows).encode("cp1252"), "db.csv")
    assert {id: place.name for id, place in read.places.items()} == {
        "DE10001": "Neustadt Nord",
        "DE10002": "Altdorf Süd",
    }
    said = " ".join(note.text for note in read.notes)
    assert "lack of a code: line 4" in said
    assert "outside the European network: line 7" in said
    assert "latest row: DE10001, DE10002" in said


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Country_Code_ISO;Location_Primary_Code;Primary_Location_Name;Latitude;Longitude\nCZ;5710;A;50.5;14.25", {}),
        ("Evidenční číslo;Název;GPS N (DEG);GPS E (DEG)\n57109;A;N50,500000°;E14,250000°", {}),
        ("SR70;Název 20;GPS N (DMS);GPS E (DMS)\n057109;A;N50°30'00,000\";14°15' E", {}),
        ("Kód;Bod;lat;lon\n5710;A;50,5°;14,25°", {"country": "CZ", "headings": {"Kód": "id", "Bod": "name"}}),
        ("id,name,lat,lon\n,,°,°\nCZ5710,A,50.5,14.25\nTotal,,50.5,14.25", {}),
        ("id,name,lat,lon,country,county,Code,valid from\nCZ5710,A,50.5,14.25,Czechia,Praha,7,long ago", {}),
    ],
)
def test_lists_as_others_publish_them(text, options):
    assert places(text.encode(), **options) == {"CZ05710": Place("CZ05710", "A", 50.5, 14.25)}


def test_west_is_negative_and_zero_is_no_position():
    found = places("id;name;lat;lon\nPT1;A;39,5 N;W8,5°\nPT2;B;0;0".encode())
    assert [(place.lat, place.lon) for place in found.values()] == [(39.5, -8.5), (None, None)]


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("id;name;lat;lon\nCZ1;A;E14,2°;N50,1°", "needs N or S, not E"),
        ("id;name;lat;lon\nCZ1;A;N95°;E14°", "no angle from 0 to 90"),
        ("PLC;name\n16746;A", "has no country"),
        ("PLC;name\n;A", "no row has a location's code"),
        ("PLC;name;lat;lon\nDE1;A;50;6\nDE1;A;51;6", "already listed"),
    ],
)
def test_a_published_list_that_could_be_misread_is_refused(text, fault):
    with pytest.raises(BadFile, match=fault):
        places(text.encode())


def test_a_later_list_adds_places_and_positions():
    own, published = places(b"id,name\nDE1,Ours"), places(b"id,name,lat,lon\nDE1,Theirs,50,6\nDE2,B,,")
    assert list(joined([own, published]).values()) == [Place("DE00001", "Ours", 50, 6), Place("DE00002", "B")]

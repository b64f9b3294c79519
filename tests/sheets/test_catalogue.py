import re
from datetime import date

import pytest

from gateway.domain.catalogue import Kind, Product, Section
from gateway.domain.days import Days
from gateway.sheets.text import BadFile
from tests.sheets.samples import CATALOGUE, one_row, sections, sheet

HOUR = 3600


def test_a_row_is_a_section_and_an_earlier_arrival_is_on_the_next_day():
    christmas = Days.of([date(2027, 12, 24), date(2027, 12, 25)])
    assert sections()[1] == Section(
        pap="P1", corridor="RFC4", im="0087", start="FR19300", end="FR27138", metres=404_600,
        days=Days.between(date(2027, 12, 12), date(2028, 12, 9)) - christmas,
        departure=22 * HOUR + 45 * 60, arrival=28 * HOUR + 30 * 60, kind=Kind.FLEX, product=Product.LATE,
        capacity=2, network=True, max_length=750, max_weight=1800,
    )  # fmt: skip


def german_excel(text):
    text = re.sub(r"(\d)\.(\d)", r"\1,\2", text.replace(",", ";")).replace(";00", ";").replace(";1600", ";1.600")
    return ("Trassenkatalog Köln;;\n\n" + re.sub(r"(\d{4})-(\d\d)-(\d\d)", r"\3.\2.\1", text) + ";;;\n").encode(
        "cp1252"
    )


FORMS = {
    "German Excel": german_excel,
    "UTF-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "Unicode text": lambda text: text.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "sep line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "old Mac line ends": lambda text: text.replace("\n", "\r"),
    "padded cells": lambda text: text.replace(",", " ,\u00a0"),
    "headings for people": lambda text: text.replace("pap_id", "PaP ID").replace("max_length_m", "Max. length (m)"),
    "capitals": str.upper,
    "day first": lambda text: re.sub(r"(\d{4})-(\d\d)-(\d\d)", r"\3/\2/\1", text),
    "month first": lambda text: re.sub(r"(\d{4})-(\d\d)-(\d\d)", r"\2/\3/\1", text),
    "a column of the user's": lambda text: "".join(f"remark,{line}\n" for line in text.splitlines()),
    "header repeated": lambda text: text + "\n# page 2\n" + text.splitlines()[0],
}


@pytest.mark.parametrize("form", FORMS)
def test_the_way_of_saving_changes_nothing(form):
    assert sections(FORMS[form](CATALOGUE)) == sections()


@pytest.mark.parametrize(
    ("column", "spellings"),
    {
        "im": ["80", "80.0", "'0080", '="0080"'],
        "from": ["de16746", "DE 16746", "DE016746"],
        "km": ["134,2", "134.200", "1.342E+02", "134,2 km"],
        "max_length_m": ["740 m", "740m", "740 M"],
        "arrival": ["22.10", "22:10+0", "22.10 Uhr"],
        "max_weight_t": ["1.600", "1,600", "1 600", "1'600", "1600.0", "1.600,00", "1.600 t"],
        "departure": ["20:00:00", "8:00 PM", "20h00", "20.00"],
        "weekdays": [
            "1.3.5..",
            "1-3-5--",
            "1,3,5",
            "135.0",
            "Mon Wed Fri",
            "Monday, Wednesday, Friday",
            "Mo/We/Fr",
        ],
        "valid_to": [
            "9.12.2028",
            "09.12.28",
            "09/12/2028",
            "12/9/2028",
            "9-Dec-28",
            "20281209",
            "2028-12-09 00:00:00",
        ],
        "network": ["FALSE", "nein", "nee", "ONWAAR", "nie", "Nem", "не", "0", ""],
    }.items(),
)
def test_other_spellings_of_a_cell_mean_the_same(column, spellings):
    for spelling in spellings:
        assert sections(one_row(**{column: spelling})) == sections()[:1], spelling


def test_a_range_of_weekdays_includes_the_days_between():
    assert sections(one_row(weekdays="1-5"))[0].days.weekdays == "Mon Tue Wed Thu Fri"


@pytest.mark.parametrize(
    ("column", "text", "cause"),
    [
        ("km", "1.234", "could be 1.234 or 1234"),
        ("km", "-3", "not a number from 0"),
        ("km", "", "km is empty"),
        ("valid_from", "03/04/2028", "day first or month first"),
        ("valid_from", "28-01-03", "the day or the year"),
        ("valid_from", "2028-02-30", "no date of the calendar"),
        ("valid_from", "46733", "is no date"),
        ("valid_from", "2028-12-10", "is before valid_from"),
        ("except_dates", "2027-12-24 - 2027-12-31", "is no date"),
        ("except_dates", "2026-12-24", "outside 2027-12-12 to 2028-12-09"),
        ("weekdays", "1111100", "no list of weekdays"),
        ("weekdays", "1.23457E+06", "no list of weekdays"),
        ("weekdays", "", "weekdays is empty"),
        ("departure", "0.8333", "no time of day"),
        ("departure", "24:00", "leaves the day open"),
        ("departure", "0.25", "fraction of a day"),
        ("departure", "20.3", "no time of day"),
        ("departure", "20.75", "no time of day"),
        ("departure", "20:00+1", "whose days the row has"),
        ("arrival", "04:30+0", "is before the departure"),
        ("arrival", "22:10+01:00", "no time of day"),
        ("max_length_m", "0.74 km", "number from 10 to 9999 m"),
        ("max_weight_t", "1600 kg", "number from 10 to 99999 t"),
        ("km", "134 m", "number from 0 to 5000 km"),
        ("arrival", "", "arrival is empty"),
        ("capacity", "1.5", "not a whole number"),
        ("kind", "fixed", "none of fix, flex, slot"),
        ("pap_id", "#REF!", "spreadsheet's error"),
        ("pap_id", "4.01E+11", "rounded by a spreadsheet"),
        ("to", "XX12345", "names no country"),
        ("to", "DE16746", "from and to are both"),
    ],
)
def test_a_bad_or_ambiguous_cell_is_refused_with_its_line(column, text, cause):
    with pytest.raises(BadFile, match=rf"^catalogue.csv:2: .*{re.escape(cause)}"):
        sections(one_row(**{column: text}))


def test_the_settings_can_settle_the_order_of_dates():
    assert sections(one_row(valid_from="03/04/2028"), dates="day-first")[0].days.first == date(2028, 4, 3)


def test_dates_in_both_orders_prove_nothing():
    with pytest.raises(BadFile, match="day first or month first"):
        sections(one_row(valid_from="13/01/2028", valid_to="06/30/2028"))


def test_other_rows_settle_the_decimal_mark():
    assert sections(CATALOGUE.replace("134.2", "1.234"))[0].metres == 1234


def test_a_slot_needs_no_times_and_every_field_has_a_column():
    row = one_row(kind="slot", departure="", arrival="", running_minutes="130", max_speed_kmh="100", flex_minutes="0")
    (slot,) = sections(row)
    assert (slot.departure, slot.running_minutes, slot.max_speed, slot.flex_minutes) == (None, 130, 100, 0)


def test_an_arrival_that_only_reads_earlier_in_portugal_is_on_the_same_day():
    (section,) = sections(one_row(**{"from": "ES33016", "to": "PT49460", "departure": "09:30", "arrival": "09:00"}))
    assert section.arrival == 9 * HOUR


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (CATALOGUE.replace("134.2", "134,2"), ":2: has more cells than the header"),
        (
            CATALOGUE.replace("capacity", "capcity"),
            ":1: the column capcity is unknown. Did you mean capacity",
        ),
        (CATALOGUE.replace("corridor", "km"), ":1: the column km is there twice"),
        (CATALOGUE.replace("valid_to", "end"), ":1: the column valid_to is missing"),
        (CATALOGUE.replace("flex", '"flex'), ":3: is not CSV"),
        (
            CATALOGUE + CATALOGUE.splitlines()[1],
            ":4: P1/DE16746-DE19161 is already offered in catalogue.csv:2",
        ),
        (CATALOGUE.replace(",740", ""), ":2: has 17 cells where other rows have 18"),
        ("", ":1: no header row"),
        (b"\xd0\xcf\x11\xe0", "old .xls file"),
        (b"PK\x03\x04 cut short", "not a readable xlsx"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else None,
)
def test_a_broken_table_is_refused(text, fault):
    with pytest.raises(BadFile, match=fault):
        sections(text)


def test_all_bad_rows_are_reported_at_once_on_the_lines_an_editor_shows():
    with pytest.raises(BadFile) as refusal:
        sections('"A title\nof two lines"\n\n' + CATALOGUE.replace("RFC4,00", "RFC4,x"))
    assert [fault.split(":")[1] for fault in refusal.value.faults] == ["5", "6"]


def test_times_with_dots_and_days():
    assert sections(CATALOGUE.replace("04:30", "04:30+1")) == sections(CATALOGUE.replace("04:30", "4.30 (+1)"))
    assert sections(CATALOGUE.replace("04:30", "04:30+1")) == sections()
    assert sections(one_row(arrival="22:00+1"))[0].arrival == 46 * HOUR
    assert sections(one_row(departure="0.25", arrival="2.10"))[0].departure == 25 * 60


@pytest.mark.parametrize("yes", ["ja", "WAAR", "tak", "ano", "igen", "sì", "да"])
def test_yes_in_the_corridors_languages(yes):
    assert sections(one_row(network=yes))[0].network


def said(content, warning=False, **options):
    return " ".join(note.text for note in sheet(content, **options).notes if note.warning is warning)


BARE = """\
pap_id,im,from,to,km,departure,arrival,valid_from,valid_to,{}
P1,80,DE1,DE2,9,20:00,21:00,2027-12-12,2028-12-09,{}"""


def test_running_days_are_weekdays():
    text = CATALOGUE.replace("weekdays", "Running days")
    assert sections(text) == sections()
    assert "'Running days' is read as weekdays" in said(text)


def test_running_days_that_are_a_count_stay_a_column_of_the_users():
    assert sections(one_row(**{"Running days": "156"})) == sections()[:1]
    assert len(sections(BARE.format("Running days", "364"))[0].days) == 364


@pytest.mark.parametrize("days", ["12345", "Mon Wed"])
def test_weekdays_under_an_unknown_heading_are_refused_until_it_is_mapped(days):
    text = BARE.format("Régime", days)
    with pytest.raises(BadFile, match="'Régime' seems to hold weekdays"):
        sections(text)
    assert sections(text, headings={"regime": "weekdays"}) == sections(BARE.format("weekdays", days))


def test_an_unknown_column_beside_a_permissive_default_is_a_warning_until_the_settings_name_it():
    text = BARE.format("Zuglänge", "600")
    assert re.search(r"'Zuglänge'.*weekdays \(daily\).*max_length_m \(no limit\)", said(text, warning=True))
    assert not said(text, warning=True, headings={"Zuglänge": "ignore"})
    assert "Ignored column: 'Zuglänge'" in said(text, headings={"Zuglänge": "ignore"})
    assert sections(text, headings={"Zuglänge": "max_length_m"})[0].max_length == 600


def test_every_default_is_named():
    assert said(CATALOGUE.replace(",740,", ",,")) == (
        "except_dates is empty on line 2, and taken as none. max_length_m is empty on line 2, and taken as no limit. "
        "There is no column max_speed_kmh, so it is taken as no limit. "
        "There is no column flex_minutes, so it is taken as 60. "
        "There is no column max_stops, so it is taken as no limit. "
        "There is no column max_stop_minutes, so it is taken as no limit."
    )


UNITS = ",,,,,[km],hh:mm,hh:mm,1=Mon,,,,,,,,m,t\n"


@pytest.mark.parametrize("total", ["Total,,,,,538.8", ",,,,Summe:,538.8", ",,,,,538.8", "P1 total,,,,,538.8,,,,,,,,,3"])
def test_rows_of_units_and_totals_are_passed_over_and_named(total):
    text = CATALOGUE.replace("\n", "\n" + UNITS, 1) + total
    assert sections(text) == sections()
    assert "a row of units: line 2. Passed over as a total: line 5." in said(text)


def test_a_row_of_other_units_is_refused():
    with pytest.raises(BadFile, match=":2: max_weight_t is given in 'kg'"):
        sections(CATALOGUE.replace("\n", "\n" + UNITS.replace(",t", ",kg"), 1))


def test_a_section_is_never_taken_for_a_total():
    assert sections(one_row(pap_id="Total"))[0].pap == "Total"
    with pytest.raises(BadFile, match=":4: from is empty"):
        sections(CATALOGUE + "P2,RFC4,0080,,,12" + "," * 12)

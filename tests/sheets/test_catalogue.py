import re
from datetime import date

import pytest

from gateway.domain.catalogue import Kind, Product, Section
from gateway.domain.days import Days
from gateway.sheets.text import BadFile
from tests.sheets.samples import CATALOGUE, one_row, sections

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
        "km": ["134,2", "134.200", "1.342E+02"],
        "max_weight_t": ["1.600", "1,600", "1 600", "1'600", "1600.0", "1.600,00"],
        "departure": ["20:00:00", "8:00 PM", "20h00"],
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
        "network": ["FALSE", "nein", "0", ""],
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

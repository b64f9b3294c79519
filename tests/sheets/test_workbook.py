from datetime import date, datetime, time, timedelta

import pytest

from gateway.sheets.text import BadFile
from tests.sheets.samples import CATALOGUE, sections, workbook

FROM, TO = datetime(2027, 12, 12), date(2028, 12, 9)  # noqa: DTZ001
ROWS = [
    ["PaP catalogue 2028"],
    [],
    CATALOGUE.splitlines()[0].split(","),
    ["P1", "RFC4", 80, "DE16746", "DE19161", 134.2, time(20), timedelta(hours=22, minutes=10), 135, FROM, TO,
     None, "fix", "annual", 1, False, 740, 1600],
    ["P1", "RFC4", 87, "FR19300", "FR27138", 404.6, time(22, 45), time(4, 29, 59, 999_000), 1234567, FROM, TO,
     "2027-12-24\n2027-12-25", "flex", "late", 2, True, 750, 1800],
]  # fmt: skip


def test_typed_cells_give_the_same_sections_as_csv():
    assert sections(workbook(ROWS)) == sections()


def test_the_table_is_found_behind_a_cover_sheet():
    assert sections(workbook(ROWS, lambda sheet: sheet.parent.create_sheet("Cover", 0).append(["Hi"]))) == sections()


def test_a_cell_merged_downwards_holds_for_each_row():
    assert [s.capacity for s in sections(workbook(ROWS[:3] + ROWS[:2:-1], lambda s: s.merge_cells("O4:O5")))] == [2, 2]


def test_a_number_with_three_decimals_is_not_ambiguous_in_a_workbook():
    assert sections(workbook(ROWS[:4], lambda sheet: sheet.cell(4, 6, 1.234)))[0].metres == 1234


def test_a_formula_that_was_never_computed_is_not_an_empty_cell():
    with pytest.raises(BadFile, match=":5: capacity '#FORMULA without a stored result'"):
        sections(workbook(ROWS, lambda sheet: sheet.cell(5, 15, "=1+1")))


def test_two_sheets_with_a_catalogue_are_refused_unless_one_is_hidden():
    with pytest.raises(BadFile, match="'Sheet' and 'Sheet Copy' each hold such a table"):
        sections(workbook(ROWS, lambda sheet: sheet.parent.copy_worksheet(sheet)))
    hidden = workbook(ROWS, lambda sheet: setattr(sheet.parent.copy_worksheet(sheet), "sheet_state", "hidden"))
    assert sections(hidden) == sections()


def test_a_stray_cell_in_the_far_corner_is_named_instead_of_filling_the_memory():
    with pytest.raises(BadFile, match=":50000: has more cells than the header"):
        sections(workbook(ROWS, lambda sheet: sheet.cell(50_000, 16_384, "x")))


def test_merged_cells_count_only_in_their_own_sheet():
    def with_cover(sheet):
        sheet.parent.create_sheet("Cover & notes", 0).merge_cells("G4:G5")
        sheet.merge_cells("O4:O5")

    assert [(s.capacity, s.departure) for s in sections(workbook(ROWS, with_cover))] == [
        (1, s.departure) for s in sections()
    ]

"""The sample corridor's tables, and ways to save them again."""

import csv
import io

from openpyxl import Workbook

from gateway.resources import FIXTURES
from gateway.sheets.catalogue import read_catalogue

CATALOGUE = """\
pap_id,corridor,im,from,to,km,departure,arrival,weekdays,valid_from,valid_to,except_dates,kind,product,capacity,network,max_length_m,max_weight_t
P1,RFC4,0080,DE16746,DE19161,134.2,20:00,22:10,135,2027-12-12,2028-12-09,,fix,annual,1,no,740,1600
P1,RFC4,0087,FR19300,FR27138,404.6,22:45,04:30,1234567,2027-12-12,2028-12-09,2027-12-24 2027-12-25,flex,late,2,yes,750,1800
"""  # noqa: E501
LOCATIONS = (FIXTURES / "corridor" / "locations.csv").read_text(encoding="utf-8")


def sheet(content=CATALOGUE, **options):
    data = content.encode() if isinstance(content, str) else content
    return read_catalogue(data, "catalogue.csv", "RFC4", **options)


def sections(content=CATALOGUE, **options):
    return [section for _, section in sheet(content, **options).rows]


def one_row(**cells):
    """A catalogue of the first sample row with these cells changed or added."""
    row = next(csv.DictReader(io.StringIO(CATALOGUE))) | cells
    text = io.StringIO()
    csv.writer(text).writerows([row.keys(), row.values()])
    return text.getvalue()


def workbook(rows, change=lambda sheet: None):
    book = Workbook()
    for row in rows:
        book.active.append(row)
    change(book.active)
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()

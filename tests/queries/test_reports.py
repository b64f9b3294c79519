import csv
import io
from dataclasses import astuple

import openpyxl
import pytest

from gateway.domain.acts import Step
from gateway.domain.corridor import Applicant
from gateway.queries import reports
from gateway.queries.reports import Format, RegisterRow
from gateway.service.actions import Consult, Note
from gateway.sheets import export
from tests.domain.stored_world import StoredWorld
from tests.domain.world import CORE, DB, LATER_PAP, MANNHEIM, RUN, VALENTON, edited, request, stretch

RIVAL = "RIVAL0000001"
FORMULAS = ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t=1", "\r=1", "\n=1"]


@pytest.fixture
def world(gateway):
    world = StoredWorld(gateway)
    world.send(request(run=edited(RUN, [0], name="=HYPERLINK(1)")))
    world.send(request(RIVAL, stretch(MANNHEIM, VALENTON), "9901"))
    world.refused(request("NATIONAL0001"), sender=DB)
    world.operate(Note(text="Called about the dangerous goods."))
    return world


def test_the_register_holds_every_request_with_its_documents_and_incidents_and_every_refusal(world):
    first, rival, refused = world.gateway.reports.register()
    assert (first.received, first.applicant, first.running_days, len(first.documents.split())) == (
        "2027-03-01 09:00",
        "2180",
        78,
        1,
    )
    assert (first.incidents, rival.incidents) == ("2027-03-01 09:00 Called about the dangerous goods.", "")
    assert (refused.state, refused.applicant, "7101" in refused.incidents) == ("refused", "2180", True)


def test_an_applicant_sees_nothing_that_names_another(world):
    world.clock("alternatives")
    rows = world.gateway.reports.register(applicant="9901")
    everything = str([astuple(row) for row in rows])
    assert [row.applicant for row in rows] == ["another applicant", "9901", "another applicant"]
    assert not any(word in everything for word in ("2180", CORE, "Entroncamento", "NATIONAL", "dangerous"))
    assert rows[1] == world.gateway.reports.register()[1]


def test_an_applicant_that_agrees_is_named(world):
    world.corridor.applicants = {"2180": Applicant("2180", "Freight One", disclose=True)}
    assert world.gateway.reports.register(applicant="9901")[0].applicant_name == "Freight One"


def indicators(world):
    return [(each.timing, each.value, each.final) for each in world.gateway.reports.indicators(2028)]


def test_the_five_indicators_are_those_of_their_dates(world):
    world.clock("2027-04-13")
    world.operate(Consult(outcome="Agreed.", pap=LATER_PAP), RIVAL)
    world.clock("alternatives")
    assert [final for _, _, final in indicators(world)] == [True, False, True, True, False, True]
    world.send(world.say(Step.WITHDRAWAL, RIVAL))
    world.clock("2027-04-27")
    world.send(world.say(Step.WITHDRAWAL))
    assert indicators(world) == [
        ("X-11", pytest.approx(1779.4 * 364 + 548.5 * 362), True),
        ("X-2", 0, False),
        ("X-8", pytest.approx((1779.4 + 548.5) * 78), True),
        ("X-8", 2, True),
        ("X-7.5", pytest.approx(1779.4 * 78), True),
        ("X-8", 2, True),
    ]


@pytest.mark.parametrize(("day", "requests"), [("2027-04-12", 1), ("2027-04-13", 2)])
def test_a_request_that_is_withdrawn_after_x_8_was_a_request_at_x_8(world, day, requests):
    world.clock(day)
    world.send(world.say(Step.WITHDRAWAL, RIVAL))
    world.clock("alternatives")
    assert indicators(world)[3] == ("X-8", requests, True)


def test_a_locations_name_is_no_formula_in_the_registers_files(world):
    rows = world.gateway.reports.register()
    text = reports.as_file(RegisterRow, rows, Format.CSV).decode("utf-8-sig")
    assert next(csv.DictReader(io.StringIO(text)))["origin"] == "'=HYPERLINK(1)"
    sheet = openpyxl.load_workbook(io.BytesIO(reports.as_file(RegisterRow, rows, Format.XLSX))).active
    assert (sheet["H2"].value, sheet["H2"].data_type, sheet["K2"].is_date) == ("=HYPERLINK(1)", "s", True)


def test_every_way_to_start_a_formula_stays_text_and_a_number_stays_a_number():
    rows = [[each] for each in [*FORMULAS, -1, "bell\a"]]
    read = list(csv.reader(io.StringIO(export.as_csv(["a"], rows).decode("utf-8-sig"), newline="")))
    assert read[1:-1] == [[f"'{each}"] for each in FORMULAS] + [["-1"]]
    sheet = openpyxl.load_workbook(io.BytesIO(export.as_xlsx(["a"], rows, "t"))).active
    assert [cell.data_type for cell in sheet["A"][1:]] == ["s"] * len(FORMULAS) + ["n", "s"]

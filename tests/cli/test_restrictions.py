"""restrictions, disturbance and punctuality, and the files of their messages."""

import json
from pathlib import Path

from gateway.config import load
from gateway.service.gateway import Gateway
from tests.cli.test_operator_commands import run
from tests.service import rig
from tests.works import CLOSURE, RENEWAL

__all__ = ["run"]


def with_a_request():
    with Gateway(load(Path("gateway.toml"))) as gateway:
        rig.send(gateway, rig.request())


def test_restrictions_are_imported_listed_exported_and_cancelled(run):
    with_a_request()
    Path("t.csv").write_text(
        "id,im,from,to,first_day,last_day,closure\nRENEWAL17,87,FR27138,FR58100,2028-03-06,2028-03-09,x"
    )
    assert run("restrictions", "--import", "t.csv") == (0, "Restrictions in t.csv: 1 new.\n")
    (found,) = json.loads(run("restrictions", "--json")[1])["restrictions"]
    assert found["dossiers"] == [{"id": rig.dossier_id(1), "dates": ["2028-03-06", "2028-03-08"]}]
    assert "X-17 X-12 X-5" in run("restrictions")[1]
    assert "2028-03-06, 2028-03-08" in run("restrictions", "renewal17")[1]
    assert "Name the year" in run("restrictions", "--publication", "X-12", "-o", "o.csv")[1]
    assert run("restrictions", "--year", 2028, "--publication", "x-12", "-o", "o.csv")[0] == 0
    assert RENEWAL in Path("o.csv").read_text(encoding="utf-8")
    assert "cancelled closure" in run("restrictions", RENEWAL, "--cancel")[1]
    assert run("restrictions") == (0, "There are no restrictions.\n")
    with Gateway(load(Path("gateway.toml"))) as gateway:
        assert [problem.code for act in rig.sent(gateway) for problem in act.problems].count(7401) == 2


def test_a_disturbance_needs_a_place_and_an_end_after_its_start(run):
    with_a_request()
    assert "neither a name" in run("disturbance", "Nowhere", "--text", "Ice")[1]
    assert "does not end after" in run("disturbance", "Valenton", "--text", "Ice", "--until", "2020-01-01 10:00")[1]
    assert "No booked train meets it" in run("disturbance", "Valenton", "--text", "Ice")[1]


def test_a_report_that_fits_no_train_is_shown(run):
    with_a_request()
    Path("t.csv").write_text("train,location,status,date,time\n41230,Valenton,pass,2028-03-07,05:00")
    status, said = run("punctuality", "--import", "t.csv")
    assert (status, "Reports that fit no train: 1." in said, "41230" in said) == (0, True, True)
    assert json.loads(run("punctuality", 2028, "--json")[1])["unmatched"] == 1


def test_validate_and_translate_know_a_restriction(run):
    assert run("validate", "closure.xml") == (0, "closure.xml: valid TCRMessage\n")
    found = json.loads(run("translate", "closure.xml")[1])
    assert (found["step"], found["id"], found["publications"][0]) == ("restriction", RENEWAL, "X-17")
    Path("bad.xml").write_bytes(CLOSURE.replace(b"2028-03-10", b"2028-03-01"))
    status, said = run("validate", "bad.xml")
    assert (status, "error 7002: EndDateTime" in said) == (1, True)

"""`pcs-gateway catalogue`, and what `doctor` says of a catalogue."""

import json
import lzma
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from gateway.config import load
from gateway.service.gateway import Gateway
from gateway.soap import envelope
from gateway.store import codec
from tests.cli.test_operator_commands import run
from tests.service.rig import at, dossier_id, request, send
from tests.service.test_catalogue import PRE_BOOKED, RENAMED, SAMPLE
from tests.sheets.samples import sections
from tests.soap.wire import endpoint
from tests.store.test_upgrade import SAVED
from tests.web.served import on_free_port

__all__ = ["run"]


@pytest.fixture
def node(run):
    with Gateway(load(Path("gateway.toml"))) as gateway:
        gateway.catalogue.load_at_start()
        send(gateway, request())
        yield gateway


def doctor_says(run):
    settings = Path("gateway.toml")
    with endpoint((200, envelope.heartbeat_reply())) as partners:
        settings.write_text(on_free_port(settings.read_text("utf-8"), partners.url), "utf-8")
        return run("doctor")[1]


def test_a_file_is_shown_as_read_without_a_database(run):
    Path("new.csv").write_text(SAMPLE.replace("max_length_m", "Zuglänge"), encoding="utf-8")
    status, said = run("catalogue", "show", "new.csv", "--only", "0103 saarbrucken")
    assert (status, said.count("RFC04PAP0103"), "RFC04PAP0101" in said) == (0, 2, False)
    assert "Warning: The file has unknown columns ('Zuglänge')" in said
    assert not Path("gateway.db").exists()


def test_compare_and_doctor_foresee_a_refusal(run, node):
    node.move_clock(PRE_BOOKED)
    Path("catalogue.csv").write_text(RENAMED, encoding="utf-8")
    for command in ("compare", "load"):
        status, said = run("catalogue", command)
        assert (status, dossier_id(1) in said) == (1, True)
    assert f"FAILED   catalogue:   {dossier_id(1)}" in doctor_says(run)


def test_doctor_checks_the_bookings_of_a_database_that_is_not_migrated_yet(run):
    Path("gateway.db").write_bytes(lzma.decompress((SAVED / "0001-drafts.db.xz").read_bytes()))
    # No node was ever started on that database, so it has no catalogue yet.
    with closing(sqlite3.connect("gateway.db")) as old, old:
        old.execute("INSERT INTO facts VALUES ('catalogue', ?)", [codec.to_json(sections(SAMPLE)).decode()])
    Path("catalogue.csv").write_text(RENAMED, encoding="utf-8")
    assert "FAILED   catalogue: The catalogue is not loaded" in doctor_says(run)


def test_the_search_leaves_out_the_days_that_are_booked(run, node):
    node.move_clock(PRE_BOOKED)
    status, said = run("catalogue", "search", "mannheim", "FR67700", "2028-01-03", "2028-01-09", "--json")
    answer = json.loads(said)
    assert (status, answer["process"]) == (0, "late")
    assert answer["options"][0]["free_dates"] == ["2028-01-04", "2028-01-06", "2028-01-08", "2028-01-09"]
    assert run("catalogue", "search", "mannheim", "hendaye", "2028-01-03")[0] == 1


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("Köln Hendaye 2028-01-03", "No section of this corridor begins or ends at 'Köln'"),
        ("m Hendaye 2028-01-03", "could be Mannheim"),
        ("Mannheim Hendaye 2028-01-03 2029-01-03", "ends on 2028-12-09"),
        ("Mannheim Hendaye 2028-01-03 2028-01-01", "no such day"),
        ("Mannheim Hendaye 2026-01-03", "are past"),
        ("Mannheim Hendaye 2028-01-03 --weekdays 8", "no list of weekdays"),
        ("Mannheim Hendaye 2028-01-03 --earliest noon", "earliest"),
    ],
)
def test_a_search_that_cannot_be_answered_says_why(run, node, arguments, cause):
    status, said = run("catalogue", "search", *arguments.split())
    assert (status, cause in said) == (2, True), said


def test_what_is_left_is_exported_loaded_and_found_as_reserve(run, node):
    assert "not pre-booked yet" in run("catalogue", "export", 2028, "--for", "reserve")[1]
    node.move_clock(at("2027-10-20T09:00+02:00"))
    run("catalogue", "export", 2028, "--for", "hand-back", "--by-im", "-o", "back.xlsx")
    assert sorted(file.name for file in Path().glob("back*")) == ["back-0071.xlsx", "back-0080.xlsx", "back-0087.xlsx"]
    run("catalogue", "show", "--loaded", "-o", "all.csv")
    run("catalogue", "export", 2028, "--for", "reserve", "-o", "reserve.csv")
    Path("both.csv").write_bytes(Path("all.csv").read_bytes() + Path("reserve.csv").read_bytes())
    search = ("catalogue", "search", "Mannheim", "Medina", "2028-07-03")
    assert run(*search)[0] == 1
    status, said = run("catalogue", "load", "both.csv")
    assert (status, "Sections: 10 added." in said) == (0, True), said
    assert "05:30+2" in run(*search)[1]
    assert json.loads(run("catalogue", "export", 2028, "--for", "hand-back", "--json")[1]) == []

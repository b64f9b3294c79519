"""translate, check, calendar, dossiers, prebook, register and indicators."""

import json
import shutil
import sys

import pytest
from msgspec.structs import replace

from gateway.cli import main
from gateway.config import load
from gateway.service.gateway import Gateway
from tests.domain.stored_world import StoredWorld
from tests.domain.test_legs import parts
from tests.domain.world import CORE, IP, MANNHEIM, RUN, VALENTON, World, cr, edited, request, stretch
from tests.service.rig import CORRIDOR, written

RIVAL = "RIVAL0000001"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a command in a copy of the sample corridor, and gives its exit status and all that it printed."""
    monkeypatch.chdir(shutil.copytree(CORRIDOR, tmp_path / "corridor"))

    def run_one(*arguments):
        monkeypatch.setattr(sys, "argv", ["pcs-gateway", *map(str, arguments)])
        with pytest.raises(SystemExit) as exit:
            main()
        return exit.value.code, "".join(capsys.readouterr())

    return run_one


@pytest.fixture
def file(tmp_path):
    def write(act):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.xml"
        path.write_bytes(written(act))
        return path

    return write


@pytest.fixture
def world(run, tmp_path):
    with Gateway(load(tmp_path / "corridor" / "gateway.toml")) as gateway:
        world = StoredWorld(gateway)
        world.send(request())
        world.send(request(RIVAL, stretch(MANNHEIM, VALENTON), "9901"))
        yield world


def test_calendar_gives_iso_dates_and_says_which_are_derived(run):
    dates = json.loads(run("calendar", 2028, "--json")[1])
    assert (dates["request_deadline"], dates["sources"]["request_deadline"]) == ("2027-04-12", "derived")
    assert run("calendar", 28)[0] == 2


def test_translate_gives_the_same_legs_on_every_run_with_or_without_settings(run):
    bare, configured = run("translate", "request.xml"), run("translate", "request.xml", "--config", "gateway.toml")
    assert bare == run("translate", "request.xml")
    for status, output in (bare, configured):
        legs = json.loads(output)["legs"]
        assert (status, [leg["offset_to_reference"] for leg in legs]) == (0, [0, 0, 0, 1, 2, 2])
        assert (legs[-1]["origin"], legs[-1]["leaves_on"]["dates"][0]) == ("Vilar Formoso", "2028-01-05")


def test_translate_takes_a_part_a_request_without_a_pap_and_any_other_message(run, file):
    part = json.loads(run("translate", file(parts()[2]))[1])
    assert (part["state"], part["missing"], len(part["legs"])) == ("incomplete", "Köln Eifeltor to Irún", 2)
    assert json.loads(run("translate", *map(file, parts()))[1])["missing"] is None
    assert {leg["kind"] for leg in json.loads(run("translate", file(request(run=edited(RUN, pap=""))))[1])["legs"]} == {
        "tailor_made"
    }
    offered = World().relayed()
    assert json.loads(run("translate", file(offered.offer(offered.legs()[0])))[1])["step"] == "final_offer"


def offers(late):
    world = World().relayed()
    flexible = [leg for leg in world.legs() if leg.step == "request"]
    return [world.offer(leg, late=late * (leg.recipient == IP)) for leg in flexible]


@pytest.mark.parametrize(("options", "shift"), [((), 10), (("--config", "gateway.toml"), 25)])
def test_check_reports_the_borders_offline(run, file, options, shift):
    assert run("check", "request.xml", *map(file, offers(0)), *options)[0] == 0
    status, output = run("check", "request.xml", *map(file, offers(-40)), "--json", *options)
    assert (status, [(each["code"], each["shift_minutes"]) for each in json.loads(output)["findings"]]) == (
        1,
        [(7201, shift)],
    )


def test_check_holds_one_offer_against_the_requested_times_of_the_others(run, file):
    status, output = run("check", "request.xml", file(offers(-40)[-1]))
    assert (status, "should leave 10 minutes later" in output, output.count("No offer for")) == (1, True, 2)


def test_check_refuses_an_offer_for_another_train(run, file):
    stray = offers(0)[0]
    other = replace(stray, ids=tuple(replace(each, core=RIVAL) for each in stray.ids))
    assert f"but the request is {cr()}" in run("check", "request.xml", file(other))[1]


def test_dossiers_are_listed_shown_and_explained(run, world):
    world.clock("alternatives")
    assert [line.split()[0] for line in run("dossiers", "list", "--state", "elaboration")[1].splitlines()] == [
        "Dossier",
        str(cr()),
    ]
    assert "Relayed the outflow leg from Vilar Formoso" in run("dossiers", "show", CORE)[1]
    assert f"Behind 2180/{cr()}" in run("dossiers", "explain", RIVAL)[1]
    assert run("dossiers", "show", "NONE")[0] == 1


def test_an_action_is_a_command_and_a_refusal_has_its_reason(run, world):
    status, output = run("dossiers", "consult", RIVAL, "--outcome", "Agreed.", "--pap", "RFC04PAP0103")
    assert (status, world.dossier(RIVAL).uses[0].section.pap) == (0, "RFC04PAP0103")
    status, output = run("dossiers", "other-corridor", RIVAL, "--no-granted")
    assert (status, "is in the state 'requested'" in output) == (1, True)
    assert run("dossiers", "name-ru", RIVAL, "--company", "x")[0] == 2


def test_a_dry_run_shows_the_outcome_and_changes_nothing(run, world):
    before = world.stored
    status, output = run("prebook", "--dry-run")
    assert (status, "138,793.2" in output, "RFC04PAP0103" in output, world.stored, world.held) == (
        0,
        True,
        True,
        before,
        {},
    )
    assert run("prebook")[0] == 1
    world.clock("2027-04-15")
    assert (run("prebook", 2028)[0], world.state(RIVAL)) == (0, "alternative_offered")


def test_reports_are_written_by_the_files_ending(run, world, tmp_path):
    assert run("register", "-o", tmp_path / "register.CSV")[0] == 0
    assert len((tmp_path / "register.CSV").read_text("utf-8-sig").splitlines()) == 3
    assert "must end in .csv or .xlsx" in run("indicators", "-o", "figures.txt")[1]
    assert "Number of conflicts" in run("indicators")[1]

"""Each of these tests of a user's would pass without testing what it says. None may pass."""

import time
from pathlib import Path

import pytest

from gateway.testkit import Bench, Variation, replay
from gateway.testkit.errors import BadStep
from gateway.testkit.scenarios.folders import scenario_folders
from tests.programs import free_port
from tests.testkit.faulty_ims import Im, editing, serving
from tests.testkit.sample import request, scenario
from tests.testkit.test_comparison import LEG

FAILING = "send request.xml\nexpect error\n"
RELAYED = "send request.xml pap=none\n"


@pytest.mark.parametrize(
    ("steps", "said"),
    [
        ("simulate all\nclock +1d", "cannot fail"),
        ("expect none error\nsend request.xml", "Nothing has been done yet"),
        ("send request.xml\nexpect receipt TrainLenght=", "Did you mean TrainLength?"),
        ("send request.xml\nexpect new.xml TrainLenght=", "Did you mean TrainLength?"),
        ("send request.xml\nexpect receipt MessageHeader/TrainLength=", "It stands in PlannedTrainTechnicalData"),
        (RELAYED + "expect request PathInformation/PlannedJourneyLocation[99]/RFCPaP=", "PlannedJourneyLocation[99]"),
        ("send request.xml\nexpect receipt code=0", "no error code"),
        ("send request.xml\noperator note text=fine gets 0", "no error code"),
        ("send request.xml from 0080\nexpect error text=#7101", "An empty text"),
        ('send request.xml\nexpect receipt to ""', "Write this step as"),
        ("send request.xml\nexpect none code=7999", "no error code 7999"),
        ("send request.xml\nexpect none receipt code=7101", "Only an error or a warning"),
        ("send request.xml\nexpect none for CR-3178-KOELNENTRON2-00-2028", "KOELNENTRON2"),
        ("simulate all for KOELNENTRON2 refuse\n" + RELAYED, "Did you mean KOELNENTRON1?"),
        ("simulate 0094 leg=PT34009 late=-40\n" + RELAYED, "No leg starts at PT34009"),
        ("simulate 0094 drop_day=2028-01-03\n" + RELAYED, "No leg runs on 2028-01-03"),
        (
            "send request.xml pap=none days=2028-01-03\nsend draft_offer from 0080 drop_day=2028-01-03",
            "has nothing of this kind",
        ),
    ],
)
def test_a_step_that_cannot_fail_does_not_pass(tmp_path, steps, said):
    result = replay(scenario(tmp_path, steps), update=True)
    assert said in result.error + result.failure


def test_a_real_element_can_still_be_expected_absent(tmp_path):
    steps = RELAYED + "expect request to 0094 RFCPaP= PathInformation/PlannedJourneyLocation[1]/OnDemandPath=\n"
    assert replay(scenario(tmp_path, steps + "expect receipt UN_Number=")).passed


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("Steps.txt", "No message matches"),
        ("steps.txt.txt", "No message matches"),
        ("inner/more/steps.txt", "No message matches"),
        ("step.txt", "would not be run"),
        ("steps", "would not be run"),
        ("steps.txt.rtf", "would not be run"),
        ("my test.txt", "would not be run"),
        ("1-request.xml.txt", "would not be sent"),
    ],
)
def test_no_folder_is_skipped(tmp_path, name, said):
    good = scenario(tmp_path / "good", "send request.xml")
    file = (good if "/" in name else tmp_path / "other") / name
    file.parent.mkdir(parents=True)
    file.write_bytes(LEG.xml if ".xml" in name else FAILING.encode())
    assert scenario_folders(tmp_path) == [good, file.parent]
    result = replay(file.parent)
    assert said in result.error + result.failure


def test_linked_folders_run_once_and_files_for_steps_do_not_run(tmp_path):
    elsewhere = scenario(tmp_path / "elsewhere", FAILING)
    scenario(tmp_path / "all" / "one", FAILING)
    for folder in ("all", "all/one/expected"):
        (tmp_path / folder).mkdir(exist_ok=True)
        (tmp_path / folder / "leg.xml").write_bytes(LEG.xml)
    (tmp_path / "all" / "linked").symlink_to(elsewhere)
    (tmp_path / "all" / "loop").symlink_to(tmp_path / "all")
    assert [folder.name for folder in scenario_folders(tmp_path / "all")] == ["linked", "one"]


def test_an_empty_folder_or_two_files_of_steps_are_errors(tmp_path):
    assert "is no scenario" in replay(tmp_path).error
    assert "is no folder" in replay(tmp_path / "missing").error
    (scenario(tmp_path, "send request.xml") / "steps.txt.txt").write_text(FAILING)
    assert "Keep one" in replay(tmp_path).error


def _slow(im, cause, answer):
    time.sleep(1)
    return [answer]


@pytest.mark.parametrize(
    ("im", "steps", "said"),
    [
        (editing("receipt", RelatedIdentifier="abc"), "expect receipt", "abc, which was never sent"),
        (editing("receipt", RelatedType="2003"), "expect receipt", "has the type 2003"),
        (Im(_slow, answer="receipts"), "expect none", "there came"),
    ],
    ids=["receipt of no message", "receipt of another kind of message", "slow answer"],
)
def test_another_system_gets_away_with_nothing(tmp_path, im, steps, said):
    answers = f"http://127.0.0.1:{free_port()}/answers"
    (tmp_path / "gateway.toml").write_text(
        f'company = "0094"\ncorridor = "none"\n[[partners]]\ncompany = "3768"\nrole = "pcs"\nurl = "{answers}"\n'
    )
    with serving(im, answers) as url:
        result = replay(scenario(tmp_path, f"send leg.xml\n{steps}", leg=LEG.xml), target=f"{url}/soap")
    assert said in result.failure


def test_python_takes_a_train_where_it_takes_a_dossier(pcs_bench):
    pcs_bench.send(request().xml)
    with pytest.raises(AssertionError, match="there came"):
        pcs_bench.expect_none("receipt", dossier="KOELNENTRON1")
    with pytest.raises(BadStep, match="Did you mean KOELNENTRON1"):
        pcs_bench.expect_none("receipt", dossier="KOELNENTRON2")


def test_a_rewritten_message_goes_to_the_settings_company(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with Bench(changes={"company": "3999"}) as bench:
        (sent,) = bench.send(Path("request.xml"), Variation(train="OTHER"))
        assert sent.header.recipient == bench.expect("receipt").header.sender == "3999"

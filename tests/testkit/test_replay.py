import threading
from contextlib import ExitStack

import pytest
from lxml import etree
from typer.testing import CliRunner

from gateway.cli import application
from gateway.resources import FIXTURES
from gateway.soap.client import Client
from gateway.taf import Dialect
from gateway.testkit import Behaviour, Message, replay
from gateway.testkit.partners.simulator import Simulator
from tests.end_to_end.example import free_port
from tests.testkit.sample import REQUEST, request, scenario
from tests.testkit.test_comparison import LEG


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("sned request.xml", "Did you mean send?"),
        ("send reqest.xml", "reqest.xml cannot be read"),
        ("send request.xml lat=5", "Did you mean late?"),
        ("send request.xml late=soon", "late=soon cannot be used"),
        ("send request.xml from", "Write this step as: send FILE.xml"),
        ('send request.xml text="open', "quotation mark"),
        ("send request.xml late = 5", "without blanks"),
        ("expect reciept", "Did you mean receipt?"),
        ("expect error code=abc", "no error code"),
        ("expect state boked", "Did you mean booked?"),
        ("expect none error 7101", "Write this step as: expect none"),
        ("set rules.answer_days = 3", "before the first step"),
    ],
)
def test_mistake_in_a_step_is_named_with_its_line_before_anything_runs(tmp_path, line, said):
    result = replay(scenario(tmp_path, f"send request.xml\n\n{line}\n"))
    assert result.error.startswith(f"{tmp_path / 'steps.txt'}:3: ")
    assert said in result.error
    assert not result.messages


@pytest.mark.parametrize(
    ("steps", "said"),
    [
        ("send request.xml\nexpect receipt to 0080", "expected  0080\n      actual    3178"),
        ("send request.xml\nexpect none", "receipt from 3768 to 3178"),
        ("send request.xml\nexpect state booked", "expected  booked\n    actual    requested"),
        ("send request.xml\nexpect finding 7201", "no finding"),
        ("send request.xml\nclock +1h\nexpect receipt", "No message came"),
        ("send request.xml from 0080\nclock +1h", "This was not expected:\n    error from 3768 to 0080: 7101"),
        ("send request.xml\noperator note text=fine gets 7103", "was carried out"),
    ],
)
def test_every_kind_of_expectation_can_fail(tmp_path, steps, said):
    assert said in replay(scenario(tmp_path, steps)).failure


@pytest.mark.parametrize(
    ("step", "said"),
    [
        ("send acceptance late=5", "late has no effect on an applicant's answer"),
        ("send draft_offer from 0094", "0094 has been sent no leg"),
        ("send request.xml start=FR00001", "FR00001 is not on the path"),
        ("clock tomorrow", "'tomorrow' is no time"),
    ],
)
def test_step_that_cannot_be_carried_out_is_an_error_and_no_failure(tmp_path, step, said):
    assert said in replay(scenario(tmp_path, f"send request.xml\n{step}")).error


def test_two_runs_give_the_same_messages_in_the_same_order():
    folder = FIXTURES / "scenarios/annual/lower-k-value-loses-and-takes-an-alternative"
    one, other = ([m.edited({"MessageIdentifier": "same"}).xml for m in replay(folder).messages] for _ in range(2))
    assert len(one) > 10
    assert one == other


def test_wrong_setting_is_named(tmp_path):
    result = replay(scenario(tmp_path, "set rules.answer_day = 3\nsend request.xml"))
    assert "rules.answer_day is an unknown key" in result.error


def test_steps_saved_on_windows_read_the_same(tmp_path):
    steps = "send request.xml from 0080\r\nexpect error text=“only tool”  # why\r\n"
    (tmp_path / "steps.txt").write_bytes(steps.encode("utf-16"))
    assert replay(tmp_path).passed


def test_failure_shows_the_nearest_message_and_update_mends_the_file(tmp_path):
    wrong = LEG.edited({"PathInformation/PlannedCalendar/OffsetToReference": "1"})
    scenario(tmp_path, "send request.xml\nclock alternatives\nexpect leg.xml\n", leg=wrong.xml)
    failure = replay(tmp_path).failure
    assert failure.startswith(f"{tmp_path / 'steps.txt'}:3: expect leg.xml")
    assert "The nearest is the request from 3768 to 0094" in failure
    assert "/PathInformation/PlannedCalendar/OffsetToReference\n      expected  1\n      actual    2" in failure

    assert replay(tmp_path, update=True).updated == [tmp_path / "leg.xml"]
    assert Message.load(tmp_path / "leg.xml").values("OffsetToReference") == ["2"]
    again = replay(tmp_path, update=True)
    assert again.passed
    assert again.updated == []


def test_update_does_not_turn_a_missing_message_into_another(tmp_path):
    scenario(tmp_path, "send request.xml\nexpect leg.xml\n", leg=LEG.xml)
    assert replay(tmp_path, update=True).failure
    assert (tmp_path / "leg.xml").read_bytes() == LEG.xml


def test_plain_folder_is_sent_in_order_and_the_clock_follows(tmp_path):
    (tmp_path / "2-request.xml").write_bytes(request().xml)
    (tmp_path / "10-leg.xml").write_bytes(LEG.xml)
    assert replay(tmp_path).passed
    (tmp_path / "11-again.xml").write_bytes(request().edited({"TrainLength": "1"}).xml)
    assert "7004" in replay(tmp_path).failure


def test_command_reports_in_junit_and_by_its_exit_status(tmp_path):
    def run():
        outcome = CliRunner().invoke(application("replay"), ["replay", str(tmp_path), "--junit", str(report)])
        return outcome.exit_code, etree.parse(report)

    report = tmp_path / "reports" / "junit.xml"
    scenario(tmp_path / "good", "send request.xml")
    assert run()[0] == 0
    scenario(tmp_path / "bad", "send request.xml\nexpect error")
    status, junit = run()
    assert status == 1
    assert junit.xpath("//testsuite[@tests=2][@failures=1]/testcase[failure]/@name") == ["bad"]
    scenario(tmp_path / "bad", "sned")
    status, junit = run()
    assert status == 2
    assert junit.xpath("//testcase[error]/@name") == ["bad"]


def test_scenario_drives_a_system_that_is_no_gateway(tmp_path):
    port = free_port()
    (tmp_path / "gateway.toml").write_text(
        f'company = "0094"\ncorridor = "none"\n[[partners]]\ncompany = "3768"\nrole = "pcs"\n'
        f'url = "http://127.0.0.1:{port}/answers"\n'
    )
    scenario(tmp_path, "send leg.xml\nexpect receipt\nexpect final_offer Time=09:20:00\nexpect none", leg=LEG.xml)
    with ExitStack() as stack:
        im, client = Simulator(lambda _: None), stack.enter_context(Client(f"http://127.0.0.1:{port}/answers"))
        url = im.listen(stack, "127.0.0.1", 0, "im", Dialect.SECTOR_3_5, Behaviour(late=20, offer="final"))
        answering = threading.Thread(target=lambda: im.arrival.wait(20) and im.answer(lambda _: client))
        answering.start()
        result = replay(tmp_path, target=f"{url}/soap")
        answering.join()
    assert result.passed, result


def test_fixture_gives_a_bench(pcs_bench):
    pcs_bench.send(REQUEST)
    assert pcs_bench.expect("receipt", to="pcs").header.recipient == "3178"
    with pytest.raises(AssertionError, match="No message came"):
        pcs_bench.expect("receipt")

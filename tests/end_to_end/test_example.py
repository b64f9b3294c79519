"""The example as it is, through the commands in processes of their own."""

from contextlib import closing, contextmanager

from typer.testing import CliRunner

from gateway.cli import application
from gateway.config import load
from gateway.resources import FIXTURES
from gateway.testkit import Behaviour, Bench, replay
from gateway.testkit.harness.environment import target_at
from gateway.testkit.partners.tls import PartnerTls
from tests.end_to_end.example import EXAMPLE, assert_officially_valid, copied, eventually, is_healthy, running
from tests.testkit.sample import DOSSIER


@contextmanager
def serving(settings):
    url = f"http://{load(settings).listen}"
    with running("serve", "--config", settings, log=settings.with_name("serve.log")):
        eventually(lambda: is_healthy(url))
        yield url


def command(*arguments):
    outcome = CliRunner().invoke(application(arguments[0]), list(map(str, arguments)), catch_exceptions=False)
    assert outcome.exit_code == 0, outcome.output
    return outcome.output


def test_example_runs_unchanged_through_serve_to_booked(tmp_path):
    settings = copied(EXAMPLE, tmp_path)
    with serving(settings) as url:
        with Bench(settings, target=url) as bench:
            bench.simulate(behaviour=Behaviour())
            bench.send(tmp_path / "request.xml")
            bench.clock("alternatives")
            bench.clock("draft_offer")
            bench.expect("draft_offer", to="pcs")
            bench.clock("final_offer")
            booked = bench.expect("booked", to="pcs").act.path
            assert bench.dossier()["state"] == "booked"
        again = replay(FIXTURES / "scenarios/annual/withdrawal-reaches-every-im", settings=settings, target=url)
    asked = bench.sent[0].act.path
    assert booked.days == asked.days
    assert [(at.place, at.timings) for at in booked.locations] == [(at.place, at.timings) for at in asked.locations]
    assert "Start it on an empty database" in again.error
    assert_officially_valid(bench.received + bench.sent)


def test_simulate_answers_a_served_gateway_and_its_journal_can_be_recorded(tmp_path):
    settings, log = copied(FIXTURES / "corridor", tmp_path), tmp_path / "simulate.log"
    faults = ("--only", "0094", "--late", "-40", "--correct", "--drop-connection")
    with (
        running("simulate", "--config", settings, *faults, log=log),
        serving(settings) as url,
        closing(target_at(url, load(settings), PartnerTls())) as gateway,
    ):
        eventually(lambda: "Answers go to" in log.read_text())
        command("send", url, tmp_path / "request.xml", "--token", "example-pcs-token")
        gateway.call("clock", {"now": "2027-08-23T00:00:00"})
        eventually(lambda: gateway.call(f"dossiers/{DOSSIER}")["state"] == "booked")
        assert "It replays green" in command("record", "KOELNENTRON1", tmp_path / "recorded", "--config", settings)
    assert "should leave 25 minutes later" in log.read_text()

import pytest

from gateway.domain.errors import GatewayError
from gateway.testkit import Behaviour, Bench, Variation
from gateway.testkit.scenarios.recording import record
from tests.testkit.sample import DOSSIER, REQUEST, request

PERSONAL = (
    request()
    .xml.replace("Köln–Entroncamento desk".encode(), b"Night planner")
    .replace(b"desk@example.org</t:eMail>", b"planner@rail.example</t:eMail><t:PhoneNumber>+49 555 01</t:PhoneNumber>")
)


def test_recording_of_a_booked_dossier_replays_green_without_contacts_or_secrets(tmp_path):
    changes = {"email": "office@corridor.example", "applicants.2180.email": "paths@rail.example"}
    with Bench(changes=changes) as bench:
        bench.simulate(behaviour=Behaviour(offer="final"))
        bench.simulate("0094", Behaviour(offer="final", late=-40, correct=True))
        bench.send(PERSONAL)
        bench.operator("consult", {"outcome": 'It\'s "agreed" with Night planner # 1.\nAll of it.'})
        bench.clock("request_deadline+4d")
        bench.operator("years/2028/prebook")
        bench.clock("draft_offer")
        bench.send("observation", Variation(text="Call +49 555 01, or write to boss@rail.example."))
        bench.clock("final_offer")
        recording = record(bench.gateway, DOSSIER, tmp_path)
        tokens = [each.token.get_secret_value() for each in (*bench.settings.partners, *bench.settings.operators)]
    assert recording.result.passed, recording.result
    steps = (tmp_path / "steps.txt").read_text()
    assert "operator years/2028/prebook" in steps
    assert steps.endswith(f"expect state booked for {DOSSIER}\n")
    everything = "".join(file.read_text() for file in tmp_path.iterdir())
    assert "should leave 25 minutes later" in everything
    assert [
        each for each in ("Night planner", "rail.example", "corridor.example", "555 01", *tokens) if each in everything
    ] == []


def test_recording_of_a_loser_brings_the_winner_along(tmp_path):
    with Bench() as bench:
        bench.send(REQUEST)
        bench.send(REQUEST, Variation(train="SHORT", applicant="9901", start="DE16746", end="FR27138"))
        bench.clock("alternatives")
        recording = record(bench.gateway, bench.current, tmp_path)
        assert recording.result.passed
        assert recording.rivals == [DOSSIER]
        with pytest.raises(GatewayError, match="not an empty folder"):
            record(bench.gateway, DOSSIER, tmp_path)
        with pytest.raises(GatewayError, match="no dossier NOBODY"):
            record(bench.gateway, "NOBODY", tmp_path / "other")

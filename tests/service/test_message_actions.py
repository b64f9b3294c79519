"""The journal and its remedies, through the API and the command line."""

import json

import pytest
import tomli_w
import urllib3
from prometheus_client.parser import text_string_to_metric_families
from pydantic import SecretStr
from typer.testing import CliRunner

from gateway import config
from gateway.cli import application
from gateway.domain.acts import Step
from gateway.domain.errors import GatewayError
from gateway.testkit.harness.corridors import portable
from gateway.web import server
from tests.service.rig import ACK, NACK, act_in, dossier_id, journal, request, send, settings_for, until, written

OPERATORS = (
    config.Operator(name="ann", token=SecretStr("ann-token")),
    config.Operator(name="vic", role="viewer", token=SecretStr("vic-token")),
)


@pytest.fixture
def served(tmp_path, peer):
    """Message 1 is a withdrawal that came before its request, 3. The answers, 2 and 4, are dead letters."""
    peer.answer = lambda call: NACK
    with server.running(settings_for(f"sqlite:///{tmp_path}/gateway.db", peer.url, operators=OPERATORS)) as running:
        send(running.gateway, written(act_in(request()), step=Step.WITHDRAWAL))
        send(running.gateway, request(1, "the-request"))
        until(running.gateway.idle)
        peer.answer = lambda call: ACK
        yield running


def call(served, method, path, body=None, token="ann-token"):
    return urllib3.request(method, served.url + path, json=body, headers={"Authorization": f"Bearer {token}"})


def test_the_api_pages_and_filters_the_journal(served):
    def numbers(query):
        page = call(served, "GET", f"/api/messages?{query}", token="vic-token").json()
        return [line["number"] for line in page["messages"]], page["next"]

    assert numbers("limit=3") == ([4, 3, 2], 2)
    assert numbers("limit=3&before=2") == ([1], None)
    assert numbers("status=dead&partner=3178") == ([4, 2], None)
    assert numbers(f"direction=in&dossier={dossier_id(1)}") == ([3, 1], None)
    assert numbers("identifier=the-request") == ([3], None)
    assert numbers("overdue=true") == numbers("partner=%00") == ([], None)
    assert call(served, "GET", "/api/messages/3").json()["body"] == request(1, "the-request").decode()
    assert call(served, "GET", "/api/messages/3/original").data == request(1, "the-request")
    statuses = [call(served, "GET", f"/api/messages{rest}").status for rest in ("/99", "/x", "?status=lost")]
    assert statuses == [404, 400, 400]


def test_a_viewer_cannot_act_and_the_desk_is_recorded(served):
    remedies = [("2/resend", None), ("4/discard", None), ("resend", {"dead": True}), ("1/rerun", None)]
    for token, status in (("vic-token", 403), ("ann-token", 200)):
        for path, body in remedies:
            assert call(served, "POST", f"/api/messages/{path}", body, token).status == status
    until(served.gateway.idle)
    assert [line.status for line in journal(served.gateway)[:4]] == ["accepted", "delivered", "accepted", "discarded"]
    done = [(each["operator"], each["action"]) for each in call(served, "GET", "/api/actions").json()["actions"]]
    assert done == [("ann", "rerun"), ("ann", "discard"), ("ann", "resend")]
    assert call(served, "POST", "/api/messages/1/rerun").status == 409
    assert call(served, "POST", "/api/messages/resend", {}).status == 400
    assert call(served, "POST", "/api/messages/resend", {"dead": True, "partner": "0001"}).status == 404


def test_queues_show_in_the_api_and_in_the_metrics(served):
    queues = {each["company"]: each["dead_letters"] for each in call(served, "GET", "/api/partners").json()["partners"]}
    assert queues == {"3178": 2, "0080": 0, "0087": 0, "0071": 0, "0094": 0}
    families = text_string_to_metric_families(call(served, "GET", "/metrics").data.decode())
    value = {(s.name.removeprefix("pcs_gateway_"), *s.labels.values()): s.value for f in families for s in f.samples}
    assert 0 < value["oldest_undelivered_seconds", "3178"] < 60
    assert value["oldest_undelivered_seconds", "0080"] == 0
    assert value["dead_letters", "3178"] == value["sent_total", "dead", "3178"] == 2
    assert value["received_total", "refused", "3178"] == value["dossiers", "requested"] == 1


@pytest.fixture
def command(served, tmp_path):
    file = tmp_path / "gateway.toml"
    file.write_text(tomli_w.dumps(portable(served.gateway.settings)), encoding="utf-8")

    def run(*words):
        words = [*map(str, words), "--config", str(file)]
        return CliRunner().invoke(application(words[0]), words, catch_exceptions=False)

    return run


def test_the_command_line_works_beside_a_running_server(served, command, tmp_path):
    assert [line.split()[0] for line in command("messages", "list").output.splitlines()] == ["No.", *"4321"]
    assert len(json.loads(command("messages", "list", "--status", "dead", "--json").output)["messages"]) == 2
    assert "7003" in command("messages", "show", 1).output
    assert command("messages", "show", 3, "--raw").stdout_bytes == request(1, "the-request")
    with pytest.raises(GatewayError, match="either"):
        command("messages", "resend")

    assert command("messages", "resend", "--dead").output == "Queued again: 2, 4.\n"
    assert command("messages", "rerun", 1).output == "Message 1 is accepted.\n"
    until(served.gateway.idle)
    assert {line.status for line in journal(served.gateway, direction="out")} == {"delivered"}
    assert {each.operator.partition(" ")[2] for each in served.gateway.messages.actions()} == {"(command line)"}
    assert command("backup", tmp_path / "saved.db").output.startswith("Saved 1 dossier and 5 messages")


def test_a_partners_bytes_cannot_steer_the_terminal(served, command):
    served.gateway.intake.keep(served.gateway.settings.pcs, b"\x1b[2J\xff", "\x1b[2J [bold]x").result(5)
    for output in (command("messages", "show", 5).output, command("messages", "list").output):
        assert "\x1b" not in output
        assert "[2J [bold]x" in output

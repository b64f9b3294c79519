import json
import threading
from datetime import UTC, datetime, timedelta

import pytest
from pydantic import SecretStr

from gateway import config
from gateway.monitoring import alerts
from gateway.soap import envelope
from gateway.store import oversight
from tests.service.deliveries import BUSY, calls, now_is, queue
from tests.service.rig import ACK, QUICK, until


def posted(peer):
    return [(alert["alert"], alert["subject"]) for alert in (json.loads(c.body) for c in calls(peer, "hook"))]


@pytest.fixture
def watched(open_gateway, peer, monkeypatch):
    monkeypatch.setattr(alerts, "CHECK_SECONDS", 0.02)
    return lambda *url, **changes: open_gateway(
        *url, alerts=config.Alerts(webhook=SecretStr(f"{peer.url}/hook")), **changes
    )


def test_one_alert_marks_the_start_of_trouble_and_one_its_end(watched, peer, url, caplog):
    answers = {"hook": (204, b"", {}), "0094": BUSY}
    peer.answer = lambda call: answers.get(call.company, ACK)
    nodes = [watched(url) for _ in range(2 if url.startswith("postgresql") else 1)]
    for n in range(3):
        queue(nodes[0], n)
    for node in nodes:
        node.start()
    until(lambda: len(calls(peer)) > 15 and posted(peer))
    nodes[0].start()
    assert [trouble.subject for trouble in nodes[0].messages.troubles()] == ["0094"]
    del answers["0094"]
    until(lambda: len(posted(peer)) > 1)
    assert posted(peer) == [("begun", "0094"), ("ended", "0094")]
    assert [record.alert for record in caplog.records if hasattr(record, "alert")] == ["begun", "ended"]


def test_a_lost_database_is_one_trouble_and_repeats_no_delivery(watched, peer):
    gateway, arrived, release = watched(), threading.Event(), threading.Event()

    def answer(call):
        if call.company == "0094":
            arrived.set()
            release.wait(20)
        return (204, b"", {}) if call.company == "hook" else ACK

    peer.answer = answer
    (line,) = queue(gateway, 1)
    gateway.start()
    arrived.wait(20)
    away = gateway.store.file.rename(gateway.store.file.with_name("away"))
    release.set()
    until(lambda: posted(peer))
    assert b"pcs_gateway_database_up 0.0" in gateway.metrics.render()
    away.rename(gateway.store.file)
    until(lambda: len(posted(peer)) > 1 and gateway.idle())
    assert posted(peer) == [("begun", "database"), ("ended", "database")]
    assert (now_is(gateway, line).status, len(calls(peer))) == ("delivered", 1)


def test_heartbeats_show_whether_a_partner_is_alive(watched, peer, gateway):
    answers = {"hook": (204, b"", {}), "beat": BUSY}
    peer.answer = lambda call: answers[call.company]
    *others, last = gateway.settings.partners
    gateway = watched(
        partners=(*others, last.model_copy(update={"heartbeat_url": f"{peer.url}/beat"})),
        delivery=QUICK.model_copy(update={"heartbeat_seconds": 0.02}),
    )
    gateway.start()
    until(lambda: posted(peer))
    beats = {queue.company: queue.heartbeat for queue in gateway.messages.partners() if queue.heartbeat}
    assert [(company, beat.alive, beat.detail) for company, beat in beats.items()] == [("0094", False, "HTTP 503.")]
    answers["beat"] = (200, envelope.heartbeat_reply(), {})
    until(lambda: len(posted(peer)) > 1)
    assert posted(peer) == [("begun", "0094"), ("ended", "0094")]
    assert b'pcs_gateway_partner_up{partner="0094"} 1.0' in gateway.metrics.render()


def test_a_restart_or_a_second_node_sends_no_heartbeat_within_five_minutes(watched, peer, gateway):
    peer.answer = lambda call: (200, envelope.heartbeat_reply(), {})
    *others, recent, due = gateway.settings.partners
    beating = [each.model_copy(update={"heartbeat_url": f"{peer.url}/{each.company}"}) for each in (recent, due)]
    node = watched(partners=(*others, *beating))
    with node.store.write() as connection:
        for partner, age in ((recent, 280), (due, 301)):
            oversight.note_heartbeat(connection, partner.company, datetime.now(UTC) - timedelta(seconds=age), False, "")
    node.start()
    until(lambda: any(queue.heartbeat and queue.heartbeat.alive for queue in node.messages.partners()))
    assert [call.company for call in peer.calls if call.company != "hook"] == [due.company]

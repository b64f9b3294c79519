import signal
import sys
import threading
from contextlib import closing

import pytest

from gateway.service.gateway import Gateway
from gateway.soap.client import Kind
from tests.end_to_end.faults import DELIVERY, calm_life, sabotaged_year
from tests.end_to_end.node import Node
from tests.service.rig import ACK, PCS, Peer, dossier_id, journal, request, until
from tests.store.databases import new_url


def test_kills_and_failing_partners_lose_nothing_and_double_nothing(tmp_path):
    database = new_url("sqlite", tmp_path)
    figures, lives = sabotaged_year(tmp_path, database, seed=1, requests=6, between=30, most_kills=3)
    assert figures["kills"] == figures["kills of a worker"] == 3
    assert figures["deliveries that the partner had already"] > 0
    assert list(lives.values()) == [calm_life(tmp_path)] * 6


@pytest.fixture
def peer():
    with closing(Peer()) as server:
        yield server


@pytest.fixture
def node(tmp_path, peer):
    delivery = DELIVERY | {"timeout_seconds": 20}
    with Node(tmp_path, new_url("sqlite", tmp_path), peer.url, delivery=delivery) as serving:
        yield serving


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can limit another process's file size")
def test_a_full_disk_gives_503_and_the_gateway_recovers_by_itself(node, peer):
    import resource

    def limit_files(size):
        resource.prlimit(node.process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    def alerts():
        return [event["alert"] for event in node.events() if event.get("subject") == "database"]

    pcs, second = node.client(PCS), request(2)
    assert pcs.send(request(1), "1").kind is Kind.ACK
    until(lambda: journal_of(node, status="delivered"))
    # Room for the log to grow, and none for the database.
    limit_files(30_000)
    refused = pcs.send(second, "2")
    assert (refused.kind, refused.status, node.health()) == (Kind.RETRY, 503, 503)
    until(alerts)

    limit_files(resource.RLIM_INFINITY)
    until(lambda: node.health() == 200 and len(alerts()) > 1)
    assert alerts() == ["begun", "ended"]
    assert pcs.send(second, "2").kind is Kind.ACK
    until(lambda: len(peer.calls) == 2)
    assert [line.dossier for line in journal_of(node, direction="in")] == [dossier_id(1), dossier_id(2)]


def journal_of(node, **wanted):
    with Gateway(node.settings) as gateway:
        return journal(gateway, **wanted)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGTERM")
def test_sigterm_finishes_the_delivery_in_progress_and_the_log_tells_of_it(node, peer):
    release = threading.Event()
    peer.answer = lambda call: release.wait(20) and ACK
    assert node.client(PCS).send(request(1, "one"), "one").kind is Kind.ACK
    until(lambda: peer.calls)
    node.process.send_signal(signal.SIGTERM)
    until(lambda: node.health() is None)
    assert node.process.poll() is None
    release.set()
    assert node.process.wait(20) == 0
    assert [line.status for line in journal_of(node)] == ["accepted", "delivered"]

    told = [(e["event"], e["identifier"]) for e in node.events() if e.get("dossier") == dossier_id(1)]
    assert told == [("accepted", "one"), ("delivered", peer.calls[0].header.identifier)]
    assert "example-pcs-token" not in node.log.read_text()

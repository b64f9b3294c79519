"""Several gateways on one PostgreSQL."""

import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress

import pytest

from gateway.domain.acts import Process
from gateway.service.gateway import Gateway
from gateway.soap.client import Kind
from gateway.store import dossiers, ledger
from gateway.store.ledger import StoredLedger
from tests.end_to_end.faults import DELIVERY
from tests.end_to_end.node import Node
from tests.service.rig import ACK, CORRIDOR, PCS, Peer, act_in, at, journal, request, send, settings_for, until, written
from tests.store.databases import Postgres, postgres

AD_HOC_TIME = at("2027-11-01T09:00+01:00")


@pytest.fixture
def peer():
    with closing(Peer()) as server:
        yield server


def reserve(folder, capacity):
    file = folder / "reserve.csv"
    text = (CORRIDOR / "catalogue.csv").read_text(encoding="utf-8")
    lines = [line for line in text.splitlines() if "RFC04PAP0103" not in line]
    file.write_text("\n".join(lines).replace("annual,1", f"reserve,{capacity}"), encoding="utf-8")
    return file


def ad_hoc(n):
    return written(act_in(request(n)), process=Process.AD_HOC, sent_at=AD_HOC_TIME)


def holders_by_section(gateway):
    with gateway.store.read() as connection:
        return Counter(booking.key for _, _, booking in ledger.booked(connection))


@pytest.fixture
def two(peer, tmp_path):
    """Two nodes that start at the same moment on an empty database."""
    settings = settings_for(postgres().new_database(), peer.url, catalogue=reserve(tmp_path, 1))
    with ExitStack() as opened, ThreadPoolExecutor() as pool:
        nodes = [opened.enter_context(node) for node in pool.map(Gateway, [settings] * 2)]
        nodes[0].move_clock(AD_HOC_TIME)
        yield nodes


def at_once(nodes, xmls):
    with ThreadPoolExecutor() as pool:
        list(pool.map(send, nodes, xmls))


def test_two_nodes_never_see_the_same_free_capacity(two, monkeypatch):
    real, both_have_looked = StoredLedger.bookings, threading.Barrier(2)

    def look_and_linger(*arguments, **options):
        held = real(*arguments, **options)
        # The wait runs out when the other node is kept out, as it should be.
        with suppress(threading.BrokenBarrierError):
            both_have_looked.wait(0.3)
        return held

    monkeypatch.setattr(StoredLedger, "bookings", look_and_linger)
    at_once(two, [ad_hoc(1), ad_hoc(2)])
    assert list(holders_by_section(two[0]).values()) == [1] * 7


def test_a_message_that_reaches_both_nodes_at_once_has_one_effect(two):
    for n in range(10):
        at_once(two, [ad_hoc(n)] * 2)
    received = journal(two[0], direction="in")
    assert len(received) == 10
    answered = Counter(line.answers for line in journal(two[0], direction="out") if line.step == "receipt")
    assert answered == Counter(line.identifier for line in received if line.status == "accepted")
    assert "failed" not in {line.status for line in received}


def test_when_one_of_two_racing_nodes_is_killed_the_other_takes_over(peer, tmp_path):
    settings = {
        "catalogue": str(reserve(tmp_path, 3)),
        "sandbox": {"clock": AD_HOC_TIME},
        "delivery": DELIVERY | {"timeout_seconds": 60},
    }
    database, killed = postgres().new_database(), threading.Event()
    # Every delivery hangs until the kill, so the victim dies holding leases.
    peer.answer = lambda call: killed.wait(30) and ACK
    victim, survivor = nodes = [Node(tmp_path, database, peer.url, **settings) for _ in range(2)]
    with ExitStack() as running:
        for node in nodes:
            running.callback(node.start().kill)
        clients = [node.wait().client(PCS) for node in nodes]

        def apply(n):
            xml = ad_hoc(n)
            if n == 8:
                victim.kill()
                killed.set()
            until(lambda: any(client.send(xml, "id").kind is Kind.ACK for client in clients[n % 2 :]))

        with ThreadPoolExecutor(4) as pool:
            list(pool.map(apply, range(12)))
        with Gateway(survivor.settings) as gateway:
            until(gateway.idle, 30)
            queued = journal(gateway, direction="out")
            assert list(holders_by_section(gateway).values()) == [3] * 7
            assert len(journal(gateway, direction="in")) == 12
    assert {line.identifier for line in queued if line.partner != "mail"} == {c.header.identifier for c in peer.calls}
    assert any(line.attempts > 1 for line in queued)


def test_no_timer_fires_twice_when_two_nodes_run_them(peer):
    def after_pre_booking(count):
        settings = settings_for(postgres().new_database(), peer.url)
        with ExitStack() as opened, ThreadPoolExecutor() as pool:
            nodes = [opened.enter_context(Gateway(settings)) for _ in range(count)]
            for n in range(30):
                send(nodes[n % count], request(n, f"request-{n}"))
            list(pool.map(lambda node: node.timers.run(at("2027-05-10T00:00+02:00")), nodes))
            queued = Counter((line.dossier, line.partner, line.step, line.at) for line in journal(nodes[0]))
            return queued, [dossier.history for dossier, _ in dossiers.stream(nodes[0].store)]

    alone = after_pre_booking(1)
    assert alone[0].total() > 100
    assert after_pre_booking(2) == alone


def test_a_lost_postgresql_gives_503_and_the_gateway_recovers_by_itself(peer, tmp_path):
    with closing(Postgres()) as server, Node(tmp_path, server.new_database(), peer.url) as node:
        pcs, second = node.client(PCS), request(2)
        assert pcs.send(request(1), "1").kind is Kind.ACK
        server.stop()
        assert (pcs.send(second, "2").status, node.health()) == (503, 503)
        server.start()
        until(lambda: node.health() == 200)
        assert pcs.send(second, "2").kind is Kind.ACK
        until(lambda: len({call.header.identifier for call in peer.calls}) == 2)

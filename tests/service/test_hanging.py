"""A partner that hangs on some dossiers, and answers for the others."""

import threading
import time

import pytest

from gateway.service.delivery import sender
from tests.service.deliveries import BUSY, calls, now_is, queue
from tests.service.rig import ACK, QUICK, dossier_id, until

PATIENT = QUICK.model_copy(update={"timeout_seconds": 120})


@pytest.fixture
def release(monkeypatch):
    """Ends the hanging. Until then no timeout can, so whatever arrives has not waited for one."""
    monkeypatch.setattr(sender, "HANGS_AFTER_SECONDS", (0.1, 0.5))
    event = threading.Event()
    yield event
    event.set()


def sending_threads():
    return sum(thread.name == "sender-0094" for thread in threading.enumerate())


@pytest.mark.parametrize("hanging", [4, 70])
def test_the_other_dossiers_wait_for_no_timeout(open_gateway, peer, release, monkeypatch, hanging):
    monkeypatch.setattr(sender, "_IDLE_SECONDS", 0.05)
    gateway, others = open_gateway(delivery=PATIENT), sending_threads()
    stuck = {queue(gateway, n)[0].dossier for n in range(hanging)}
    healthy = queue(gateway, 900, count=2)
    peer.answer = lambda call: ACK if call.company != "0094" or call.dossier not in stuck or release.wait(60) else BUSY
    gateway.start()
    until(lambda: all(now_is(gateway, line).status == "delivered" for line in healthy))
    release.set()
    until(gateway.idle)
    assert len(calls(peer)) == hanging + 2, "No message is given up and sent again."
    until(lambda: sending_threads() <= others + sender.CONNECTIONS)


def test_more_retries_than_connections_leave_room_for_a_new_dossier(open_gateway, peer, release, monkeypatch):
    monkeypatch.setattr(sender, "MAX_CONNECTIONS", 6)
    monkeypatch.setattr(sender, "MAX_RETRIES", 3)
    gateway = open_gateway(delivery=PATIENT.model_copy(update={"first_retry_seconds": 0.1}))
    lines, failed, hanging = [queue(gateway, n)[0] for n in range(8)], set(), []

    def answer(call):
        if call.company != "0094" or call.dossier == dossier_id(900):
            return ACK
        if call.dossier not in failed:
            failed.add(call.dossier)
            return BUSY
        hanging.append(call)
        return release.wait(60) and ACK

    peer.answer = answer
    gateway.start()
    until(lambda: len(hanging) >= 3 and all(now_is(gateway, line).text for line in lines))
    (new,) = queue(gateway, 900)
    until(lambda: now_is(gateway, new).status == "delivered")
    assert len(hanging) == 3
    release.set()


def test_a_partner_that_answers_gets_no_more_connections(gateway, peer, monkeypatch):
    monkeypatch.setattr(sender, "HANGS_AFTER_SECONDS", (30, 30))
    at_once, most = [], []

    def answer(call):
        if call.company == "0094":
            at_once.append(call)
            most.append(len(at_once))
            time.sleep(0.05)
            at_once.remove(call)
        return ACK

    peer.answer = answer
    for n in range(16):
        queue(gateway, n)
    gateway.start()
    until(gateway.idle)
    assert 1 < max(most) <= sender.CONNECTIONS

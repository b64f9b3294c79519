import threading
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import pytest

from gateway import config
from gateway.domain.errors import NotFound, Refusal
from gateway.service.delivery import retries
from gateway.soap.client import Kind, Reply
from gateway.store.outbox import QueuedMessage
from tests.service.deliveries import BUSY, calls, now_is, queue
from tests.service.rig import ACK, NACK, QUICK, dossier_id, journal, until

POLICY = config.Delivery()


def test_the_wait_doubles_with_jitter_up_to_its_ceiling():
    for failures, longest in [(1, 1), (2, 2), (5, 16), (11, 900), (5_000, 900)]:
        waits = {retries.wait_after(failures, POLICY) for _ in range(20)}
        assert len(waits) > 1
        assert all(longest / 2 <= wait <= longest for wait in waits)


def test_by_default_a_message_is_tried_for_three_days():
    start = now = datetime(2027, 1, 1, tzinfo=UTC)
    letter = QueuedMessage(1, "0094", "lane", "id", "", "request", "", 0, start, b"")
    while following := retries.next_try(letter, Reply(Kind.RETRY), now, POLICY):
        now, letter.failures = following, letter.failures + 1
    assert timedelta(days=3) <= now - start <= timedelta(days=3, minutes=15)


def test_retries_send_the_same_bytes_and_keep_the_order_of_a_dossier(on_both, peer):
    peer.answer = lambda call: ACK if call.company != "0094" or len(calls(peer)) % 3 == 0 else BUSY
    lines = queue(on_both, 1, count=3)
    on_both.start()
    until(on_both.idle)
    assert [call.header.identifier for call in calls(peer)] == [e.identifier for e in lines for _ in range(3)]
    assert len({call.body for call in calls(peer)}) == 3
    assert [(now_is(on_both, e).status, now_is(on_both, e).attempts) for e in lines] == [("delivered", 3)] * 3


def test_retry_after_is_respected(gateway, peer):
    peer.answer = lambda call: (429, b"", {"Retry-After": "0.5"}) if calls(peer) == [call] else ACK
    queue(gateway, 1)
    gateway.start()
    until(gateway.idle)
    assert [later.at - earlier.at >= 0.5 for earlier, later in pairwise(calls(peer))] == [True]


def test_a_hanging_partner_delays_no_other(gateway, peer):
    release = threading.Event()
    peer.answer = lambda call: ACK if call.company != "0094" or release.wait(20) else BUSY
    for n in range(6):
        queue(gateway, n)
    gateway.start()
    until(lambda: len(calls(peer)) >= 4)
    (other,) = queue(gateway, 9, "0071")
    until(lambda: now_is(gateway, other).status == "delivered")
    assert {line.status for line in journal(gateway, partner="0094")} == {"queued"}
    release.set()
    until(gateway.idle)


@pytest.mark.parametrize("fault", ["hangs", "busy", "come back in an hour", "nack"])
def test_an_undeliverable_message_blocks_only_its_own_dossier(gateway, peer, fault):
    release = threading.Event()
    faults = {"busy": BUSY, "nack": NACK, "come back in an hour": (503, b"", {"Retry-After": "3600"})}

    def answer(call):
        if (call.company, call.dossier) != ("0094", dossier_id(1)):
            return ACK
        return faults.get(fault) or (release.wait(20) and BUSY)

    peer.answer = answer
    stuck, behind = queue(gateway, 1, count=2)
    gateway.start()
    until(lambda: now_is(gateway, stuck).text or (fault == "hangs" and calls(peer)))
    others = queue(gateway, 2, count=2) + queue(gateway, 1, "0071")
    until(lambda: all(now_is(gateway, line).status == "delivered" for line in others))
    assert behind.identifier not in [call.header.identifier for call in calls(peer)]
    release.set()


def test_a_nack_makes_a_dead_letter_that_can_be_resent_singly_or_in_bulk(on_both, peer):
    peer.answer = lambda call: NACK if call.company == "0094" else ACK
    lines = [line for n in range(3) for line in queue(on_both, n, count=2)]
    on_both.start()
    until(on_both.idle)
    dead = on_both.messages.dead_letters().messages[::-1]
    assert [line.number for line in dead] == [line.number for line in lines[::2]]
    assert "NACK" in dead[0].text
    assert len(calls(peer)) == 3

    peer.answer = lambda call: ACK
    on_both.message_actions.resend([dead[0].number], "ann")
    until(on_both.idle)
    assert [now_is(on_both, line).status for line in lines[:4]] == ["delivered", "delivered", "dead", "queued"]
    assert on_both.message_actions.resend_dead("bob", "0071") == []
    assert on_both.message_actions.resend_dead("bob") == [dead[1].number, dead[2].number]
    until(on_both.idle)
    assert {now_is(on_both, line).status for line in lines} == {"delivered"}
    assert [each.operator for each in on_both.messages.actions() if each.action == "resend"] == ["bob", "bob", "ann"]


def test_the_last_failed_try_makes_a_dead_letter_and_discarding_it_frees_the_dossier(open_gateway, peer):
    gateway = open_gateway(delivery=QUICK.model_copy(update={"give_up_hours": 0.1 / 3600}))
    first, second = queue(gateway, 1, count=2)
    peer.answer = lambda call: BUSY if call.header.identifier == first.identifier else ACK
    gateway.start()
    until(gateway.idle)
    assert (now_is(gateway, first).status, now_is(gateway, first).text) == ("dead", "HTTP 503.")
    assert now_is(gateway, first).attempts > 1
    with pytest.raises(Refusal, match="is queued"):
        gateway.message_actions.discard(second.number, "ann")
    assert gateway.message_actions.discard(first.number, "ann").status == "discarded"
    until(lambda: now_is(gateway, second).status == "delivered")


def test_a_resend_that_names_a_wrong_message_resends_nothing(gateway, peer):
    (line,) = queue(gateway, 1)
    with pytest.raises(Refusal, match="Message 1 is accepted"):
        gateway.message_actions.resend([line.number, 1], "ann")
    with pytest.raises(NotFound):
        gateway.message_actions.resend([line.number, 10**30], "ann")
    assert [each.action for each in gateway.messages.actions()] == ["test"]


def test_stopping_finishes_what_is_on_the_wire_and_a_restart_sends_the_rest(gateway, peer):
    release = threading.Event()
    peer.answer = lambda call: ACK if call.company != "0094" or release.wait(20) else BUSY
    lines = [line for n in range(6) for line in queue(gateway, n)]
    gateway.start()
    until(lambda: len(calls(peer)) == 4)
    threading.Timer(0.3, release.set).start()
    gateway.stop()
    states = sorted((now_is(gateway, line).status, now_is(gateway, line).attempts) for line in lines)
    assert states == [("delivered", 1)] * 4 + [("queued", 0)] * 2
    gateway.start()
    until(gateway.idle)
    assert len(calls(peer)) == 6

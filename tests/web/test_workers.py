import gzip
import logging
import os
import pickle
import re
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial

import psutil
import pytest

from gateway.domain.digests import fingerprint
from gateway.resources import FIXTURES
from gateway.soap.client import Kind
from gateway.web import soap, worker, workers
from gateway.web.limits import Allowance, Memory
from gateway.web.opening import open_request
from tests.config.files import loaded
from tests.end_to_end.node import Node, has_ended
from tests.service.rig import PCS, Peer, journal, request, until
from tests.soap.wire import INLINE, packed, wrapped
from tests.store.databases import new_url
from tests.web.served import OPERATOR, call, kept, outcome, post, ready_workers, renewed, served

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="workers need Unix")


@pytest.fixture(scope="module")
def two(tmp_path_factory):
    with served(tmp_path_factory.mktemp("gateway"), workers=2) as running:
        yield running


@pytest.fixture
def server(two):
    until(lambda: ready_workers(two) == 2, 60)
    return two


@pytest.fixture
def opened_here(monkeypatch):
    """The requests that the main process has opened itself."""
    bodies = []

    def noting(settings, partner, xml, parse):
        bodies.append(xml)
        return open_request(settings, partner, xml, parse)

    monkeypatch.setattr(soap, "open_request", noting)
    return bodies


def processes():
    alive = (each for each in psutil.Process().children() if each.status() != psutil.STATUS_ZOMBIE)
    return [each for each in alive if worker.__name__ in each.cmdline()]


@pytest.mark.parametrize(
    ("body", "status", "answer", "journalled"),
    [
        (wrapped(), 200, "ACK", {"accepted", "refused"}),
        (wrapped(packed(INLINE.encode())), 200, "ACK", {"accepted", "refused"}),
        (wrapped(INLINE.replace("LeadRU", "Lead")), 200, "ACK", {"refused"}),
        (wrapped(INLINE.replace(">3768<", ">1234<")), 200, "NACK", {"turned_away"}),
        (b"<a>", 500, "Line 1: This is not well-formed", {"turned_away"}),
    ],
    ids=["inline", "compressed", "invalid", "misaddressed", "no XML"],
)
def test_a_worker_opens_it_and_the_answer_follows_the_commit(
    server, opened_here, caplog, body, status, answer, journalled
):
    found = outcome(post(server, gzip.compress(body := renewed(body)), headers={"Content-Encoding": "gzip"}))
    assert found[0] == status and found[1].startswith(answer)
    (entry,) = kept(server, body)
    assert entry.status in journalled
    # On a starved machine a worker is taken for hanging, and the main process rightly steps in.
    assert opened_here == [] or "a worker hangs" in caplog.messages


def test_a_worker_reads_every_sample_as_the_main_process_does(tmp_path):
    settings = loaded(tmp_path)
    memory = Memory.for_a_worker(settings.limits)
    read = 0
    times = ("2027-03-01T09:00:00", "2027-03-01T09:00:00.25-05:30", "2027-03-01T09:00:00+01:00:30", "soon")
    retimed = [re.sub(rb"(?<=MessageDateTime>)[^<]+", time.encode(), request(), count=1) for time in times]
    for sample in (*(file.read_bytes() for file in FIXTURES.rglob("*.xml")), *retimed):
        xml = wrapped(packed(sample))
        with Allowance(memory, PCS) as allowance:
            here = open_request(settings, settings.pcs, xml, allowance.parse)
        answer = pickle.loads(worker.answer(settings, memory, PCS, xml)[worker.LENGTH.size :])
        there, taken = worker.opened_by(answer, settings.pcs, xml)
        if there.incoming:
            assert repr(there.incoming.act) == repr(here.incoming.act)
            assert fingerprint(there.incoming.act) == fingerprint(here.incoming.act)
            read += there.incoming.readable
            if not here.incoming.header.sent_at:
                # The ACK then states the present time.
                there = there._replace(answer=here.answer)
        assert (there, taken) == (here, allowance.taken)
    assert read >= 3


@pytest.mark.parametrize(
    "body", [wrapped() + b" " * 300_000, wrapped(packed(INLINE.encode() + b" " * 4_500_000))], ids=["large", "inflates"]
)
def test_a_costly_request_is_opened_within_the_main_budget(server, opened_here, body):
    assert outcome(post(server, body)) == (200, "ACK")
    assert opened_here == [body]


def test_concurrent_senders_each_get_the_answer_to_their_own_message(server, opened_here):
    def send(n):
        xml = request(n, f"own-{n}").partition(b"?>")[2].decode()
        return f"ACKIDown-{n}<".encode() in post(server, wrapped(xml)).data

    with ThreadPoolExecutor(16) as pool:
        assert all(pool.map(send, range(64)))
    lines = {each.identifier: each.dossier for each in journal(server.gateway, direction="in")}
    assert all(f"TRAIN{n:07}" in lines[f"own-{n}"] for n in range(64)) and opened_here == []


@pytest.mark.parametrize("fate", ["dies", "hangs"])
def test_a_worker_that_fails_costs_no_message_and_is_replaced(server, opened_here, monkeypatch, caplog, fate):
    caplog.set_level(logging.WARNING)
    before, bodies = processes(), [renewed(wrapped()) for _ in range(6)]
    asked, ask = [], workers._Worker.ask
    monkeypatch.setattr(workers._Worker, "ask", lambda *arguments: asked.append(1) or ask(*arguments))
    for each in before:
        each.suspend()
    with ThreadPoolExecutor(6) as pool:
        answers = pool.map(partial(post, server), bodies)
        until(lambda: len(asked) == 6)
        for each in before if fate == "dies" else ():
            each.kill()
        assert [outcome(answer) for answer in answers] == [(200, "ACK")] * 6
    assert sorted(opened_here) == sorted(bodies) and all(len(kept(server, body)) == 1 for body in bodies)
    until(lambda: ready_workers(server) == 2, 60)
    assert len(processes()) == 2 and not any(each.is_running() for each in before)
    assert caplog.messages.count("replacing a worker") == 2
    assert b"pcs_gateway_workers 2.0" in call(server, "GET", "/metrics", OPERATOR).data


def test_no_worker_of_another_version_is_started(tmp_path, monkeypatch, caplog):
    others = processes()
    with served(tmp_path, workers=1) as server:
        monkeypatch.setattr(workers, "_installed", lambda: 0)
        (mine,) = set(processes()) - set(others)
        mine.kill()
        until(lambda: "a worker cannot be replaced" in caplog.messages)
        assert outcome(post(server, wrapped())) == (200, "ACK")
        assert processes() == others


@pytest.mark.parametrize("stop", ["SIGKILL", "SIGTERM"])
def test_no_worker_outlives_the_main_process(tmp_path, stop):
    with closing(Peer()) as peer, Node(tmp_path, new_url("sqlite", tmp_path), peer.url) as node:
        (child,) = map(psutil.Process, node.worker_pids())
        assert node.client(PCS).send(request(1), "1").kind is Kind.ACK
        os.kill(node.process.pid, getattr(signal, stop))
        node.process.wait(30)
        assert has_ended(child, 30)
        assert [each for each in node.events() if each["level"] != "info"] == []


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells which cores a process may use")
@pytest.mark.parametrize(("cores", "count"), [(1, 0), (2, 1), (3, 2), (64, 2)])
def test_one_core_is_left_to_the_main_process(monkeypatch, cores, count):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(cores)))
    assert workers.default_count() == count

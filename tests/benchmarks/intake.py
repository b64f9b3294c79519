"""Intake over real HTTP with full durability, while the receipts are being delivered."""

import itertools
import socket
import statistics
import subprocess
import sys
import threading
import uuid
from contextlib import ExitStack, contextmanager, suppress
from typing import NamedTuple

from gateway.web.workers import default_count
from tests.benchmarks import load
from tests.benchmarks.report import heading, peak_megabytes, processor_seconds, row
from tests.end_to_end.node import Node, free_port
from tests.end_to_end.railway import catalogue_for
from tests.service.rig import until
from tests.store.databases import KINDS, new_url

ROUNDS = 9
WARM_UP = 100
COLUMNS = ("Messages a second", "Median ms", "99th percentile ms", "All delivered, ms later", "CPU ms each", "Peak MB")
_numbers = itertools.count()


class Figures(NamedTuple):
    rate: float
    median: float
    slowest_percent: float
    delivered: float
    processor: float
    memory: float


class Served(NamedTuple):
    port: int
    process: subprocess.Popen
    sink: load.Sink | None = None
    node: Node | None = None
    paps: int = 100

    def requests(self, count=None):
        return (load.new_dossier(n, self.paps) for n in itertools.islice(_numbers, count and int(count)))


@contextmanager
def baseline(kind, folder):
    port = free_port()
    command = [sys.executable, "-m", "tests.benchmarks.receivers", kind, str(port), folder / f"{uuid.uuid4()}.db"]
    process = subprocess.Popen(command)

    def listens():
        assert process.poll() is None, 'the baselines need `pip install ".[benchmark]"`'
        with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
            return True

    try:
        until(listens)
        yield Served(port, process)
    finally:
        process.kill()
        process.wait()


@contextmanager
def gateway(kind, folder, paps=100, interface="generic", workers=None):
    """PCS gets a receipt for each request on `generic`, and none on `rne-pcs`."""
    sink, workers = load.Sink(), default_count() if workers is None else workers
    with Node(
        folder, new_url(kind, folder), sink.url, workers, interface, catalogue=catalogue_for(paps, folder)
    ) as node:
        yield Served(node.port, node.process, sink if interface == "generic" else None, node, paps)
        assert node.api("/api/messages?status=refused&limit=1")["messages"] == []
        assert node.api("/api/messages?status=failed&limit=1")["messages"] == []


def measure(served, count, per_second=None):
    """Waits for the receipt of every request, where there are receipts."""
    sink, before = served.sink, processor_seconds(served.process)
    expected = sink and sink.receipts + int(count)
    run = load.send(served.port, served.requests(count), per_second)
    if sink:
        until(lambda: sink.receipts >= expected, 300)
    delivered = 1000 * (sink.latest - run.ended) if sink else 0.0
    used = 1000 * (processor_seconds(served.process) - before) / count
    return Figures(
        run.rate, run.milliseconds(50), run.milliseconds(99), delivered, used, peak_megabytes(served.process)
    )


def in_turns(receivers, scale):
    """Short rounds, so that a change in the machine's speed meets all receivers alike."""
    for served in receivers.values():
        measure(served, WARM_UP)
    rounds = [{name: measure(served, 400 * scale) for name, served in receivers.items()} for _ in range(ROUNDS)]
    return {name: [each[name] for each in rounds] for name in receivers}


def median_of(rounds):
    return Figures(*map(statistics.median, zip(*rounds, strict=True)))


def ratio(rounds, others):
    return f"{statistics.median(one.rate / other.rate for one, other in zip(rounds, others, strict=True)):.2f}"


def side_by_side(folder, scale):
    receivers = {
        "spyne": baseline("spyne", folder),
        "bare": baseline("bare", folder),
        "rne-pcs, sqlite": gateway("sqlite", folder, interface="rne-pcs"),
        "rne-pcs, sqlite, no worker": gateway("sqlite", folder, interface="rne-pcs", workers=0),
        "generic, sqlite": gateway("sqlite", folder),
        "generic, sqlite, no worker": gateway("sqlite", folder, workers=0),
        "generic, postgresql": gateway("postgresql", folder),
    }
    with ExitStack() as running:
        rounds = in_turns({name: running.enter_context(each) for name, each in receivers.items()}, scale)
    print(
        f"Envelopes of {len(load.new_dossier(0, 1)):,} bytes from {load.CLIENTS} clients, median of {ROUNDS} rounds.\n"
    )
    heading("Receiver", *COLUMNS, "× Spyne", "× bare")
    for kind, each in rounds.items():
        row(kind, *median_of(each), ratio(each, rounds["spyne"]), ratio(each, rounds["bare"]))


def with_many_stored(folder, scale):
    """The full gateway has taken all its dossiers over HTTP."""
    heading("Database", "Dossiers at the start", *COLUMNS, "× empty")
    stored = int(50_000 * scale)
    for kind in KINDS:
        with gateway(kind, folder) as full:
            measure(full, stored)
            with gateway(kind, folder) as empty:
                rounds = in_turns({0: empty, stored: full}, scale)
        for size, each in rounds.items():
            row(kind, f"{size:,}", *median_of(each), ratio(each, rounds[0]))


def sustained(folder, scale):
    heading("200 a second for a minute", *COLUMNS)
    for kind in KINDS:
        with gateway(kind, folder) as served:
            measure(served, WARM_UP)
            row(kind, *measure(served, 200 * 60 * scale, per_second=200))


def during_pre_booking(folder, scale):
    """Late requests keep coming at 50 a second while the year is pre-booked and its legs are queued."""
    count = int(5_000 * scale)
    heading(f"Pre-booking {count:,}", "Seconds", "Requests meanwhile", "Median ms", "Slowest ms", "Peak MB")
    for kind in KINDS:
        with gateway(kind, folder, paps=count) as served:
            measure(served, count)
            served.node.api("/api/clock", {"now": "2027-04-18T00:00:00+02:00"})
            moving = threading.Thread(target=served.node.api, args=["/api/clock", {"now": "2027-04-20T00:00:00+02:00"}])
            moving.start()
            meanwhile = itertools.takewhile(lambda _, moving=moving: moving.is_alive(), served.requests())
            run = load.send(served.port, meanwhile, per_second=50)
            until(lambda: served.sink.others >= count, 300)
            waits = (run.milliseconds(50), 1000 * max(run.waits))
            row(kind, run.ended - run.started, len(run.waits), *waits, peak_megabytes(served.process))

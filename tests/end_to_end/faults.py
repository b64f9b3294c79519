"""Runs whole years while the gateway is killed and its partners misbehave, then audits what happened.

The long form: python -m tests.end_to_end.faults --kills 100
"""

import argparse
import os
import random
import signal
import tempfile
import threading
import time
from collections import Counter, defaultdict
from contextlib import ExitStack, closing
from pathlib import Path

import psutil

from gateway.service.gateway import Gateway
from gateway.soap.client import Kind
from gateway.store import dossiers
from tests.end_to_end.node import Node, has_ended
from tests.end_to_end.railway import Railway, catalogue_for
from tests.service.rig import journal, until
from tests.store.databases import KINDS, new_url

TIMEOUT = 0.5
DELIVERY = {"timeout_seconds": TIMEOUT, "first_retry_seconds": 0.02, "max_retry_seconds": 0.2}
# Of all calls to a partner.
CHANCES = {"times out": 0.01, "answers 503": 0.05, "answers garbage": 0.04, "stores, then drops": 0.05}


class Saboteur:
    """Kills a node's worker and its main process in turn.

    Each kill comes a random moment after a random number of exchanges, so it lands in the midst of work.
    """

    def __init__(self, railway, seed, exchanges_between_kills, most_kills):
        self.figures = Counter()
        self.stored = []
        self._railway = railway
        self._kills, self._faults = random.Random(seed), random.Random(-seed - 1)
        self._between, self._most = exchanges_between_kills, most_kills
        self._exchanges = threading.Semaphore(0)
        self._done = threading.Event()
        self._starting = threading.Lock()
        self._thread = threading.Thread(target=self._kill, daemon=True)
        railway.meddle = self._meddle
        railway.on_reply = self._count

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._done.set()
        self._thread.join()

    def _count(self, reply):
        # Partners pause while a process starts, or a short year would be over before the next kill.
        with self._starting:
            if reply.kind is Kind.ACK:
                self._exchanges.release()

    def _meddle(self, call, store):
        self._exchanges.release()
        (fault,) = self._faults.choices([*CHANCES, ""], [*CHANCES.values(), 1 - sum(CHANCES.values())])
        self.figures[f"partner {fault or 'acknowledges'}"] += 1
        if fault == "times out":
            time.sleep(TIMEOUT + 0.1)
        if fault in ("times out", "answers 503"):
            return 503, b"<html>Try later</html>", {}
        if fault == "answers garbage":
            return 200, self._faults.randbytes(200), {}
        self.stored.append(call)
        answer = store()
        if fault:
            raise ConnectionAbortedError
        return answer

    def _kill(self):
        while self.figures["kills"] < self._most and self._in_the_midst():
            node = self._kills.choice(self._railway.nodes)
            os.kill(worker := self._kills.choice(node.worker_pids()), signal.SIGKILL)
            self.figures["kills of a worker"] += 1
            # Every other time, the main process goes on alone until it is killed too.
            if self.figures["kills of a worker"] % 2:
                with self._starting:
                    until(lambda: worker not in node.worker_pids(), 60)  # noqa: B023
                    node.wait()
            if self._in_the_midst():
                children = psutil.Process(node.process.pid).children()
                node.kill()
                self.figures["kills"] += 1
                with self._starting:
                    node.start().wait()
                self.figures["workers that outlived their node"] += sum(not has_ended(each, 30) for each in children)

    def _in_the_midst(self):
        """False if the year ends first."""
        self._exchanges = threading.Semaphore(0)
        for _ in range(self._kills.randint(1, self._between)):
            while not self._exchanges.acquire(timeout=0.05):
                if self._done.is_set():
                    return False
        time.sleep(self._kills.uniform(0, 0.02))
        return True


def sabotaged_year(folder, database, *, seed, requests, nodes=1, between=150, most_kills=1_000):
    """Gives the figures, and what each dossier went through."""
    with closing(Railway()) as railway, ExitStack() as running:
        settings = {"catalogue": catalogue_for(requests, folder), "delivery": DELIVERY}
        railway.nodes = [Node(folder, database, railway.peer.url, **settings) for _ in range(nodes)]
        for node in railway.nodes:
            running.callback(node.start().kill)
        for node in railway.nodes:
            node.wait()
        with Saboteur(railway, seed, between, most_kills) as saboteur:
            railway.run_year(requests, seconds=600)
    with Gateway(railway.nodes[0].settings) as gateway:
        lives = audit(gateway, railway.acknowledged, saboteur.stored)
    assert len(lives) == requests and not saboteur.figures["workers that outlived their node"]
    arrived = {call.header.identifier for call in saboteur.stored}
    counted = {
        "dossiers booked": len(lives),
        "messages acknowledged": len(railway.acknowledged),
        "messages delivered": len(arrived),
        "deliveries that the partner had already": len(saboteur.stored) - len(arrived),
    }
    return saboteur.figures + Counter(counted), lives


def audit(gateway, acknowledged, stored):
    received, queued = journal(gateway, direction="in"), journal(gateway, direction="out")
    queued = [line for line in queued if line.partner != "mail"]

    assert Counter((line.partner, line.identifier) for line in received) == Counter(acknowledged)
    assert [(line.step, line.text) for line in received if line.status != "accepted"] == []
    answered = Counter(line.answers for line in queued if line.step == "receipt")
    assert answered == Counter(line.identifier for line in received if line.step not in ("receipt", "error"))
    assert {line.status for line in queued} == {"delivered"}
    assert [line for line in queued if line.receipt_due] == []

    bodies, arrivals, expected = {}, defaultdict(list), defaultdict(list)
    for call in stored:
        identifier = call.header.identifier
        if identifier not in bodies:
            arrivals[call.company, call.dossier].append(identifier)
        assert bodies.setdefault(identifier, call.body) == call.body
    for line in queued:
        expected[line.partner, line.dossier].append(line.identifier)
    assert arrivals == expected

    lives = {}
    for dossier, _ in dossiers.stream(gateway.store):
        assert dossier.state == "booked", (dossier.id, dossier.state)
        # Which IM's message is the last, and so causes a publication, is up to chance.
        lives[dossier.id] = Counter("by the clock" if e.by == "clock" else "by a message" for e in dossier.history)
    for line in received + queued:
        lives[line.dossier][line.direction, line.partner, line.step] += 1
    return lives


def calm_life(folder):
    """What one dossier goes through when nothing fails. An effect that happened twice or never differs from it."""
    with closing(Railway()) as railway:
        node = Node(folder, new_url("sqlite", folder), railway.peer.url, catalogue=catalogue_for(1, folder))
        railway.nodes = [node]
        with node:
            railway.run_year(1)
    with Gateway(node.settings) as gateway:
        (life,) = audit(gateway, railway.acknowledged, railway.peer.calls).values()
    return life


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=100, help="at least this many")
    parser.add_argument("--database", choices=KINDS, default="sqlite", help="PostgreSQL runs two nodes")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    total, seed = Counter(), options.seed
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        calm = calm_life(folder)
        while total["kills"] < options.kills:
            database, nodes = new_url(options.database, folder), 1 if options.database == "sqlite" else 2
            figures, lives = sabotaged_year(folder, database, seed=seed, requests=20, nodes=nodes, between=50)
            for id, life in lives.items():
                assert life == calm, f"Seed {seed}: {id} has {life - calm} too many and {calm - life} too few."
            print(f"Seed {seed}: {figures['kills']} kills; nothing lost, doubled or out of order.", flush=True)
            total, seed = total + figures, seed + 1
    for name, count in sorted(total.items()):
        print(f"{count:>8,}  {name}")


if __name__ == "__main__":
    main()

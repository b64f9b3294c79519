"""Tells the database that this node serves, with which settings, and how its certificates stand."""

import os
import socket
import threading
import uuid
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from itertools import combinations

from sqlalchemy import Connection

from gateway.config.certificates import Certificates
from gateway.monitoring.periodic import Periodic
from gateway.store import nodes
from gateway.store.database import Database, Unavailable

EXPIRY_WARNING = timedelta(days=30)
# A certificate and its key are replaced one after the other, and do not match in between.
SETTLE_SECONDS = 10.0


class Presence:
    def __init__(self, store: Database, settings: dict[str, str], certificates: Certificates) -> None:
        self._store = store
        self._certificates = certificates
        name, now = f"process {os.getpid()} on {socket.gethostname()}", datetime.now(UTC)
        self._node = nodes.Node(uuid.uuid4().hex, name, now, now, settings)
        self._jobs = Periodic()
        self._writing = threading.Lock()

    def start(self) -> None:
        self._node.troubles = dict(self._troubles())
        with self._store.write() as connection:
            nodes.forget_the_dead(connection)
            self._write(connection)
        self._jobs.repeat("presence", self._renew, nodes.RENEW_SECONDS)

    def stop(self) -> None:
        with self._writing, suppress(Unavailable):
            self._jobs.stopping.set()
            with self._store.write() as connection:
                nodes.leave(connection, self._node)

    def _renew(self) -> None:
        self._node.troubles = dict(self._troubles())
        with self._writing:
            # So small a write could succeed on a full disk, and would pass for the end of the outage.
            if not self._jobs.stopping.is_set() and not self._store.outage:
                self._store.transact(self._write)

    def _write(self, connection: Connection) -> None:
        self._node.seen = datetime.now(UTC)
        nodes.renew(connection, self._node)

    def _troubles(self) -> Iterator[tuple[str, str]]:
        now, host = datetime.now(UTC), socket.gethostname()
        # Of several in one file, the one that ends first comes last and is kept.
        for key, file, subject, at in sorted(self._certificates.expiries(), key=lambda each: each.at, reverse=True):
            if key == "crl" and at < now:
                yield "tls.crl", f"The revocation list of {subject} in {file} on {host} is overdue since {at:%Y-%m-%d}."
            elif key != "crl" and at < now + EXPIRY_WARNING:
                text = f"The certificate {subject} in {file} on {host} is valid only until {at:%Y-%m-%d %H:%M} UTC."
                yield f"tls.{key}", text
                if at < now:
                    yield f"tls.{key} expired", text
        if faults := self._certificates.faults(SETTLE_SECONDS):
            yield "tls", f"A replaced file on {host} is not in force. {' '.join(faults)}"


def troubles_of_nodes(connection: Connection) -> Iterator[tuple[str, str]]:
    """Every node finds the same here, so that none ends an alert that another has begun."""
    alive = nodes.alive(connection)
    for node in alive:
        yield from node.troubles.items()
    for one, other in combinations(alive, 2):
        parts = sorted({part for part, _ in one.settings.items() ^ other.settings.items()})
        if parts and one.ran_beside(other):
            yield "nodes", f"The settings of two nodes differ in {', '.join(parts)}: {one.name}, and {other.name}."

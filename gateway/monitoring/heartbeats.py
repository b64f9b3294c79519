"""Sends each partner a heartbeat at intervals, and stores whether it answered."""

from __future__ import annotations

import threading
from datetime import UTC, datetime
from functools import partial

from gateway.config import Settings
from gateway.config.certificates import Certificates
from gateway.config.clients import client_for, has_heartbeat
from gateway.monitoring.periodic import Periodic
from gateway.soap.client import Client, Kind
from gateway.store import oversight
from gateway.store.database import Database

TIMEOUT_SECONDS = 10


class Heartbeats:
    def __init__(self, settings: Settings, store: Database, certificates: Certificates) -> None:
        self._certificates = certificates
        self._settings = settings
        self._store = store
        self._jobs = Periodic()
        self._writing = threading.Lock()

    def start(self) -> None:
        policy = self._settings.delivery
        for partner in filter(has_heartbeat, self._settings.partners):
            timeout = min(TIMEOUT_SECONDS, policy.timeout_seconds)
            client = client_for(self._settings, partner, timeout, self._certificates)
            beat = partial(self._beat, partner.company, client)
            self._jobs.repeat(f"heartbeat-{partner.company}", beat, policy.heartbeat_seconds, client.close)

    def stop(self) -> None:
        """Nothing is stored after this returns. A heartbeat that is under way is not waited for."""
        with self._writing:
            self._jobs.stopping.set()

    def _beat(self, partner: str, client: Client) -> None:
        # The interval also holds across a restart, and between nodes.
        with self._store.read() as connection:
            last = oversight.last_heartbeats(connection).get(partner)
        if last and 0 <= (datetime.now(UTC) - last.at).total_seconds() < self._settings.delivery.heartbeat_seconds:
            return
        reply = client.heartbeat()
        with self._writing:
            if not self._jobs.stopping.is_set():
                with self._store.write() as connection:
                    alive = reply.kind is Kind.ACK
                    oversight.note_heartbeat(connection, partner, datetime.now(UTC), alive, reply.detail)

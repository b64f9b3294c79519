"""Heartbeats, and one alert when a trouble begins and one when it ends."""

from __future__ import annotations

import logging
import threading
import time
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from functools import partial
from queue import SimpleQueue
from typing import TYPE_CHECKING

import urllib3
from sqlalchemy import Connection
from tenacity import Retrying, stop_after_attempt, wait_random_exponential

from gateway.config.clients import client_for, has_heartbeat, revealed
from gateway.soap.client import Client, Kind
from gateway.store import dossiers, facts, journal, outbox, oversight, years
from gateway.store.database import Unavailable
from gateway.store.oversight import Trouble

if TYPE_CHECKING:
    from gateway.service.gateway import Gateway

log = logging.getLogger(__name__)

LOOK_SECONDS = 1.0
HEARTBEAT_TIMEOUT_SECONDS = 10
# A partner that misses a try or two is restarting, and nobody need be woken for it.
MISSES = 3
DATABASE = "database"


class Watch:
    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway
        self._webhook = revealed(gateway.settings.alerts.webhook)
        self._alerts: SimpleQueue[dict[str, str] | None] = SimpleQueue()
        self._stopping = threading.Event()
        self._looking = threading.Lock()
        self._database_is_down = False

    def start(self) -> None:
        settings = self._gateway.settings
        self._repeat("watch", self.look, LOOK_SECONDS)
        for partner in filter(has_heartbeat, settings.partners):
            client = client_for(settings, partner, min(HEARTBEAT_TIMEOUT_SECONDS, settings.delivery.timeout_seconds))
            beat = partial(self._beat, partner.company, client)
            self._repeat(f"heartbeat-{partner.company}", beat, settings.delivery.heartbeat_seconds, client.close)
        if self._webhook:
            threading.Thread(target=self._post_alerts, args=[self._webhook], name="alerts", daemon=True).start()

    def stop(self) -> None:
        self._stopping.set()
        with self._looking:
            self._alerts.put(None)

    def _repeat(
        self, name: str, job: Callable[[], None], seconds: float, finish: Callable[[], None] = lambda: None
    ) -> None:
        def run() -> None:
            while not self._stopping.is_set():
                began = time.thread_time()
                try:
                    job()
                except Unavailable:
                    pass  # `look` raises the alert.
                except Exception:
                    log.exception("%s failed", name)
                # Counting a long queue is work, and must not take the processor from shortening it.
                self._stopping.wait(max(seconds, 50 * (time.thread_time() - began)))
            finish()

        threading.Thread(target=run, name=name, daemon=True).start()

    def _beat(self, partner: str, client: Client) -> None:
        reply = client.heartbeat()
        with self._looking:
            if not self._stopping.is_set():
                with self._gateway.store.write() as connection:
                    alive = reply.kind is Kind.ACK
                    oversight.note_heartbeat(connection, partner, datetime.now(UTC), alive, reply.detail)

    def look(self) -> None:
        with self._looking:
            if self._stopping.is_set():
                return
            try:
                self._compare()
            except Unavailable as error:
                self._note_database(str(error))
            else:
                self._note_database("")

    def _note_database(self, fault: str) -> None:
        """The one trouble that cannot be kept in the database, so each node tells of it."""
        if bool(fault) != self._database_is_down:
            self._database_is_down = bool(fault)
            self._alert("begun" if fault else "ended", DATABASE, fault or "The database is available again.")

    def _compare(self) -> None:
        store = self._gateway.store
        if store.outage:
            self._note_database(store.outage)
            store.transact(facts.probe)
        with store.read() as connection:
            known = {trouble.subject: trouble for trouble in oversight.open_troubles(connection)}
            present = dict(self._troubles(connection, set(known)))
        for subject in present.keys() - known.keys():
            trouble = Trouble(subject, datetime.now(UTC), present[subject])
            if store.transact(partial(oversight.begin_trouble, trouble=trouble)):
                self._alert("begun", subject, trouble.text)
        for subject in known.keys() - present.keys():
            if store.transact(partial(oversight.end_trouble, subject=subject)):
                self._alert("ended", subject, f"This is over: {known[subject].text}")

    def _troubles(self, connection: Connection, known: set[str]) -> Iterator[tuple[str, str]]:
        """A partner's trouble begins at the third miss and lasts until none is left, so it does not flap."""
        settings = self._gateway.settings
        labels = {partner.company: partner.label for partner in settings.partners}
        backlogs, beats = outbox.backlogs(connection), oversight.last_heartbeats(connection)
        beating = {partner.company for partner in settings.partners if has_heartbeat(partner)} & beats.keys()
        for partner in backlogs.keys() | beating:
            backlog, label = backlogs.get(partner, outbox.Backlog()), labels.get(partner, partner)
            enough = 1 if partner in known else MISSES
            if backlog.dead:
                yield partner, f"A message to {label} is a dead letter."
            elif backlog.failures >= enough:
                yield partner, f"Messages to {label} do not get through."
            elif partner in beating and beats[partner].misses >= enough:
                yield partner, f"{label} does not answer heartbeats."
            elif backlog.queued and partner not in self._gateway.delivery.partners:
                yield partner, f"Messages wait for {partner}, which is not in the settings."
        for partner in outbox.overdue_receipts(connection, self._gateway.clock.now(connection)):
            yield f"{partner} receipts", f"A receipt from {labels.get(partner, partner)} is overdue."
        if journal.entries(connection, journal.Filter(status=journal.Status.FAILED), limit=1):
            yield "intake", "A received message could not be decided, and waits for a rerun."
        if faults := dossiers.faults(connection, limit=1) or years.faults(connection):
            yield "timers", "The timer of {} failed: {}".format(*faults[0])

    def _alert(self, state: str, subject: str, text: str) -> None:
        level = logging.ERROR if state == "begun" else logging.WARNING
        log.log(level, "trouble %s", state, extra={"alert": state, "subject": subject, "text": text})
        if self._webhook:
            at, company = datetime.now(UTC).isoformat(timespec="seconds"), self._gateway.settings.company
            self._alerts.put({"alert": state, "subject": subject, "text": text, "gateway": company, "at": at})

    def _post_alerts(self, webhook: str) -> None:
        patiently = Retrying(stop=stop_after_attempt(6), wait=wait_random_exponential(1, 30), reraise=True)
        while alert := self._alerts.get():
            try:
                patiently(_post, webhook, alert)
            except (urllib3.exceptions.HTTPError, OSError) as error:
                # Only the kind of fault: its text may hold the address, which is a secret.
                log.error("the webhook did not take an alert", extra={"cause": type(error).__name__})


def _post(webhook: str, alert: dict[str, str]) -> None:
    response = urllib3.request("POST", webhook, json=alert, timeout=10, retries=False, redirect=False)
    if not 200 <= response.status < 300:
        raise urllib3.exceptions.ResponseError(response.status)

"""Raises one alert when a trouble begins and one when it ends, in the log and to the webhook."""

from __future__ import annotations

import logging
import threading
from collections.abc import Collection, Iterator
from datetime import UTC, datetime
from functools import partial
from queue import SimpleQueue

import urllib3
from sqlalchemy import Connection
from tenacity import Retrying, stop_after_attempt, wait_random_exponential

from gateway.config import Settings
from gateway.config.clients import has_heartbeat, revealed
from gateway.monitoring.periodic import Periodic
from gateway.monitoring.presence import troubles_of_nodes
from gateway.store import dossiers, facts, journal, outbox, oversight, years
from gateway.store.clock import Clock
from gateway.store.database import Database, Unavailable
from gateway.store.oversight import Trouble

log = logging.getLogger(__name__)

CHECK_SECONDS = 1.0
# A partner that misses a try or two is restarting, and nobody need be woken for it.
MISSES = 3
DATABASE = "database"


class Alerts:
    def __init__(self, settings: Settings, store: Database, clock: Clock, deliverable: Collection[str]) -> None:
        self._settings = settings
        self._store = store
        self._clock = clock
        self._deliverable = deliverable
        self._webhook = revealed(settings.alerts.webhook)
        self._alerts: SimpleQueue[dict[str, str] | None] = SimpleQueue()
        self._jobs = Periodic()
        self._checking = threading.Lock()
        self._database_is_down = False

    def start(self) -> None:
        self._jobs.repeat("alerts", self._check, CHECK_SECONDS)
        if self._webhook:
            threading.Thread(target=self._post_alerts, args=[self._webhook], name="webhook", daemon=True).start()

    def stop(self) -> None:
        self._jobs.stopping.set()
        with self._checking:
            self._alerts.put(None)

    def _check(self) -> None:
        with self._checking:
            if self._jobs.stopping.is_set():
                return
            try:
                self._compare()
            except Unavailable as error:
                self._note_database(str(error))
            else:
                self._note_database("")

    def _note_database(self, fault: str) -> None:
        """An outage of the database cannot be stored in it, so each node raises this alert itself."""
        if bool(fault) != self._database_is_down:
            self._database_is_down = bool(fault)
            self._alert("begun" if fault else "ended", DATABASE, fault or "The database is available again.")

    def _compare(self) -> None:
        store = self._store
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
        settings = self._settings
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
            elif backlog.queued and partner not in self._deliverable:
                yield partner, f"Messages wait for {partner}, which is not in the settings."
        for partner in outbox.overdue_receipts(connection, self._clock.now(connection)):
            yield f"{partner} receipts", f"A receipt from {labels.get(partner, partner)} is overdue."
        if journal.entries(connection, journal.Filter(status=journal.Status.FAILED), limit=1):
            yield "intake", "A received message could not be decided, and waits for a rerun."
        if faults := dossiers.faults(connection, limit=1) or years.faults(connection):
            yield "timers", "The timer of {} failed: {}".format(*faults[0])
        yield from troubles_of_nodes(connection)

    def _alert(self, state: str, subject: str, text: str) -> None:
        level = logging.ERROR if state == "begun" else logging.WARNING
        log.log(level, "trouble %s", state, extra={"alert": state, "subject": subject, "text": text})
        if self._webhook:
            at, company = datetime.now(UTC).isoformat(timespec="seconds"), self._settings.company
            self._alerts.put({"alert": state, "subject": subject, "text": text, "gateway": company, "at": at})

    def _post_alerts(self, webhook: str) -> None:
        retrying = Retrying(stop=stop_after_attempt(6), wait=wait_random_exponential(1, 30), reraise=True)
        while alert := self._alerts.get():
            try:
                retrying(_post, webhook, alert)
            except (urllib3.exceptions.HTTPError, OSError) as error:
                # Only the kind of fault: its text may hold the address, which is a secret.
                log.error("the webhook did not take an alert", extra={"cause": type(error).__name__})


def _post(webhook: str, alert: dict[str, str]) -> None:
    response = urllib3.request("POST", webhook, json=alert, timeout=10, retries=False, redirect=False)
    if not 200 <= response.status < 300:
        raise urllib3.exceptions.ResponseError(response.status)

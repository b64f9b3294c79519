"""Takes what is due from the outbox, hands it to the senders and stores the outcomes."""

from __future__ import annotations

import heapq
import logging
import threading
import time
import uuid
from collections import deque
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from functools import partial

from sqlalchemy import Connection

from gateway import config
from gateway.config.certificates import Certificates
from gateway.config.clients import client_for
from gateway.monitoring.metrics import Metrics
from gateway.service.delivery.mail import SmtpTransport
from gateway.service.delivery.retries import next_try
from gateway.service.delivery.sender import Sender
from gateway.soap.client import Kind, Reply
from gateway.store import outbox
from gateway.store.clock import Clock
from gateway.store.database import Database, Unavailable
from gateway.store.outbox import QueuedMessage

log = logging.getLogger(__package__)

# A node renews its leases while it lives. This is how soon another takes over when it dies.
LEASE = timedelta(seconds=6)
RENEW_SECONDS = 2
# How soon we notice what another node or the command line has queued.
POLL_SECONDS = 0.5
# The more there is to send, the longer outcomes gather to share one commit, so that intake keeps the processor.
PACE_SECONDS = 0.004
SLOWEST_PACE_SECONDS = 0.05
DRAIN_SECONDS = 10


class Dispatcher:
    """Runs once, from `start` to `stop`."""

    def __init__(
        self, settings: config.Settings, database: Database, clock: Clock, metrics: Metrics, certificates: Certificates
    ) -> None:
        self._policy = settings.delivery
        self._database = database
        self._clock = clock
        self._metrics = metrics
        self._node = uuid.uuid4().hex[:12]
        client = partial(client_for, settings, certificates=certificates)
        self._senders = {
            partner.company: Sender(partner.company, partial(client, partner), self._report)
            for partner in settings.partners
        }
        if settings.mail:
            connect = partial(SmtpTransport, settings.mail, settings.delivery.timeout_seconds)
            self._senders[outbox.MAIL] = Sender(outbox.MAIL, connect, self._report)
        self._outcomes: deque[tuple[QueuedMessage, Reply]] = deque()
        self._woken: deque[str] = deque()
        self._retries: list[tuple[float, str]] = []
        self._polled = self._renewed = 0.0
        self._last_taken = 0
        self._wake = threading.Event()
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None

    def start(self) -> None:
        if self._database.file:
            # SQLite serves one node, so every lease is from before a crash.
            with self._database.write() as connection:
                outbox.end_leases(connection, datetime.now(UTC))
        self._thread = threading.Thread(target=self._run, name="delivery", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        """Wait for the messages that are being sent. The rest stay queued."""
        self._stopping.set()
        self._wake.set()
        if self._thread:
            self._thread.join()

    def wake(self, partners: Iterable[str]) -> None:
        if self._thread:
            self._woken.extend(partners)
            if self._woken:
                self._wake.set()

    def _report(self, message: QueuedMessage, reply: Reply) -> None:
        self._outcomes.append((message, reply))
        self._wake.set()

    def _run(self) -> None:
        while not self._stopping.is_set():
            self._wake.clear()
            has_news = bool(self._woken)
            if not self._try_round(self._partners_to_check(), has_news):
                self._stopping.wait(POLL_SECONDS)
            time.sleep(min(PACE_SECONDS * self._last_taken, SLOWEST_PACE_SECONDS))
            soonest = self._retries[0][0] - time.monotonic() if self._retries else POLL_SECONDS
            self._wake.wait(min(soonest, POLL_SECONDS))
        self._drain()

    def _drain(self) -> None:
        untried = [message for sender in self._senders.values() for message in sender.take_back()]
        try:
            if untried:
                with self._database.write() as connection:
                    outbox.release(connection, untried, self._node, datetime.now(UTC))
        except Unavailable:
            log.warning("leases are left to run out")
        deadline = time.monotonic() + DRAIN_SECONDS
        while self._held() and time.monotonic() < deadline and self._try_round(set(), False):
            time.sleep(PACE_SECONDS)
        for sender in self._senders.values():
            sender.close()

    def _held(self) -> list[QueuedMessage]:
        return [message for sender in self._senders.values() for message in sender.held.values()]

    def _partners_to_check(self) -> set[str]:
        """The partners for which something may have fallen due."""
        moment = time.monotonic()
        partners = {self._woken.popleft() for _ in range(len(self._woken))}
        partners.update(message.partner for message, _ in self._outcomes.copy())
        while self._retries and self._retries[0][0] <= moment:
            partners.add(heapq.heappop(self._retries)[1])
        if moment - self._polled >= POLL_SECONDS:
            self._polled = moment
            partners.update(self._senders)
        return partners & self._senders.keys()

    def _try_round(self, partners: set[str], has_news: bool) -> bool:
        try:
            self._round(partners, has_news)
        except Unavailable:
            return False
        except Exception:
            log.exception("delivery failed")
            return False
        return True

    def _round(self, partners: set[str], has_news: bool) -> None:
        """Outcomes stay in memory until they are stored, so an outage of the database repeats no delivery.

        `has_news` says that something was just queued. A mere poll first looks without a lock.
        """
        outcomes = list(self._outcomes.copy())
        now = datetime.now(UTC)
        renew = time.monotonic() - self._renewed >= RENEW_SECONDS and bool(self._held())
        for message, reply in outcomes:
            self._senders[message.partner].track_failures(message, reply, self._policy.max_retry_seconds)
        for partner in partners:
            self._senders[partner].adjust_connections()
        ready = {partner: room for partner in sorted(partners) if (room := self._senders[partner].room()).messages}
        if not (outcomes or renew or (ready and has_news) or self._any_due(ready, now)):
            return
        tries = {
            message.number: next_try(message, reply, now, self._policy)
            for message, reply in outcomes
            if reply.kind is not Kind.ACK
        }

        def work(connection: Connection) -> list[QueuedMessage]:
            until = datetime.now(UTC) + LEASE
            if renew:
                outbox.renew(connection, self._held(), self._node, until)
            self._store(connection, outcomes, tries, now)
            messages = [
                message
                for partner, room in ready.items()
                for message in outbox.take(connection, partner, now, room)
                if message.number not in self._senders[partner].held
            ]
            outbox.lease(connection, messages, self._node, until)
            return messages

        taken = self._database.transact(work)
        self._last_taken = len(taken)
        if renew:
            self._renewed = time.monotonic()
        for message, reply in outcomes:
            self._outcomes.popleft()
            del self._senders[message.partner].held[message.number]
            self._log_outcome(message, reply, tries.get(message.number), now)
        for message in taken:
            self._senders[message.partner].submit(message)
        # A sender whose queue was full has room again.
        self.wake({message.partner for message, _ in outcomes}.difference(ready))

    def _any_due(self, partners: dict[str, outbox.Room], now: datetime) -> bool:
        if not partners:
            return False
        with self._database.read() as connection:
            return any(outbox.any_due(connection, partner, now, room) for partner, room in partners.items())

    def _store(
        self,
        connection: Connection,
        outcomes: list[tuple[QueuedMessage, Reply]],
        tries: dict[int, datetime | None],
        now: datetime,
    ) -> None:
        outbox.count_extra_try(connection, [message for message, reply in outcomes if reply.repeated])
        if arrived := [message for message, _ in outcomes if message.number not in tries]:
            at = self._clock.now(connection)
            outbox.delivered(connection, arrived, at, at + timedelta(hours=self._policy.receipt_hours))
        for message, reply in outcomes:
            if message.number in tries:
                outbox.failed(connection, message, self._node, now, reply.detail, tries[message.number])

    def _log_outcome(self, message: QueuedMessage, reply: Reply, again: datetime | None, now: datetime) -> None:
        fields = {"partner": message.partner, "identifier": message.identifier, "dossier": message.dossier}
        if reply.kind is Kind.ACK:
            outcome = "delivered"
            log.info("delivered", extra={**fields, "type": message.name})
        elif again:
            outcome = "retry"
            heapq.heappush(self._retries, (time.monotonic() + (again - now).total_seconds(), message.partner))
            log.info("will retry", extra={**fields, "cause": reply.detail, "next_try": again.isoformat()})
        else:
            outcome = "dead"
            log.error("dead letter", extra={**fields, "cause": reply.detail, "number": message.number})
        self._metrics.sent.labels(message.partner, outcome).inc()

"""Takes what is due from the outbox, hands it to the couriers and stores what came of it."""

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
from tenacity import RetryCallState, Retrying, wait_exponential, wait_random_exponential

from gateway import config
from gateway.config.clients import client_for
from gateway.monitoring import metrics
from gateway.service.delivery.mail import MailLine
from gateway.service.delivery.sender import Courier
from gateway.soap.client import Kind, Reply
from gateway.store import outbox
from gateway.store.clock import Clock
from gateway.store.database import Database, Unavailable
from gateway.store.outbox import Letter

log = logging.getLogger(__name__)

# A node renews its leases while it lives. This is how soon another takes over when it dies.
LEASE = timedelta(seconds=6)
RENEW_SECONDS = 2
# How soon we notice what another node or the command line has queued.
POLL_SECONDS = 0.5
# The more there is to send, the longer outcomes gather to share one commit, so that intake keeps the processor.
PACE_SECONDS = 0.004
SLOWEST_PACE_SECONDS = 0.05
DRAIN_SECONDS = 10


def wait_after(failures: int, policy: config.Delivery) -> float:
    """Seconds until the next try: doubled up to a ceiling, then at random between half and all of that."""
    first, ceiling = policy.first_retry_seconds / 2, policy.max_retry_seconds / 2
    strategy = wait_exponential(first, ceiling) + wait_random_exponential(first, ceiling)
    state = RetryCallState(Retrying(), None, (), {})
    state.attempt_number = failures
    return strategy(state)


def next_try(letter: Letter, reply: Reply, now: datetime, policy: config.Delivery) -> datetime | None:
    """None makes it a dead letter."""
    patience = timedelta(hours=policy.give_up_hours)
    if reply.kind is Kind.NACK or now - (letter.failing_since or now) >= patience:
        return None
    asked = min(reply.retry_after or 0, patience.total_seconds())
    return now + timedelta(seconds=max(wait_after(letter.failures + 1, policy), asked))


class Delivery:
    def __init__(self, settings: config.Settings, database: Database, clock: Clock, meter: metrics.Meter) -> None:
        self._policy = settings.delivery
        self._database = database
        self._clock = clock
        self._meter = meter
        self._node = uuid.uuid4().hex[:12]
        self._couriers = {
            partner.company: Courier(partner.company, partial(client_for, settings, partner), self._report)
            for partner in settings.partners
        }
        if settings.mail:
            connect = partial(MailLine, settings.mail, settings.delivery.timeout_seconds)
            self._couriers[outbox.MAIL] = Courier(outbox.MAIL, connect, self._report)
        self._outcomes: deque[tuple[Letter, Reply]] = deque()
        self._called: deque[str] = deque()
        self._retries: list[tuple[float, str]] = []
        self._polled = self._renewed = 0.0
        self._last_taken = 0
        self._wake = threading.Event()
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None

    @property
    def partners(self) -> list[str]:
        return list(self._couriers)

    def start(self) -> None:
        if self._database.file:
            # SQLite serves one node, so every lease is from before a crash.
            with self._database.write() as connection:
                outbox.end_leases(connection, datetime.now(UTC))
        self._thread = threading.Thread(target=self._run, name="delivery", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        """Lets the messages that are on the wire finish. The rest stay queued."""
        self._stopping.set()
        self._wake.set()
        if self._thread:
            self._thread.join()

    def wake(self, partners: Iterable[str]) -> None:
        if self._thread:
            self._called.extend(partners)
            if self._called:
                self._wake.set()

    def _report(self, letter: Letter, reply: Reply) -> None:
        self._outcomes.append((letter, reply))
        self._wake.set()

    def _run(self) -> None:
        while not self._stopping.is_set():
            self._wake.clear()
            if not self._try_round(self._worth_a_look()):
                self._stopping.wait(POLL_SECONDS)
            time.sleep(min(PACE_SECONDS * self._last_taken, SLOWEST_PACE_SECONDS))
            soonest = self._retries[0][0] - time.monotonic() if self._retries else POLL_SECONDS
            self._wake.wait(min(soonest, POLL_SECONDS))
        self._drain()

    def _drain(self) -> None:
        untried = [letter for courier in self._couriers.values() for letter in courier.take_back()]
        try:
            if untried:
                with self._database.write() as connection:
                    outbox.release(connection, untried, self._node, datetime.now(UTC))
        except Unavailable:
            log.warning("leases are left to run out")
        deadline = time.monotonic() + DRAIN_SECONDS
        while self._held() and time.monotonic() < deadline and self._try_round(set()):
            time.sleep(PACE_SECONDS)
        for courier in self._couriers.values():
            courier.dismiss()

    def _held(self) -> list[Letter]:
        return [letter for courier in self._couriers.values() for letter in courier.held.values()]

    def _worth_a_look(self) -> set[str]:
        """The partners for which something may have fallen due."""
        moment = time.monotonic()
        partners = {self._called.popleft() for _ in range(len(self._called))}
        partners.update(letter.partner for letter, _ in self._outcomes.copy())
        while self._retries and self._retries[0][0] <= moment:
            partners.add(heapq.heappop(self._retries)[1])
        if moment - self._polled >= POLL_SECONDS:
            self._polled = moment
            partners.update(self._couriers)
        return partners & self._couriers.keys()

    def _try_round(self, partners: set[str]) -> bool:
        try:
            self._round(partners)
        except Unavailable:
            return False
        except Exception:
            log.exception("delivery failed")
            return False
        return True

    def _round(self, partners: set[str]) -> None:
        """Outcomes stay in memory until they are stored, so an outage of the database repeats no delivery."""
        outcomes = list(self._outcomes.copy())
        now = datetime.now(UTC)
        renew = time.monotonic() - self._renewed >= RENEW_SECONDS and bool(self._held())
        for letter, reply in outcomes:
            self._couriers[letter.partner].note(letter, reply, self._policy.max_retry_seconds)
        ready = [partner for partner in sorted(partners) if self._couriers[partner].room()]
        if not (outcomes or renew or self._any_due(ready, now)):
            return
        tries = {
            letter.number: next_try(letter, reply, now, self._policy)
            for letter, reply in outcomes
            if reply.kind is not Kind.ACK
        }

        def work(connection: Connection) -> list[Letter]:
            until = datetime.now(UTC) + LEASE
            if renew:
                outbox.renew(connection, self._held(), self._node, until)
            self._store(connection, outcomes, tries, now)
            letters = [
                letter
                for partner in ready
                for letter in outbox.take(connection, partner, now, self._couriers[partner].room())
                if letter.number not in self._couriers[partner].held
            ]
            outbox.lease(connection, letters, self._node, until)
            return letters

        taken = self._database.transact(work)
        self._last_taken = len(taken)
        if renew:
            self._renewed = time.monotonic()
        for letter, reply in outcomes:
            self._outcomes.popleft()
            del self._couriers[letter.partner].held[letter.number]
            self._tell(letter, reply, tries.get(letter.number), now)
        for letter in taken:
            self._couriers[letter.partner].carry(letter)
        # A courier whose bag was full has room again.
        self.wake({letter.partner for letter, _ in outcomes}.difference(ready))

    def _any_due(self, partners: list[str], now: datetime) -> bool:
        if not partners:
            return False
        with self._database.read() as connection:
            return any(outbox.any_due(connection, partner, now) for partner in partners)

    def _store(
        self,
        connection: Connection,
        outcomes: list[tuple[Letter, Reply]],
        tries: dict[int, datetime | None],
        now: datetime,
    ) -> None:
        outbox.count_extra_try(connection, [letter for letter, reply in outcomes if reply.repeated])
        if arrived := [letter for letter, _ in outcomes if letter.number not in tries]:
            at = self._clock.now(connection)
            outbox.delivered(connection, arrived, at, at + timedelta(hours=self._policy.receipt_hours))
        for letter, reply in outcomes:
            if letter.number in tries:
                outbox.failed(connection, letter, self._node, now, reply.detail, tries[letter.number])

    def _tell(self, letter: Letter, reply: Reply, again: datetime | None, now: datetime) -> None:
        fields = {"partner": letter.partner, "identifier": letter.identifier, "dossier": letter.dossier}
        if reply.kind is Kind.ACK:
            outcome = "delivered"
            log.info("delivered", extra={**fields, "type": letter.name})
        elif again:
            outcome = "retry"
            heapq.heappush(self._retries, (time.monotonic() + (again - now).total_seconds(), letter.partner))
            log.info("will retry", extra={**fields, "cause": reply.detail, "next_try": again.isoformat()})
        else:
            outcome = "dead"
            log.error("dead letter", extra={**fields, "cause": reply.detail, "number": letter.number})
        self._meter.sent.labels(letter.partner, outcome).inc()

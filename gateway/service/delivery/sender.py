"""Sends messages to one partner. Each partner has threads of its own, so a slow one delays no other."""

from __future__ import annotations

import logging
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Protocol

from gateway.service.faults import cause_of
from gateway.soap.client import Kind, Reply
from gateway.store.outbox import QueuedMessage, Room

log = logging.getLogger(__name__)

# While the partner answers.
CONNECTIONS = 4
# Nobody knows beforehand on which messages a partner hangs. Each one that does brings this many connections more, so
# that a long row of them is passed within seconds.
MORE_FOR_EACH_HANGING = 4
MAX_CONNECTIONS = 256
# Messages that have failed before may hang again, so they get only a part of the connections.
MAX_RETRIES = 128
# A message hangs after twice the time of the partner's quickest recent answer, within these limits.
HANGS_AFTER_SECONDS = (1.0, 5.0)
# The most messages that wait for a connection.
CAPACITY = 64
_IDLE_SECONDS = 5


class Transport(Protocol):
    """One connection to a partner or to the mail server."""

    def send(self, payload: bytes, identifier: str) -> Reply: ...

    def close(self) -> None: ...


class Sender:
    """Only the dispatcher's thread calls its methods. `report` is called from the sender's threads."""

    def __init__(
        self, partner: str, connect: Callable[[], Transport], report: Callable[[QueuedMessage, Reply], None]
    ) -> None:
        self.partner = partner
        # The messages that were taken from the outbox and have no stored outcome yet.
        self.held: dict[int, QueuedMessage] = {}
        self._connect = connect
        self._report = report
        self._queue: SimpleQueue[QueuedMessage | None] = SimpleQueue()
        self._failing: set[str] = set()
        self._paused_until = 0.0
        self._hanging = 0
        # The sender's threads share the following with the dispatcher's.
        self._lock = threading.Lock()
        self._threads = 0
        self._allowed = CONNECTIONS
        self._sending_since: dict[int, float] = {}
        self._answer_seconds: deque[float] = deque(maxlen=16)
        self._hung: set[int] = set()

    def room(self) -> Room:
        if time.monotonic() < self._paused_until:
            return Room(0, 0)
        most = min(max(CAPACITY + self._hanging, self._allowed), MAX_CONNECTIONS)
        retries = sum(message.failures > 0 for message in self.held.values())
        return Room(max(most - len(self.held), 0), max(MAX_RETRIES - retries, 0))

    def submit(self, message: QueuedMessage) -> None:
        self.held[message.number] = message
        self._queue.put(message)
        self._start_threads()

    def adjust_connections(self) -> None:
        """Open more connections while messages hang, so that the other dossiers need not wait for a timeout."""
        least, most = HANGS_AFTER_SECONDS
        with self._lock:
            limit = time.monotonic() - min(max(2 * min(self._answer_seconds, default=0), least), most)
            hanging = [number for number, since in self._sending_since.items() if since < limit]
            self._hung.update(hanging)
            self._hanging = len(hanging)
            self._allowed = min(CONNECTIONS + MORE_FOR_EACH_HANGING * len(hanging), MAX_CONNECTIONS)
        self._start_threads()

    def _start_threads(self) -> None:
        with self._lock:
            while self._threads < min(self._allowed, len(self.held)):
                threading.Thread(target=self._work, name=f"sender-{self.partner}", daemon=True).start()
                self._threads += 1

    def track_failures(self, message: QueuedMessage, reply: Reply, longest_pause: float) -> None:
        """Pause sending when several dossiers fail in a row. One failing dossier says nothing about the partner."""
        has_hung = message.number in self._hung
        self._hung.discard(message.number)
        if reply.kind is not Kind.RETRY:
            self._failing.clear()
            return
        if has_hung and not reply.retry_after:
            # Waiting for it was pause enough.
            return
        if len(self._failing) < CAPACITY:
            self._failing.add(message.lane)
        if reply.retry_after and len(self._failing) > 1:
            self._paused_until = time.monotonic() + min(reply.retry_after, longest_pause)
        elif len(self._failing) == CAPACITY:
            self._paused_until = max(self._paused_until, time.monotonic() + min(1, longest_pause))

    def take_back(self) -> list[QueuedMessage]:
        """Remove and return the messages that no thread has started to send."""
        messages = []
        try:
            while message := self._queue.get_nowait():
                messages.append(self.held.pop(message.number))
        except Empty:
            pass
        return messages

    def close(self) -> None:
        for _ in range(self._threads):
            self._queue.put(None)

    def _work(self) -> None:
        transport = None
        while message := self._next():
            with self._lock:
                self._sending_since[message.number] = time.monotonic()
            try:
                transport = transport or self._connect()
                reply = transport.send(message.body, message.identifier)
            except Exception as error:
                log.exception("could not send", extra={"partner": self.partner, "identifier": message.identifier})
                reply = Reply(Kind.RETRY, cause_of(error))
            with self._lock:
                seconds = time.monotonic() - self._sending_since.pop(message.number)
                if reply.kind is not Kind.RETRY:
                    self._answer_seconds.append(seconds)
            self._report(message, reply)
        if transport:
            transport.close()

    def _next(self) -> QueuedMessage | None:
        """None tells a thread to end: the sender is closed, or has more connections than it needs now."""
        while True:
            with self._lock:
                if self._threads > self._allowed:
                    self._threads -= 1
                    return None
            with suppress(Empty):
                return self._queue.get(timeout=_IDLE_SECONDS)

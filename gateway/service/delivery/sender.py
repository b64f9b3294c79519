"""Sends messages to one partner. Each partner has threads of its own, so a slow one delays no other."""

from __future__ import annotations

import logging
import threading
import time
from collections.abc import Callable
from queue import Empty, SimpleQueue
from typing import Protocol

from gateway.service.faults import cause_of
from gateway.soap.client import Kind, Reply
from gateway.store.outbox import QueuedMessage

log = logging.getLogger(__name__)

# There are several, so that one message on which the partner hangs does not hold up the other dossiers.
CONNECTIONS = 4
# The most messages taken from the outbox at a time.
CAPACITY = 64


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
        self._threads = 0
        self._failing: set[str] = set()
        self._paused_until = 0.0

    def room(self) -> int:
        return 0 if time.monotonic() < self._paused_until else CAPACITY - len(self.held)

    def submit(self, message: QueuedMessage) -> None:
        self.held[message.number] = message
        self._queue.put(message)
        if self._threads < min(CONNECTIONS, len(self.held)):
            self._threads += 1
            threading.Thread(target=self._work, name=f"sender-{self.partner}", daemon=True).start()

    def track_failures(self, message: QueuedMessage, reply: Reply, longest_pause: float) -> None:
        """Pause sending when several dossiers fail in a row. One failing dossier says nothing about the partner."""
        if reply.kind is not Kind.RETRY:
            self._failing.clear()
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
        while message := self._queue.get():
            try:
                transport = transport or self._connect()
                reply = transport.send(message.body, message.identifier)
            except Exception as error:
                log.exception("could not send", extra={"partner": self.partner, "identifier": message.identifier})
                reply = Reply(Kind.RETRY, cause_of(error))
            self._report(message, reply)
        if transport:
            transport.close()

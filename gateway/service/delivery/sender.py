"""Carries letters to one partner. Each partner has threads of its own, so a slow one delays no other."""

from __future__ import annotations

import logging
import threading
import time
from collections.abc import Callable
from queue import Empty, SimpleQueue
from typing import Protocol

from gateway.soap.client import Kind, Reply
from gateway.store.outbox import Letter

log = logging.getLogger(__name__)

# Several, so that one message on which the partner hangs does not hold up the other dossiers.
CONNECTIONS = 4
# The most letters taken from the outbox at a time.
BAG = 64


class Line(Protocol):
    """One connection to a partner or to the mail server."""

    def send(self, payload: bytes, identifier: str) -> Reply: ...

    def close(self) -> None: ...


class Courier:
    """Only the dispatcher's thread calls its methods. `report` is called from the courier's threads."""

    def __init__(self, partner: str, connect: Callable[[], Line], report: Callable[[Letter, Reply], None]) -> None:
        self.partner = partner
        # Taken from the outbox, with no outcome stored yet.
        self.held: dict[int, Letter] = {}
        self._connect = connect
        self._report = report
        self._bag: SimpleQueue[Letter | None] = SimpleQueue()
        self._threads = 0
        self._failing: set[str] = set()
        self._rests_until = 0.0

    def room(self) -> int:
        return 0 if time.monotonic() < self._rests_until else BAG - len(self.held)

    def carry(self, letter: Letter) -> None:
        self.held[letter.number] = letter
        self._bag.put(letter)
        if self._threads < min(CONNECTIONS, len(self.held)):
            self._threads += 1
            threading.Thread(target=self._work, name=f"courier-{self.partner}", daemon=True).start()

    def note(self, letter: Letter, reply: Reply, longest_rest: float) -> None:
        """One failing dossier says nothing of the partner. When several fail in a row, the partner rests."""
        if reply.kind is not Kind.RETRY:
            self._failing.clear()
            return
        if len(self._failing) < BAG:
            self._failing.add(letter.lane)
        if reply.retry_after and len(self._failing) > 1:
            self._rests_until = time.monotonic() + min(reply.retry_after, longest_rest)
        elif len(self._failing) == BAG:
            self._rests_until = max(self._rests_until, time.monotonic() + min(1, longest_rest))

    def take_back(self) -> list[Letter]:
        """The letters that no thread has started on."""
        letters = []
        try:
            while letter := self._bag.get_nowait():
                letters.append(self.held.pop(letter.number))
        except Empty:
            pass
        return letters

    def dismiss(self) -> None:
        for _ in range(self._threads):
            self._bag.put(None)

    def _work(self) -> None:
        line = None
        while letter := self._bag.get():
            try:
                line = line or self._connect()
                reply = line.send(letter.body, letter.identifier)
            except Exception as error:
                log.exception("could not send", extra={"partner": self.partner, "identifier": letter.identifier})
                reply = Reply(Kind.RETRY, f"{type(error).__name__}: {error}")
            self._report(letter, reply)
        if line:
            line.close()

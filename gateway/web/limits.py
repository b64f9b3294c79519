"""Keeps callers from taking more than their share of time and memory. Used from the event loop only."""

import asyncio
import time
from collections import Counter, defaultdict
from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import asynccontextmanager
from typing import Any, Self

from lxml import etree
from starlette.types import Receive, Scope

from gateway import safe_xml
from gateway.config import Limits
from gateway.soap.body import TooLarge
from gateway.web.exchange import Rejection, header

BODY_SECONDS = 120
LARGE_BODY_BYTES = 250_000

_TURN_SECONDS, _LONGEST_QUEUE = 4, 16
_CROWDED = "Too many large messages are in progress. Send this one again."

# A node of a tree costs the same however short it is, so a limit on bytes alone does not bound memory.
_NODE_COST = 300
_BYTES_PER_NODE = 50
# A body is copied on its way into the journal.
_BODY_COPIES = 3
_SMALL = 1_000_000
# Enough for any message that is not large.
_WORKER_SHARE = 4_000_000
_MAX_NAMESPACE, _MAX_ATTRIBUTES = 200, 100
# Nodes times bytes. The usual message is below it, and is spared the search for costly shapes.
_HARMLESS_WORK = 50_000_000


class Rate:
    """A bucket for each caller, which holds one second's messages."""

    def __init__(self, per_second: int, clock: Callable[[], float] = time.monotonic) -> None:
        self._per_second = per_second
        self._clock = clock
        self._buckets: dict[str, tuple[float, float]] = {}

    def admit(self, caller: str) -> None:
        now = self._clock()
        left, then = self._buckets.get(caller, (self._per_second, now))
        left = min(self._per_second, left + (now - then) * self._per_second)
        if left < 1:
            raise Rejection(429, f"The limit is {self._per_second:,} messages a second.", retry_after=1)
        self._buckets[caller] = left - 1, now


class Turns:
    """A caller's large bodies are read one after another. Read all at once, they would only crowd each other out."""

    def __init__(self) -> None:
        self._locks: defaultdict[str, asyncio.Lock] = defaultdict(asyncio.Lock)
        self._queued = 0

    @asynccontextmanager
    async def of(self, caller: str) -> AsyncIterator[None]:
        self._queued += 1
        try:
            async with asyncio.timeout(_TURN_SECONDS if self._queued <= _LONGEST_QUEUE else 0):
                await self._locks[caller].acquire()
        except TimeoutError:
            raise Rejection(503, _CROWDED, retry_after=1) from None
        finally:
            self._queued -= 1
        try:
            yield
        finally:
            self._locks[caller].release()


def stated_length(scope: Scope) -> int:
    stated = header(scope, b"content-length")
    return int(stated) if stated.isdecimal() else 0


class Memory:
    """What the requests in progress may hold, in bytes. A part is kept for other callers' small ones."""

    def __init__(self, share: int, max_nodes: int = 0) -> None:
        self.max_nodes = max_nodes
        self._share = share
        self._held: Counter[str] = Counter()

    @classmethod
    def for_messages(cls, limits: Limits) -> Self:
        largest = max(limits.body_bytes, limits.inflated_bytes, Limits().body_bytes)
        nodes = largest // _BYTES_PER_NODE
        # The dearest single request: its bytes, their copies while it is opened, and a full tree.
        return cls((_BODY_COPIES + 3) * largest + nodes * _NODE_COST, nodes)

    @classmethod
    def for_a_worker(cls, limits: Limits) -> Self:
        return cls(_WORKER_SHARE, cls.for_messages(limits).max_nodes)

    def take(self, caller: str, amount: int, *, small: bool) -> None:
        room = self._share * 5 // 4 if small else self._share
        if self._held.total() + amount > room or self._held[caller] + amount > self._share:
            raise Rejection(503, _CROWDED, retry_after=1)
        self._held[caller] += amount

    def give_back(self, caller: str, amount: int) -> None:
        self._held[caller] -= amount


class Allowance:
    """One request's part of the memory, until the end of the `with` block."""

    def __init__(self, memory: Memory, caller: str) -> None:
        self._memory = memory
        self._caller = caller
        self.taken = 0
        self._nodes = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._memory.give_back(self._caller, self.taken)

    def take(self, amount: int) -> None:
        self._memory.take(self._caller, amount, small=self.taken + amount < _SMALL)
        self.taken += amount

    async def body(self, scope: Scope, receive: Receive, limit: int) -> bytes:
        too_large = f"The body is larger than the limit of {limit:,} bytes."
        if stated_length(scope) > limit:
            raise Rejection(413, too_large)
        chunks, size, more = [], 0, True
        try:
            async with asyncio.timeout(BODY_SECONDS):
                while more:
                    event = await receive()
                    if event["type"] == "http.disconnect":
                        raise Rejection(400, "The connection closed before the body was complete.")
                    chunks.append(event.get("body", b""))
                    size, more = size + len(chunks[-1]), event.get("more_body", False)
                    if size > limit:
                        raise Rejection(413, too_large)
                    self.take(_BODY_COPIES * len(chunks[-1]))
        except TimeoutError:
            raise Rejection(408, f"The body did not arrive within {BODY_SECONDS} seconds.") from None
        return b"".join(chunks)

    def parse(self, xml: bytes | str) -> safe_xml.Element:
        """Counts the markup first, so that a tree too large is never built."""
        data = xml if isinstance(xml, bytes) else xml.encode()
        nodes = data.count(b"<") - data.count(b"</") + data.count(b"=")
        if b"UTF-7" in data[:200].upper():  # it can write markup without these characters
            nodes = len(data) // 4
        self._nodes += nodes
        if self._nodes > self._memory.max_nodes:
            raise TooLarge(f"The XML has more than the limit of {self._memory.max_nodes:,} elements and attributes.")
        self.take(len(data) + nodes * _NODE_COST)
        root = safe_xml.parse(xml)
        if nodes * len(data) > _HARMLESS_WORK:
            _refuse_quadratic_shapes(root)
        return root


def _refuse_quadratic_shapes(root: safe_xml.Element) -> None:
    """lxml copies the namespace into each tag that is read, and looks each attribute up among all the others."""
    declarations: Iterable[Any] = etree.iterwalk(root, events=["start-ns"])
    if any(len(uri) > _MAX_NAMESPACE for _, (_, uri) in declarations):
        raise TooLarge(f"A namespace is longer than the limit of {_MAX_NAMESPACE} characters.")
    if root.xpath(f"boolean(//*[@*[{_MAX_ATTRIBUTES + 1}]])"):
        raise TooLarge(f"An element has more than the limit of {_MAX_ATTRIBUTES} attributes.")

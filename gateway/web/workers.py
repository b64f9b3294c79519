"""Keeps worker processes running, and lets them open requests while this process decides others.

A worker holds no state. Whatever it does not answer, because it is starting, hangs or has died, the caller opens
itself. Used from the event loop only.
"""

import asyncio
import logging
import os
import pickle
import socket
import subprocess
import sys
from collections import deque
from collections.abc import AsyncIterator, Awaitable
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import Any

from starlette.types import ASGIApp, Receive, Scope, Send

from gateway.config import Partner, Settings
from gateway.domain.errors import GatewayError
from gateway.service.gateway import Gateway
from gateway.web import worker
from gateway.web.affinity import confine, usable_cores
from gateway.web.limits import LARGE_BODY_BYTES, Allowance
from gateway.web.opening import Opened

log = logging.getLogger(__name__)

# A worker is ended once a request has been its oldest at two checks in a row.
CHECK_SECONDS = 5.0
# The pause before a worker is replaced. It doubles while workers fail to start.
FIRST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS = 0.5, 60.0
# Opening a request is less work than deciding it, so more workers would only wait.
_MOST_BY_DEFAULT = 2
_SCOPE_KEY = "gateway.workers"


def default_count() -> int:
    """One core is left to the main process."""
    return 0 if sys.platform == "win32" else min(len(usable_cores()) - 1, _MOST_BY_DEFAULT)


class Workers:
    def __init__(self, gateway: Gateway, count: int) -> None:
        if count and sys.platform == "win32":
            raise GatewayError("Workers need Linux or another Unix. Leave --workers out.")
        self._settings = gateway.settings
        self._count = count
        self._cores = usable_cores()
        self._ready: list[_Worker] = []
        gateway.metrics.workers.set_function(lambda: len(self._ready))

    def offered_to(self, app: ASGIApp) -> ASGIApp:
        def with_workers(scope: Scope, receive: Receive, send: Send) -> Awaitable[None]:
            scope[_SCOPE_KEY] = self
            return app(scope, receive, send)

        return with_workers

    @staticmethod
    def of(scope: Scope) -> "Workers | None":
        """None where another server runs the application."""
        return scope.get(_SCOPE_KEY)

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        tasks = [asyncio.create_task(self._keep_one(_installed())) for _ in range(self._count)]
        try:
            yield
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    async def open(self, partner: Partner, xml: bytes, allowance: Allowance) -> Opened | None:
        """None if the caller must open it. Large requests stay in this process, so that one budget covers them."""
        if not self._ready or len(xml) > LARGE_BODY_BYTES:
            return None
        answer = await min(self._ready, key=lambda each: len(each.waiting)).ask(partner.company, xml)
        if answer is None:
            return None
        opened, memory = worker.opened_by(answer, partner, xml)
        allowance.take(memory)
        return opened

    async def _keep_one(self, installed: float) -> None:
        pause = FIRST_PAUSE_SECONDS
        while _installed() == installed:
            one = _Worker(self._ready)
            try:
                cause = f"It ended with status {await one.run(self._settings, self._cores)}."
            except OSError as error:
                cause = f"It could not be started: {error.strerror}."
            pause = FIRST_PAUSE_SECONDS if one.was_ready else min(2 * pause, LONGEST_PAUSE_SECONDS)
            # The pause comes first, because a signal that stops all processes is no reason for a warning.
            await asyncio.sleep(pause)
            log.warning("replacing a worker", extra={"pid": one.pid, "cause": cause})
        log.error("a worker cannot be replaced", extra={"cause": "The installed code has changed. Restart `serve`."})


def _installed() -> float:
    """When the code last changed. A worker of another version could read a message otherwise."""
    with suppress(OSError):
        return max((file.stat().st_mtime for file in Path(__file__).parents[1].rglob("*.py")), default=0)
    return -1


class _Worker(asyncio.Protocol):
    """One process and its socket. It is in the list `ready` while it takes requests, and answers them in order."""

    def __init__(self, ready: list["_Worker"]) -> None:
        self.pid = 0
        self.was_ready = False
        self.waiting: deque[asyncio.Future[Any]] = deque()
        self._ready = ready
        self._received = bytearray()
        self._loop = asyncio.get_running_loop()
        self._lost: asyncio.Future[None] = self._loop.create_future()

    async def run(self, settings: Settings, cores: frozenset[int]) -> int:
        """Returns the exit status. The process is gone when this ends, in whatever way."""
        ours, theirs = socket.socketpair()
        with ours:
            with theirs:
                process = _spawn(theirs)
            self.pid = process.pid
            # It would otherwise inherit the one core of this process.
            confine(process.pid, cores)
            try:
                self._transport, _ = await self._loop.connect_accepted_socket(lambda: self, ours.dup())
                try:
                    self._transport.write(worker.frame(settings))
                    await self._watch()
                finally:
                    self._transport.abort()
            finally:
                self._retire()
                process.kill()
                process.wait()
        return process.returncode

    async def _watch(self) -> None:
        oldest = None
        while not self._lost.done():
            if self.waiting and self.waiting[0] is oldest:
                log.warning("a worker hangs", extra={"pid": self.pid})
                return
            oldest = self.waiting[0] if self.waiting else None
            await asyncio.wait([self._lost], timeout=CHECK_SECONDS)

    def ask(self, company: str, xml: bytes) -> asyncio.Future[Any]:
        self.waiting.append(answer := self._loop.create_future())
        if not self._transport.is_closing():
            self._transport.write(worker.frame((company, xml)))
        return answer

    def data_received(self, data: bytes) -> None:
        received, start = self._received, worker.LENGTH.size
        received += data
        while len(received) >= start and len(received) >= (end := start + worker.LENGTH.unpack_from(received)[0]):
            if self.was_ready:
                self._answer(pickle.loads(received[start:end]))
            else:
                self.was_ready = True
                self._ready.append(self)
                log.info("a worker is ready", extra={"pid": self.pid})
            del received[:end]

    def connection_lost(self, exc: Exception | None) -> None:
        self._retire()
        self._lost.set_result(None)

    def _answer(self, answer: Any) -> None:
        if not (oldest := self.waiting.popleft()).cancelled():
            oldest.set_result(answer)

    def _retire(self) -> None:
        if self in self._ready:
            self._ready.remove(self)
        while self.waiting:
            self._answer(None)


def _spawn(channel: socket.socket) -> subprocess.Popen[bytes]:
    # It imports from where this process does. In a process group of its own, it gets no signal from a terminal.
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-P", "-m", worker.__name__]
    return subprocess.Popen(command, stdin=channel.fileno(), env=environment, process_group=0)

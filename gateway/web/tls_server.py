"""Serves TLS with the certificates in force, and tells why a handshake failed.

uvicorn keeps one TLS context for its whole life, and the event loop drops a failed handshake in silence. So this
server accepts the connections itself, and hands each to uvicorn once its handshake is done.
"""

import asyncio
import logging
import socket
import time
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any, cast

import uvicorn
from prometheus_client import Counter

from gateway.config.certificates import Certificates
from gateway.soap.handshake import cause_of_failure

log = logging.getLogger(__name__)

HANDSHAKE_SECONDS = 30
# Anyone can cause a failure, so the log takes only so many. The metric counts them all.
LINES_A_MINUTE = 60


class TlsServer(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, certificates: Certificates, failures: Counter) -> None:
        super().__init__(config)
        self._certificates = certificates
        self._context = certificates.server()
        self._failures = failures
        self._tasks: set[asyncio.Task[None]] = set()
        self._minute = self._lines = 0

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup([])
        for listener in sockets or []:
            listener.setblocking(False)
            self._run(self._accept(listener))

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        await super().shutdown(sockets)

    async def on_tick(self, counter: int) -> bool:
        if counter % 10 == 0:
            self._follow_certificates()
        return await super().on_tick(counter)

    def _follow_certificates(self) -> None:
        if (context := self._certificates.server()) is not self._context:
            self._context = context
            # The authority that vouched for an open connection may be gone. A request in progress is still answered.
            for connection in list(self.server_state.connections):
                connection.shutdown()

    def _run(self, work: Coroutine[None, None, None]) -> None:
        self._tasks.add(task := asyncio.create_task(work))
        task.add_done_callback(self._tasks.discard)

    async def _accept(self, listener: socket.socket) -> None:
        while True:
            try:
                caller, address = await asyncio.get_running_loop().sock_accept(listener)
            except ConnectionError:
                continue
            except OSError as error:
                log.error("no connection can be accepted", extra={"cause": error.strerror})
                await asyncio.sleep(1)
            else:
                self._run(self._shake_hands(caller, address[0]))

    async def _shake_hands(self, caller: socket.socket, address: str) -> None:
        if not await _speaks(caller):
            return
        self._follow_certificates()
        try:
            await asyncio.get_running_loop().connect_accepted_socket(
                self._protocol, caller, ssl=self._context, ssl_handshake_timeout=HANDSHAKE_SECONDS
            )
        except OSError as error:
            self._report(address, error)

    def _protocol(self) -> asyncio.Protocol:
        make = cast(Any, self.config.http_protocol_class)
        return cast(
            asyncio.Protocol, make(config=self.config, server_state=self.server_state, app_state=self.lifespan.state)
        )

    def _report(self, address: str, error: OSError) -> None:
        self._failures.inc()
        minute = int(time.monotonic() // 60)
        self._minute, self._lines = minute, self._lines + 1 if minute == self._minute else 1
        if self._lines <= LINES_A_MINUTE:
            log.warning("TLS handshake failed", extra={"address": address, "cause": cause_of_failure(error)})


async def _speaks(caller: socket.socket) -> bool:
    """Wait for the first byte, or close. A load balancer that only opens the port has not failed a handshake."""
    loop, readable, speaks = asyncio.get_running_loop(), asyncio.Event(), False
    loop.add_reader(caller, readable.set)
    try:
        with suppress(OSError):
            await asyncio.wait_for(readable.wait(), HANDSHAKE_SECONDS)
            caller.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
            speaks = bool(caller.recv(1, socket.MSG_PEEK))
    finally:
        loop.remove_reader(caller)
        if not speaks:
            caller.close()
    return speaks

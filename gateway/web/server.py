"""Runs a gateway behind uvicorn: as the process's job, or in a thread for demos and tests."""

import asyncio
import ctypes
import gc
import logging
import os
import platform
import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass
from functools import partial

import uvicorn

from gateway.config import Settings
from gateway.config.certificates import Certificates
from gateway.config.clients import client_for
from gateway.config.safety import refusals
from gateway.domain.errors import GatewayError
from gateway.service.gateway import Gateway
from gateway.sheets.text import BadFile
from gateway.web.affinity import on_one_core
from gateway.web.app import create_app
from gateway.web.protocol import Connection, with_connection
from gateway.web.tls_server import TlsServer
from gateway.web.workers import Workers

log = logging.getLogger(__name__)

# This exceeds a proxy's idle time, so that we never close a connection that the proxy is about to use.
_KEEP_ALIVE_SECONDS = 75
_DRAIN_SECONDS = 15
_RECEIVE_BYTES = 32_768
_M_MMAP_THRESHOLD, _M_ARENA_MAX = -3, -8


@dataclass(frozen=True)
class Running:
    url: str
    gateway: Gateway


def serve(settings: Settings, workers: int = 0) -> None:
    """Serves until SIGTERM or SIGINT, then finishes the requests and deliveries in progress.

    SIGHUP reloads the certificates.
    """
    _share_freed_memory()
    _allow_many_connections()
    # During the start there is nothing to reload yet, and the signal must not end the process.
    _on_hangup(lambda: None)
    with _prepared(settings, workers) as (server, run, service):
        # uvicorn raises the signal again when it is done, which must not end the process before the drain.
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: setattr(server, "should_exit", True))
        _on_hangup(service.gateway.certificates.reload)
        log.info("Serving on %s%s", service.url, " as a sandbox" if settings.sandbox else "")
        _freeze_loaded_objects()
        with on_one_core() if workers else nullcontext():
            run()
        log.info("Finishing the deliveries in progress")
    log.info("Stopped")


def _freeze_loaded_objects() -> None:
    """The objects loaded by now live as long as the process, so the garbage collector can skip them."""
    gc.freeze()
    gc.set_threshold(10_000)


@contextmanager
def running(settings: Settings, workers: int = 0) -> Iterator[Running]:
    """Serves in a thread. With port 0 a free one is taken. The address accepts connections at once."""
    with _prepared(settings, workers) as (server, run, service):
        thread = threading.Thread(target=run, name="http", daemon=True)
        thread.start()
        while thread.is_alive() and not server.started:
            thread.join(0.005)
        if not server.started:
            raise GatewayError(f"The server on {service.url} did not start. The log has the cause.")
        try:
            yield service
        finally:
            server.should_exit = True
            thread.join()


def check(settings: Settings) -> None:
    """Raises if the settings are unfit for serving."""
    if faults := refusals(settings):
        raise BadFile(*faults)
    certificates = Certificates(settings.tls)
    if settings.tls:
        certificates.client()
    for partner in settings.partners:
        client_for(settings, partner, certificates=certificates).close()


@contextmanager
def _prepared(settings: Settings, count: int) -> Iterator[tuple[uvicorn.Server, Callable[[], None], Running]]:
    check(settings)
    tls = settings.serves_tls
    with Gateway(settings) as gateway:
        workers = Workers(gateway, count)
        config = uvicorn.Config(
            with_connection(workers.offered_to(create_app(gateway))),
            http=Connection,
            ws="none",
            lifespan="off",
            log_config=None,
            access_log=False,
            server_header=False,
            # uvicorn would replace the caller's address, which we need in order to recognise a proxy.
            proxy_headers=False,
            timeout_keep_alive=_KEEP_ALIVE_SECONDS,
            timeout_graceful_shutdown=_DRAIN_SECONDS,
        )
        with _listener(settings) as listener:
            url = f"{'https' if tls else 'http'}://{settings.listen.rpartition(':')[0]}:{listener.getsockname()[1]}"
            failures = gateway.metrics.failed_handshakes
            server = TlsServer(config, gateway.certificates, failures) if tls else uvicorn.Server(config)
            gateway.start()
            try:
                yield server, partial(_run, server, listener, workers), Running(url, gateway)
            finally:
                gateway.stop()


def _run(server: uvicorn.Server, listener: socket.socket, workers: Workers) -> None:
    async def serve_with_workers() -> None:
        async with workers.running():
            await server.serve([listener])

    with asyncio.Runner(loop_factory=server.config.get_loop_factory()) as runner:
        runner.run(serve_with_workers())


def _share_freed_memory() -> None:
    """Makes all threads use one heap. glibc otherwise keeps one for each thread, and their peaks add up."""
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_ARENA_MAX, 1)
        mallopt(_M_MMAP_THRESHOLD, 1 << 20)


def _allow_many_connections() -> None:
    """The usual limit of 1,024 open files is less than partners that hang and callers that wait can take."""
    if sys.platform != "win32":
        import resource

        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)


def _on_hangup(action: Callable[[], None]) -> None:
    if sys.platform != "win32":
        # In a thread, because the signal may interrupt code that holds a lock which the action needs.
        signal.signal(signal.SIGHUP, lambda *_: threading.Thread(target=action).start())


def _listener(settings: Settings) -> socket.socket:
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    try:
        listener = socket.create_server((settings.host, settings.port), family=family, backlog=2048)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "the host name is unknown"
        raise GatewayError(f"{settings.where('listen')}: cannot listen on {settings.listen}: {cause}.") from None
    # A TLS connection keeps buffers as large as its largest read. This bounds the reads of all that are accepted.
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BYTES)
    return listener

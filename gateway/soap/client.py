"""Sends to one partner's Common Interface, over connections that are kept alive."""

import ssl
import time
from collections.abc import Callable
from dataclasses import replace
from http.client import HTTPException
from typing import Self
from urllib.parse import urlsplit, urlunsplit

import urllib3
from tenacity import Retrying, retry_if_exception_type, stop_after_attempt
from urllib3.exceptions import HTTPError, NewConnectionError, ProtocolError

from gateway.safe_xml import Unreadable
from gateway.soap import reply, request
from gateway.soap.envelope import CONTENT_TYPE, HEARTBEAT_PATHS, MESSAGE_PATHS
from gateway.soap.reply import Kind, Reply

__all__ = ["Client", "Kind", "Reply", "heartbeat_address"]

_MAX_REPLY_BYTES = 256_000
_KEPT_CONNECTIONS = 16
_CONNECT_SECONDS = 10

Classifier = Callable[[int, bytes, str | None], Reply]


class _StaleConnection(Exception):
    """The partner closed a connection that had worked, as servers do when one has been idle."""


def heartbeat_address(url: str) -> str | None:
    """The heartbeat service beside a message service that has one of the standard's paths."""
    for message, heartbeat in zip(MESSAGE_PATHS, HEARTBEAT_PATHS, strict=True):
        if url.endswith(message):
            return url.removesuffix(message) + heartbeat
    return None


class Client:
    """Thread safe. It follows no redirect, uses no proxy, and reports the network's faults as Kind.RETRY."""

    def __init__(
        self,
        url: str,
        *,
        token: str | None = None,
        tls: ssl.SSLContext | None = None,
        timeout: float = 120,
        li_host: str = "localhost",
        heartbeat_url: str | None = None,
    ) -> None:
        self.url = url
        self.heartbeat_url = heartbeat_url or heartbeat_address(url) or url
        self._li_host = li_host
        self._timeout = timeout
        self._headers = {"Content-Type": CONTENT_TYPE, "SOAPAction": '""', "User-Agent": "pcs-gateway"}
        if token:
            self._headers["Authorization"] = f"Bearer {token}"
        self._pools = urllib3.PoolManager(
            maxsize=_KEPT_CONNECTIONS,
            retries=False,
            timeout=urllib3.Timeout(total=timeout, connect=min(timeout, _CONNECT_SECONDS)),
            ssl_context=tls,
        )
        self._routes: dict[str, tuple[urllib3.HTTPConnectionPool, str]] = {}
        self._has_worked = False
        self._retrying = Retrying(
            stop=stop_after_attempt(2), retry=retry_if_exception_type(_StaleConnection), reraise=True
        )

    def send(self, payload: bytes, identifier: str) -> Reply:
        try:
            envelope = request.message(payload, identifier, self._li_host)
        except Unreadable as error:
            return Reply(Kind.NACK, f"Not sent. {error}")
        return self._call(self.url, envelope, reply.of_message)

    def heartbeat(self) -> Reply:
        return self._call(self.heartbeat_url, request.heartbeat(), reply.of_heartbeat)

    def close(self) -> None:
        for pool, _ in list(self._routes.values()):
            pool.close()
        self._routes.clear()
        self._pools.clear()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _call(self, url: str, envelope: bytes, classify: Classifier) -> Reply:
        tries = 0

        def attempt() -> Reply:
            nonlocal tries
            tries += 1
            try:
                answer = classify(*self._post(url, envelope))
            except (HTTPError, HTTPException, OSError) as error:
                had_worked, self._has_worked = self._has_worked, False
                if had_worked and tries == 1 and isinstance(error, ProtocolError):
                    raise _StaleConnection from error
                return Reply(Kind.RETRY, self._explained(error))
            self._has_worked = True
            return answer

        answer: Reply = self._retrying(attempt)
        return replace(answer, repeated=True) if tries > 1 else answer

    def _post(self, url: str, envelope: bytes) -> tuple[int, bytes, str | None]:
        pool, target = self._routes.get(url) or self._route(url)
        deadline = time.monotonic() + self._timeout
        response = pool.urlopen(
            "POST",
            target,
            envelope,
            self._headers,
            redirect=False,
            assert_same_host=False,
            preload_content=False,
        )
        body = b""
        try:
            # The socket's timeout starts anew with each byte, so it would never end an answer that trickles.
            while chunk := response.read1(_MAX_REPLY_BYTES, decode_content=False):
                body += chunk
                if time.monotonic() > deadline:
                    raise TimeoutError
                if len(body) > _MAX_REPLY_BYTES:
                    raise HTTPException(f"the answer is longer than {_MAX_REPLY_BYTES:,} bytes")
        except BaseException:
            response.close()
            raise
        finally:
            response.release_conn()
        return response.status, body, response.headers.get("Retry-After")

    def _route(self, url: str) -> tuple[urllib3.HTTPConnectionPool, str]:
        target = urlunsplit(urlsplit(url)._replace(scheme="", netloc="", fragment="")) or "/"
        route = self._routes[url] = self._pools.connection_from_url(url), target
        return route

    def _explained(self, error: Exception) -> str:
        """Without the address, which may hold a secret."""
        inner = next((arg for arg in error.args if isinstance(arg, Exception)), error.__cause__ or error)
        if isinstance(error, NewConnectionError):
            return f"No connection: {getattr(inner, 'strerror', None) or 'the host cannot be reached'}."
        if isinstance(error, TimeoutError | urllib3.exceptions.TimeoutError):
            return f"No answer in time (the limit is {self._timeout:g} seconds)."
        if isinstance(inner, ssl.SSLError):
            cause = getattr(inner, "verify_message", None) or getattr(inner, "reason", None) or inner
            return f"TLS failed: {cause}."
        return f"The exchange broke off: {repr(str(inner)[:200])[1:-1]}."

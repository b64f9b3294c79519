"""Sends to one partner's Common Interface, over connections that are kept alive."""

import ssl
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Self
from urllib.parse import urlsplit, urlunsplit

from tenacity import Retrying, retry_if_exception_type, stop_after_attempt

from gateway.safe_xml import Unreadable
from gateway.soap import reply, request
from gateway.soap.certificates import client_context
from gateway.soap.connection import Answer, Closed, Connection, NoConnection
from gateway.soap.envelope import CONTENT_TYPE, HEARTBEAT_PATHS, MESSAGE_PATHS
from gateway.soap.reply import Kind, Reply

__all__ = ["Client", "Kind", "Reply", "heartbeat_address"]

Classifier = Callable[[int, bytes, str | None], Reply]


class _Stale(Exception):
    """The partner closed a connection that had worked, as servers do with one that has been idle."""


def heartbeat_address(url: str) -> str | None:
    """The heartbeat service beside a message service that has one of the standard's paths."""
    for message, heartbeat in zip(MESSAGE_PATHS, HEARTBEAT_PATHS, strict=True):
        if url.endswith(message):
            return url.removesuffix(message) + heartbeat
    return None


class _Service:
    """One address, and the idle connections to it."""

    def __init__(self, url: str, token: str | None, tls: ssl.SSLContext | None, timeout: float) -> None:
        self._address = urlsplit(url)
        self._tls = (tls or client_context()) if self._address.scheme == "https" else None
        self._timeout = timeout
        self._idle: deque[Connection] = deque()
        lines = [
            f"POST {urlunsplit(('', '', self._address.path or '/', self._address.query, ''))} HTTP/1.1",
            f"Host: {self._address.netloc}",
            f"Content-Type: {CONTENT_TYPE}",
            'SOAPAction: ""',
            "User-Agent: pcs-gateway",
            "Accept-Encoding: identity",
            *([f"Authorization: Bearer {token}"] if token else []),
        ]
        if not all(line.isprintable() for line in lines):
            raise ValueError("An address or a token cannot hold a line break.")
        self._head = "\r\n".join(lines).encode()

    def post(self, envelope: bytes) -> Answer:
        kept = self._kept()
        connection = kept or Connection(self._address, self._tls, self._timeout)
        try:
            answer = connection.exchange(b"%s\r\nContent-Length: %d\r\n\r\n%s" % (self._head, len(envelope), envelope))
        except OSError as error:
            connection.close()
            if kept and isinstance(error, Closed):
                self.close()
                raise _Stale(error) from None
            raise
        if answer.keep_alive:
            self._idle.append(connection)
        else:
            connection.close()
        return answer

    def _kept(self) -> Connection | None:
        with suppress(IndexError):
            while (connection := self._idle.pop()).has_gone_stale():
                connection.close()
            return connection
        return None

    def close(self) -> None:
        with suppress(IndexError):
            while True:
                self._idle.pop().close()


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
        self._messages = _Service(url, token, tls, timeout)
        self._heartbeats = _Service(self.heartbeat_url, token, tls, timeout)
        self._li_host = li_host
        self._timeout = timeout
        self._retrying = Retrying(stop=stop_after_attempt(2), retry=retry_if_exception_type(_Stale), reraise=True)

    def send(self, payload: bytes, identifier: str) -> Reply:
        try:
            envelope = request.message(payload, identifier, self._li_host)
        except Unreadable as error:
            return Reply(Kind.NACK, f"Not sent. {error}")
        return self._call(self._messages, envelope, reply.of_message)

    def heartbeat(self) -> Reply:
        return self._call(self._heartbeats, request.heartbeat(), reply.of_heartbeat)

    def close(self) -> None:
        self._messages.close()
        self._heartbeats.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _call(self, service: _Service, envelope: bytes, classify: Classifier) -> Reply:
        try:
            answer: Answer = self._retrying(service.post, envelope)
        except (OSError, _Stale) as error:
            outcome = Reply(Kind.RETRY, self._explained(error))
        else:
            outcome = classify(answer.status, answer.body, answer.headers.get(b"retry-after", b"").decode("latin-1"))
        # tenacity keeps its statistics for each thread.
        return replace(outcome, repeated=True) if self._retrying.statistics["attempt_number"] > 1 else outcome

    def _explained(self, error: Exception) -> str:
        """Without the address, which may hold a secret."""
        if isinstance(error, NoConnection):
            return f"No connection: {error}."
        if isinstance(error, TimeoutError):
            return f"No answer in time (the limit is {self._timeout:g} seconds)."
        if isinstance(error, ssl.SSLError):
            cause = getattr(error, "verify_message", None) or getattr(error, "reason", None) or error
            if cause == "WRONG_VERSION_NUMBER":
                return "TLS failed: that port does not speak it. Is the address http:// rather than https://?"
            return f"TLS failed: {str(cause).rstrip('.')}."
        return f"The exchange broke off: {error}."

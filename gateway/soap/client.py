"""Sends to one partner's Common Interface, over connections that are kept alive."""

import ssl
from collections import deque
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import replace
from typing import Self
from urllib.parse import urlsplit

import httpcore

from gateway.safe_xml import Unreadable
from gateway.soap import reply, request
from gateway.soap.body import as_xml
from gateway.soap.certificates import client_context
from gateway.soap.connection import MAX_ANSWER_BYTES, Answer, Connection, Failure, Stale, Stalled
from gateway.soap.envelope import CONTENT_TYPE, HEARTBEAT_PATHS, MESSAGE_PATHS
from gateway.soap.proxies import proxy_for
from gateway.soap.reply import Kind, Reply

__all__ = ["Client", "Kind", "Reply", "heartbeat_address"]

Classifier = Callable[[int, bytes, str | None], Reply]
# A function is asked before each call, so that a renewed certificate is shown from then on.
Tls = ssl.SSLContext | Callable[[], ssl.SSLContext] | None


def heartbeat_address(url: str) -> str | None:
    """Derives the heartbeat's address from a message address that has one of the standard's paths."""
    for message, heartbeat in zip(MESSAGE_PATHS, HEARTBEAT_PATHS, strict=True):
        if url.endswith(message):
            return url.removesuffix(message) + heartbeat
    return None


class _Service:
    """One address, and the idle connections to it. httpcore cannot share an HTTP/2 connection between threads."""

    def __init__(self, url: str, token: str | None, tls: Tls, proxy: str | None, timeout: float) -> None:
        if not f"{url}{token or ''}".isprintable():
            raise ValueError("An address or a token cannot hold a line break.")
        address = urlsplit(url)
        self._url = httpcore.URL(
            scheme=address.scheme,
            host=address.hostname or "",
            port=address.port,
            target=(address.path or "/") + (f"?{address.query}" if address.query else ""),
        )
        self._source = (tls or client_context()) if address.scheme == "https" else None
        self._tls = self._current_tls()
        self._proxy = proxy_for(url, proxy)
        self._timeout = timeout
        self._idle: deque[Connection] = deque()
        self._headers = [
            (b"Host", address.netloc.encode()),
            (b"Content-Type", CONTENT_TYPE.encode()),
            (b"SOAPAction", b'""'),
            (b"User-Agent", b"pcs-gateway"),
            (b"Accept-Encoding", b"gzip"),
            *([(b"Authorization", f"Bearer {token}".encode())] if token else []),
        ]

    def _current_tls(self) -> ssl.SSLContext | None:
        return self._source() if callable(self._source) else self._source

    def call(self, envelope: bytes, classify: Classifier) -> Reply:
        if (tls := self._current_tls()) is not self._tls:
            self._tls = tls
            self.close()
        try:
            connection = self._idle.pop()
        except IndexError:
            connection = Connection(self._tls, self._proxy, self._timeout)
        repeated = False
        try:
            try:
                answer = self._post(connection, envelope)
            except Stale:
                repeated = True
                answer = self._post(connection, envelope)
        except Failure as failure:
            return Reply(Kind.RETRY, str(failure), repeated=repeated)
        self._idle.append(connection)
        outcome = _classified(answer, classify)
        return replace(outcome, repeated=True) if repeated else outcome

    def _post(self, connection: Connection, envelope: bytes) -> Answer:
        try:
            return connection.post(self._url, self._headers, envelope)
        except Stalled:
            # The partner cannot have stored a part of a message. Over HTTP/1.1 we can read why it refuses.
            with closing(Connection(self._tls, self._proxy, self._timeout, http2=False)) as plain:
                return plain.post(self._url, self._headers, envelope)

    def close(self) -> None:
        with suppress(IndexError):
            while True:
                self._idle.pop().close()


def _classified(answer: Answer, classify: Classifier) -> Reply:
    retry_after = answer.header(b"retry-after")
    try:
        xml = as_xml(answer.body, answer.header(b"content-type"), answer.header(b"content-encoding"), MAX_ANSWER_BYTES)
    except Unreadable as error:
        by_status = classify(answer.status, b"", retry_after)
        return replace(by_status, detail=f"{by_status.detail} {error}")
    return classify(answer.status, xml, retry_after)


class Client:
    """Thread safe. It follows no redirect, and reports a network fault as Kind.RETRY.

    It speaks HTTP/2 with a server that offers it over TLS, and HTTP/1.1 otherwise.
    """

    def __init__(
        self,
        url: str,
        *,
        token: str | None = None,
        tls: Tls = None,
        timeout: float = 120,
        li_host: str = "localhost",
        heartbeat_url: str | None = None,
        proxy: str | None = None,
    ) -> None:
        self.url = url
        self.heartbeat_url = heartbeat_url or heartbeat_address(url) or url
        self._messages = _Service(url, token, tls, proxy, timeout)
        self._heartbeats = _Service(self.heartbeat_url, token, tls, proxy, timeout)
        self._li_host = li_host

    def send(self, payload: bytes, identifier: str) -> Reply:
        try:
            envelope = request.message(payload, identifier, self._li_host)
        except Unreadable as error:
            return Reply(Kind.NACK, f"Not sent. {error}")
        return self._messages.call(envelope, reply.of_message)

    def heartbeat(self) -> Reply:
        envelope = request.heartbeat(self._li_host, self.heartbeat_url)
        return self._heartbeats.call(envelope, reply.of_heartbeat)

    def close(self) -> None:
        self._messages.close()
        self._heartbeats.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

"""Adds to uvicorn what it lacks: the client's certificate, limits on connections and heads, and declined upgrades.

`Connection` stands between the socket and uvicorn's HTTP protocol, and `with_connection` between that and the
application. They use only the interfaces of asyncio and ASGI, and the arguments that uvicorn gives a custom protocol.
"""

import asyncio
import ssl
from collections import Counter
from contextlib import suppress
from typing import Any, cast

import httptools
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from uvicorn.protocols.http.auto import AutoHTTPProtocol

MAX_HEAD_BYTES = 32_768
HEAD_SECONDS = 30
# A TLS connection can hold half a megabyte of buffers.
MAX_CONNECTIONS, MAX_TLS_CONNECTIONS = 1_000, 100

_STATE_KEY = "gateway.connection"
# Each server has an event loop of its own.
_open_connections: Counter[asyncio.AbstractEventLoop] = Counter()


class Connection(asyncio.Protocol):
    def __init__(self, *, app_state: dict[str, Any], **arguments: Any) -> None:
        self.certificate_chain: list[str] = []
        # uvicorn copies app_state into the scope of each request.
        self._http = cast(Any, AutoHTTPProtocol)(app_state={**app_state, _STATE_KEY: self}, **arguments)
        self._requests = _Requests()
        self._responses = 0
        self._loop = asyncio.get_running_loop()
        self._timer: asyncio.TimerHandle | None = None

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._http.connection_made(transport)
        secured = transport.get_extra_info("ssl_object")
        if secured and (shown := secured.getpeercert(binary_form=True)):
            self.certificate_chain = [ssl.DER_cert_to_PEM_cert(shown)]
        self.start_timer()
        _open_connections[self._loop] += 1
        if _open_connections[self._loop] > (MAX_TLS_CONNECTIONS if secured else MAX_CONNECTIONS):
            self._refuse(b"503 Service Unavailable\r\nretry-after: 5")

    def connection_lost(self, exc: Exception | None) -> None:
        _open_connections[self._loop] -= 1
        if not _open_connections[self._loop]:
            del _open_connections[self._loop]
        self._stop_timer()
        self._http.connection_lost(exc)
        # Without these circular references the buffers are freed at once.
        del self._http, self._requests.parser

    def data_received(self, data: bytes) -> None:
        heads = self._requests.heads
        try:
            accepted = self._requests.feed(data)
        except httptools.HttpParserError:
            self._refuse(b"400 Bad Request")
            return
        if self._requests.unparsed_bytes > MAX_HEAD_BYTES:
            self._refuse(b"431 Request Header Fields Too Large")
            return
        if self._requests.heads > heads:
            self._stop_timer()
        if self._requests.begun > self._requests.heads:
            self.start_timer()
        if accepted:
            self._http.data_received(accepted)

    def pause_writing(self) -> None:
        self._http.pause_writing()

    def resume_writing(self) -> None:
        self._http.resume_writing()

    def count_response(self) -> bool:
        """Returns whether the request that is being answered has yet to arrive in full."""
        self._responses += 1
        return self._responses > self._requests.completed

    def start_timer(self) -> None:
        """Closes the connection unless the head of a request is complete in time."""
        if not self._timer and not self._transport.is_closing():
            self._timer = self._loop.call_later(HEAD_SECONDS, self._transport.close)

    def _stop_timer(self) -> None:
        if self._timer:
            self._timer.cancel()
            self._timer = None

    def _refuse(self, status: bytes) -> None:
        if not self._transport.is_closing():
            self._transport.write(b"HTTP/1.1 %s\r\nconnection: close\r\ncontent-length: 0\r\n\r\n" % status)
            self._transport.close()
            # Closing TLS waits for the other side, which could keep the connection for half a minute more.
            self._loop.call_later(0.1, self._transport.abort)


def with_connection(app: ASGIApp) -> ASGIApp:
    """Gives each request its client certificate, and limits the wait for the rest of a refused body."""

    async def wrapped(scope: Scope, receive: Receive, send: Send) -> None:
        connection: Connection = scope["state"].pop(_STATE_KEY)
        if connection.certificate_chain:
            # This is the form of ASGI's TLS extension.
            scope.setdefault("extensions", {})["tls"] = {"client_cert_chain": connection.certificate_chain}

        async def sending(message: Message) -> None:
            await send(message)
            if message["type"] == "http.response.start" and connection.count_response():
                connection.start_timer()
                # uvicorn would hold the unread part of the body until the connection closes.
                with suppress(TimeoutError):
                    async with asyncio.timeout(0):
                        await receive()

        await app(scope, receive, sending)

    return wrapped


class _Requests:
    """Parses the requests of one connection, and writes them out again without any offer to upgrade.

    Java's HTTP client and curl offer an upgrade to HTTP/2. uvicorn's parser then skips the request's body, and the
    message would get a final Fault for being empty.
    """

    def __init__(self) -> None:
        self.begun = self.heads = self.completed = 0
        # The parser gathers a header of any length before it reports it, so the bytes are counted here.
        self.unparsed_bytes = 0
        self.parser = self._new_parser()
        self._output: list[bytes] = []
        self._url = self._declined_head = b""
        self._headers: list[tuple[bytes, bytes]] = []
        self._is_chunked = False

    def feed(self, data: bytes) -> bytes:
        self.unparsed_bytes += len(data)
        while data:
            try:
                self.parser.feed_data(data)
                break
            except httptools.HttpParserUpgrade as offer:
                if not self._declined_head:
                    raise httptools.HttpParserError("CONNECT is not served") from None
                data, self._declined_head = self._declined_head + data[offer.args[0] :], b""
                self.parser = self._new_parser()
        output, self._output = self._output, []
        return b"".join(output)

    def _new_parser(self) -> httptools.HttpRequestParser:
        parser = httptools.HttpRequestParser(self)
        # What follows a request with "Connection: close" is ignored, so that the request still gets its answer.
        parser.set_dangerous_leniencies(lenient_data_after_close=True)
        return parser

    def on_message_begin(self) -> None:
        self.begun = self.heads + 1
        self._url, self._headers = b"", []

    def on_url(self, url: bytes) -> None:
        self._url += url

    def on_header(self, name: bytes, value: bytes) -> None:
        if name.lower() != b"upgrade":
            self._headers.append((name.lower(), value))

    def on_headers_complete(self) -> None:
        self.unparsed_bytes = 0
        method = self.parser.get_method()
        first = b"%s %s HTTP/%s" % (method, self._url, self.parser.get_http_version().encode())
        head = b"\r\n".join([first, *(b"%s: %s" % each for each in self._headers), b"", b""])
        if self.parser.should_upgrade():
            self._declined_head = head if method != b"CONNECT" else b""
        else:
            self.heads += 1
            self._is_chunked = any(name == b"transfer-encoding" and value for name, value in self._headers)
            self._output.append(head)

    def on_body(self, body: bytes) -> None:
        self.unparsed_bytes = 0
        self._output.append(b"%x\r\n%s\r\n" % (len(body), body) if self._is_chunked and body else body)

    def on_message_complete(self) -> None:
        if not self.parser.should_upgrade():
            self.completed += 1
            if self._is_chunked:
                self._output.append(b"0\r\n\r\n")

"""What uvicorn's HTTP protocol lacks: the client's certificate, limits, and a way to decline an upgrade."""

import asyncio
import ssl

import httptools
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

MAX_HEAD_BYTES = 32_768
HEAD_SECONDS = 30
# A TLS connection can hold half a megabyte of buffers.
MAX_CONNECTIONS, MAX_TLS_CONNECTIONS = 1_000, 100


class Protocol(HttpToolsProtocol):
    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        secured = transport.get_extra_info("ssl_object")
        shown = secured.getpeercert(binary_form=True) if secured else None
        self._chain = [ssl.DER_cert_to_PEM_cert(shown)] if shown else []
        self._unframed_bytes = 0
        self._declined_head = b""
        self._head_timer: asyncio.TimerHandle | None = None
        self._start_head_timer()
        if len(self.connections) > (MAX_TLS_CONNECTIONS if secured else MAX_CONNECTIONS):
            self._turn_away(b"503 Service Unavailable\r\nretry-after: 5")

    def connection_lost(self, exc: Exception | None) -> None:
        self._stop_head_timer()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        self._unset_keepalive_if_required()
        # The parser gathers a header of any length before it reports it, so count what is unreported.
        self._unframed_bytes += len(data)
        while data:
            data = self._feed(data)
        if self._unframed_bytes > MAX_HEAD_BYTES:
            self._turn_away(b"431 Request Header Fields Too Large")

    def _feed(self, data: bytes) -> bytes:
        """Gives what must be fed next.

        Java's HTTP client and curl offer an upgrade to HTTP/2. The parser then skips the request's body, and the
        message would get a final Fault for being empty. So such a request is read again without the offer.
        """
        try:
            self.parser.feed_data(data)
        except httptools.HttpParserError:
            self._turn_away(b"400 Bad Request")
        except httptools.HttpParserUpgrade as offer:
            self.parser = httptools.HttpRequestParser(self)
            head, self._declined_head = self._declined_head, b""
            return head and head + data[offer.args[0] :]
        return b""

    def on_message_begin(self) -> None:
        super().on_message_begin()
        self._start_head_timer()
        if self._chain:
            # As ASGI's TLS extension has it.
            self.scope["extensions"] = {"tls": {"client_cert_chain": self._chain}}

    def on_headers_complete(self) -> None:
        self._stop_head_timer()
        self._unframed_bytes = 0
        method = self.parser.get_method()
        if self.parser.should_upgrade() and method != b"CONNECT":
            first = b"%s %s HTTP/%s" % (method, self.url, self.parser.get_http_version().encode())
            headers = [b"%s: %s" % each for each in self.headers if each[0] != b"upgrade"]
            self._declined_head = b"\r\n".join([first, *headers, b"", b""])
        else:
            super().on_headers_complete()

    def on_message_complete(self) -> None:
        if not self._declined_head:
            super().on_message_complete()

    def on_body(self, body: bytes) -> None:
        self._unframed_bytes = 0
        super().on_body(body)

    def on_response_complete(self) -> None:
        # Neither what came of a refused body nor the wait for its rest may last as long as the caller likes.
        if self.cycle.response_complete:
            self.cycle.body = bytearray()
            if self.cycle.more_body:
                self._start_head_timer()
        super().on_response_complete()

    def _start_head_timer(self) -> None:
        self._head_timer = self._head_timer or self.loop.call_later(HEAD_SECONDS, self.transport.close)

    def _stop_head_timer(self) -> None:
        if self._head_timer:
            self._head_timer.cancel()
            self._head_timer = None

    def _turn_away(self, status: bytes) -> None:
        if not self.transport.is_closing():
            self.transport.write(b"HTTP/1.1 %s\r\nconnection: close\r\ncontent-length: 0\r\n\r\n" % status)
            self.transport.close()
            # Closing TLS waits for the other side, which could keep the connection for half a minute more.
            self.loop.call_later(0.1, self.transport.abort)

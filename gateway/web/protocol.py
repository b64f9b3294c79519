"""What uvicorn's HTTP protocol lacks: the client's certificate, and limits on a request's head."""

import asyncio
import ssl

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

MAX_HEAD_BYTES = 32_768
HEAD_SECONDS = 30
MAX_CONNECTIONS = 1_000


class Protocol(HttpToolsProtocol):
    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        secured = transport.get_extra_info("ssl_object")
        shown = secured.getpeercert(binary_form=True) if secured else None
        self._chain = [ssl.DER_cert_to_PEM_cert(shown)] if shown else []
        self._unframed_bytes = 0
        self._head_timer: asyncio.TimerHandle | None = self.loop.call_later(HEAD_SECONDS, transport.close)
        if len(self.connections) > MAX_CONNECTIONS:
            self._turn_away(b"503 Service Unavailable\r\nretry-after: 5")

    def connection_lost(self, exc: Exception | None) -> None:
        self._stop_head_timer()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        # The parser gathers a header of any length before it reports it, so count what is unreported.
        self._unframed_bytes += len(data)
        super().data_received(data)
        if self._unframed_bytes > MAX_HEAD_BYTES:
            self._turn_away(b"431 Request Header Fields Too Large")

    def on_message_begin(self) -> None:
        super().on_message_begin()
        self._head_timer = self._head_timer or self.loop.call_later(HEAD_SECONDS, self.transport.close)
        if self._chain:
            # As ASGI's TLS extension has it.
            self.scope["extensions"] = {"tls": {"client_cert_chain": self._chain}}

    def on_headers_complete(self) -> None:
        self._stop_head_timer()
        self._unframed_bytes = 0
        super().on_headers_complete()

    def on_body(self, body: bytes) -> None:
        self._unframed_bytes = 0
        super().on_body(body)

    def _stop_head_timer(self) -> None:
        if self._head_timer:
            self._head_timer.cancel()
            self._head_timer = None

    def _turn_away(self, status: bytes) -> None:
        if not self.transport.is_closing():
            self.transport.write(b"HTTP/1.1 %s\r\nconnection: close\r\ncontent-length: 0\r\n\r\n" % status)
            self.transport.close()

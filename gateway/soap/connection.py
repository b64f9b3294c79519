"""One connection to a partner, with a limit on the time and the size of each whole exchange.

httpcore, the transport of httpx, speaks HTTP/1.1 and HTTP/2 and tunnels through a proxy. It is used directly because
httpx's timeouts start anew with each byte, and only httpcore lets a caller put a deadline on the socket.
"""

import ssl
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import httpcore
from h2.exceptions import H2Error

MAX_ANSWER_BYTES = 256_000

_CONNECT_SECONDS = 10
_STALL_SECONDS = 10
_BUSY_SECONDS = 0.5
# Firewalls drop idle connections without telling either side.
_IDLE_SECONDS = 60
# nginx ends an HTTP/2 connection with its 1,000th request, and httpcore then loses the answer to that request.
_MAX_EXCHANGES = 900
_WRITE_BYTES = 32_768
# httpcore lets some of h2's errors through.
_BROKEN = (httpcore.NetworkError, httpcore.ProtocolError, H2Error)


class Failure(Exception):
    """No whole answer came. The text is for the operator and omits the address, which may hold a secret."""


class Stale(Failure):
    """A connection that had worked broke before the answer began. Servers close idle connections."""


class Stalled(Failure):
    """An HTTP/2 server stopped taking the request before its end.

    It has probably refused it, but httpcore reads no answer until the whole request is sent.
    """


@dataclass(frozen=True)
class Answer:
    status: int
    headers: dict[bytes, bytes]
    body: bytes

    def header(self, name: bytes) -> str:
        return self.headers.get(name, b"").decode("latin-1")


class Connection:
    """For one thread at a time. It connects on first use, and again after it was closed."""

    def __init__(
        self, tls: ssl.SSLContext | None, proxy: httpcore.Proxy | None, timeout: float, *, http2: bool = True
    ) -> None:
        self._timeout = timeout
        self._peer = " to the proxy" if proxy else ""
        self._network = _LimitedNetwork()
        self._pool = httpcore.ConnectionPool(
            tls, proxy, keepalive_expiry=_IDLE_SECONDS, http2=http2, network_backend=self._network
        )

    def close(self) -> None:
        self._pool.close()
        self._network.stream = None

    def post(self, url: httpcore.URL, headers: Sequence[tuple[bytes, bytes]], content: bytes) -> Answer:
        if self._network.stream and not self._network.stream.is_reusable():
            self.close()
        kept = self._network.begin_exchange(self._timeout)
        headers = [*headers, (b"Content-Length", b"%d" % len(content))]
        response = None
        try:
            request = httpcore.Request(b"POST", url, headers=headers, content=self._network.sending(content))
            response = self._pool.handle_request(request)
            if not self._network.received:
                # These bytes followed the previous answer, so they say nothing about this request.
                response = None
                raise httpcore.RemoteProtocolError("an answer came before the request")
            body = response.read()
            response.close()
        except (*_BROKEN, httpcore.TimeoutException, httpcore.ProxyError, Failure) as error:
            is_stale = kept and kept is self._network.stream and not response and isinstance(error, _BROKEN)
            self.close()
            kind = Stalled if self._network.is_waiting_to_send else Stale if is_stale else Failure
            raise kind(self._explained(error)) from None
        return Answer(response.status, {name.lower(): value for name, value in response.headers}, body)

    def _explained(self, error: Exception) -> str:
        cause = error.args[0] if error.args else error
        if isinstance(cause, ssl.SSLError) and not isinstance(cause, ssl.SSLEOFError):
            reason = getattr(cause, "verify_message", None) or getattr(cause, "reason", None) or cause
            if reason == "WRONG_VERSION_NUMBER":
                return "TLS failed: that port does not speak it. Is the address http:// rather than https://?"
            return f"TLS failed: {str(reason).rstrip('.')}."
        if isinstance(error, httpcore.ConnectError | httpcore.ConnectTimeout):
            peer = "" if self._network.stream else self._peer
            return f"No connection{peer}: {getattr(cause, 'strerror', None) or cause}."
        if isinstance(error, httpcore.TimeoutException):
            return f"No answer in time (the limit is {self._timeout:g} seconds)."
        if isinstance(error, httpcore.ProxyError):
            return f"The proxy refused the connection: {cause}."
        return f"The exchange broke off: {str(cause)[:200].rstrip('.')}."


class _LimitedNetwork(httpcore.NetworkBackend):
    """Opens the sockets of one Connection, and holds the deadline and the byte count of its current exchange."""

    def __init__(self) -> None:
        self.stream: _LimitedStream | None = None
        self.received = 0
        self.is_waiting_to_send = self._is_sending = False
        self._deadline = 0.0

    def begin_exchange(self, seconds: float) -> "_LimitedStream | None":
        """Returns the stream that is still open from the previous exchange, if any."""
        self._deadline, self.received = time.monotonic() + seconds, 0
        self.is_waiting_to_send = self._is_sending = False
        if self.stream:
            self.stream.exchanges += 1
        return self.stream

    def sending(self, content: bytes) -> Iterator[bytes]:
        self._is_sending = True
        yield content
        self.is_waiting_to_send = self._is_sending = False

    def seconds_to_read(self) -> float:
        """A read in the middle of sending is a wait for HTTP/2's flow control."""
        self.is_waiting_to_send = self._is_sending and self.stream is not None and self.stream.is_http2
        return min(self.seconds_left(), _STALL_SECONDS) if self.is_waiting_to_send else self.seconds_left()

    def seconds_left(self) -> float:
        if (left := self._deadline - time.monotonic()) <= 0:
            raise httpcore.ReadTimeout
        return left

    def connect_tcp(
        self,
        host: str,
        port: int,
        timeout: float | None = None,
        local_address: str | None = None,
        socket_options: Iterable[Any] | None = None,
    ) -> httpcore.NetworkStream:
        self.stream = None
        try:
            opened = httpcore.SyncBackend().connect_tcp(host, port, min(self.seconds_left(), _CONNECT_SECONDS))
        except UnicodeError:
            raise httpcore.ConnectError("the host name is not valid") from None
        self.stream = _LimitedStream(opened, self)
        return self.stream


class _LimitedStream(httpcore.NetworkStream):
    def __init__(self, stream: httpcore.NetworkStream, network: _LimitedNetwork) -> None:
        self.exchanges = 1
        self.is_http2 = False
        self._last_read = 0.0
        self._unsent = b""
        self._stream = stream
        self._network = network

    def is_reusable(self) -> bool:
        """An idle connection that has something to read is being closed by the other side.

        One that was just used is not checked, because HTTP/2's control frames may follow an answer.
        """
        is_idle = time.monotonic() - self._last_read > _BUSY_SECONDS
        return self.exchanges < _MAX_EXCHANGES and not (is_idle and self.get_extra_info("is_readable"))

    def read(self, max_bytes: int, timeout: float | None = None) -> bytes:
        # httpcore too reads on after a failed write, because the server may have answered before it closed.
        with suppress(httpcore.WriteError):
            self._send()
        data = self._stream.read(max_bytes, self._network.seconds_to_read())
        self._last_read = time.monotonic()
        self._network.received += len(data)
        if self._network.received > MAX_ANSWER_BYTES:
            raise Failure(f"the answer is longer than {MAX_ANSWER_BYTES:,} bytes")
        return data

    def write(self, buffer: bytes, timeout: float | None = None) -> None:
        """httpcore writes the head and the body apart. They are gathered until it reads, so that they go as one."""
        self._unsent += buffer
        if self.is_http2 or len(self._unsent) >= _WRITE_BYTES:
            self._send()

    def _send(self) -> None:
        buffer, self._unsent = self._unsent, b""
        for start in range(0, len(buffer), _WRITE_BYTES):
            self._stream.write(buffer[start : start + _WRITE_BYTES], self._network.seconds_left())

    def start_tls(
        self, ssl_context: ssl.SSLContext, server_hostname: str | None = None, timeout: float | None = None
    ) -> httpcore.NetworkStream:
        seconds = min(self._network.seconds_left(), _CONNECT_SECONDS)
        self._stream = self._stream.start_tls(ssl_context, server_hostname, seconds)
        self.is_http2 = self.get_extra_info("ssl_object").selected_alpn_protocol() == "h2"
        return self

    def close(self) -> None:
        self._stream.close()

    def get_extra_info(self, info: str) -> Any:
        return self._stream.get_extra_info(info)

"""One HTTP/1.1 connection that POSTs, with one deadline for the whole exchange.

Every message taken in causes one to go out. urllib3 needs several times the CPU for that, and its timeouts
start anew with each byte, so they never end an answer that trickles. httptools does the parsing.
"""

import selectors
import socket
import ssl
import time
from contextlib import suppress
from dataclasses import dataclass, field
from urllib.parse import SplitResult

import httptools

_CONNECT_SECONDS = 10
_MAX_ANSWER_BYTES = 256_000


class NoConnection(OSError):
    """Nothing was sent."""


class BadAnswer(OSError):
    """What came back is not a whole HTTP answer."""


class Closed(OSError):
    """The other side closed the connection without a byte of an answer."""


@dataclass
class Answer:
    """Filled in by the parser, through its methods."""

    status: int = 0
    headers: dict[bytes, bytes] = field(default_factory=dict)
    body: bytes = b""
    keep_alive: bool = False
    complete: bool = False

    def __post_init__(self) -> None:
        self.parser = httptools.HttpResponseParser(self)

    def on_message_begin(self) -> None:
        if self.complete:
            raise BadAnswer

    def on_header(self, name: bytes, value: bytes) -> None:
        self.headers[name.lower()] = value

    def on_headers_complete(self) -> None:
        self.status, self.keep_alive = self.parser.get_status_code(), self.parser.should_keep_alive()

    def on_body(self, body: bytes) -> None:
        self.body += body

    def on_message_complete(self) -> None:
        self.complete = self.status >= 200  # "100 Continue" only comes before the answer

    @property
    def ends_with_the_connection(self) -> bool:
        return self.status >= 200 and not self.headers.keys() & {b"content-length", b"transfer-encoding"}


class Connection:
    def __init__(self, address: SplitResult, tls: ssl.SSLContext | None, timeout: float) -> None:
        host, port = address.hostname or "", address.port or (443 if tls else 80)
        try:
            self._socket = socket.create_connection((host, port), min(timeout, _CONNECT_SECONDS))
        except (OSError, UnicodeError) as error:
            raise NoConnection(getattr(error, "strerror", None) or str(error)) from None
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if tls:
            self._socket = tls.wrap_socket(self._socket, server_hostname=host)
        self._socket.settimeout(timeout)
        self._timeout = timeout
        self._used = time.monotonic()

    def close(self) -> None:
        self._socket.close()

    def has_gone_stale(self) -> bool:
        """An idle connection has nothing to read, unless it was closed. A busy one is spared the look."""
        if time.monotonic() - self._used < 0.5:
            return False
        with selectors.DefaultSelector() as selector:
            selector.register(self._socket, selectors.EVENT_READ)
            return bool(selector.select(0))

    def exchange(self, request: bytes) -> Answer:
        deadline = time.monotonic() + self._timeout
        self._wait_until(deadline)
        # A server may refuse a request and hang up before it has read it all. Its answer is still there.
        with suppress(ConnectionError, ssl.SSLEOFError):
            self._socket.sendall(request)
        answer, received = Answer(), 0
        while not answer.complete:
            data = self._receive(deadline)
            received += len(data)
            if not received:
                raise Closed("the connection was closed without an answer")
            if received > _MAX_ANSWER_BYTES:
                raise BadAnswer(f"the answer is longer than {_MAX_ANSWER_BYTES:,} bytes")
            _feed(answer, data)
        self._used = time.monotonic()
        del answer.parser  # they refer to each other
        return answer

    def _receive(self, deadline: float) -> bytes:
        self._wait_until(deadline)
        try:
            return self._socket.recv(65_536)
        except (ConnectionError, ssl.SSLEOFError):
            return b""

    def _wait_until(self, deadline: float) -> None:
        left = deadline - time.monotonic()
        if left <= 0:
            raise TimeoutError
        # Setting it is a system call, which hands the interpreter to another thread. Near enough will do.
        if abs(left - (self._socket.gettimeout() or 0)) > self._timeout / 100:
            self._socket.settimeout(left)


def _feed(answer: Answer, data: bytes) -> None:
    if not data:
        if not answer.ends_with_the_connection:
            raise BadAnswer("the answer is cut short")
        answer.complete, answer.keep_alive = True, False
        return
    try:
        answer.parser.feed_data(data)
    except (httptools.HttpParserError, httptools.HttpParserUpgrade):
        if not answer.complete:
            raise BadAnswer("the answer is not HTTP") from None
        # What follows the answer must never be taken for the next one.
        answer.keep_alive = False

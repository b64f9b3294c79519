"""The Common Interface of simulated partners: a plain threaded server, which can drop a connection."""

from __future__ import annotations

import socket
import ssl
import threading
from collections.abc import Callable
from contextlib import suppress
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from typing import Any, Self

from gateway import safe_xml, taf
from gateway.domain.errors import GatewayError
from gateway.safe_xml import Unreadable
from gateway.soap import envelope
from gateway.soap.body import as_xml
from gateway.soap.handshake import cause_of_failure
from gateway.testkit.partners.partner import SimulatedPartner

_MAX_BODY_BYTES = 50_000_000

# Maps the path that was called and the message's Recipient to the partner, if there is one.
Directory = Callable[[str, str], SimulatedPartner | None]


class Endpoint(ThreadingTCPServer):
    """Serves from the moment it is made. `arrival` is set whenever a partner has stored a message.

    `report` gets a line for each failed TLS handshake.
    """

    daemon_threads = True
    allow_reuse_address = True
    request_queue_size = 128

    def __init__(
        self,
        host: str,
        port: int,
        directory: Directory,
        arrival: threading.Event,
        tls: ssl.SSLContext | None = None,
        report: Callable[[str], object] = lambda _: None,
    ) -> None:
        self.tls = tls
        self.report = report
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self.directory = directory
        self.arrival = arrival
        self.closing = threading.Event()
        self.connections: set[socket.socket] = set()
        try:
            super().__init__((host, port), _Exchange)
        except (OSError, OverflowError) as error:
            cause = getattr(error, "strerror", "there is no such port")
            raise GatewayError(f"The simulated partners cannot listen on {host}:{port}: {cause}.") from None
        scheme, name = "https" if tls else "http", f"[{host}]" if ":" in host else host
        self.url = f"{scheme}://{name}:{self.socket.getsockname()[1]}"
        threading.Thread(target=self.serve_forever, args=(0.02,), name="partners", daemon=True).start()

    def get_request(self) -> tuple[socket.socket, Any]:
        connection, address = super().get_request()
        if self.tls:
            # The handshake is left to the connection's own thread, so that a silent caller holds up no other.
            connection = self.tls.wrap_socket(connection, server_side=True, do_handshake_on_connect=False)
        return connection, address

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.closing.set()
        self.shutdown()
        self.server_close()
        for connection in list(self.connections):
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)


class _Exchange(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    server: Endpoint

    def handle(self) -> None:
        self.server.connections.add(self.connection)
        try:
            # A caller that has given up on a slow answer is no fault of ours.
            with suppress(OSError):
                if self._shakes_hands():
                    super().handle()
        finally:
            self.server.connections.discard(self.connection)

    def _shakes_hands(self) -> bool:
        try:
            if isinstance(self.connection, ssl.SSLSocket):
                self.connection.do_handshake()
        except OSError as error:
            # A caller that only opens the port, as a script does while it waits for us, has not failed.
            if not isinstance(error, ssl.SSLEOFError | ConnectionError):
                self.server.report(f"TLS   failed at {self.server.url}. {cause_of_failure(error)}")
            return False
        return True

    def log_message(self, format: str, *args: object) -> None:
        """Log nothing, because the simulator and the bench report each message themselves."""

    def do_GET(self) -> None:
        path, _, query = self.path.partition("?")
        if query.lower().rstrip("=") == "wsdl":
            self._reply(200, envelope.wsdl(f"{self.server.url}{path}"))
        else:
            self._reply(405, envelope.fault("POST a SOAP envelope here. Add ?wsdl for its description."))

    def do_POST(self) -> None:
        try:
            root = safe_xml.parse(self._body())
            if root.find("{*}Body/{*}UICHBMessage") is not None:
                return self._reply(200, envelope.heartbeat_reply())
            payload = envelope.open_message(root)
        except Unreadable as error:
            self.close_connection = True
            return self._reply(500, envelope.fault(str(error)))
        header = taf.peek(payload)
        accepted = False
        if partner := self.server.directory(self.path, header.recipient):
            message = partner.message(payload)
            behaviour = partner.behaviour_towards(message)
            accepted = not behaviour.nack
            is_new = accepted and partner.store(message)
            self.server.arrival.set()
            self.server.closing.wait(behaviour.slow)
            if is_new and behaviour.drop_connection:
                self.close_connection = True
                return None
        return self._reply(200, envelope.acknowledgement(header, accepted=accepted, li_name="simulator"))

    def _body(self) -> bytes:
        chunked = "chunked" in self.headers.get("Transfer-Encoding", "").lower()
        body = b""
        try:
            if not chunked:
                body = self._read(int(self.headers.get("Content-Length", 0)), 0)
            while chunked and (size := int(self.rfile.readline(200).partition(b";")[0], 16)):
                body += self._read(size, len(body))
                self.rfile.readline(200)
        except ValueError:
            raise Unreadable("The length of the HTTP body is no number.") from None
        while chunked and self.rfile.readline(8000).strip():
            pass
        content_type, encoding = (self.headers.get(name, "") for name in ("Content-Type", "Content-Encoding"))
        return as_xml(body, content_type, encoding, _MAX_BODY_BYTES)

    def _read(self, size: int, so_far: int) -> bytes:
        if not 0 <= size <= _MAX_BODY_BYTES - so_far:
            raise Unreadable(f"The HTTP body must have between 0 and {_MAX_BODY_BYTES:,} bytes.")
        return self.rfile.read(size)

    def _reply(self, status: int, body: bytes) -> None:
        self.send_response(status)
        self.send_header("Content-Type", envelope.CONTENT_TYPE)
        self.send_header("Content-Length", str(len(body)))
        if self.close_connection:
            self.send_header("Connection", "close")
        self.end_headers()
        self.wfile.write(body)

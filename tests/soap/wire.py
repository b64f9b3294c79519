"""Envelopes as partners write them, and a server that answers as it is told."""

import base64
import ssl
import threading
import zlib
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from xml.sax.saxutils import escape

import pytest

from gateway import safe_xml, taf
from gateway.resources import FIXTURES
from gateway.soap import envelope

OFFICIAL = Path(__file__).parents[3] / "shared" / "common-interface"
needs_official = pytest.mark.skipif(not OFFICIAL.exists(), reason="../shared is missing")

REQUEST_FILE = FIXTURES / "corridor" / "request.xml"
REQUEST = REQUEST_FILE.read_text(encoding="utf-8")
INLINE = REQUEST.partition("?>")[2].strip()
HEADER = taf.peek(safe_xml.parse(REQUEST))
ACK, NACK = (envelope.acknowledgement(HEADER, accepted=accepted) for accepted in (True, False))


def wrapped(content=INLINE, headers="", after=""):
    return (
        '<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/" xmlns:u="http://uic.cc.org/UICMessage"'
        f' xmlns:h="http://uic.cc.org/UICMessage/Header"><s:Header>{headers}</s:Header>'
        f"<s:Body><u:UICMessage><message>{content}</message>{after}</u:UICMessage></s:Body></s:Envelope>"
    ).encode()


def packed(data):
    return base64.encodebytes(zlib.compress(data)).decode()


MTOM = 'multipart/related; type="application/xop+xml"; start="<root@a>"; boundary="uuid:B"; start-info="text/xml"'
INCLUDE = '<xop:Include xmlns:xop="http://www.w3.org/2004/08/xop/include" href="cid:1%40a"/>'


def mtom(root, *attachments, transfer="binary", charset="UTF-8"):
    """A body for the Content-Type MTOM. INCLUDE stands for the first attachment."""
    heads = ['Content-Type: application/xop+xml;\r\n\tcharset=UTF-8; type="text/xml"\r\nContent-ID: <root@a>']
    heads += [
        f"Content-Type: text/xml; charset={charset}\r\nContent-Transfer-Encoding: {transfer}\r\nContent-ID: <{n + 1}@a>"
        for n in range(len(attachments))
    ]
    parts = zip(heads, (root, *attachments), strict=True)
    return b"".join(b"--uuid:B\r\n%s\r\n\r\n%s\r\n" % (head.encode(), part) for head, part in parts) + b"--uuid:B--\r\n"


FORMS = {
    "inline": wrapped(),
    "escaped": wrapped(escape(REQUEST)),
    "CDATA": wrapped(f"\n  <![CDATA[\n{REQUEST}]]>\n"),
    "CDATA that declares UTF-16": wrapped(f"<![CDATA[{REQUEST.replace('UTF-8', 'UTF-16')}]]>"),
    "compressed": wrapped(packed(REQUEST.encode()), "<h:compressed> true </h:compressed>"),
    "compressed without saying so": wrapped(packed(REQUEST.encode())),
    "compressed Windows-1252": wrapped(packed(INLINE.encode("cp1252")), after="<encoding>windows-1252</encoding>"),
    "padded headers": wrapped(headers="<h:signed>\n false </h:signed><h:encrypted/>", after="<signature/>"),
    "no header": wrapped().replace(b"<s:Header></s:Header>", b""),
    "qualified message": wrapped().replace(b"<message>", b"<u:message>").replace(b"</message>", b"</u:message>"),
    "UTF-16": wrapped().decode().encode("utf-16"),
}


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_POST(self):
        self.body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.seen.append((self.path, self.headers, self.body, self.client_address))
        answers = self.server.answers
        answer = answers.pop(0) if len(answers) > 1 else answers[0]
        if callable(answer):
            self.close_connection = True
            with suppress(OSError):
                answer(self)
            return
        status, body, *headers = answer
        self.send_response(status)
        for name, value in (("Content-Length", len(body)), *headers):
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    do_CONNECT = do_POST

    def log_message(self, *_):
        pass


class _Server(ThreadingHTTPServer):
    def handle_error(self, *_):
        pass  # Clients hang up on purpose.


@contextmanager
def endpoint(*answers, tls: ssl.SSLContext | None = None):
    """Each answer is (status, body, *headers) or a function of the handler. The last one is repeated."""
    with _Server(("127.0.0.1", 0), _Handler) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        server.answers, server.seen = list(answers), []
        server.url = f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()

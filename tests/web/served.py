"""A real gateway on a free port, whose partners all acknowledge."""

import uuid
from contextlib import contextmanager

import urllib3

from gateway.safe_xml import parse
from gateway.soap.envelope import MESSAGE_PATH
from gateway.web.server import running
from tests.config.files import SAMPLE, loaded
from tests.soap.wire import ACK, HEADER, endpoint

PCS, OPERATOR = "example-pcs-token", "example-operator-token"


def on_free_port(text, partners_url):
    return text.replace("127.0.0.1:8080", "127.0.0.1:0").replace("http://127.0.0.1:9000", partners_url)


@contextmanager
def served(folder, text=SAMPLE):
    with (
        endpoint((200, ACK)) as partners,
        running(loaded(folder, on_free_port(text, partners.url))) as server,
    ):
        yield server


def call(server, method, path, token=None, body=None, headers=(), tls=None):
    shown = {"Authorization": f"Bearer {token}"} if token else {}
    with urllib3.PoolManager(retries=False, timeout=30, ssl_context=tls) as pool:
        return pool.request(method, server.url + path, body=body, headers=shown | dict(headers))


def post(server, body, token=PCS, path=MESSAGE_PATH, **options):
    return call(server, "POST", path, token, body, **options)


def outcome(response):
    """The HTTP status, with ACK, NACK or the Fault's cause."""
    root = parse(response.data)
    return response.status, root.findtext(".//ResponseStatus") or root.findtext(".//faultstring")


def renewed(body):
    return body.replace(HEADER.identifier.encode(), str(uuid.uuid4()).encode())


def kept(server, body):
    """The journal's entries that have exactly these bytes."""
    entries = server.gateway.messages.page(limit=500).messages
    return [entry for entry in entries if server.gateway.messages.message(entry.number).body == body]

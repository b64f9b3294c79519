"""A real gateway on a free port, whose partners all acknowledge."""

import os
import uuid
from contextlib import contextmanager

import urllib3

from gateway.safe_xml import parse
from gateway.soap.envelope import MESSAGE_PATH
from gateway.web.server import running
from tests.config.files import SAMPLE, loaded
from tests.service.rig import until
from tests.soap.wire import ACK, HEADER, endpoint

PCS, OPERATOR = "example-pcs-token", "example-operator-token"
# Set TEST_WORKERS=1 to run every test that uses `served` with a worker process.
WORKERS = int(os.environ.get("TEST_WORKERS", 0))


def on_free_port(text, partners_url):
    return text.replace("127.0.0.1:8080", "127.0.0.1:0").replace("http://127.0.0.1:9000", partners_url)


@contextmanager
def served(folder, text=SAMPLE, workers=WORKERS):
    with (
        endpoint((200, ACK)) as partners,
        running(loaded(folder, on_free_port(text, partners.url)), workers) as server,
    ):
        until(lambda: ready_workers(server) == workers, 60)
        yield server


def ready_workers(server):
    return server.gateway.metrics.registry.get_sample_value("pcs_gateway_workers")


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

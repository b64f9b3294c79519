"""The client's CPU time for each message to nginx: `python -m tests.benchmarks.client`."""

import tempfile
import time
from pathlib import Path

from gateway.soap.client import Client, Kind
from tests.programs import free_port, nginx
from tests.soap.authority import Authority
from tests.soap.wire import ACK, REQUEST

ROUNDS, MESSAGES = 20, 100
ROUTES = {"HTTP/1.1": "", "HTTP/1.1 with TLS": "ssl", "HTTP/2 with TLS": "ssl http2"}


def cpu_seconds(client):
    payload, began = REQUEST.encode(), time.process_time()
    assert {client.send(payload, "id").kind for _ in range(MESSAGES)} == {Kind.ACK}
    return (time.process_time() - began) / MESSAGES


def main(folder):
    authority = Authority(folder)
    authority.issue("partner")
    for route, options in ROUTES.items():
        port = free_port()
        site = (
            f"server {{ listen 127.0.0.1:{port} {options}; default_type text/xml; return 200 '{ACK.decode()}';"
            "ssl_certificate partner.pem; ssl_certificate_key partner.pem; }"
        )
        url = f"{'https' if options else 'http'}://127.0.0.1:{port}"
        with nginx(folder, port, site), Client(url, tls=authority.client()) as client:
            print(f"{route}: {min(cpu_seconds(client) for _ in range(ROUNDS)) * 1000:.2f} ms")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))

"""A real `pcs-gateway serve` process on the sample corridor, for tests that kill it and for benchmarks."""

import json
import socket
import subprocess
import sys
import time
import tomllib

import tomli_w
import urllib3

from gateway import config
from gateway.soap import envelope
from gateway.soap.client import Client
from tests.service.rig import CORRIDOR

OPERATOR = {"Authorization": "Bearer example-operator-token"}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


class Node:
    """`changes` replace top-level keys of the sample settings. The log is in `log`."""

    def __init__(self, folder, database, partners_at, **changes):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.file, self.log = folder / f"{self.port}.toml", folder / f"{self.port}.log"
        self.process = None
        table = tomllib.loads((CORRIDOR / "gateway.toml").read_text(encoding="utf-8"))
        table |= {key: str(CORRIDOR / table[key]) for key in ("catalogue", "locations")}
        table |= {"listen": f"127.0.0.1:{self.port}", "database": database, **changes}
        for partner in table["partners"]:
            partner["url"] = f"{partners_at}/{partner['company']}"
        self.file.write_text(tomli_w.dumps(table), encoding="utf-8")
        self.settings = config.load(self.file)

    def __enter__(self):
        return self.start().wait()

    def __exit__(self, *_):
        self.kill()

    def start(self):
        command = [sys.executable, "-m", "gateway", "serve", "--config", self.file]
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(command, stdout=log, stderr=log)
        return self

    def wait(self, seconds=120):
        deadline = time.monotonic() + seconds
        while self.health() != 200:
            assert self.process.poll() is None and time.monotonic() < deadline, self.log.read_text()[-3000:]
            time.sleep(0.02)
        return self

    def kill(self):
        self.process.kill()
        self.process.wait()

    def health(self):
        try:
            return urllib3.request("GET", f"{self.url}/healthz", retries=False, timeout=10).status
        except urllib3.exceptions.HTTPError:
            return None

    def api(self, path, body=None):
        """None while the node cannot answer."""
        method = "GET" if body is None else "POST"
        try:
            answer = urllib3.request(method, self.url + path, json=body, headers=OPERATOR, retries=False, timeout=900)
        except urllib3.exceptions.HTTPError:
            return None
        assert answer.status in (200, 503), answer.data
        return answer.json() if answer.status == 200 else None

    def client(self, company):
        token = self.settings.partner(company).token.get_secret_value()
        return Client(self.url + envelope.MESSAGE_PATHS[0], token=token, timeout=30)

    def events(self):
        return [json.loads(line) for line in self.log.read_text().splitlines()]

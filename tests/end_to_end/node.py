"""A real `pcs-gateway serve` process on the sample corridor, for tests that kill it and for benchmarks."""

import json
import re
import socket
import subprocess
import sys
import time
import tomllib
from contextlib import suppress

import psutil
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


def has_ended(process, seconds):
    """An orphan stays a zombie where no init process collects it."""
    deadline = time.monotonic() + seconds
    with suppress(psutil.NoSuchProcess):
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            if time.monotonic() > deadline:
                return False
            time.sleep(0.01)
    return True


class Node:
    """`changes` replace top-level keys of the sample settings. The log is in `log`."""

    def __init__(self, folder, database, partners_at, workers=1, pcs_interface=None, **changes):
        self.workers = workers
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.file, self.log = folder / f"{self.port}.toml", folder / f"{self.port}.log"
        self.process = None
        table = tomllib.loads((CORRIDOR / "gateway.toml").read_text(encoding="utf-8"))
        table |= {key: str(CORRIDOR / table[key]) for key in ("catalogue", "locations")}
        table |= {"listen": f"127.0.0.1:{self.port}", "database": database, **changes}
        for partner in table["partners"]:
            partner["url"] = f"{partners_at}/{partner['company']}"
            if pcs_interface and partner["role"] == "pcs":
                partner["interface"] = pcs_interface
        self.file.write_text(tomli_w.dumps(table), encoding="utf-8")
        self.settings = config.load(self.file)

    def __enter__(self):
        return self.start().wait()

    def __exit__(self, *_):
        self.kill()

    def start(self):
        command = [sys.executable, "-m", "gateway", "serve", "--config", self.file, f"--workers={self.workers}"]
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(command, stdout=log, stderr=log)
        return self

    def wait(self, seconds=120):
        deadline = time.monotonic() + seconds
        while self.health() != 200 or len(self.worker_pids()) < self.workers:
            assert self.process.poll() is None and time.monotonic() < deadline, self.log.read_text()[-3000:]
            time.sleep(0.02)
        return self

    def kill(self):
        self.process.kill()
        self.process.wait()

    def worker_pids(self):
        """Of the workers that have become ready and still run."""
        ready = {int(pid) for pid in re.findall(r'"a worker is ready", "pid": (\d+)', self.log.read_text())}
        return [child.pid for child in psutil.Process(self.process.pid).children() if child.pid in ready]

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

"""Floods a real server with the costliest requests and prints its peak memory: `python -m tests.fuzz.memory`.

Linux only. Add `tls` to serve over TLS.
"""

import json
import socket
import subprocess
import sys
import tempfile
import time
import uuid
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import urlsplit

from tenacity import Retrying, stop_after_delay, wait_fixed
from urllib3.exceptions import HTTPError

from gateway.soap.envelope import MESSAGE_PATH
from gateway.web.protocol import MAX_CONNECTIONS
from tests.benchmarks.report import family, peak_megabytes
from tests.config.files import SAMPLE, written
from tests.soap.authority import Authority
from tests.soap.wire import ACK, INLINE, endpoint, packed, wrapped
from tests.web.served import PCS, on_free_port, post, renewed

AT_ONCE, REQUESTS = 200, 400
TOKENS = [PCS, *(f"example-{company}-token" for company in ("0080", "0087", "0071", "0094"))]
FULL_TREE = "<a>" + f"<b/>{'x' * 44}" * 99_000 + "</a>"


def new_names():
    name = uuid.uuid4().hex
    return wrapped("<a>" + "".join(f"<n{name * 12}{number}/>" for number in range(10_000)) + "</a>")


def always(body):
    return lambda: body


FLOODS = {
    "valid requests": lambda: renewed(wrapped()),
    "20 MB bodies in chunks": always([b" " * 100_000] * 200),
    "5 MB of text": always(wrapped(f"<a>{'x' * 4_990_000}</a>")),
    "99,000 elements in 5 MB": always(wrapped(FULL_TREE)),
    "the same, compressed": always(wrapped(packed(FULL_TREE.encode()))),
    "compressed 200 MB": always(wrapped(packed(b" " * 200_000_000))),
    "a million elements": always(wrapped("<a/>" * 1_000_000)),
    "one identifier, other content": lambda: wrapped(
        INLINE.replace("<t:Identifiers>", f"<t:Identifiers>{uuid.uuid4()}" + "<t:b/>" * 95_000)
    ),
    "names never seen before": new_names,
    "90,000 empty identifiers": lambda: renewed(
        wrapped(INLINE.replace("<t:Identifiers>", "<t:Identifiers>" + "<t:PlannedTransportIdentifiers/>" * 90_000))
    ),
}


def flood(server, body, tls):
    def status(number):
        try:
            return post(server, body(), TOKENS[number % len(TOKENS)], tls=tls).status
        except HTTPError:
            return "closed"

    with ThreadPoolExecutor(AT_ONCE) as pool:
        return dict(Counter(pool.map(status, range(REQUESTS))))


def linger(server, tls):
    """More connections than are allowed, each left open in the middle of a large body."""
    address, answers = ("127.0.0.1", urlsplit(server.url).port), Counter()
    head = f"POST {MESSAGE_PATH} HTTP/1.1\r\nContent-Length: 4000000\r\nAuthorization: Bearer "
    with ExitStack() as held:
        for number in range(MAX_CONNECTIONS + 100):
            try:
                connection = held.enter_context(socket.create_connection(address, 30))
                if tls:
                    connection = held.enter_context(tls.wrap_socket(connection, server_hostname=address[0]))
                connection.sendall(f"{head}{[PCS, 'wrong'][number % 2]}\r\n\r\n".encode() + b" " * 1_000_000)
                answers["held"] += 1
            except OSError:
                answers["closed"] += 1
        time.sleep(3)
    return dict(answers)


def address_in(log):
    return next(e for line in log.read_text().splitlines() if "Serving" in (e := json.loads(line)["event"])).split()[2]


def main(folder, partners, secure):
    authority, log = Authority(folder), folder / "log"
    tls_table = f'[tls]\ncertificate = "{authority.issue("gateway")}"' if secure else ""
    config = written(folder, on_free_port(SAMPLE, partners.url) + tls_table)
    command = [sys.executable, "-m", "gateway", "serve", "--config", config]
    with log.open("w") as errors, subprocess.Popen(command, stderr=errors) as process:
        try:
            server = SimpleNamespace(url=Retrying(stop=stop_after_delay(30), wait=wait_fixed(0.2))(address_in, log))
            trials = {name: partial(flood, server, body) for name, body in FLOODS.items()}
            for name, trial in (trials | {"connections left open": partial(linger, server)}).items():
                answers = trial(authority.client() if secure else None)
                peak = peak_megabytes(process) * 2**20 / 10**6
                print(f"{name:30} peak of {len(family(process))} processes {peak:.0f} MB  {answers}", flush=True)
        finally:
            process.terminate()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, endpoint((200, ACK)) as sink:
        main(Path(scratch), sink, "tls" in sys.argv)

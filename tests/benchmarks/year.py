"""A whole year over real HTTP, from the requests to the bookings, with the simulated PCS and IMs."""

import time
from collections import deque
from contextlib import closing

from gateway.queries import messages
from gateway.service.gateway import Gateway
from gateway.store import dossiers
from gateway.web.workers import default_count
from tests.benchmarks.report import heading, peak_megabytes, processor_seconds, row
from tests.end_to_end.node import Node
from tests.end_to_end.railway import Railway, catalogue_for
from tests.store.databases import new_url


def whole_year(folder, scale):
    heading("Dossiers", "Messages", "Seconds", "Gateway's CPU seconds", "Peak MB", "Database MB")
    small, large = (_year(folder, int(size * scale)) for size in (500, 5_000))
    print(
        f"\nTen times the dossiers took {large[0] / small[0]:.1f} × the time and {large[1] / small[1]:.1f} × the CPU."
    )


def _year(folder, size):
    with closing(Railway()) as railway:
        railway.peer.calls = deque(maxlen=0)
        database, catalogue = new_url("sqlite", folder), catalogue_for(size, folder)
        node = Node(folder, database, railway.peer.url, default_count(), catalogue=catalogue)
        railway.nodes = [node]
        with node:
            started, idle = time.perf_counter(), processor_seconds(node.process)
            railway.run_year(size, seconds=3_600)
            took = time.perf_counter() - started, processor_seconds(node.process) - idle
            memory = peak_megabytes(node.process)
    with Gateway(node.settings) as gateway, gateway.store.read() as connection:
        assert dossiers.counts(connection).by_state == {"booked": size}
        count = gateway.messages.count(messages.Filter())
    row(f"{size:,}", f"{count:,}", *took, memory, gateway.store.file.stat().st_size / 2**20)
    return took

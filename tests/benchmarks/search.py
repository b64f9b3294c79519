"""Searching 10,000 sections that 5,000 dossiers hold, against a tenth of both, on a real SQLite file."""

import gc
import random
import time
from datetime import date
from itertools import pairwise
from tempfile import TemporaryDirectory

from gateway.config.settings import CatalogueFile
from gateway.domain.catalogue import Catalogue, Section
from gateway.domain.model.year import Booking
from gateway.domain.path import DAY
from gateway.queries.free_capacity import Question
from gateway.service.gateway import Gateway
from gateway.store import ledger
from tests.benchmarks.report import heading, row
from tests.domain.world import days
from tests.service.rig import settings_for

YEAR = days("2027-12-12", "2028-12-09")
# Every PaP runs the whole line, in one direction or the other, so a train can change to any other at any place.
LINES = {"10 sections": 10, "50 sections": 50}


def paps(sections, length, draw):
    for pap in range(sections // length):
        places = [f"DE{n + 1:05}" for n in range(length + 1)][:: 1 if pap % 2 else -1]
        leaves, own = draw.randrange(0, DAY, 60), []
        for start, end in pairwise(places):
            takes = draw.randint(30, 60) * 60
            times = {"departure": leaves % DAY, "arrival": leaves % DAY + takes}
            own.append(
                Section(
                    pap=f"P{pap}", corridor="RFC4", im="0080", start=start, end=end, metres=50_000, days=YEAR, **times
                )
            )
            leaves += takes + 300
        yield own


def book(connection, offered, dossiers, draw):
    """The search reads only the ledger, so the dossiers' bookings are written straight into it."""
    for n in range(dossiers):
        pap, month = draw.choice(offered), draw.randint(1, 8)
        on = days(
            f"2028-{month:02}-01", f"2028-{draw.randint(month, 11):02}-28", draw.sample("1234567", draw.randint(1, 3))
        )
        first = draw.randrange(len(pap) - 3)
        ledger.mirror(connection, f"D{n}", 2028, [Booking(each.key, f"D{n}", on) for each in pap[first : first + 7]])


def timed(job):
    wall, processor = time.perf_counter(), time.process_time()
    result = job()
    return result, (time.process_time() - processor) * 1000, (time.perf_counter() - wall) * 1000


def measure(sections, dossiers, name, length):
    draw = random.Random(1)
    offered = list(paps(sections, length, draw))
    file = CatalogueFile("benchmark", Catalogue(each for pap in offered for each in pap))
    whole_line = Question(origin="DE1", destination=f"DE{length + 1}", first=date(2028, 1, 3), last=date(2028, 11, 30))
    with TemporaryDirectory() as folder, Gateway(settings_for(f"sqlite:///{folder}/gateway.db")) as gateway:
        gateway.catalogue.load(file, "benchmark", accept_warnings=True)
        with gateway.store.write() as connection:
            book(connection, offered, dossiers, draw)
        (answer, *first), (_, *again) = (timed(lambda: gateway.free_capacity.search(whole_line)) for _ in range(2))
    assert answer.options
    row(name, f"{sections:,}", f"{dossiers:,}", *first, *again)
    return again[0]


if __name__ == "__main__":
    # As `serve` sets the garbage collector.
    gc.freeze()
    gc.set_threshold(10_000)
    heading("Line", "Sections", "Dossiers", "First, processor ms", "First, ms", "Next, processor ms", "Next, ms")
    for name, length in LINES.items():
        small, large = measure(1_000, 500, name, length), measure(10_000, 5_000, name, length)
        row("Ratio", "", "", "", "", large / small, "")

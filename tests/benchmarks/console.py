"""The console's first page and list with 5,000 and 50,000 dossiers: python -m tests.benchmarks.console [--quick]

Each store holds the demonstration's year over and over, so its borders, overdue offers and dead letters grow with it.
"""

import itertools
import statistics
import sys
import time
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import requests
from msgspec.structs import replace

from gateway.queries import messages
from gateway.service.gateway import Gateway
from gateway.store import dossiers, journal
from gateway.testkit.demo.year import believable_year
from gateway.web import server
from gateway.web.console import sign_in_link
from tests.benchmarks.report import heading, row
from tests.store.databases import KINDS, new_url

PAGES = ("/", "/dossiers", "/dossiers?attention=border", "/dossiers?state=booked", "/dossiers?q=koln")
# A search that finds nothing has to read every dossier's words. It is shown, and has no aim.
WORST_CASE = "/dossiers?q=nowhere"
ROUNDS, AT_A_TIME = 40, 500


def originals(gateway):
    """Each dossier with its first three messages and its dead letters."""
    for dossier, _ in dossiers.stream(gateway.store):
        entries = gateway.messages.page(messages.Filter(dossier=dossier.id), limit=1000).messages[::-1]
        kept = [each for n, each in enumerate(entries) if each.status == "dead" or (n < 3 and each.status != "queued")]
        yield replace(dossier, capacity=replace(dossier.capacity, bookings=[])), kept


def fill(settings, year, size):
    def copy(batch, work):
        for n, (dossier, entries) in batch:
            id = f"CR-3178-COPY{n:08}-00-{dossier.year}"
            work.conclude(work.decision(), replace(dossier, id=id))
            copies = (replace(each, dossier=id, identifier=f"{n}-{each.number}") for each in entries)
            work.rows += [journal.row_of(each, b"<copy/>") for each in copies]

    numbered = zip(range(size), itertools.cycle(year))
    with Gateway(settings) as gateway:
        while batch := list(itertools.islice(numbered, AT_A_TIME)):
            gateway.transactions.run(partial(copy, batch))


def signed_in(stack, settings, size):
    running = stack.enter_context(server.running(settings))
    browser = stack.enter_context(requests.Session())
    browser.trust_env = False
    first_page = browser.get(sign_in_link(running.gateway, running.url, "desk")).text
    assert f"{size:,} dossiers" in first_page and "See the border" in first_page and "Resend" in first_page

    def milliseconds(path):
        started = time.perf_counter()
        assert browser.get(running.url + path, allow_redirects=False).status_code == 200
        return 1000 * (time.perf_counter() - started)

    return milliseconds


def main(sizes):
    heading("Database", "Page", *(f"ms with {size:,}" for size in sizes), "Ratio")
    with believable_year() as bench, TemporaryDirectory() as folder:
        year = list(originals(bench.gateway))
        sandbox = bench.settings.sandbox.model_copy(update={"clock": bench.now})
        for kind in KINDS:
            with ExitStack() as stack:
                timers = []
                for size in sizes:
                    changes = {"database": new_url(kind, Path(folder)), "listen": "127.0.0.1:0", "sandbox": sandbox}
                    settings = bench.settings.model_copy(update=changes)
                    fill(settings, year, size)
                    timers.append(signed_in(stack, settings, size))
                for path in (*PAGES, WORST_CASE):
                    # The two take turns, so that a change in the machine's speed meets both.
                    rounds = [[timer(path) for timer in timers] for _ in range(ROUNDS)]
                    few, many = map(statistics.median, zip(*rounds, strict=True))
                    row(kind, f"`{path}`", few, many, f"{many / few:.2f}")


if __name__ == "__main__":
    sys.stdout.reconfigure(line_buffering=True)
    main((500, 5_000) if "--quick" in sys.argv else (5_000, 50_000))

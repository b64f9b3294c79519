"""The register and the preview with 50,000 dossiers: python -m tests.benchmarks.reports [--quick] [FOLDER]

Each is fetched over HTTP from a new process, whose peak memory is then read. FOLDER keeps the database for another run.
"""

import random
import subprocess
import sys
import time
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil
import urllib3
from msgspec.structs import replace

from gateway.domain import dispatch
from gateway.service.gateway import Gateway
from gateway.web import server
from tests.benchmarks.pre_booking import corridor, some_request
from tests.benchmarks.report import heading, peak_megabytes, row
from tests.end_to_end.node import OPERATOR
from tests.service.rig import settings_for

AT_A_TIME, SECTIONS = 500, 10_000
REGISTER = ("/api/register", "/api/register?format=csv", "/api/register?format=xlsx")
PREVIEW = "/api/years/2028/prebook"


def on_many_lines(gateway):
    vars(gateway.corridor).update(vars(corridor(gateway.corridor, SECTIONS)))


def copy(dossier, n, year):
    request = replace(dossier.request.lead, ids=tuple(replace(each, year=year) for each in dossier.request.lead.ids))
    return replace(dossier, id=f"CR-3178-COPY{n:08}-00-{year}", request=replace(dossier.request, lead=request))


def fill(file, size, waiting):
    """`waiting` of the dossiers wait for the pre-booking of 2028. The others are copies in other years."""
    draw, dossiers = random.Random(1), []

    def add(numbers, work):
        for n in numbers:
            decision = work.decision()
            if n < waiting:
                dossier = dispatch.receive(decision, None, some_request(n, SECTIONS, draw))
                dossiers.extend([dossier] * (waiting < size))
            else:
                dossier = copy(dossiers[n % waiting], n, 2028 + n // waiting)
            work.conclude(decision, dossier)

    with Gateway(settings_for(f"sqlite:///{file}")) as gateway:
        on_many_lines(gateway)
        for first in range(0, size, AT_A_TIME):
            gateway.transactions.run(partial(add, range(first, first + AT_A_TIME)))


def fetch(file, label, path):
    with server.running(settings_for(f"sqlite:///{file}")) as running:
        running.gateway.stop()
        on_many_lines(running.gateway)
        started = time.process_time()
        answer = urllib3.request("GET", running.url + path, headers=OPERATOR, preload_content=False, timeout=900)
        assert answer.status == 200
        size = sum(map(len, answer.stream()))
        row(label, f"`{path}`", size / 2**20, time.process_time() - started, peak_megabytes(psutil.Process()))


def main(folder, size):
    heading("Dossiers", "Path", "Answer MB", "CPU seconds", "Peak MB")
    for waiting, paths in ((size // 10, (*REGISTER, PREVIEW)), (size, (PREVIEW,))):
        if not (file := folder / f"{waiting}-of-{size}.db").exists():
            fill(file, size, waiting)
        for path in paths:
            label = f"{size:,}, of which {waiting:,} wait"
            subprocess.run([sys.executable, "-m", __spec__.name, "fetch", file, label, path], check=True)


if __name__ == "__main__":
    sys.stdout.reconfigure(line_buffering=True)
    if sys.argv[1:2] == ["fetch"]:
        fetch(*sys.argv[2:])
    else:
        with TemporaryDirectory() as scratch:
            folder = next((each for each in sys.argv[1:] if each != "--quick"), scratch)
            main(Path(folder).absolute(), 5_000 if "--quick" in sys.argv else 50_000)

"""A year and pre-booking, here and in another version: python -m tests.benchmarks.against FOLDER [--quick]

FOLDER is a checkout of that version. Each version runs its own benchmarks, and the two take turns.
"""

import json
import os
import statistics
import subprocess
import sys
from pathlib import Path

from tests.benchmarks.report import heading, row

ROUNDS = 3
HERE = Path(__file__).parents[2]

YEAR = """
import pathlib, tempfile
from tests.benchmarks import year
with tempfile.TemporaryDirectory() as name:
    _, processor = year._year(pathlib.Path(name), 500 // {divisor})
    print([processor, sum(file.stat().st_size for file in pathlib.Path(name).glob("*.db")) / 2**20])
"""
PRE_BOOKING = """
import time
from tests.benchmarks import pre_booking
time.perf_counter = time.process_time
print(list(pre_booking.measure(5_000 // {divisor}, 10_000 // {divisor})))
"""
FIGURES = {
    YEAR: ("A year, CPU seconds", "A year, database MB"),
    PRE_BOOKING: ("Ranked and booked, CPU seconds", "Results and legs queued too, CPU seconds"),
}


def run(program, folder):
    environment = os.environ | {"PYTHONPATH": str(folder)}
    output = subprocess.check_output([sys.executable, "-c", program], cwd=folder, env=environment)
    return json.loads(output.splitlines()[-1])


def main(other, divisor, rounds):
    heading(f"Median of {rounds}", "There", "Here", "Ratio")
    for program, names in FIGURES.items():
        pairs = [[run(program.format(divisor=divisor), folder) for folder in (other, HERE)] for _ in range(rounds)]
        for n, name in enumerate(names):
            there, here = (statistics.median(pair[side][n] for pair in pairs) for side in (0, 1))
            row(name, there, here, f"{here / there:.2f}")


if __name__ == "__main__":
    sys.stdout.reconfigure(line_buffering=True)
    main(Path(sys.argv[1]).absolute(), *((10, 1) if "--quick" in sys.argv else (1, ROUNDS)))

"""Every benchmark, or those named: python -m tests.benchmarks [NAME ...] [--quick]"""

import argparse
import os
import platform
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.benchmarks import intake, year

# The others are scripts of their own, which need no server.
HERE = {
    "intake": intake.side_by_side,
    "stored": intake.with_many_stored,
    "sustained": intake.sustained,
    "deadline": intake.during_pre_booking,
    "year": year.whole_year,
}
SCRIPTS = {
    "pre_booking": "tests.benchmarks.pre_booking",
    "borders": "tests.benchmarks.borders",
    "search": "tests.benchmarks.search",
    "sub_paths": "tests.benchmarks.sub_paths",
    "validate": "tests.taf.benchmark",
    "client": "tests.benchmarks.client",
    "operations": "tests.benchmarks.operations",
    "console": "tests.benchmarks.console",
    "reports": "tests.benchmarks.reports",
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join([*HERE, *SCRIPTS]))
    parser.add_argument("--quick", action="store_true", help="a tenth of the size, to try the benchmark itself")
    options = parser.parse_args()
    if unknown := set(options.names) - {*HERE, *SCRIPTS}:
        parser.error(f"there is no benchmark {min(unknown)}")
    print(f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in options.names or [*HERE, *SCRIPTS]:
        print(f"\n## {name}\n", flush=True)
        if name in SCRIPTS:
            subprocess.run(
                [
                    sys.executable,
                    "-m",
                    SCRIPTS[name],
                    *["--quick"] * (options.quick and name in ("console", "operations", "reports", "sub_paths")),
                ],
                check=True,
            )
            continue
        # /var/tmp is on a disk even where /tmp is in memory.
        with tempfile.TemporaryDirectory(dir="/var/tmp" if Path("/var/tmp").is_dir() else None) as folder:
            HERE[name](Path(folder), 0.1 if options.quick else 1)


if __name__ == "__main__":
    sys.stdout.reconfigure(line_buffering=True)
    main()

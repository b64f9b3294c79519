"""What a benchmark measures of a process, and how it prints."""

import re
from pathlib import Path

import psutil


def peak_megabytes(process):
    """Elsewhere than on Linux, the present size stands in for the peak."""
    status = Path(f"/proc/{process.pid}/status")
    if status.exists():
        return int(re.search(r"VmHWM:\s*(\d+)", status.read_text())[1]) / 1024
    return psutil.Process(process.pid).memory_info().rss / 2**20


def processor_seconds(process):
    times = psutil.Process(process.pid).cpu_times()
    return times.user + times.system


def heading(*cells):
    row(*cells)
    print("|---" * len(cells) + "|")


def row(*cells):
    print("|", " | ".join(f"{c:,.{1 if c < 100 else 0}f}" if isinstance(c, float) else str(c) for c in cells), "|")

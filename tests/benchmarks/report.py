"""What a benchmark measures of a process, and how it prints."""

import re
from pathlib import Path

import psutil


def family(process):
    """The process and its workers."""
    main = psutil.Process(process.pid)
    return [main, *main.children()]


def peak_megabytes(process):
    """The sum of each process's own peak, so shared libraries count more than once."""
    return sum(map(_peak, family(process))) / 2**20


def _peak(process):
    """Elsewhere than on Linux, the present size stands in for the peak."""
    status = Path(f"/proc/{process.pid}/status")
    if status.exists():
        return int(re.search(r"VmHWM:\s*(\d+)", status.read_text())[1]) * 1024
    return process.memory_info().rss


def processor_seconds(process):
    return sum(sum(each.cpu_times()[:2]) for each in family(process))


def heading(*cells):
    row(*cells)
    print("|---" * len(cells) + "|")


def row(*cells):
    print("|", " | ".join(f"{c:,.{1 if c < 100 else 0}f}" if isinstance(c, float) else str(c) for c in cells), "|")

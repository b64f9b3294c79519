"""Keeps the main process's threads together on one core, so that the other cores are the workers'.

The threads take turns at one interpreter lock, so a second core gives them nothing. It costs instead: each turn must
wake the other core, and finds its cache cold. That was a sixth of the process's time.
"""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

CHOOSE_SECONDS = 1.0
# Its place among the fields of /proc/thread-self/stat that follow the name.
_PROCESSOR = 36


def usable_cores() -> frozenset[int]:
    return frozenset(os.sched_getaffinity(0) if sys.platform == "linux" else range(os.cpu_count() or 1))


def confine(id: int, cores: frozenset[int]) -> None:
    """Of a thread or a new process. It may have ended meanwhile, and a container may forbid this."""
    if sys.platform == "linux":
        with suppress(OSError):
            os.sched_setaffinity(id, cores)


@contextmanager
def on_one_core() -> Iterator[None]:
    """The system chooses the core anew every second, so two nodes on one machine never stay on the same one."""
    cores, ended = usable_cores(), threading.Event()

    def follow() -> None:
        # This thread alone may use every core. The system wakes it on one that is idle, if there is one.
        while not ended.wait(CHOOSE_SECONDS):
            with suppress(OSError):
                _confine_others(frozenset([_present_core()]))
        _confine_others(cores)

    thread = threading.Thread(target=follow, name="affinity", daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()


def _present_core() -> int:
    """Only Linux has this file."""
    return int(Path("/proc/thread-self/stat").read_bytes().rpartition(b")")[2].split()[_PROCESSOR])


def _confine_others(cores: frozenset[int]) -> None:
    for thread in threading.enumerate():
        if thread.native_id and thread is not threading.current_thread():
            confine(thread.native_id, cores)

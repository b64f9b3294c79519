"""Shows on standard error that a long command is at work, and how far it has come."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

# A command that is done by then shows nothing.
TERMINAL_AFTER_SECONDS = 0.5
# A log or a pipe gets a plain line at this interval.
LINE_SECONDS = 10.0


@contextmanager
def progress(doing: str) -> Iterator[Callable[[int, int], None]]:
    """Yields a function that takes how much is done, and of how much. Without it, only the time is shown."""
    display = _Display(doing)
    thread = threading.Thread(target=display.bar if sys.stderr.isatty() else display.lines, daemon=True)
    thread.start()
    try:
        yield display.update
    finally:
        display.finished.set()
        thread.join()


class _Display:
    def __init__(self, doing: str) -> None:
        self.finished = threading.Event()
        self._doing = doing
        self._began = time.monotonic()
        self._done = self._total = 0

    def update(self, done: int, total: int) -> None:
        self._done, self._total = done, total

    def _text(self) -> str:
        share = f"{100 * self._done // self._total} %, " if self._total else ""
        return f"{self._doing}: {share}{time.monotonic() - self._began:.0f} s"

    def lines(self) -> None:
        with suppress(OSError):
            while not self.finished.wait(LINE_SECONDS):
                print(self._text(), file=sys.stderr, flush=True)

    def bar(self) -> None:
        if self.finished.wait(TERMINAL_AFTER_SECONDS):
            return
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TextColumn

        columns = BarColumn(), TextColumn("{task.description}", markup=False)
        with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as shown:
            task = shown.add_task(self._text(), total=None)
            while not self.finished.wait(0.1):
                shown.update(task, description=self._text(), completed=self._done, total=self._total or None)

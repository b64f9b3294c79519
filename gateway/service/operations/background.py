"""The thread that follows restrictions and reports."""

import logging
import threading
from collections.abc import Callable

from gateway.store.database import Unavailable

log = logging.getLogger(__name__)

POLL_SECONDS = 0.25
_AFTER_A_FAULT_SECONDS = 10


class Background:
    def __init__(self, job: Callable[[], None], give_way: Callable[[], None]) -> None:
        self._job = job
        self._give_way = give_way
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None

    def start(self) -> None:
        self._thread = threading.Thread(target=self._keep_running, name="operations", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        if self._thread:
            self._thread.join()
        self._stopping.clear()

    def pause(self) -> None:
        """Long work calls this between its steps, so that it holds up neither a partner nor a shutdown."""
        if self._stopping.is_set():
            raise Unavailable("The gateway is stopping. What is left will be done when it starts again.")
        self._give_way()

    def _keep_running(self) -> None:
        while not self._stopping.wait(POLL_SECONDS):
            try:
                self._job()
            except Unavailable:
                pass  # Alerts reports the outage.
            except Exception:
                log.exception("restrictions or reports could not be followed up")
                self._stopping.wait(_AFTER_A_FAULT_SECONDS)

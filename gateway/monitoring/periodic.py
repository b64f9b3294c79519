"""Repeats jobs in background threads."""

import logging
import threading
import time
from collections.abc import Callable

from gateway.store.database import Unavailable

log = logging.getLogger(__name__)


class Periodic:
    def __init__(self) -> None:
        self.stopping = threading.Event()

    def repeat(
        self, name: str, job: Callable[[], None], seconds: float, finish: Callable[[], None] = lambda: None
    ) -> None:
        def run() -> None:
            while not self.stopping.is_set():
                began = time.thread_time()
                try:
                    job()
                except Unavailable:
                    pass  # Alerts reports the outage.
                except Exception:
                    log.exception("%s failed", name)
                # A job gets at most 2 % of the processor, so that counting a long queue does not slow its delivery.
                self.stopping.wait(max(seconds, 50 * (time.thread_time() - began)))
            finish()

        threading.Thread(target=run, name=name, daemon=True).start()

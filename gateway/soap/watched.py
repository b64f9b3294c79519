"""A value that is made from files, and made again when one of them is replaced."""

import logging
import threading
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Generic, TypeVar

from gateway.domain.errors import GatewayError

log = logging.getLogger(__name__)

T = TypeVar("T")


class Watched(Generic[T]):
    """The first load raises. After that, unusable files leave the last good value in force."""

    def __init__(self, what: str, files: Iterable[Path | None], load: Callable[[], T]) -> None:
        self._what = what
        self._files = [file for file in files if file]
        self._load = load
        self._loading = threading.Lock()
        self._version = self._stamps()
        self._value = load()
        self._fault, self._failed_at = "", 0.0

    def current(self, *, reload: bool = False) -> T:
        with self._loading:
            if (version := self._stamps()) != self._version or reload:
                self._version = version
                try:
                    self._value, self._fault = self._load(), ""
                    log.info("%s reloaded", self._what)
                except GatewayError as error:
                    self._failed_at = self._failed_at if self._fault else time.monotonic()
                    self._fault = str(error)
                    log.error("%s not reloaded, so the last good one stays", self._what, extra={"cause": self._fault})
            return self._value

    def fault(self, seconds: float) -> str:
        """Why the files have been unusable for that long, if they have."""
        return self._fault if time.monotonic() - self._failed_at >= seconds else ""

    def _stamps(self) -> list[tuple[int, ...]]:
        return [_stamp(file) for file in self._files]


def _stamp(file: Path) -> tuple[int, ...]:
    try:
        status = file.stat()
    except OSError:
        return ()
    # The change time also moves when a file that could not be read gets another owner or mode.
    return status.st_ctime_ns, status.st_size, status.st_ino

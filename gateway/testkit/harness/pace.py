"""How long a system takes to answer, and so how long its silence must last to mean anything."""

import time


class Pace:
    """`longest` bounds the wait, in seconds, and is the wait for a system that has never answered."""

    def __init__(self, longest: float) -> None:
        self._longest = longest
        self._asked_at: float | None = None
        self._slowest: float | None = None

    def note_question(self) -> None:
        self._asked_at = time.monotonic()

    def note_answer(self) -> None:
        if self._asked_at is not None:
            self._slowest = max(self._slowest or 0, time.monotonic() - self._asked_at)

    def patience(self) -> float:
        """For how many more seconds an answer to the last message may still come."""
        if self._asked_at is None:
            return 0
        allowed = self._longest if self._slowest is None else min(2 * self._slowest, self._longest)
        return max(self._asked_at + allowed - time.monotonic(), 0)

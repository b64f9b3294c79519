"""What the partners have set out to do, and what got in the way. The oracle knows from it what to expect."""

from collections import Counter
from typing import NamedTuple


class Intent(NamedTuple):
    """The times that some cells should end with, or None for nothing, and the messages that asked for it."""

    cells: dict
    messages: tuple

    @property
    def days(self):
        return {day for day, _ in self.cells}


class Diary:
    def __init__(self):
        self.intents, self.silences = [], []
        self.touched, self.lacks_first_booking = set(), False
        # By day: how many acts there were, and how often something went other than plainly.
        self.acts, self.upsets = Counter(), Counter()

    def intend(self, cells, *messages):
        self.intents.append(intent := Intent(cells, messages))
        self.acts.update(intent.days)
        self.touch(cells)

    def touch(self, cells):
        self.touched.update(cells)

    def upset(self, days):
        self.upsets.update(set(days))

    def silence(self, party, days):
        self.silences.append((party, set(days)))
        self.upset(days)

    def is_plain(self, day):
        return self.acts[day] <= 1 and not self.upsets[day]

    def lone_silences(self):
        """Those on days where nothing else happened, so that the wait cannot have ended otherwise."""
        return [
            (party, days)
            for party, days in self.silences
            if all(self.acts[day] <= 1 and self.upsets[day] == 1 for day in days)
        ]

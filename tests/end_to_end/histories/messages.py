"""A message as the partners understand it."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from tests.end_to_end.histories.network import DAY, MONDAY, US

REQUEST, DETAILS, CONFIRMED, REFUSED = "PathRequest", "PathDetails", "PathConfirmed", "PathDetailsRefused"
CANCELED, NOT_AVAILABLE, COORDINATION = "PathCanceled", "PathNotAvailable", "PathCoordination"
RECEIPT, ERROR = "ReceiptConfirmation", "Error"
TYPES = {
    CANCELED: 2001,
    CONFIRMED: 2002,
    DETAILS: 2003,
    REFUSED: 2004,
    NOT_AVAILABLE: 2005,
    REQUEST: 2006,
    RECEIPT: 2007,
    COORDINATION: 2500,
    ERROR: 9000,
}
# The core of the dossier that the histories change. All others are rivals'.
TRAIN = "HISTORY00001"
ALLOCATED = ("allocated", "booked", "cancelled")


class Broken(Exception):
    """One of the seven rules does not hold."""

    def __init__(self, rule, text):
        super().__init__(f"{rule}: {text}")
        self.rule = rule


class Id(NamedTuple):
    type: str
    company: str
    core: str
    variant: str

    def __str__(self):
        return f"{self.type}:{self.core.strip('-*')[-6:]}/{self.variant}"


@dataclass
class Path:
    """A path or a section: reference days, each hop's departure and arrival, and the PaPs of those that name one."""

    days: frozenset
    times: dict
    paps: dict = field(default_factory=dict)

    @property
    def cells(self):
        return {(day, hop): times for day in sorted(self.days) for hop, times in self.times.items()}

    def __str__(self):
        hops = (
            f"{n}{'p' * (n in self.paps)}" + (f"={times_text(times)}" if times else "")
            for n, times in self.times.items()
        )
        return f"days {days_text(self.days)} hops {' '.join(hops)}"


@dataclass
class Message:
    """`paths` has the one path, or the sections. `cause` is the message that an error is about."""

    name: str
    triple: tuple = (1, 0, 0)
    ids: tuple = ()
    paths: list = field(default_factory=list)
    related: tuple = ()
    route: Path | None = None
    applicant: str = ""
    process: int | None = None
    codes: tuple = ()
    text: str = ""
    cause: "Message | None" = None
    sender: str = ""
    recipient: str = US
    identifier: str = ""
    written: datetime | None = None
    arrived: datetime | None = None
    # What the gateway made of a partner's message: the code of its refusal, or 0.
    refused: int = 0
    is_repeat: bool = False
    # Of a message of the gateway.
    xml: bytes = b""

    @property
    def information(self):
        return self.triple[2]

    @property
    def path(self):
        return self.paths[0]

    @property
    def cells(self):
        return {cell: times for path in self.paths for cell, times in path.cells.items()}

    @property
    def days(self):
        return {day for path in self.paths for day in path.days}

    def id(self, type):
        return next((each for each in self.ids if each.type == type), None)

    def __str__(self):
        ids = [str(each) for each in self.ids if each.type in ("PR", "PA")] + [f"({each})" for each in self.related]
        words = (
            f"{self.arrived:%m-%d %H:%M:%S}" if self.arrived else "on its way".ljust(14),
            f"(of {self.written:%d %H:%M:%S}) {self.sender}>{self.recipient} {self.name}",
            "/".join(map(str, self.triple)) if self.information else "",
            *map(str, (*self.codes, *ids, *self.paths)),
            f"about {self.cause.name} of {self.cause.written:%H:%M:%S}" if self.cause else "",
            "REPEAT" * self.is_repeat,
            f"REFUSED {self.refused}" if self.refused else "",
            repr(self.text[:120]) if self.text else "",
        )
        return " ".join(filter(None, words))


def paths_of(cells, layout):
    """One path for each unbroken piece and set of days that share their times."""
    by_day, found = defaultdict(dict), defaultdict(set)
    for (day, hop), times in sorted(cells.items()):
        by_day[day][hop] = times
    for day, times in by_day.items():
        for piece in layout.pieces(times):
            found[tuple((hop, times[hop]) for hop in piece)].add(day)
    return [Path(frozenset(days), dict(times)) for times, days in found.items()]


def days_text(days):
    """Days are numbered from the first Monday."""
    return ",".join(str((day - MONDAY).days) for day in sorted(days))


def times_text(times):
    return (
        "-".join("?" if each is None else f"{each % DAY // 60:02}{each % 60:02}" for each in times) if times else "none"
    )


def cell_text(cell):
    return f"day {days_text([cell[0]])} hop {cell[1]}"

"""The lines that the trains of the histories run on.

Hop n leads from point n of a line to point n + 1. Times are minutes from the reference day's midnight. A cell is a
reference day and a hop, and every party's record is a mapping of cells.
"""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cached_property
from typing import NamedTuple

US, PCS, DB, SNCF = "3768", "3178", "0080", "0087"
DAY = 24 * 60
# Long enough to take up what the partners add to a hop's times in one history.
DWELL = 40
# Each PaP, and how many minutes it runs after the line's own times.
PAPS = {"RFC04PAP0101": 0, "RFC04PAP0103": 20}
PAP, LATER_PAP = PAPS
MONDAY = date(2028, 2, 7)
PRE_BOOKING = datetime.fromisoformat("2027-04-19T00:00+02:00")


def days(*numbers):
    return frozenset(MONDAY + timedelta(n) for n in numbers)


class Point(NamedTuple):
    """`im`, `minutes` and `on_pap` describe the hop that starts here. The hop across a border has no IM."""

    place: str
    im: str = ""
    minutes: int = 0
    on_pap: bool = False
    # Only the IM lists this stop. The applicant does not ask for it.
    ims_own: bool = False


class SubPath(NamedTuple):
    """One PR of the applicant. `spare` are days that it may add later."""

    variant: str
    route: str
    applicant: str
    hops: range
    days: frozenset
    spare: frozenset


@dataclass(frozen=True)
class Layout:
    line: tuple
    border: tuple
    sub_paths: tuple

    @cached_property
    def times(self):
        """The departure and arrival of each hop, as first requested."""
        times, now = {}, 14 * 60
        for n, point in enumerate(self.line[:-1]):
            if point.im:
                times[n] = (now, now + point.minutes)
                now += DWELL
            now += point.minutes
        return times

    def hops(self, stretch):
        return [n for n in stretch if n in self.times]

    def published(self, pap, hop):
        return later(self.times[hop], PAPS[pap]) if self.line[hop].on_pap else None

    def sub_paths_on(self, day):
        return [each for each in self.sub_paths if day in each.days | each.spare]

    def pieces(self, hops):
        """The hops in runs without a gap. A border is no gap."""
        pieces = []
        for n in sorted(hops):
            if pieces and not self.hops(range(pieces[-1][-1] + 1, n)):
                pieces[-1].append(n)
            else:
                pieces.append([n])
        return pieces


def later(times, minutes):
    return times[0] + minutes, times[1] + minutes


_TO_SAARBRUECKEN = (
    Point("DE15686", DB, 100),
    Point("DE16533", DB, 20, ims_own=True),
    Point("DE16746", DB, 50, on_pap=True),
    Point("DE12782", DB, 50, on_pap=True),
)
# It passes Les Aubrais after midnight, reverses at Saint-Pierre-des-Corps, and ends at Les Aubrais.
_REVERSING = (
    *_TO_SAARBRUECKEN,
    Point("DE19161", "", 60),
    Point("FR19300", SNCF, 340, on_pap=True),
    Point("FR27138", SNCF, 90),
    Point("FR54301", SNCF, 80),
    Point("FR57124", SNCF, 80),
    Point("FR54301"),
)
# On weekdays it ends at Valenton, and at weekends at Le Havre.
_FORKING = (
    *_TO_SAARBRUECKEN,
    Point("FR19300", SNCF, 340, on_pap=True),
    Point("FR27138", SNCF, 120),
    Point("FR41100", SNCF, 60, ims_own=True),
    Point("FR41301"),
)
_WEEK, _MORE = days(0, 1, 2, 3, 4, 5), days(7, 8)
_BORDER = ("DE19161", "FR19300")
LAYOUTS = {
    "whole-run": Layout(_REVERSING, _BORDER, (SubPath("01", "01", "2180", range(9), _WEEK, _MORE),)),
    "territories": Layout(
        _REVERSING,
        _BORDER,
        (
            SubPath("01", "01", "2180", range(4), _WEEK, _MORE),
            SubPath("02", "01", "2180", range(5, 9), _WEEK, _MORE),
        ),
    ),
    "two-routes": Layout(
        _FORKING,
        ("FR19300", "FR19300"),
        (
            SubPath("01", "01", "2180", range(4), days(2, 3, 4), days(7)),
            SubPath("02", "02", "2180", range(4), days(5, 6, 12, 13), days(19)),
            SubPath("03", "01", "2187", range(4, 5), days(2, 3, 4), days(7)),
            SubPath("04", "02", "2187", range(4, 7), days(5, 12), days(19)),
            SubPath("05", "02", "2187", range(4, 7), days(6, 13), days()),
        ),
    ),
}

"""What has been put before the applicants, and what they have answered."""

from datetime import date, datetime

from msgspec import Struct

from gateway.domain.acts import Identifier, Step
from gateway.domain.days import Days
from gateway.domain.path import FAR, Span, Value


class Published(Value, frozen=True):
    """One path as PCS has it. `digest` tells whether its timetable has changed since."""

    pa: Identifier
    days: Days
    digest: str
    partial: bool = False
    start: float = 0
    end: float = FAR
    # The index of the sub-path that it answers. None for a whole run.
    sub_path: int | None = None

    @property
    def span(self) -> Span:
        return Span(self.start, self.end, self.days)


class Answer(Value, frozen=True):
    """An applicant's yes or no to one PA: for one of its sub-paths, or for all."""

    pa: str
    applicant: str
    accepts: bool
    at: datetime
    sub_path: int | None = None


class Publication(Struct, omit_defaults=True):
    step: Step
    at: datetime
    paths: list[Published]
    answer_by: date | None = None
    partial: bool = False
    # It takes the place of an earlier one, so an answer older than `at` is about other times.
    repeated: bool = False
    reminded: bool = False
    # PCS's error about it: the applicants may never have seen it.
    error: str = ""
    # Oldest first, by the time at which they were written.
    answers: list[Answer] = []

    @property
    def days(self) -> Days:
        return Days.union(path.days for path in self.paths)

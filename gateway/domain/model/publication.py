"""What has been put before the applicants, and what they have answered."""

from datetime import date, datetime

from msgspec import Struct

from gateway.domain.acts import Step
from gateway.domain.days import Days
from gateway.domain.model.pcs import PcsPath
from gateway.domain.spans import Value, days_of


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
    paths: list[PcsPath]
    answer_by: date | None = None
    partial: bool = False
    # It takes the place of an earlier one, so an answer older than `at` is about other times.
    repeated: bool = False
    reminded: bool = False
    # Oldest first, by the time at which they were written.
    answers: list[Answer] = []

    @property
    def days(self) -> Days:
        return days_of(self.paths)

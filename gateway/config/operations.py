"""The settings for restrictions and punctuality."""

from typing import Annotated

from gateway.config.values import Count, File, Table, table_of
from gateway.domain.restrictions.classes import OVERVIEWS, Overview


class Restrictions(Table):
    lines: File | None = None
    """A table with the columns `line`, `location` and `km`, which places works between a timetable's stops. It is
    read at the start."""
    publications: tuple[Annotated[Overview, table_of(Overview)], ...] = OVERVIEWS
    """The overviews of planned works, each with its `months_before`, `closure_hours` and `days`. The defaults are those
    of X-17, X-12 and X-5."""


class Punctuality(Table):
    minutes: Count = 30
    """A train that is late by no more than this is punctual."""

"""The settings for restrictions and punctuality."""

from typing import Annotated

from gateway.config.values import Count, File, Table, table_of
from gateway.domain.restrictions.classes import OVERVIEWS, Overview


class Restrictions(Table):
    # A table with the columns line, location and km.
    lines: File | None = None
    publications: tuple[Annotated[Overview, table_of(Overview)], ...] = OVERVIEWS


class Punctuality(Table):
    # A train that is late by no more than this is punctual.
    minutes: Count = 30

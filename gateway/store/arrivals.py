"""The dossiers and the refused messages, in order of arrival."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import Connection, select

from gateway.domain.model.dossier import Dossier
from gateway.store import codec, journal
from gateway.store.dossiers import WITH_RECORDS
from gateway.store.tables import dossiers, messages, records


class Arrival(NamedTuple):
    """`number` is the dossier's, or the message's in the journal."""

    at: datetime
    refused: bool
    number: int


def in_order(connection: Connection, year: int | None) -> list[Arrival]:
    taken = select(dossiers.c.received, dossiers.c.number).where(*[dossiers.c.year == year] * (year is not None))
    wanted = journal.Filter(status=journal.Status.REFUSED, year=year)
    # Messages about restrictions and running trains ask for no path.
    about_paths = (~messages.c.name.startswith(start) for start in ("TCR", "Train"))
    refused = select(messages.c.at, messages.c.number).where(*wanted.conditions(), *about_paths)
    return sorted(
        Arrival(at, query is refused, number) for query in (taken, refused) for at, number in connection.execute(query)
    )


def read(connection: Connection, wanted: Sequence[Arrival]) -> Iterator[Dossier | journal.Entry]:
    numbers = [each.number for each in wanted if not each.refused]
    query = select(dossiers.c.number, records.c.body).select_from(WITH_RECORDS).where(dossiers.c.number.in_(numbers))
    bodies = {row.number: row.body for row in connection.execute(query)}
    for each in wanted:
        yield journal.entry(connection, each.number) if each.refused else codec.decode(Dossier, bodies[each.number])

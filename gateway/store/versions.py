"""Reads only the dossiers that have changed, for whoever keeps something of each in memory."""

from collections.abc import Iterator, Mapping

from sqlalchemy import select

from gateway.domain.model.dossier import Dossier
from gateway.store import codec
from gateway.store.database import Database
from gateway.store.dossiers import WITH_RECORDS
from gateway.store.tables import dossiers, records

_AT_A_TIME = 100


def changed(database: Database, known: Mapping[str, int]) -> Iterator[tuple[Dossier, int]]:
    """Each dossier whose version is not the known one, with its version."""
    c = dossiers.c
    with database.read() as connection:
        ids = [id for id, version in connection.execute(select(c.id, c.version)) if known.get(id) != version]
    for start in range(0, len(ids), _AT_A_TIME):
        query = select(records.c.body, c.version).select_from(WITH_RECORDS)
        with database.read() as connection:
            rows = connection.execute(query.where(c.id.in_(ids[start : start + _AT_A_TIME]))).all()
        yield from ((codec.decode(Dossier, body), version) for body, version in rows)

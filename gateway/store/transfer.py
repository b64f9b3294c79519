"""Copies of a whole database: a backup, its restore, and the move to another kind of database."""

from __future__ import annotations

import os
import tempfile
from contextlib import closing
from pathlib import Path

from sqlalchemy import Connection, Table, func, insert, select

from gateway.domain.errors import GatewayError
from gateway.store import schema
from gateway.store.database import Database, Unavailable
from gateway.store.tables import dossiers, messages, metadata

_ROWS_AT_A_TIME = 200


class Copied(dict[str, int]):
    """The number of rows of each table."""

    def __str__(self) -> str:
        return f"{self[dossiers.name]:,} dossiers and {self[messages.name]:,} messages"


def backup(url: str, file: Path) -> Copied:
    """Write a snapshot of the database to a SQLite file. The file gets its name only when it is complete."""
    if file.exists():
        raise GatewayError(f"{file} exists already. Name a new file.")
    try:
        with tempfile.TemporaryDirectory(dir=file.parent, prefix=".backup-") as folder:
            partial = Path(folder) / "partial.db"
            copied = copy(url, f"sqlite:///{partial}")
            partial.rename(file)
        _sync(file.parent)
    except OSError as error:
        raise GatewayError(f"Cannot write {file}: {error.strerror}.") from error
    return copied


def restore(file: Path, url: str) -> Copied:
    """The backup itself is left as it is, even if its format is older."""
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(Database(f"sqlite:///{file}", create=False)) as saved,
    ):
        try:
            with saved.read() as connection:
                revision = schema.revision_of(connection, saved.name)
                verdict = connection.exec_driver_sql("PRAGMA quick_check(1)").scalar()
                if revision is None or verdict != "ok":
                    raise GatewayError(f"{file} is no backup of a gateway, or it is damaged.")
                if revision != schema.REVISIONS[-1]:
                    file = Path(folder) / "migrated.db"
                    connection.exec_driver_sql("VACUUM INTO ?", (str(file),))
                    with closing(Database(f"sqlite:///{file}")) as older:
                        schema.migrate(older)
        except Unavailable as error:
            raise GatewayError(f"{saved.name} is no backup of a gateway, or it is damaged. {error}") from error
        return copy(f"sqlite:///{file}", url)


def copy(source_url: str, target_url: str) -> Copied:
    """Copy everything in one transaction. The target must hold no message."""
    with closing(Database(source_url, create=False)) as source, source.snapshot() as reading:
        revision = schema.revision_of(reading, source.name)
        if revision is None:
            raise GatewayError(f"The database {source.name} is empty: no gateway has used it.")
        if revision != schema.REVISIONS[-1]:
            raise GatewayError(f"The database {source.name} has the older format {revision}. Use that release.")
        with closing(Database(target_url)) as target:
            schema.migrate(target)
            with target.write() as writing:
                if any(_count(writing, table) for table in (messages, dossiers)):
                    raise GatewayError(f"The database {target.name} is in use already. Name an empty one.")
                return Copied({table.name: _copy(table, reading, writing) for table in metadata.sorted_tables})


def _copy(table: Table, reading: Connection, writing: Connection) -> int:
    # A target that a gateway has only opened already holds a clock and a catalogue.
    writing.execute(table.delete())
    query = select(table).order_by(*table.primary_key).execution_options(yield_per=_ROWS_AT_A_TIME)
    for rows in reading.execute(query).mappings().partitions(_ROWS_AT_A_TIME):
        writing.execute(insert(table), [dict(row) for row in rows])
    counter = table.autoincrement_column
    if counter is not None and writing.dialect.name == "postgresql":
        sequence = func.pg_get_serial_sequence(table.name, counter.name)
        writing.execute(select(func.setval(sequence, func.coalesce(func.max(counter), 0) + 1, False)))
    return _count(writing, table)


def _count(connection: Connection, table: Table) -> int:
    return connection.execute(select(func.count()).select_from(table)).scalar_one()


def _sync(folder: Path) -> None:
    if os.name == "posix":
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)

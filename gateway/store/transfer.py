"""Copies of a whole database: a backup, its restore, and the move to another kind of database."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path

from sqlalchemy import Connection, Table, func, insert, select, text

from gateway.domain.errors import GatewayError
from gateway.store import facts, nodes, opening, schema
from gateway.store.clock import set_up_clock
from gateway.store.database import MADE_BY_SERVE, Database, Unavailable, name_of
from gateway.store.tables import dossiers, messages, metadata
from gateway.words import counted

_ROWS_AT_A_TIME = 200

# Is told how many rows are copied, and of how many.
Progress = Callable[[int, int], None]


def _unwatched(done: int, total: int) -> None:
    pass


class Copied(dict[str, int]):
    """The number of rows of each table."""

    def __str__(self) -> str:
        return f"{counted(self[dossiers.name], 'dossier')} and {counted(self[messages.name], 'message')}"


def backup(url: str, file: Path, progress: Progress = _unwatched) -> Copied:
    """Write a snapshot of the database to a SQLite file. The file gets its name only when it is complete."""
    if file.exists():
        raise GatewayError(f"{file} exists already. Name a new file.")
    try:
        with tempfile.TemporaryDirectory(dir=file.parent, prefix=".backup-") as folder:
            partial = Path(folder) / "partial.db"
            copied = copy(url, f"sqlite:///{partial}", progress)
            partial.rename(file)
        _sync(file.parent)
    except OSError as error:
        raise GatewayError(f"Cannot write {file}: {error.strerror}.") from error
    return copied


def restore(file: Path, url: str, progress: Progress = _unwatched, *, sandbox: bool | None = None) -> Copied:
    """The backup itself is left as it is, even if its format is older.

    `sandbox` says what the copy is for. Production's backup can become a sandbox, but not the other way round.
    """
    if not file.exists():
        raise GatewayError(f"{file}: no such file.")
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
                if sandbox is False:
                    opening.check_purpose(connection, saved.name, sandbox=False)
                if revision != schema.REVISIONS[-1]:
                    file = Path(folder) / "migrated.db"
                    connection.exec_driver_sql("VACUUM INTO ?", (str(file),))
                    with closing(Database(f"sqlite:///{file}")) as older:
                        schema.migrate(older)
        except Unavailable as error:
            raise GatewayError(f"{saved.name} is no backup of a gateway, or it is damaged. {error}") from error
        copied = copy(f"sqlite:///{file}", url, progress)
    if sandbox:
        with closing(Database(url)) as restored, restored.write() as connection:
            set_up_clock(connection)
    return copied


def move(source_url: str, target_url: str, progress: Progress = _unwatched) -> Copied:
    """Copy the database and close it to writing, so that nothing is acknowledged that the new one lacks."""
    with closing(Database(source_url, create=False)) as source:
        with source.read() as connection:
            _check_format(connection, source.name)
        _check_unserved(source, "What it acknowledged from now on would be left behind.")
        with source.write() as connection:
            if not source.file:
                # Every write reads this table first. So those in progress end before we go on, and later ones see us.
                connection.execute(text("LOCK TABLE facts"))
            opening.check_not_moved(connection, source.name)
            facts.put(connection, facts.MOVED, name_of(target_url))
        try:
            return copy(source_url, target_url, progress)
        except BaseException:
            undo_move(source_url)
            raise


def undo_move(url: str) -> str | None:
    """Open a moved database to writing again. Returns where it was moved to, if it was."""
    with closing(Database(url, create=False)) as database, database.write() as connection:
        _check_format(connection, database.name)
        target = facts.get(connection, facts.MOVED)
        facts.remove(connection, facts.MOVED)
        return target


def copy(source_url: str, target_url: str, progress: Progress = _unwatched) -> Copied:
    """Copy everything in one transaction. The target must hold no message."""
    with closing(Database(source_url, create=False)) as source, source.snapshot() as reading:
        _check_format(reading, source.name)
        counts = Copied({name: _count(reading, table) for name, table in metadata.tables.items()})
        with closing(Database(target_url)) as target:
            schema.migrate(target)
            _check_unserved(target, "It would go on with the catalogue that it has loaded.")
            with target.write() as writing:
                if any(_count(writing, table) for table in (messages, dossiers)):
                    raise GatewayError(f"The database {target.name} is in use already. Name an empty one.")
                done = 0
                for table in metadata.sorted_tables:
                    for rows in _copy(table, reading, writing):
                        progress(done := done + rows, sum(counts.values()))
                # These say something of the source, which does not hold for its copy.
                facts.remove(writing, facts.MOVED)
                for node in nodes.listed(writing):
                    nodes.leave(writing, node)
        return counts


def _check_format(connection: Connection, name: str) -> None:
    revision = schema.revision_of(connection, name)
    if revision is None:
        raise GatewayError(f"The database {name} is empty: no gateway has used it. {MADE_BY_SERVE}")
    if revision != schema.REVISIONS[-1]:
        raise GatewayError(f"The database {name} has the older format {revision}. Use that release.")


def _check_unserved(database: Database, why: str) -> None:
    if serving := nodes.serving(database):
        names = ", ".join(node.name for node in serving)
        raise GatewayError(f"A gateway is serving from the database {database.name}: {names}. {why} Stop it first.")


def _copy(table: Table, reading: Connection, writing: Connection) -> Iterator[int]:
    """Yields the number of rows in each step."""
    # A target that a gateway has only opened already holds a clock and a catalogue.
    writing.execute(table.delete())
    query = select(table).order_by(*table.primary_key).execution_options(yield_per=_ROWS_AT_A_TIME)
    for rows in reading.execute(query).mappings().partitions(_ROWS_AT_A_TIME):
        writing.execute(insert(table), [dict(row) for row in rows])
        yield len(rows)
    counter = table.autoincrement_column
    if counter is not None and writing.dialect.name == "postgresql":
        sequence = func.pg_get_serial_sequence(table.name, counter.name)
        writing.execute(select(func.setval(sequence, func.coalesce(func.max(counter), 0) + 1, False)))


def _count(connection: Connection, table: Table) -> int:
    return connection.execute(select(func.count()).select_from(table)).scalar_one()


def _sync(folder: Path) -> None:
    if os.name == "posix":
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)

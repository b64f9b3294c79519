"""Connections and transactions, and all that differs between SQLite and PostgreSQL."""

from __future__ import annotations

import os
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from enum import IntEnum
from functools import cache
from pathlib import Path
from typing import TypeVar

from sqlalchemy import URL, Connection, Engine, Table, create_engine, exc, func, make_url, select
from sqlalchemy.dialects import postgresql, sqlite
from tenacity import Retrying, retry_if_exception_type, stop_after_attempt, wait_random

from gateway.domain.errors import GatewayError
from gateway.store.fair_lock import FairLock
from gateway.store.postgresql import begin, engine_for
from gateway.store.prepared import Prepared, execute

T = TypeVar("T")

# A partner must have its answer within five seconds, even if that is "try again".
PATIENCE_SECONDS = 4

MADE_BY_SERVE = "Check `database` in the settings. A new one is made by `serve` or `restore`."

_SQLITE = "sqlite:///"
_DEADLOCK, _DUPLICATE = "40P01", "23505"
# PostgreSQL reports a schema that the user may not use as if there were none.
_NO_RIGHTS = ("42501", "3F000")
# SQLSTATEs: read-only standby, lock timeout, and the classes connection, resources, intervention and system error.
_OUTAGES = ("25006", "55P03", "08", "53", "57", "58")


class Unavailable(GatewayError):
    """A temporary fault on our side. Nothing was stored, and the same call may be made again."""

    exit_status = 1


class Collision(Unavailable):
    """Another node wrote the same thing at the same moment. A new transaction will see its work."""


class Forbidden(Unavailable):
    """The database's user lacks a right. Partners retry until it is granted."""

    def __init__(self, database: str, cause: str) -> None:
        super().__init__(
            f"The user of the database {database} lacks a right: {cause}. "
            "Make it the owner of the database and its tables, or grant that right."
        )


class Database:
    """`create` says whether a missing SQLite file is made."""

    def __init__(self, url: str, *, create: bool = True) -> None:
        self.url = _checked(url)
        self.name = name_of(url)
        self.file = Path(self.name) if self.url.drivername == "sqlite" else None
        # Why the last write failed, until one succeeds.
        self.outage = ""
        # Runs first in each write, and may refuse it.
        self.before_write: Callable[[Connection], None] = lambda _: None
        self._writer: AbstractContextManager[None] = FairLock() if self.file else nullcontext()
        self._inode = _open_file(self.file, create) if self.file else 0
        self._engine = _sqlite_engine(self.file) if self.file else engine_for(self.url, PATIENCE_SECONDS)
        # SQLite's writers take turns on one connection, whose cache then stays valid.
        self._writing: Connection | None = None

    def close(self) -> None:
        with self._writer:
            self._stop_writing()
        self._engine.dispose()

    def _stop_writing(self) -> None:
        """Closing the connection undoes whatever it has not committed."""
        connection, self._writing = self._writing, None
        if connection:
            connection.close()

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """Takes no lock. Each statement sees what is committed when it starts."""
        with self._connection() as connection:
            yield connection

    @contextmanager
    def snapshot(self) -> Iterator[Connection]:
        """Takes no lock. All statements see the same moment."""
        with self._connection(snapshot=True) as connection:
            if self.file:
                connection.exec_driver_sql("BEGIN")
            yield connection

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """Open a transaction. It is on disk when the block ends, and is undone if the block raises."""
        try:
            with self._writer, self._connection(writes=True) as connection:
                try:
                    if self.file:
                        execute(connection, "BEGIN IMMEDIATE")
                    self.before_write(connection)
                    yield connection
                    connection.commit()
                except BaseException:
                    self._stop_writing()
                    raise
        except Unavailable as error:
            if not isinstance(error, Collision):
                self.outage = str(error)
            raise
        self.outage = ""

    def transact(self, work: Callable[[Connection], T]) -> T:
        """Like `write`, but starts again after a collision with another node."""
        try:
            return self._once(work)
        except Collision:
            again = Retrying(
                retry=retry_if_exception_type(Collision),
                stop=stop_after_attempt(8),
                wait=wait_random(0, 0.05),
                reraise=True,
            )
            result: T = again(self._once, work)
            return result

    def _once(self, work: Callable[[Connection], T]) -> T:
        with self.write() as connection:
            return work(connection)

    @contextmanager
    def _connection(self, *, snapshot: bool = False, writes: bool = False) -> Iterator[Connection]:
        if self.file:
            self._check_file(self.file)
        try:
            if writes and self.file:
                self._writing = self._writing or self._engine.connect()
                yield self._writing
                return
            with self._engine.connect() as connection:
                if not self.file:
                    begin(connection, snapshot=snapshot)
                yield connection
        except exc.TimeoutError as error:
            raise Unavailable(f"The database {self.name} has no free connection. Try again.") from error
        except exc.DBAPIError as error:
            state = getattr(error.orig, "sqlstate", None)
            cause = str(error.orig).partition("\n")[0]
            if state in (_DEADLOCK, _DUPLICATE):
                raise Collision(f"Another node was quicker: {cause}") from error
            if state in _NO_RIGHTS:
                raise Forbidden(self.name, cause) from error
            if state.startswith(_OUTAGES) if state else _is_outage(error):
                raise Unavailable(f"The database {self.name} is not available: {cause}") from error
            raise

    def _check_file(self, file: Path) -> None:
        """SQLite goes on writing to a deleted file, and what we acknowledged would be lost with it."""
        try:
            inode = file.stat().st_ino
        except OSError as error:
            raise Unavailable(f"The database {file} is not available: {error.strerror}.") from error
        if inode != self._inode:
            raise Unavailable(f"The database {file} was replaced while in use. Start the gateway again.")


def _is_outage(error: exc.DBAPIError) -> bool:
    # SQLite reports a damaged file as a plain DatabaseError.
    return isinstance(error, exc.OperationalError | exc.InterfaceError) or type(error) is exc.DatabaseError


def name_of(text: str) -> str:
    """The database's file, or its address without password and options."""
    url = _checked(text)
    if url.drivername == "sqlite":
        return str(Path(str(url.database)).absolute())
    return url.set(drivername="postgresql", query={}).render_as_string()


def _checked(text: str) -> URL:
    if text.startswith(_SQLITE) and text.removeprefix(_SQLITE) not in ("", ":memory:"):
        # The rest is a file's name as it stands, in which "?" and "%" mean nothing.
        return URL.create("sqlite", database=text.removeprefix(_SQLITE))
    expected = "Write sqlite:///FILE or postgresql://USER@HOST/NAME."
    try:
        url = make_url(text)
    except (exc.ArgumentError, ValueError):
        raise GatewayError(f"The database is not named by a URL. {expected}") from None
    kind = url.get_backend_name()
    if kind in ("postgresql", "postgres"):
        return url.set(drivername="postgresql+psycopg")
    if kind != "sqlite":
        raise GatewayError(f"The gateway cannot use a {kind} database. {expected}")
    raise GatewayError(f"A database in memory would lose acknowledged messages. {expected}")


def _open_file(file: Path, create: bool) -> int:
    try:
        # Closing any handle on the file would drop this process's SQLite locks, so open only a new one.
        if create and not file.exists():
            file.parent.mkdir(parents=True, exist_ok=True)
            # Only the owner may read the file, which holds applicants' business plans.
            os.close(os.open(file, os.O_CREAT | os.O_WRONLY, 0o600))
        return file.stat().st_ino
    except OSError as error:
        advice = f" {MADE_BY_SERVE}" if isinstance(error, FileNotFoundError) and not create else ""
        raise GatewayError(f"Cannot open the database {file}: {error.strerror}.{advice}") from error


def _sqlite_engine(file: Path) -> Engine:
    def connect() -> sqlite3.Connection:
        connection = sqlite3.connect(
            f"{file.as_uri()}?mode=rw",
            uri=True,
            timeout=PATIENCE_SECONDS,
            isolation_level=None,
            check_same_thread=False,
        )
        for pragma in ("journal_mode=WAL", "synchronous=FULL", "fullfsync=ON", "journal_size_limit=67108864"):
            connection.execute(f"PRAGMA {pragma}")
        return connection

    return create_engine(
        URL.create("sqlite", database=str(file)),
        creator=connect,
        pool_size=6,
        max_overflow=-1,
        pool_use_lifo=True,
        hide_parameters=True,
    )


class Lock(IntEnum):
    MIGRATION = 1
    TIMERS = 2
    LEDGER = 3
    CATALOGUE = 4


def lock(connection: Connection, which: Lock, *, shared: bool = False) -> None:
    """Take an advisory lock until the commit. SQLite needs none, because it has only one writer."""
    if connection.dialect.name == "postgresql":
        _locking(which, shared)(connection)


@cache
def _locking(which: Lock, shared: bool) -> Prepared:
    take = func.pg_advisory_xact_lock_shared if shared else func.pg_advisory_xact_lock
    return Prepared(select(take(0x50435347, which.value)))


def upsert(connection: Connection, table: Table) -> sqlite.Insert | postgresql.Insert:
    """Start an INSERT in the connection's dialect, which offers ON CONFLICT."""
    return insert_for(connection.dialect.name, table)


@cache
def insert_for(dialect: str, table: Table) -> sqlite.Insert | postgresql.Insert:
    return sqlite.insert(table) if dialect == "sqlite" else postgresql.insert(table)

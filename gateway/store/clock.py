"""The gateway's time: the real one, or in the sandbox a stored one that stands still until it is moved."""

from datetime import UTC, datetime

from sqlalchemy import Connection

from gateway.store import facts
from gateway.store.database import Database


class Clock:
    def __init__(self, database: Database, stands_still: bool, start: datetime | None = None) -> None:
        """`start` is where a sandbox's clock stands in a new database."""
        self._database = database
        self.stands_still = stands_still
        if stands_still:
            with database.read() as connection:
                stored = facts.get(connection, facts.CLOCK)
            if stored is None:
                with database.write() as connection:
                    set_up_clock(connection, start)

    def now(self, connection: Connection | None = None) -> datetime:
        """A sandbox's time is read at each call, because another node or the command line may have moved it."""
        if not self.stands_still:
            return datetime.now(UTC)
        if connection is None:
            with self._database.read() as own:
                return self.now(own)
        return datetime.fromisoformat(facts.get(connection, facts.CLOCK) or "")

    def advance(self, connection: Connection, to: datetime) -> None:
        """Move the stored time to `to`, unless it is later already."""
        facts.raise_to(connection, facts.CLOCK, _text(to))


def set_up_clock(connection: Connection, start: datetime | None = None) -> None:
    """Make the database a sandbox's, unless it is one."""
    facts.first(connection, facts.CLOCK, _text(start or datetime.now(UTC)))


def _text(instant: datetime) -> str:
    """Format a time so that the texts sort in order of time."""
    return instant.astimezone(UTC).isoformat(timespec="microseconds")

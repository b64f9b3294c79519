"""What every node must know of the console's sessions: the key that seals them, and those that were ended."""

import secrets

from sqlalchemy import Connection, delete

from gateway.store import facts
from gateway.store.database import Database
from gateway.store.tables import facts as table

_KEY = "console-key"
_ENDED = "signed-out:"


def key(database: Database) -> bytes:
    """Return the key that seals sessions. The first node to need it makes it."""
    with database.read() as connection:
        known = facts.get(connection, _KEY)
    if known is None:
        database.transact(lambda connection: facts.first(connection, _KEY, secrets.token_hex(32)))
        return key(database)
    return bytes.fromhex(known)


def end(connection: Connection, session: str, now: int, lifetime: int) -> None:
    """Remember an ended session until its cookie expires. Times are seconds since 1970."""
    connection.execute(delete(table).where(table.c.name.startswith(_ENDED), table.c.value < f"{now:012}"))
    facts.put(connection, _ENDED + session, f"{now + lifetime:012}")


def has_ended(connection: Connection, session: str) -> bool:
    return facts.get(connection, _ENDED + session) is not None

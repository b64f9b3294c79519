"""Single values that the whole gateway shares."""

import secrets

from sqlalchemy import Connection, bindparam, delete, select, update

from gateway.store.database import upsert
from gateway.store.prepared import Prepared
from gateway.store.tables import facts

# Only a sandbox's database has it, in every release.
CLOCK = "clock"
CATALOGUE = "catalogue"
# A digest of the settings from which the dossiers' columns were computed.
DATES = "dates"
# The database to which `move` has copied this one.
MOVED = "moved"
# Starts the name of one fact for each node that serves.
NODE = "node "

_GET = Prepared(select(facts.c.value).where(facts.c.name == bindparam("name")))


def get(connection: Connection, name: str) -> str | None:
    value: str | None = _GET.scalar(connection, name=name)
    return value


def put(connection: Connection, name: str, value: str) -> None:
    insert = upsert(connection, facts).values(name=name, value=value)
    connection.execute(insert.on_conflict_do_update(index_elements=["name"], set_={"value": value}))


def first(connection: Connection, name: str, value: str) -> None:
    """Store the value unless there is one."""
    connection.execute(upsert(connection, facts).values(name=name, value=value).on_conflict_do_nothing())


def remove(connection: Connection, name: str) -> None:
    connection.execute(delete(facts).where(facts.c.name == name))


def starting_with(connection: Connection, prefix: str) -> list[str]:
    return list(connection.scalars(select(facts.c.value).where(facts.c.name.startswith(prefix)).order_by(facts.c.name)))


def raise_to(connection: Connection, name: str, value: str) -> None:
    connection.execute(update(facts).where(facts.c.name == name, facts.c.value < value).values(value=value))


def probe(connection: Connection) -> None:
    """Test the disk by writing as much as a few messages would. Reading would not reveal a full disk."""
    put(connection, "probe", secrets.token_hex(32_000))

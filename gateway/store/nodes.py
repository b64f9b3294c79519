"""The nodes that serve from this database. Each renews its entry while it lives, and removes it when it stops."""

import time
from datetime import UTC, datetime, timedelta

from msgspec import Struct
from sqlalchemy import Connection

from gateway.store import codec, facts
from gateway.store.database import Database

RENEW_SECONDS = 2.0
# A node that has missed this many renewals was killed, or cannot reach the database.
_MISSES = 3
_FORGOTTEN = timedelta(minutes=1)


class Node(Struct):
    id: str
    # Its host and process, for the operator.
    name: str
    started: datetime
    seen: datetime
    # A digest of each part of its settings.
    settings: dict[str, str] = {}
    # The troubles that only this node can see, by subject.
    troubles: dict[str, str] = {}

    def ran_beside(self, other: "Node") -> bool:
        """False for a node that was killed and the one that took its place."""
        return min(self.seen, other.seen) >= max(self.started, other.started)


def renew(connection: Connection, node: Node) -> None:
    facts.put(connection, facts.NODE + node.id, codec.to_json(node).decode())


def leave(connection: Connection, node: Node) -> None:
    facts.remove(connection, facts.NODE + node.id)


def listed(connection: Connection) -> list[Node]:
    return [codec.from_json(Node, text) for text in facts.starting_with(connection, facts.NODE)]


def forget_the_dead(connection: Connection) -> None:
    for node in listed(connection):
        if datetime.now(UTC) - node.seen > _FORGOTTEN:
            leave(connection, node)


def alive(connection: Connection) -> list[Node]:
    """A node that was killed still counts for a minute."""
    return [node for node in listed(connection) if datetime.now(UTC) - node.seen <= _FORGOTTEN]


def serving(database: Database) -> list[Node]:
    """Watch for a renewal, which tells a node that serves from one that was killed, whatever their clocks say."""
    with database.read() as connection:
        before = now = listed(connection)
    deadline = time.monotonic() + _MISSES * RENEW_SECONDS
    while now and time.monotonic() < deadline:
        time.sleep(RENEW_SECONDS / 20)
        with database.read() as connection:
            now = listed(connection)
        if renewed := [node for node in now if node not in before]:
            return renewed
    return []

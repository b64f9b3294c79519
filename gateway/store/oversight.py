"""What operators did, how partners answer heartbeats, and which troubles are open."""

from datetime import datetime

from msgspec import Struct
from sqlalchemy import Connection, delete, func, insert, select

from gateway.store.database import upsert
from gateway.store.tables import LARGEST_NUMBER, actions, heartbeats, messages, storable, troubles


class Action(Struct):
    """`after` is the journal's last number at the time, since in a sandbox much happens at one instant."""

    number: int
    at: datetime
    operator: str
    action: str
    dossier: str
    detail: str
    after: int


class Heartbeat(Struct):
    """`at` is the real time of the latest one. `misses` counts those in a row that got no answer."""

    at: datetime
    misses: int
    detail: str

    @property
    def alive(self) -> bool:
        return not self.misses


class Trouble(Struct):
    subject: str
    since: datetime
    text: str


def record(
    connection: Connection, at: datetime, operator: str, action: str, dossier: str = "", detail: str = ""
) -> None:
    texts = {"operator": operator, "action": action, "dossier": dossier, "detail": detail}
    row = {name: storable(text, len(text)) for name, text in texts.items()}
    last = select(func.coalesce(func.max(messages.c.number), 0)).scalar_subquery()
    connection.execute(insert(actions).values(at=at, after=last, **row))


def recorded(connection: Connection, *, dossier: str = "", before: int | None = None, limit: int) -> list[Action]:
    """Return the operators' actions, newest first."""
    query = select(actions).order_by(actions.c.number.desc()).limit(limit)
    if dossier:
        query = query.where(actions.c.dossier == storable(dossier))
    if before is not None:
        query = query.where(actions.c.number < max(0, min(before, LARGEST_NUMBER)))
    return [Action(*row) for row in connection.execute(query)]


def note_heartbeat(connection: Connection, partner: str, at: datetime, alive: bool, detail: str) -> None:
    row = {"at": at, "misses": int(not alive), "detail": storable(detail)}
    change = {**row, "misses": 0 if alive else heartbeats.c.misses + 1}
    first = upsert(connection, heartbeats).values(partner=partner, **row)
    connection.execute(first.on_conflict_do_update(index_elements=["partner"], set_=change))


def last_heartbeats(connection: Connection) -> dict[str, Heartbeat]:
    return {partner: Heartbeat(*rest) for partner, *rest in connection.execute(select(heartbeats))}


def open_troubles(connection: Connection) -> list[Trouble]:
    return [Trouble(*row) for row in connection.execute(select(troubles).order_by(troubles.c.since))]


def begin_trouble(connection: Connection, trouble: Trouble) -> bool:
    """Store a trouble. Only the first node to do so gets True, and that node raises the alert."""
    row = upsert(connection, troubles).values(subject=trouble.subject, since=trouble.since, text=trouble.text)
    return connection.execute(row.on_conflict_do_nothing().returning(troubles.c.subject)).first() is not None


def end_trouble(connection: Connection, subject: str) -> bool:
    return bool(connection.execute(delete(troubles).where(troubles.c.subject == subject)).rowcount)

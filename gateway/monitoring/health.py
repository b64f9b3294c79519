"""The check behind `GET /healthz`."""

from gateway.store import facts
from gateway.store.database import Database, Unavailable


def database_ready(store: Database) -> bool:
    """Whether a message could be stored."""
    try:
        if store.outage:
            store.transact(facts.probe)
        with store.read() as connection:
            facts.get(connection, facts.DATES)
    except Unavailable:
        return False
    return True

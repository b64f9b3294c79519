"""Connects to PostgreSQL, directly or through a pooler such as PgBouncer."""

from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event
from sqlalchemy.pool import ConnectionPoolEntry

_EACH_TRANSACTION = "gateway.each_transaction"


def engine_for(url: URL, patience_seconds: int) -> Engine:
    defaults = {"connect_timeout": patience_seconds, "tcp_user_timeout": 10_000, "keepalives_idle": 10}
    engine = create_engine(
        url,
        connect_args={
            **{key: value for key, value in defaults.items() if key not in url.query},
            "client_encoding": "utf8",
        },
        # A statement that waited for a lock must see what the holder committed, whatever the server's default is.
        isolation_level="READ COMMITTED",
        pool_size=6,
        max_overflow=14,
        pool_timeout=patience_seconds,
        pool_use_lifo=True,
        hide_parameters=True,
    )
    # A node that vanishes without closing its sockets must lose its locks, and must not keep us waiting.
    timeouts = {"lock_timeout": f"{patience_seconds}s", "idle_in_transaction_session_timeout": "120s"}
    settings = [f"{name} = '{value}'" for name, value in timeouts.items() if name not in str(url.query.get("options"))]

    @event.listens_for(engine, "connect")
    def set_up(connection: Any, entry: ConnectionPoolEntry) -> None:
        if _is_pooled(connection):
            # Each transaction may get another server session, so no setting or prepared statement can stay in one.
            connection.prepare_threshold = None
            entry.info[_EACH_TRANSACTION] = "; ".join(f"SET LOCAL {setting}" for setting in settings)
        else:
            for setting in settings:
                connection.execute(f"SET {setting}")
        connection.commit()

    return engine


def begin(connection: Connection, *, snapshot: bool) -> None:
    """Prepares the transaction that the next statement runs in."""
    if snapshot:
        connection.execution_options(isolation_level="REPEATABLE READ")
    if statements := connection.info.get(_EACH_TRANSACTION):
        connection.exec_driver_sql(statements)


def _is_pooled(connection: Any) -> bool:
    """A pooler greets its client with a process id of its own making."""
    return bool(connection.execute("SELECT pg_backend_pid()").fetchone()[0] != connection.info.backend_pid)

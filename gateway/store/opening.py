"""Opens the database for a gateway, unless it is the wrong one for it."""

from sqlalchemy import Connection, select, text

from gateway.domain.errors import GatewayError
from gateway.store import facts, schema
from gateway.store.database import MADE_BY_SERVE, Database, Forbidden, Unavailable
from gateway.store.tables import messages, metadata

_MISSING_RIGHTS = text("""
    SELECT wanted || ' on ' || name
    FROM unnest(CAST(:tables AS text[])) AS name, unnest(ARRAY['SELECT', 'INSERT', 'UPDATE', 'DELETE']) AS wanted
    WHERE NOT has_table_privilege(to_regclass(name), wanted)
    UNION ALL
    SELECT 'USAGE on ' || counter
    FROM pg_attribute, pg_get_serial_sequence(CAST(CAST(attrelid AS regclass) AS text), attname) AS counter
    WHERE attrelid IN (SELECT to_regclass(name) FROM unnest(CAST(:tables AS text[])) AS name)
        AND attname = 'number' AND NOT has_sequence_privilege(counter, 'USAGE, UPDATE')
""")
_RIGHTS_NAMED = 3


def open_database(url: str, *, sandbox: bool, create: bool) -> Database:
    """Migrates an older format. Without `create`, a database that no gateway has used is refused."""
    database = Database(url, create=create)
    try:
        with database.read() as connection:
            if schema.revision_of(connection, database.name):
                check_purpose(connection, database.name, sandbox=sandbox)
            elif not create:
                raise GatewayError(f"The database {database.name} is empty: no gateway has used it. {MADE_BY_SERVE}")
        schema.migrate(database)
    except BaseException:
        database.close()
        raise
    database.before_write = lambda connection: check_not_moved(connection, database.name)
    return database


def check_purpose(connection: Connection, name: str, *, sandbox: bool) -> None:
    """A sandbox's bookings are made up and its lots are predictable, and a sandbox would run real deadlines early."""
    of_a_sandbox = facts.get(connection, facts.CLOCK) is not None
    if of_a_sandbox and not sandbox:
        raise GatewayError(
            f"The database {name} is a sandbox's, and the settings have no [sandbox]. "
            "Name a new database for production, or put [sandbox] back."
        )
    if sandbox and not of_a_sandbox and connection.scalar(select(messages.c.number).limit(1)):
        raise GatewayError(
            f"The database {name} is in production, and the settings have a [sandbox]. "
            "Remove that table, or `restore` a backup into a new database for the sandbox."
        )


def check_not_moved(connection: Connection, name: str) -> None:
    if target := facts.get(connection, facts.MOVED):
        raise Unavailable(
            f"The database {name} was moved to {target}, and takes no more changes. "
            "Set `database` to the new one, or go back with `pcs-gateway move --undo`."
        )


def check_rights(connection: Connection, name: str) -> None:
    """Raise unless the user can do all that a server does, which the first message would otherwise find out."""
    if connection.dialect.name != "postgresql":
        return
    if connection.scalar(text("SHOW transaction_read_only")) == "on":
        raise Unavailable(f"The database {name} is read-only: it is a standby, or its user is set to be.")
    missing = list(connection.scalars(_MISSING_RIGHTS, {"tables": list(metadata.tables)}))
    must_migrate = schema.revision_of(connection, name) != schema.REVISIONS[-1]
    if must_migrate and not connection.scalar(text("SELECT has_schema_privilege(current_schema(), 'CREATE')")):
        missing.insert(0, "USAGE and CREATE on the schema")
    if missing:
        more = len(missing) - _RIGHTS_NAMED
        raise Forbidden(name, ", ".join(missing[:_RIGHTS_NAMED]) + (f" and {more} more" if more > 0 else ""))

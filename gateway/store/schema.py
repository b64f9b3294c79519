"""Migrates a database to this release's format."""

from pathlib import Path

from sqlalchemy import Connection, inspect, text

from gateway.domain.errors import GatewayError
from gateway.store.database import Database, Lock, lock

MIGRATIONS = Path(__file__).with_name("migrations")
# Each migration's file starts with its number. Reading them here spares most starts the import of Alembic.
REVISIONS = sorted(file.name.partition("_")[0] for file in (MIGRATIONS / "versions").glob("[0-9]*.py"))


def revision_of(connection: Connection, name: str) -> str | None:
    """Return the database's revision, or None if it is empty. Raise if this release must not touch it."""
    tables = inspect(connection).get_table_names()
    if "alembic_version" not in tables:
        if {"messages", "dossiers"} & set(tables):
            raise GatewayError(f"The database {name} has another program's tables. Name an empty one.")
        return None
    revision: str | None = connection.scalar(text("SELECT version_num FROM alembic_version"))
    if revision is not None and revision not in REVISIONS:
        raise GatewayError(
            f"The database {name} has format {revision}, from a newer release; this one knows formats up to "
            f"{REVISIONS[-1]}. Install that release again, or restore a backup made before the upgrade."
        )
    return revision


def migrate(database: Database) -> None:
    """All steps run in one transaction, and nodes that start together take turns."""
    with database.read() as connection:
        if revision_of(connection, database.name) == REVISIONS[-1]:
            return
    from alembic import command
    from alembic.config import Config

    with database.write() as connection:
        if not database.file:
            connection.execute(text("SET LOCAL lock_timeout = 0"))
        lock(connection, Lock.MIGRATION)
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
        command.upgrade(config, "head")

"""`backup`, `restore` and `move`."""

from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.options import DEFAULT_CONFIG, Config
from gateway.config import load
from gateway.store import transfer


def backup(
    file: Annotated[Path, typer.Argument(help="A file that does not exist yet.")],
    config: Config = DEFAULT_CONFIG,
) -> None:
    """Copy the database into one file. Safe while the gateway is serving."""
    print(f"Saved {transfer.backup(load(config).database, file)} in {file}.")


def restore(
    file: Annotated[Path, typer.Argument(help="A file that `backup` wrote.")], config: Config = DEFAULT_CONFIG
) -> None:
    """Fill the settings' database from a backup. It must be empty or missing."""
    print(f"Restored {transfer.restore(file, load(config).database)} from {file}.")


def move(
    url: Annotated[str, typer.Argument(help="An empty database, such as postgresql://gateway@localhost/gateway.")],
    config: Config = DEFAULT_CONFIG,
) -> None:
    """Copy the settings' database into another, such as from SQLite to PostgreSQL. Stop the gateway first."""
    copied = transfer.copy(load(config).database, url)
    print(f"Copied {copied}. Now set `database` in {config} to the new one, and start the gateway.")

"""`backup`, `restore` and `move`."""

from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.options import DEFAULT_CONFIG, Config
from gateway.cli.progress import progress
from gateway.config import load
from gateway.domain.errors import GatewayError
from gateway.store import transfer


def backup(
    file: Annotated[Path, typer.Argument(help="A file that does not exist yet.")],
    config: Config = DEFAULT_CONFIG,
) -> None:
    """Copy the database into one file. Safe while the gateway is serving."""
    with progress("Saving") as update:
        copied = transfer.backup(load(config).database, file, update)
    print(f"Saved {copied} in {file}.")


def restore(
    file: Annotated[Path, typer.Argument(help="A file that `backup` wrote.")], config: Config = DEFAULT_CONFIG
) -> None:
    """Fill the settings' database from a backup. It must be empty or missing."""
    settings = load(config)
    with progress("Restoring") as update:
        copied = transfer.restore(file, settings.database, update, sandbox=settings.sandbox is not None)
    print(f"Restored {copied} from {file}.")


def move(
    url: Annotated[
        str | None, typer.Argument(help="An empty database, such as postgresql://gateway@localhost/gateway.")
    ] = None,
    undo: Annotated[bool, typer.Option("--undo", help="Let the settings' database take changes again.")] = False,
    config: Config = DEFAULT_CONFIG,
) -> None:
    """Move the settings' database into another, such as from SQLite to PostgreSQL. Refuses while a gateway serves."""
    if bool(url) == undo:
        raise GatewayError("Give either the new database's URL, or --undo.")
    source = load(config).database
    if url:
        with progress("Moving") as update:
            copied = transfer.move(source, url, update)
        print(f"Copied {copied}. Now set `database` in {config} to the new one, and start the gateway.")
    elif target := transfer.undo_move(source):
        print(f"The database takes changes again. It lacks whatever {target} has received since the move.")
    else:
        raise GatewayError(f"The database of {config} was not moved.")

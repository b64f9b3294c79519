"""Opens the gateway for a command."""

from pathlib import Path

from gateway.cli.progress import progress
from gateway.config import load
from gateway.service.gateway import Gateway


def opened(config: Path) -> Gateway:
    """A missing database is an error, because an empty answer from a mistyped one would pass for the truth."""
    settings = load(config)
    # The first command after an upgrade migrates it.
    with progress("Opening the database"):
        return Gateway(settings, create=False)

"""`pcs-gateway serve`."""

from typing import Annotated

import typer

from gateway.cli.options import DEFAULT_CONFIG, Config
from gateway.config import load


def serve(
    config: Config = DEFAULT_CONFIG,
    listen: Annotated[str | None, typer.Option(metavar="HOST:PORT", help="In place of the settings' `listen`.")] = None,
) -> None:
    """Receive, decide and deliver until stopped. Creates or migrates the database."""
    from gateway.monitoring import logs
    from gateway.web import server

    settings = load(config)
    if listen is not None:
        settings = settings.listening_on(listen)
    logs.configure()
    server.serve(settings)

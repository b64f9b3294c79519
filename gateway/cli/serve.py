"""`pcs-gateway serve`."""

from typing import Annotated

import typer

from gateway.cli.options import DEFAULT_CONFIG, Config
from gateway.config import load


def serve(
    config: Config = DEFAULT_CONFIG,
    listen: Annotated[str | None, typer.Option(metavar="HOST:PORT", help="In place of the settings' `listen`.")] = None,
    workers: Annotated[
        int | None,
        typer.Option(
            min=0,
            max=32,
            metavar="N",
            help="Processes that parse and validate beside the main one. Default: one for each further core, up to 2.",
        ),
    ] = None,
) -> None:
    """Receive, decide and deliver until stopped. Creates or migrates the database."""
    from gateway.monitoring import logs
    from gateway.web import server
    from gateway.web.workers import default_count

    settings = load(config)
    if listen is not None:
        settings = settings.listening_on(listen)
    logs.configure()
    server.serve(settings, default_count() if workers is None else workers)

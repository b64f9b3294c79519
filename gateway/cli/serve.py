"""`pcs-gateway serve`."""

from gateway.cli.options import DEFAULT_CONFIG, Config
from gateway.config import load


def serve(config: Config = DEFAULT_CONFIG) -> None:
    """Receive, decide and deliver until stopped. Creates or migrates the database."""
    from gateway.monitoring import logs
    from gateway.web import server

    settings = load(config)
    logs.configure()
    server.serve(settings)

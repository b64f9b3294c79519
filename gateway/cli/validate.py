"""`validate`: schema and content checks on files."""

from pathlib import Path
from typing import Annotated

import typer

from gateway.cli import verdicts
from gateway.cli.options import OptionalConfig


def validate(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Messages, bare or in an envelope, or folders of *.xml files."),
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
    schemas: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Enforce the official XSDs in this folder too.")
    ] = None,
    interface: Annotated[
        str, typer.Option(metavar="NAME", help="Apply the rules of the recipient too: db-infrago or rne-pcs.")
    ] = "generic",
    config: OptionalConfig = None,
) -> None:
    """Check messages against the schema, and their content. Exits 0 if all are valid, and 1 if not."""
    settings = None
    if config:
        from gateway.config import load

        settings = load(config)
    raise typer.Exit(verdicts.check(paths, as_json, settings, schemas, interface))

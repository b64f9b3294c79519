"""`diagram`: the time–distance diagram of a dossier, or of files, as SVG."""

import sys
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.opening import opened
from gateway.cli.options import DEFAULT_CONFIG, OptionalConfig
from gateway.cli.output import write_file
from gateway.config import load
from gateway.diagram import Journey, draw
from gateway.domain.corridor import Corridor
from gateway.domain.errors import GatewayError
from gateway.domain.model.dossier import Dossier
from gateway.queries import files, offline

_Sources = typer.Argument(metavar="DOSSIER | REQUEST [OFFER]...", help="A dossier's id or Core, or message files.")
_Day = typer.Option(
    formats=["%Y-%m-%d"], metavar="DATE", help="The reference day to draw. Without it, the first day that fails."
)
_Output = typer.Option("--output", "-o", metavar="FILE", help="The SVG file. Without it, standard output.")


def diagram(
    sources: Annotated[list[str], _Sources],
    output: Annotated[Path | None, _Output] = None,
    day: Annotated[datetime | None, _Day] = None,
    config: OptionalConfig = None,
) -> None:
    """Draw requested against offered times as SVG, with the gap at each border."""
    paths = [Path(source) for source in sources]
    # A dossier's name has no dot and no slash, so a file that is missing is reported as one.
    if len(paths) > 1 or paths[0].is_file() or not set("./\\").isdisjoint(sources[0]):
        (dossier, corridor), met = _from_files(paths, config), []
    else:
        with opened(config or DEFAULT_CONFIG) as gateway:
            dossier, corridor = gateway.dossiers.find(sources[0]), gateway.corridor
            met = gateway.operations.restrictions.met_by(dossier.id)
    picture = f"{draw(Journey(dossier, corridor, day.date() if day else None), met=met)}\n".encode()
    if output is None:
        sys.stdout.buffer.write(picture)
    elif output.exists() and any(path.exists() and output.samefile(path) for path in paths):
        raise GatewayError(f"{output} is one of the messages. Name another file for the diagram.")
    else:
        write_file(output, picture)


def _from_files(paths: list[Path], config: Path | None) -> tuple[Dossier, Corridor]:
    settings = load(config) if config else None
    corridor = settings.load_corridor() if settings else offline.WITHOUT_SETTINGS
    return offline.check([files.read_file(path, settings).act for path in paths], corridor).dossier, corridor

"""`check`: merge offers from files and check the borders, offline."""

from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.options import OptionalConfig
from gateway.cli.output import AsJson, print_json, say
from gateway.cli.timetables import print_findings, print_timetable, runs_of
from gateway.config import load
from gateway.queries import files, offline
from gateway.queries.views import dossier_view


def check(
    request: Annotated[Path, typer.Argument(help="The PathRequestMessage, or its first sub-path.")],
    offers: Annotated[
        list[Path], typer.Argument(metavar="OFFER...", help="Further sub-paths, and the IMs' PathDetailsMessages.")
    ],
    as_json: AsJson = False,
    config: OptionalConfig = None,
) -> None:
    """Merge offers with their request and check every border. Exits 0 if the offer is whole and harmonised, else 1."""
    settings = load(config) if config else None
    corridor = settings.load_corridor() if settings else offline.WITHOUT_SETTINGS
    checked = offline.check([files.read_file(path, settings).act for path in (request, *offers)], corridor)
    view = dossier_view(checked.dossier, corridor)
    if as_json:
        found = {"harmonised": checked.harmonised, "missing": checked.missing, "findings": view.findings}
        print_json({"id": view.id, **found, "gap": checked.gap or None, "timetable": view.timetable})
    else:
        say(f"{view.id}: {runs_of(view)}")
        for timetable in view.timetable:
            print_timetable("Merged offer", timetable)
        print_findings(view)
        say("", *(f"No offer for {leg}: its requested times stand in." for leg in checked.missing))
        if checked.gap:
            say(f"The request is not whole. It lacks: {checked.gap}.")
        if not settings:
            say("Without --config no border has a range of minutes, so only a negative gap is found.")
        say("Harmonised." if checked.harmonised else "Not harmonised.")
    raise typer.Exit(not checked.harmonised)

"""`register` and `indicators`."""

import sys
from collections.abc import Sequence
from itertools import chain
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.opening import opened
from gateway.cli.options import DEFAULT_CONFIG, Config, OptionalYear
from gateway.cli.output import AsJson, print_table, write_file
from gateway.cli.progress import progress
from gateway.domain.errors import GatewayError
from gateway.queries import reports
from gateway.queries.register import RegisterRow
from gateway.queries.reports import Format, Indicator
from gateway.words import counted

Output = Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write a .csv or .xlsx file.")]
_COLUMNS = ("Received", "Dossier", "Applicant", "State", "PaPs", "Days", "Incidents")
# A table is laid out in memory, so a long register is printed as several.
_ROWS_IN_A_TABLE = 1_000


def register(
    year: Annotated[int | None, typer.Option(help="Only this timetable year.")] = None,
    applicant: Annotated[str, typer.Option(metavar="CODE", help="As it may see it, with all others anonymous.")] = "",
    output: Output = None,
    as_json: AsJson = False,
    config: Config = DEFAULT_CONFIG,
) -> None:
    """The path register: every request and every refusal."""
    with opened(config) as gateway:
        rows = gateway.reports.register(year, applicant)
        if not _written(RegisterRow, rows, output, as_json):
            for first in range(0, max(len(rows), 1), _ROWS_IN_A_TABLE):
                print_table(_COLUMNS, map(_line, rows[first : first + _ROWS_IN_A_TABLE]))


def _line(row: RegisterRow) -> tuple[object, ...]:
    incidents = len(row.incidents.splitlines()) or ""
    return row.received, row.dossier, row.applicant, row.state, row.paps, row.running_days, incidents


def indicators(
    year: OptionalYear = None, output: Output = None, as_json: AsJson = False, config: Config = DEFAULT_CONFIG
) -> None:
    """The indicators of the allocation framework's Annex 3."""
    with opened(config) as gateway, progress("Reading the dossiers"):
        year = year or gateway.years.latest()
        rows = gateway.reports.indicators(year)
    if not _written(Indicator, rows, output, as_json):
        print_table(
            (f"Timetable {year}", "At", "Value", "Unit", ""),
            ((r.indicator, r.timing, f"{r.value:,}", r.unit, "" if r.final else "so far") for r in rows),
        )


def format_of(output: Path) -> Format:
    if (suffix := output.suffix.lower().lstrip(".")) not in list(Format):
        raise GatewayError(f"{output} must end in .csv or .xlsx.")
    return Format(suffix)


def _written(
    kind: type[RegisterRow | Indicator], rows: Sequence[RegisterRow | Indicator], output: Path | None, as_json: bool
) -> bool:
    if output:
        with progress("Reading the dossiers"):
            write_file(output, reports.as_file(kind, rows, format_of(output)))
    if as_json:
        sys.stdout.buffer.writelines(chain(reports.json_pieces(rows, indent=True), [b"\n"]))
    elif output:
        print(f"Wrote {counted(len(rows), 'row')} to {output}.")
    return bool(output or as_json)

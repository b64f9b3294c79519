"""`restrictions`, `disturbance` and `punctuality`."""

import sys
from collections.abc import Callable, Sequence
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.opening import opened
from gateway.cli.options import DEFAULT_CONFIG, Config
from gateway.cli.output import AsJson, print_json, print_table, say, user, write_file
from gateway.cli.progress import progress
from gateway.cli.reports import Output, format_of
from gateway.domain.calendar import FIRST_YEAR, LAST_YEAR
from gateway.domain.errors import GatewayError
from gateway.domain.restrictions.restriction import Direction, Restriction
from gateway.queries import punctuality as counting
from gateway.queries import restriction_views
from gateway.queries.punctuality import Punctuality
from gateway.queries.restriction_views import RestrictionView
from gateway.service.gateway import Gateway
from gateway.service.operations.desk import Imported
from gateway.sheets.text import read_bytes

Table = Annotated[Path | None, typer.Option("--import", metavar="FILE", help="First take in this CSV or xlsx table.")]
_UNKNOWN = "unknown: not placed"


def restrictions(
    name: Annotated[str, typer.Argument(help="Show only this one, with each hit. Its id, or the Core of it.")] = "",
    table: Table = None,
    year: Annotated[int | None, typer.Option(min=FIRST_YEAR, max=LAST_YEAR, help="Only this timetable year.")] = None,
    publication: Annotated[str, typer.Option(metavar="X-12", help="Only those of this overview.")] = "",
    cancel: Annotated[bool, typer.Option("--cancel", help="Cancel the one that is named.")] = False,
    end: Annotated[bool, typer.Option("--end", help="End the one that is named now.")] = False,
    output: Output = None,
    as_json: AsJson = False,
    config: Config = DEFAULT_CONFIG,
) -> None:
    """Capacity restrictions, and the trains that they hit."""
    if (cancel or end) and (not name or cancel == end):
        raise GatewayError("Name one restriction, and either --cancel or --end.")
    if name and output:
        raise GatewayError("--output writes the whole list. Leave out the restriction's name, or use --json.")
    format = format_of(output) if output else None
    with opened(config) as gateway:
        operations = gateway.operations
        queries, desk = operations.restrictions, operations.desk
        if table:
            _import(table, desk.import_table, gateway, quiet=as_json)
        if cancel or end:
            (desk.cancel if cancel else desk.end)(name, user())
            _tell(gateway)
        if name:
            _show(gateway, queries.get(name), as_json)
        elif output and format:
            _write(output, queries.as_file(format, year, publication), quiet=as_json)
        if as_json and not name:
            sys.stdout.buffer.writelines(restriction_views.as_json(queries.views(queries.listed(year, publication))))
        elif not (name or output or table):
            _list(list(map(_line, queries.views(queries.listed(year, publication)))))


def disturbance(
    start: Annotated[str, typer.Argument(metavar="PLACE", help="A code, or a name from the location list.")],
    description: Annotated[str, typer.Option("--text", help="What has happened.")],
    end: Annotated[str, typer.Argument(metavar="[TO]", help="The other end, if it is a stretch.")] = "",
    until: Annotated[
        datetime | None,
        typer.Option(formats=["%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M"], metavar="TIME", help="Its expected end, local."),
    ] = None,
    direction: Annotated[Direction, typer.Option(help="Forward is from the first place.")] = Direction.BOTH,
    closure: Annotated[bool, typer.Option("--closed/--passable", help="Whether the line is closed.")] = True,
    im: Annotated[str, typer.Option(metavar="CODE", help="If the country has several IMs.")] = "",
    as_json: AsJson = False,
    config: Config = DEFAULT_CONFIG,
) -> None:
    """Report a disturbance: list the trains on their way, and tell their applicants and IMs."""
    with opened(config) as gateway:
        restriction = gateway.operations.desk.report_disturbance(
            start, end, description, user(), until=until, direction=direction, closure=closure, im=im
        )
        _tell(gateway)
        _show(gateway, restriction, as_json)


def punctuality(
    year: Annotated[
        int | None, typer.Argument(min=FIRST_YEAR, max=LAST_YEAR, help="Default: the latest that has a report.")
    ] = None,
    table: Table = None,
    output: Output = None,
    as_json: AsJson = False,
    config: Config = DEFAULT_CONFIG,
) -> None:
    """Punctuality from running reports, and each border's real stop beside the planned one."""
    format = format_of(output) if output else None
    with opened(config) as gateway:
        running = gateway.operations.running
        if table:
            _import(table, running.import_table, gateway, quiet=as_json)
        with progress("Counting the reports"):
            running.match()
            report = running.punctuality(year or running.years()[-1])
    if output and format:
        _write(output, counting.as_file(report, format), quiet=as_json)
    if as_json:
        print_json(report)
    elif not output:
        _print_punctuality(report)


def _import(file: Path, take: Callable[[bytes, str, str], Imported], gateway: Gateway, *, quiet: bool) -> None:
    with progress(f"Importing {file.name}"):
        summary, notes = take(read_bytes(file), str(file), user())
    if not quiet:
        say(summary, *notes)
    _tell(gateway)


def _tell(gateway: Gateway) -> None:
    """The warnings are queued here, and the server delivers them."""
    with progress("Telling those concerned"):
        gateway.operations.catch_up()


def _write(output: Path, content: bytes, *, quiet: bool) -> None:
    write_file(output, content)
    if not quiet:
        say(f"Wrote {output}.")


def _line(view: RestrictionView) -> Sequence[object]:
    hit = len(view.dossiers) if view.placed else _UNKNOWN
    return view.id, f"{view.kind} {view.where}", view.when, view.impact, " ".join(view.publications), hit


def _list(lines: list[Sequence[object]]) -> None:
    if lines:
        print_table(("Restriction", "What", "When", "Class", "Publications", "Dossiers hit"), lines)
    else:
        say("There are no restrictions.")


def _show(gateway: Gateway, restriction: Restriction, as_json: bool) -> None:
    queries = gateway.operations.restrictions
    if as_json:
        print_json(queries.in_full(restriction))
        return
    view = next(queries.views([restriction]))
    say(f"{view.id}: {'cancelled ' * view.cancelled}{view.kind} {view.where}, {view.when}. {view.description}".strip())
    if not view.placed:
        say("It is not placed, so what it hits is unknown. Add its places to the table of lines.")
    elif view.disturbance and (trains := queries.trains(restriction)):
        print_table(
            ("Arrives", "At", "Dossier", "Reference day", "Train", "Run"),
            (
                (f"{t.arrives:%a %d %b %H:%M}", t.place, t.dossier, t.day, t.number, f"{t.origin} → {t.destination}")
                for t in trains
            ),
        )
    elif view.disturbance:
        say("No booked train meets it in the next 72 hours.")
    elif hits := queries.hits(restriction):
        rows = ((each.dossier, each.firmness, each.days, each.alternative) for each in hits)
        print_table(("Dossier", "Path", "Reference days", "Alternative"), rows)
    else:
        say("It hits no dossier.")


def _print_punctuality(report: Punctuality) -> None:
    say(f"Timetable {report.year}. Punctual is up to {report.minutes} minutes late.", "")
    points = [("Origin", report.origin.months), *((each.name, each.months) for each in report.borders)]
    print_table(
        ("At", "Month", "Direction", "Runs", "Punctual", ""),
        (
            (name, each.month, each.direction, each.runs, each.punctual, f"{each.punctual / each.runs:.0%}")
            for name, months in (*points, ("Destination", report.destination.months))
            for each in months
        ),
    )
    if borders := [each for each in report.borders if each.stops]:
        print()
        print_table(
            ("Stop in minutes", "Runs", "Planned", "Median", "Ninth decile", "Least", "Most", "Outside"),
            (
                (
                    *(b.name, b.stops, b.planned_minutes, b.median_minutes, b.ninth_decile_minutes),
                    *(b.min_minutes, b.max_minutes, b.outside_range),
                )
                for b in borders
            ),
        )
    if report.causes:
        print()
        print_table(("Cause", "", "Delays", "Minutes"), ((c.code, c.group, c.delays, c.minutes) for c in report.causes))
    say("", f"Reports that fit no train: {report.unmatched:,}.")
    if strays := report.unmatched_reports[:10]:
        print_table(("Train", "Place", "Time"), ((s.train, s.place, f"{s.at:%Y-%m-%d %H:%M}") for s in strays))

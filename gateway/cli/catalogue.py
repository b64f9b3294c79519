"""`pcs-gateway catalogue`: show, compare and load it, and find what is free."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer
from pydantic import ValidationError

from gateway.cli.opening import opened
from gateway.cli.options import DEFAULT_CONFIG, Config, Year
from gateway.cli.output import AsJson, print_json, print_table, say, user, write_file
from gateway.cli.reports import Output, format_of
from gateway.config import Settings, load
from gateway.config.settings import CatalogueFile
from gateway.domain.calendar import BRUSSELS
from gateway.domain.catalogue import Product, Section
from gateway.domain.corridor import Corridor
from gateway.domain.errors import GatewayError
from gateway.queries import catalogue as views
from gateway.queries.free_capacity import Answer, Purpose, Question
from gateway.queries.reports import Format
from gateway.sheets.catalogue_writer import DAY_COLUMNS, as_file, row_of
from gateway.sheets.text import read_bytes
from gateway.words import counted

catalogue = typer.Typer(no_args_is_help=True, help="Show, compare and load the catalogue, and find free capacity.")

File = Annotated[Path | None, typer.Argument(metavar="FILE", help="CSV or xlsx. Default: the file of the settings.")]
Place = Annotated[str, typer.Argument(help="A location's code, or its name or a part of it.")]
_DAY = ["%Y-%m-%d"]


@catalogue.command()
def show(
    file: File = None,
    loaded: Annotated[bool, typer.Option("--loaded", help="The catalogue in force, instead of a file.")] = False,
    only: Annotated[str, typer.Option(metavar="WORDS", help="Only sections with this PaP, IM or place.")] = "",
    output: Output = None,
    as_json: AsJson = False,
    config: Config = DEFAULT_CONFIG,
) -> None:
    """A catalogue as it is read, with every ignored column and every default."""
    if loaded and file:
        raise GatewayError("Name a file or --loaded, not both.")
    if loaded:
        with opened(config) as gateway:
            (edition, found), corridor = gateway.catalogue.loaded(), gateway.corridor
    else:
        read = _read(settings := load(config), file)
        edition, found, corridor = views.edition_of(read), read.catalogue, settings.load_corridor(read.catalogue)
    sections = views.matching(found, only, corridor)
    view = views.view(edition, found, corridor, sections)
    if output:
        _write(sections, output)
    if as_json:
        print_json(view)
        return
    if not output:
        _print_sections(sections, corridor)
    if view.loaded_at:
        at = f"{view.loaded_at.astimezone(BRUSSELS):%Y-%m-%d %H:%M}"
        say(f"Edition {view.edition}, from {view.file}, loaded on {at} by {view.loaded_by or 'a starting node'}.")
    _print_notes(view.notes, view.warnings)
    rows = counted(len(sections), "row")
    say(f"Wrote {rows} to {output}." if output else f"{rows}.")


@catalogue.command()
def compare(file: File = None, as_json: AsJson = False, config: Config = DEFAULT_CONFIG) -> None:
    """What loading a file would change. Exits 1 if it would be refused."""
    with opened(config) as gateway:
        found = gateway.catalogue.compare(_read(gateway.settings, file))
    if as_json:
        print_json(found)
    else:
        _print_comparison(found, gateway.corridor)
        say(*(found.refusal or "It can be loaded.").splitlines())
    raise typer.Exit(bool(found.refusal))


@catalogue.command("load")
def load_file(
    file: File = None,
    accept_warnings: Annotated[bool, typer.Option("--accept-warnings", help="Load it in spite of them.")] = False,
    as_json: AsJson = False,
    config: Config = DEFAULT_CONFIG,
) -> None:
    """Put a file in force on every node, with no stop."""
    with opened(config) as gateway:
        found = gateway.catalogue.load(_read(gateway.settings, file), user(), accept_warnings=accept_warnings)
    if as_json:
        print_json(found)
    else:
        _print_comparison(found, gateway.corridor)
        say(f"Loaded as edition {found.edition + 1}. Every node decides by it from now on.")


@catalogue.command()
def search(
    origin: Place,
    destination: Place,
    first: Annotated[datetime, typer.Argument(formats=_DAY, metavar="FIRST", help="The first day, as 2028-01-03.")],
    last: Annotated[datetime | None, typer.Argument(formats=_DAY, metavar="LAST", help="Default: the first.")] = None,
    weekdays: Annotated[str, typer.Option(help="Such as 135 or 1-5. 1 is Monday.")] = "1234567",
    process: Annotated[str | None, typer.Option(help="annual, late or ad_hoc. Default: the one that is open.")] = None,
    earliest: Annotated[str | None, typer.Option(metavar="HH:MM", help="The earliest departure.")] = None,
    latest: Annotated[str | None, typer.Option(metavar="HH:MM", help="The latest departure.")] = None,
    length: Annotated[int | None, typer.Option(help="The train's length in m.")] = None,
    weight: Annotated[int | None, typer.Option(help="Its weight in t.")] = None,
    speed: Annotated[int | None, typer.Option(help="Its speed in km/h.")] = None,
    changes: Annotated[int, typer.Option(help="How often it may change from one PaP to another.")] = 2,
    limit: Annotated[int, typer.Option(help="How many to show.")] = 20,
    as_json: AsJson = False,
    config: Config = DEFAULT_CONFIG,
) -> None:
    """Free capacity between two places, on the days on which a train leaves the first. Exits 1 if there is none."""
    run = {"origin": origin, "destination": destination, "first": first, "last": last, "weekdays": weekdays}
    how = {"process": process, "earliest": earliest, "latest": latest, "changes": changes, "limit": limit}
    try:
        question = Question.model_validate(run | how | {"length": length, "weight": weight, "speed": speed})
    except ValidationError as error:
        raise GatewayError(" ".join(f"{each['loc'][0]}: {each['msg']}." for each in error.errors())) from None
    with opened(config) as gateway:
        answer = gateway.free_capacity.search(question)
    if as_json:
        print_json(answer)
    else:
        _print_answer(answer, gateway.corridor)
    raise typer.Exit(not answer.options)


@catalogue.command()
def export(
    year: Year,
    purpose: Annotated[Purpose, typer.Option("--for", help="To publish as this product, or to hand back.")],
    im: Annotated[str, typer.Option(metavar="CODE", help="Only this IM's sections.")] = "",
    product: Annotated[Product, typer.Option(help="The product that is handed back.")] = Product.ANNUAL,
    by_im: Annotated[bool, typer.Option("--by-im", help="One file for each IM, with its code in the name.")] = False,
    output: Output = None,
    as_json: AsJson = False,
    config: Config = DEFAULT_CONFIG,
) -> None:
    """A year's free capacity as catalogue rows."""
    if by_im and not output:
        raise GatewayError("--by-im needs --output, from which the files' names are made.")
    with opened(config) as gateway:
        rows = gateway.free_capacity.rows(year, purpose, im and im.zfill(4), product)
    files = {output: rows} if output else {}
    if output and by_im:
        ims = sorted({row.im for row in rows})
        files = {output.with_stem(f"{output.stem}-{each}"): [row for row in rows if row.im == each] for each in ims}
    for file, own in files.items():
        _write(own, file)
    if as_json:
        print_json([row_of(row) for row in rows])
    elif files:
        say(*(f"Wrote {counted(len(own), 'row')} to {file}." for file, own in files.items()))
    else:
        _print_sections(rows, gateway.corridor)
        say(f"{counted(len(rows), 'row')}.")


def _read(settings: Settings, file: Path | None) -> CatalogueFile:
    if not (file or settings.catalogue):
        raise GatewayError("Name a file: the settings have no catalogue.")
    return settings.catalogue_in(read_bytes(file), str(file)) if file else settings.catalogue_file()


def _write(sections: list[Section], file: Path) -> None:
    write_file(file, as_file(sections, xlsx=format_of(file) is Format.XLSX))


def _print_sections(sections: list[Section], corridor: Corridor) -> None:
    rows = [
        {column: cell for column, cell in row_of(section).items() if column not in DAY_COLUMNS}
        | {"from": corridor.place_name(section.start), "to": corridor.place_name(section.end)}
        | {"flex_minutes": section.flex_minutes if section.kind == "flex" else None, "days": str(section.days)}
        for section in sections
    ]
    if rows:
        filled = [column for column in rows[0] if any(row[column] not in (None, "") for row in rows)]
        print_table(filled, ([row[column] for column in filled] for row in rows))


def _print_notes(notes: list[str], warnings: list[str]) -> None:
    for label, texts in (("Note", notes), ("Warning", warnings)):
        for text in texts:
            say(f"{label}: {text}")


def _print_comparison(found: views.Comparison, corridor: Corridor) -> None:
    for each in found.differences:
        ends = f"{corridor.place_name(each.start)} to {corridor.place_name(each.end)}"
        say(f"{each.change:8} {each.pap} {ends} ({each.product}): {'; '.join(each.details)}")
    _print_notes(found.notes, found.warnings)
    say(found.summary)


def _print_answer(answer: Answer, corridor: Corridor) -> None:
    name = corridor.place_name
    say(f"{name(answer.origin)} to {name(answer.destination)}, {answer.process.replace('_', ' ')} process")
    if answer.options:
        print_table(
            ("Departs", "Arrives", "km", "Free days", "PaPs", "Not free"),
            (
                (
                    option.departure,
                    option.arrival,
                    option.km,
                    f"{len(option.free_dates)} of {answer.days}",
                    ", then ".join(f"{ride.pap} from {name(ride.start)}" for ride in option.boardings),
                    option.missing,
                )
                for option in answer.options
            ),
        )
    else:
        say("Nothing is free on any of these days.")
    _print_notes(answer.notes, [])

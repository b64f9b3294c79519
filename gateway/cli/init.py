"""`pcs-gateway init`."""

import shlex
import tempfile
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli import starter
from gateway.cli.options import DEFAULT_CONFIG
from gateway.cli.output import say
from gateway.config import load
from gateway.domain.catalogue import Catalogue
from gateway.domain.errors import GatewayError
from gateway.new_files import create
from gateway.resources import FIXTURES
from gateway.sheets import cells
from gateway.sheets.catalogue import read_catalogue
from gateway.sheets.table import BadCell
from gateway.sheets.text import BadFile, read_bytes

_SAMPLES = ("catalogue.csv", "locations.csv", "request.xml")
_UNNAMED = "?"


def init(
    folder: Annotated[Path, typer.Argument(help="Where to write. Made if it is missing.")] = Path(),
    catalogue: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Your corridor's catalogue. The IMs and borders come from it.")
    ] = None,
    locations: Annotated[Path | None, typer.Option(metavar="FILE", help="With --catalogue: its places' names.")] = None,
    corridor: Annotated[str, typer.Option(metavar="ID", help="Yours, unless the catalogue names only one.")] = "",
    company: Annotated[str, typer.Option(metavar="CODE", help="Your one-stop shop's company code.")] = "",
    encoding: Annotated[str, typer.Option(metavar="NAME", help="Of CSV files that are not Unicode.")] = "",
    dates: Annotated[cells.DateOrder | None, typer.Option(help="How to read dates such as 03/04/2028.")] = None,
) -> None:
    """Write commented starter settings with new tokens, for the sample corridor or your own. Never overwrites."""
    config = folder if folder.suffix == ".toml" else folder / DEFAULT_CONFIG
    if catalogue:
        settings, files = _own_corridor(catalogue, locations, corridor, encoding, dates)
    elif locations or corridor or company or encoding or dates:
        raise GatewayError("Those options describe your own corridor. Name its catalogue with --catalogue.")
    else:
        settings, files = (
            starter.for_the_sample(),
            {name: (FIXTURES / "corridor" / name).read_bytes() for name in _SAMPLES},
        )
    if company:
        settings = starter.with_value(settings, "company", _company(company))
    try:
        derived = _check(settings, files, config) if catalogue else []
        config.parent.mkdir(parents=True, exist_ok=True)
        if not create(config, settings.encode(), private=True):
            raise GatewayError(f"{config} already exists. Name another folder, or move that file away.")
        print(f"Wrote {config}")
        for name, content in files.items():
            print("Wrote" if create(config.with_name(name), content) else "Kept your", config.with_name(name))
    except OSError as error:
        raise GatewayError(f"Cannot write {error.filename}: {error.strerror}.") from None
    if catalogue:
        say(*derived, f"Enter {'' if company else 'your company code, '}each partner's url, and each border's range.")
        print("An IM that has no PaP is not in the catalogue. Add it, with its borders.")
    print(f"Start the gateway with: pcs-gateway serve --config {shlex.quote(str(config))}")


def _own_corridor(
    catalogue: Path, locations: Path | None, corridor: str, encoding: str, dates: cells.DateOrder | None
) -> tuple[str, dict[str, bytes]]:
    """The settings' text, and the files that go beside it."""
    try:
        b"a".decode(encoding or "ascii", "ignore")
    except LookupError:
        raise GatewayError(f"--encoding {encoding} is no known encoding. Write a name such as cp1250.") from None
    files = {path.name: read_bytes(path) for path in (catalogue, locations) if path}
    if locations and len(files) == 1:
        raise GatewayError("--catalogue and --locations need different names, because they go into one folder.")
    sheet = read_catalogue(files[catalogue.name], str(catalogue), corridor or _UNNAMED, encoding or None, dates)
    sections = Catalogue(section for _, section in sheet.rows)
    if not sections:
        raise BadFile(f"{catalogue} has no section, so it shows no IM and no border.")
    named = sorted({section.corridor for section in sections} - {_UNNAMED})
    if not corridor and len(named) == 1:
        return _own_corridor(catalogue, locations, named[0], encoding, dates)
    if corridor not in named:
        raise GatewayError(f"Say with --corridor which is yours. {catalogue} names {', '.join(named) or 'none'}.")
    names = {"catalogue": catalogue.name, "locations": locations.name if locations else None}
    sheets = {key: value for key, value in {"encoding": encoding, "dates": dates}.items() if value}
    return starter.for_a_catalogue(sections, corridor, names, sheets), files


def _company(code: str) -> str:
    try:
        return cells.company(code)
    except BadCell as fault:
        raise GatewayError(f"--company {code} {fault}.") from None


def _check(text: str, files: dict[str, bytes], config: Path) -> list[str]:
    """Load it all as a server would, before anything is written. Returns what was derived."""
    for name, content in files.items():
        if (there := config.with_name(name)).exists() and there.read_bytes() != content:
            raise GatewayError(f"{there} already exists, with other content. Name another folder.")
    with tempfile.TemporaryDirectory() as trial:
        for name, content in {**files, config.name: text.encode()}.items():
            Path(trial, name).write_bytes(content)
        try:
            corridor = load(Path(trial, config.name)).load_corridor()
        except BadFile as error:
            raise BadFile(str(error).replace(str(Path(trial, "_"))[:-1], ""), "Nothing was written.") from None
    ims = (f"{im.company} ({', '.join(im.countries) or 'no country found'})" for im in corridor.ims.values())
    borders = (" / ".join(map(corridor.place_name, dict.fromkeys(each.points))) for each in corridor.borders)
    return [f"IMs of {corridor.id}: {', '.join(ims)}", f"Borders: {', '.join(borders) or 'none'}"]

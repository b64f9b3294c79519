"""Prints and writes the commands' output, and names the user for the log of operators' actions."""

import getpass
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated

import msgspec
import typer
from rich.console import Console
from rich.table import Table
from rich.text import Text

from gateway.domain.errors import GatewayError

AsJson = Annotated[bool, typer.Option("--json", help="Write JSON.")]
_UNLIMITED = 10_000


def printable(text: str) -> str:
    """Blank out control characters, so that a partner's text cannot control the terminal."""
    return "".join(each if each.isprintable() else " " for each in text)


def say(*lines: str) -> None:
    print(*map(printable, lines), sep="\n")


def print_table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    table = Table(*columns, box=None, pad_edge=False)
    for row in rows:
        table.add_row(*(Text(printable("" if cell is None else str(cell))) for cell in row))
    Console(width=None if sys.stdout.isatty() else _UNLIMITED).print(table)


def print_json(value: object) -> None:
    """Write JSON in UTF-8, whatever the locale."""
    sys.stdout.flush()
    sys.stdout.buffer.write(msgspec.json.format(msgspec.json.encode(value)) + b"\n")


def write_file(file: Path, content: bytes, *, make_folder: bool = False) -> None:
    try:
        if make_folder:
            file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(content)
    except OSError as error:
        raise GatewayError(f"{file} cannot be written: {error.strerror}.") from None


def user() -> str:
    try:
        return f"{getpass.getuser()} (command line)"
    except (KeyError, OSError):
        return "command line"

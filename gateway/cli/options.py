"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from gateway.domain.calendar import FIRST_YEAR, LAST_YEAR

DEFAULT_CONFIG = Path("gateway.toml")

# Used as `config: Config = DEFAULT_CONFIG`.
Config = Annotated[Path, typer.Option("--config", metavar="FILE", help="The settings file.")]
OptionalConfig = Annotated[Path | None, typer.Option("--config", metavar="FILE", help="The settings file, if any.")]
Year = Annotated[int, typer.Argument(min=FIRST_YEAR, max=LAST_YEAR, help="The timetable year.")]
OptionalYear = Annotated[
    int | None,
    typer.Argument(min=FIRST_YEAR, max=LAST_YEAR, help="The timetable year. Default: the latest that has a request."),
]
Certificate = Annotated[Path | None, typer.Option(metavar="FILE", help="A certificate to show (PEM).")]
Key = Annotated[Path | None, typer.Option(metavar="FILE", help="Its key, unless that is in the same file.")]
Ca = Annotated[Path | None, typer.Option(metavar="FILE", help="Authorities to trust instead of the system's.")]
CertificateFolder = Annotated[
    Path | None,
    typer.Option("--certificates", metavar="FOLDER", help="Mutual TLS, with what `certificates` has written there."),
]

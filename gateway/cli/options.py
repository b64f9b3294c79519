"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

DEFAULT_CONFIG = Path("gateway.toml")

# Used as `config: Config = DEFAULT_CONFIG`.
Config = Annotated[Path, typer.Option("--config", metavar="FILE", help="The settings file.")]
OptionalConfig = Annotated[Path | None, typer.Option("--config", metavar="FILE", help="The settings file, if any.")]

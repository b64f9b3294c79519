"""`pcs-gateway init`."""

import os
import re
import secrets
import shlex
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.options import DEFAULT_CONFIG
from gateway.domain.errors import GatewayError
from gateway.resources import FIXTURES

_SAMPLES = ("catalogue.csv", "locations.csv", "request.xml")


def init(
    folder: Annotated[Path, typer.Argument(help="Where to write. Made if it is missing.")] = Path(),
) -> None:
    """Write commented starter settings with new tokens, and a sample catalogue. Never overwrites."""
    config = folder if folder.suffix == ".toml" else folder / DEFAULT_CONFIG
    starter = Path(__file__).with_name("starter.toml").read_text(encoding="utf-8")
    settings = re.sub(r"\$token", lambda _: secrets.token_hex(24), starter)
    try:
        config.parent.mkdir(parents=True, exist_ok=True)
        if not _create(config, settings.encode(), 0o600):
            raise GatewayError(f"{config} already exists. Name another folder, or move that file away.")
        print(f"Wrote {config}")
        for name in _SAMPLES:
            is_new = _create(config.with_name(name), (FIXTURES / "corridor" / name).read_bytes(), 0o666)
            print("Wrote" if is_new else "Kept your", config.with_name(name))
    except OSError as error:
        raise GatewayError(f"Cannot write {error.filename}: {error.strerror}.") from None
    print(f"Start the gateway with: pcs-gateway serve --config {shlex.quote(str(config))}")


def _create(path: Path, content: bytes, mode: int) -> bool:
    try:
        with open(path, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.write(content)
    except FileExistsError:
        return False
    return True

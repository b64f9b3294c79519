"""`pcs-gateway certificates`."""

import json
import shlex
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.options import DEFAULT_CONFIG, OptionalConfig
from gateway.config import load
from gateway.domain.errors import GatewayError
from gateway.new_files import create

_IN_SETTINGS = {"certificate": "gateway.pem", "key": "gateway.key", "ca": "ca.pem", "crl": "revoked.pem"}


def certificates(
    folder: Annotated[Path, typer.Argument(help="Where to write. Made if it is missing.")] = Path("certificates"),
    config: OptionalConfig = None,
    host: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A name or address besides loopback. Can be repeated.")
    ] = None,
    days: Annotated[int, typer.Option(min=1, max=3650, help="How long they are valid.")] = 90,
) -> None:
    """Make test certificates for mutual TLS: an authority, the gateway's, and one for each partner in the settings."""
    from gateway.testkit.certificates import files_for

    settings = load(config or DEFAULT_CONFIG) if config or DEFAULT_CONFIG.exists() else None
    files = files_for(settings, host or (), days)
    if there := [name for name in files if (folder / name).exists()]:
        raise GatewayError(f"{folder / there[0]} already exists. Name another folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            create(folder / name, content, private=name.endswith(".key"))
    except OSError as error:
        raise GatewayError(f"Cannot write {error.filename}: {error.strerror}.") from None
    print(f"Wrote {', '.join(files)} in {folder}. They are for tests only, and end in {days} days.")
    print("\nFor the gateway's settings, in which each partner's url can then start with https://:\n\n[tls]")
    for key, name in _IN_SETTINGS.items():
        print(f"{key} = {json.dumps((folder / name).absolute().as_posix(), ensure_ascii=False)}")
    print(f"\nFor `simulate` and `replay --target`: --certificates {shlex.quote(str(folder))}")

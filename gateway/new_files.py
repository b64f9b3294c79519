"""Writes files without ever overwriting one."""

import os
from pathlib import Path


def create(path: Path, content: bytes, *, private: bool = False) -> bool:
    """False if the file exists. Only its owner can read a `private` one, from its first byte on."""
    mode = 0o600 if private else 0o666
    try:
        with open(path, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.write(content)
    except FileExistsError:
        return False
    return True

"""The release that is running."""

from functools import cache
from importlib import metadata


@cache
def version() -> str:
    try:
        return metadata.version("pcs-gateway")
    except metadata.PackageNotFoundError:
        return "(not installed)"

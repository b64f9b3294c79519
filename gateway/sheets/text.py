"""Bytes to text, for files that editors and spreadsheets have saved."""

import codecs
from collections.abc import Sequence
from pathlib import Path

from gateway.domain.errors import GatewayError

MAX_FILE_BYTES = 50_000_000
_FAULTS_SHOWN = 20

# UTF-32 comes first, because its little-endian mark begins like UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


class BadFile(GatewayError):
    """Faults in a file of the user's, each on a line of its own that starts with the file and the line."""

    def __init__(self, *faults: str) -> None:
        more = [f"... and {len(faults) - _FAULTS_SHOWN} more."] if len(faults) > _FAULTS_SHOWN else []
        super().__init__("\n".join([*faults[:_FAULTS_SHOWN], *more]))
        self.faults: Sequence[str] = faults


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise BadFile(f"{path}: cannot be read: {error.strerror}.") from None
    if len(data) > MAX_FILE_BYTES:
        raise BadFile(f"{path}: is larger than {MAX_FILE_BYTES // 1_000_000} MB.")
    return data


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16 without one, give away."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:200:2].count(0), data[1:200:2].count(0)
    if max(even, odd) > len(data[:200]) // 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def decode(data: bytes, encoding: str, name: str, advice: str) -> str:
    """The text with plain line ends, and without the marks that some editors put at its start and end."""
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise BadFile(f"{name}:{line}: byte 0x{data[error.start]:02X} is not {encoding}. {advice}") from None
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")

"""Compresses what is stored. The first byte names the form, so that every form that was ever written stays readable.

Most messages are short and consist mainly of element names, so they are compressed against a dictionary of those.
"""

import sys
import threading
import zlib
from pathlib import Path

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

# Zstandard with dictionary 1. The earlier form is zlib, which never starts with this byte.
_FORM = b"\x01"
# Stored data cannot be read without this exact text. A better dictionary needs a new file and a new first byte.
DICTIONARY = Path(__file__).with_name("dictionary-1.txt").read_text(encoding="ascii").encode()

_dictionary = zstd.ZstdDict(DICTIONARY, is_raw=True)
_QUICK, _THOROUGH = (
    zstd.ZstdCompressor(
        options={zstd.CompressionParameter.compression_level: level, zstd.CompressionParameter.checksum_flag: True},
        zstd_dict=_dictionary.as_digested_dict,
    )
    for level in (1, 5)
)
_compressing = threading.Lock()


def pack(data: bytes, *, thorough: bool = False) -> bytes:
    """`thorough` takes twice as long and saves a seventh. It is for what is written once and kept."""
    with _compressing:
        return _FORM + (_THOROUGH if thorough else _QUICK).compress(data, zstd.ZstdCompressor.FLUSH_FRAME)


def unpack(stored: bytes) -> bytes:
    if stored[:1] != _FORM:
        return zlib.decompress(stored)
    return zstd.decompress(stored[1:], _dictionary)

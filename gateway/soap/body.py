"""Turns an HTTP body into plain XML, by undoing its compression, its MTOM packaging and its charset."""

import binascii
import codecs
import re
import zlib
from email.parser import BytesHeaderParser
from functools import lru_cache
from typing import NamedTuple
from urllib.parse import unquote

from gateway.safe_xml import Unreadable

_MAX_PARTS, _MAX_PART_HEAD_BYTES = 20, 8_192
_MAX_TYPE_LENGTH = 1_000
_END_OF_HEAD = re.compile(rb"\r?\n\r?\n")
_INCLUDE = re.compile(rb"<((?:[\w.-]{1,50}:)?Include)\s[^<>]*+>(?:\s*+</\1\s*>)?")
_SINGLE_BYTE = re.compile(r"(iso[-_]?8859|windows|cp|latin)[-_]?\d+", re.IGNORECASE | re.ASCII)
_CONTENT_ID = re.compile(rb"""\shref\s*=\s*["']cid:([^"']*)""")
# The email package raises various errors on a malformed parameter.
_PARAMETER = re.compile(r"""([\w-]+)\s*=\s*("[^"]*"|[^;\s]*)""")


class TooLarge(Unreadable):
    """The content exceeds a limit on size."""


class _MediaType(NamedTuple):
    is_multipart: bool
    charset: str
    boundary: str
    start: str


def as_xml(body: bytes, content_type: str, content_encoding: str, limit: int) -> bytes:
    """The result can be read without the HTTP headers. `limit` bounds the inflated body."""
    if content_encoding.strip().lower() not in ("", "identity"):
        body = inflate(body, limit)
    media = _media_type(content_type[:_MAX_TYPE_LENGTH])
    return _from_mtom(body, media) if media.is_multipart else with_encoding(body, media.charset)


def inflate(data: bytes, limit: int) -> bytes:
    """Undoes zlib or gzip, without ever holding more than `limit` bytes."""
    stream = zlib.decompressobj(zlib.MAX_WBITS | 32)
    try:
        inflated = stream.decompress(data, limit + 1)
    except zlib.error as error:
        raise Unreadable(f"The compressed content is neither zlib nor gzip ({error}).") from None
    if len(inflated) > limit:
        raise TooLarge(f"The compressed content inflates to more than the limit of {limit:,} bytes.")
    if not stream.eof or stream.unused_data:
        raise Unreadable("The compressed content is cut short, or is followed by something else.")
    return inflated


def with_encoding(xml: bytes, charset: str | None) -> bytes:
    """Marks XML with the charset that its header or envelope names, unless it is UTF-8 or declares its own."""
    name = (charset or "").strip()
    if name.lower().startswith("utf-16") and b"\0" in xml[:2]:
        return (codecs.BOM_UTF16_LE if xml[0] else codecs.BOM_UTF16_BE) + xml
    if not _SINGLE_BYTE.fullmatch(name):
        return xml
    declaration = re.match(rb"<\?xml\s[^>]*>", xml)
    if (declaration and b"encoding" in declaration[0]) or xml.decode(errors="ignore").encode() == xml:
        return xml
    return f'<?xml version="1.0" encoding="{name}"?>'.encode() + xml[declaration.end() if declaration else 0 :]


@lru_cache(64)
def _media_type(content_type: str) -> _MediaType:
    kind, _, rest = content_type.partition(";")
    parameters = {name.lower(): value.strip('"') for name, value in _PARAMETER.findall(rest)}
    charset, boundary, start = (parameters.get(name, "") for name in ("charset", "boundary", "start"))
    return _MediaType(kind.strip().lower().startswith("multipart/"), charset, boundary, start.strip("<>"))


def _from_mtom(body: bytes, media: _MediaType) -> bytes:
    """The root part, with each xop:Include replaced by its attachment in base64, as XOP 1.0 section 3.2 says."""
    parts = _parts(body, media.boundary)
    root = parts.pop(media.start or next(iter(parts)), None)
    if root is None:
        raise Unreadable(f"The multipart body has no part {media.start[:100]}, which Content-Type names as its start.")

    def attachment(include: re.Match[bytes]) -> bytes:
        if not (reference := _CONTENT_ID.search(include[0])):
            raise Unreadable('An xop:Include must name its attachment as href="cid:...".')
        # An attachment is used once, so that a small body cannot expand without limit.
        if (name := unquote(reference[1].decode("latin-1"))) not in parts:
            raise Unreadable(f"The attachment {name[:100]} is missing from the multipart body, or is included twice.")
        return binascii.b2a_base64(parts.pop(name), newline=False)

    return _INCLUDE.sub(attachment, root)


def _parts(body: bytes, boundary: str) -> dict[str, bytes]:
    """The content of each part by its Content-ID. The email package would take seconds over a body of short lines."""
    if not boundary:
        raise Unreadable("The Content-Type of a multipart body must name its boundary.")
    pieces = (b"\n" + body).split(b"\n--" + boundary.encode(errors="replace"), _MAX_PARTS + 1)[1:]
    if len(pieces) < 2 or not pieces[-1].startswith(b"--"):
        raise Unreadable(f"The multipart body lacks its closing boundary, or has more than {_MAX_PARTS} parts.")
    parts = dict(_part(piece, position) for position, piece in enumerate(pieces[:-1], 1))
    if len(parts) < len(pieces) - 1:
        raise Unreadable("Two parts of the multipart body have the same Content-ID.")
    return parts


def _part(piece: bytes, position: int) -> tuple[str, bytes]:
    if not (gap := _END_OF_HEAD.search(piece, 0, _MAX_PART_HEAD_BYTES)):
        raise Unreadable(f"Part {position} of the multipart body has no empty line after its headers.")
    headers = BytesHeaderParser().parsebytes(piece[: gap.start()].lstrip())
    content = piece[gap.end() :]
    # The line break before a boundary belongs to the boundary.
    content = content.removesuffix(b"\r") if gap[0].endswith(b"\r\n") else content
    match str(headers.get("Content-Transfer-Encoding", "")).strip().lower():
        case "base64":
            try:
                content = binascii.a2b_base64(content)
            except binascii.Error:
                raise Unreadable(f"Part {position} of the multipart body is not valid base64.") from None
        case "quoted-printable":
            content = binascii.a2b_qp(content)
    name = str(headers.get("Content-ID", f"part {position}")).strip().strip("<>")
    return name, with_encoding(content, _media_type(str(headers.get("Content-Type", ""))[:_MAX_TYPE_LENGTH]).charset)

"""What is fuzzed. A reader may refuse anything, but only with a GatewayError."""

import io
import tempfile
import zipfile
from contextlib import suppress
from pathlib import Path

from gateway import safe_xml, taf
from gateway.config import load
from gateway.domain.errors import GatewayError
from gateway.resources import FIXTURES
from gateway.sheets.catalogue import read_catalogue
from gateway.sheets.locations import read_locations
from gateway.soap import envelope, reply
from gateway.soap.body import with_encoding
from tests.config.files import SAMPLE
from tests.sheets.samples import CATALOGUE, LOCATIONS, workbook
from tests.soap.wire import ACK, FORMS, packed, wrapped

_BOOK = zipfile.ZipFile(io.BytesIO(workbook(line.split(",") for line in CATALOGUE.splitlines())))
_SHEET = "xl/worksheets/sheet1.xml"
_MORE_SETTINGS = """
[rules]
holidays = [2027-05-01]
[calendar.2028]
late_end = 2027-10-19
[sheets]
encoding = "cp1250"
"""


def envelopes(data):
    reply.of_message(200, data, data[:40].decode("latin-1"))
    for body in (data, wrapped(packed(data))):
        try:
            message = envelope.open_message(safe_xml.parse(with_encoding(body, "cp1252")), 100_000)
        except GatewayError as error:
            safe_xml.parse(envelope.fault(str(error)))
        else:
            safe_xml.parse(envelope.acknowledgement(taf.peek(message)))


def messages(data):
    with suppress(GatewayError):
        root = safe_xml.parse(data)
        taf.peek(root)
        taf.read(root, pcs_link=len(data) % 2 == 0)


def tables(data):
    with suppress(GatewayError):
        read_catalogue(data, "catalogue", "RFC4")
    with suppress(GatewayError):
        read_locations(data, "locations")


def sheets(data):
    """The data is the sheet inside a workbook, because a changed zip file never passes its checksum."""
    book = io.BytesIO()
    with zipfile.ZipFile(book, "w") as archive:
        for name in _BOOK.namelist():
            archive.writestr(name, data if name == _SHEET else _BOOK.read(name))
    with suppress(GatewayError):
        read_catalogue(book.getvalue(), "catalogue", "RFC4")


def settings(data):
    with tempfile.TemporaryDirectory() as folder, suppress(GatewayError):
        file = Path(folder, "gateway.toml")
        file.write_bytes(data)
        load(file)


def seeds(target):
    return {
        "envelopes": [ACK, wrapped("<a/>"), wrapped("&lt;a/>"), wrapped(packed(b"<a/>")), *FORMS.values()],
        "messages": [file.read_bytes() for file in sorted(FIXTURES.rglob("*.xml"))],
        "tables": [
            CATALOGUE.encode(),
            CATALOGUE.replace("-", "/").encode(),
            LOCATIONS[:200].encode("cp1252"),
        ],
        "sheets": [_BOOK.read(_SHEET)],
        "settings": [(SAMPLE + _MORE_SETTINGS).encode()],
    }[target]


TARGETS = {target.__name__: target for target in (envelopes, messages, tables, sheets, settings)}

import base64
import quopri

import pytest

from gateway import taf
from gateway.safe_xml import Unreadable, parse
from gateway.soap.body import as_xml
from gateway.soap.envelope import open_message
from tests.soap.wire import HEADER, INCLUDE, INLINE, MTOM, REQUEST, mtom, wrapped

XML = REQUEST.encode()
ROOT = wrapped(INCLUDE)
BINARY = bytes(range(256)) + b"\r\n--not-the-boundary\r\n\r"


@pytest.mark.parametrize(
    ("body", "content_type"),
    [
        (mtom(wrapped()), MTOM),
        (mtom(ROOT, XML), MTOM),
        (mtom(ROOT, XML), MTOM.replace(' start="<root@a>";', "")),
        (mtom(XML, ROOT).replace(b"<root@a>", b"<x>").replace(b"<1@a>", b"<root@a>").replace(b"<x>", b"<1@a>"), MTOM),
        (b"A preamble\r\n" + mtom(ROOT, XML) + b"An epilogue", MTOM),
        (mtom(ROOT, XML).replace(b"\r\n", b"\n"), MTOM),
        (mtom(ROOT.replace(b'a"/>', b'a"></xop:Include>'), XML), MTOM),
        (mtom(ROOT, base64.encodebytes(XML), transfer="base64"), MTOM),
        (mtom(ROOT, quopri.encodestring(XML), transfer="quoted-printable"), MTOM),
        (mtom(ROOT, INLINE.encode("cp1252"), charset="windows-1252"), MTOM),
        (wrapped().decode().encode("utf-16-le"), "text/xml; charset=UTF-16LE"),
        (wrapped().decode().encode("utf-16-be"), 'text/xml; charset="utf-16"'),
    ],
    ids=lambda _: "",
)
def test_the_message_comes_out_of_every_packaging_unchanged(body, content_type):
    message = open_message(parse(as_xml(body, content_type, "", 0)))
    assert (taf.peek(message), list(message.itertext())) == (HEADER, list(parse(XML).itertext()))


def test_an_attachment_keeps_every_byte():
    assert base64.b64decode(parse(as_xml(mtom(ROOT, BINARY), MTOM, "", 0)).findtext(".//message")) == BINARY


@pytest.mark.parametrize(
    ("body", "content_type", "cause"),
    [
        (mtom(ROOT, XML), "multipart/related", "must name its boundary"),
        (mtom(ROOT, XML)[:-30], MTOM, "closing boundary"),
        (b"", MTOM, "closing boundary"),
        (mtom(ROOT, *[b""] * 20), MTOM, "more than 20 parts"),
        (mtom(ROOT, XML), "multipart/related; boundary*=a; boundary*0=b", "must name its boundary"),
        (mtom(ROOT.replace(b"cid:", b"file:"), XML), MTOM, "must name its attachment"),
        (mtom(ROOT), MTOM, "attachment 1@a is missing"),
        (mtom(wrapped(INCLUDE * 2), XML), MTOM, "included twice"),
        (mtom(ROOT, XML, XML).replace(b"<2@a>", b"<1@a>"), MTOM, "same Content-ID"),
        (mtom(ROOT, XML), MTOM.replace("root@", "other@"), "no part other@a"),
        (mtom(ROOT, b"A", transfer="base64"), MTOM, "not valid base64"),
        (mtom(b"<a/>").replace(b"\r\n\r\n", b"\r\n"), MTOM, "no empty line"),
    ],
    ids=lambda value: value if isinstance(value, str) and "/" not in value else "",
)
def test_a_broken_package_is_refused_with_its_cause(body, content_type, cause):
    with pytest.raises(Unreadable, match=cause):
        as_xml(body, content_type, "", 0)

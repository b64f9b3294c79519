"""The envelopes that we send. zeep builds them from the shipped WSDLs."""

import re
from functools import cache
from typing import Any
from xml.sax.saxutils import escape

import zeep
from lxml import etree

from gateway import safe_xml
from gateway.resources import XSD
from gateway.soap.envelope import HEARTBEAT_WSDL, MESSAGE_WSDL

_GAP = "GAP-IN-THE-FORM"
_UTF8_PROLOGUE = re.compile(rb"""<\?xml\s+version=["']1\.0["'](\s+encoding=["'](?i:utf-8)["'])?\s*\?>\s*|(?=<\w)""")


def message(payload: bytes, identifier: str, li_host: str) -> bytes:
    """The payload goes inline and byte for byte, unless it must first be turned into UTF-8."""
    prologue = _UTF8_PROLOGUE.match(payload)
    inline = payload[prologue.end() :] if prologue else etree.tostring(safe_xml.parse(payload), encoding="utf-8")
    head, after_identifier, after_host, tail = _message_form()
    return b"".join(
        (
            head,
            escape(identifier).encode(),
            after_identifier,
            escape(li_host).encode(),
            after_host,
            inline,
            tail,
        )
    )


@cache
def heartbeat() -> bytes:
    return _built(HEARTBEAT_WSDL, "UICHBMessage", message="Are you alive?")


@cache
def _message_form() -> list[bytes]:
    """Built once and filled in for each message. zeep would write an element given as anyType as its repr."""
    headers = {
        "messageIdentifier": _GAP,
        "messageLiHost": _GAP,
        "compressed": False,
        "encrypted": False,
        "signed": False,
    }
    return _built(MESSAGE_WSDL, "UICMessage", message=_GAP, encoding="UTF-8", _soapheaders=headers).split(_GAP.encode())


def _built(wsdl: str, operation: str, **parts: object) -> bytes:
    with (XSD / wsdl).open("rb") as file:
        client: Any = zeep.Client(file)  # type: ignore[no-untyped-call]
    envelope: safe_xml.Element = client.create_message(client.service, operation, **parts)
    return etree.tostring(envelope, encoding="UTF-8", xml_declaration=True)

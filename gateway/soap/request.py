"""The envelopes that we send. zeep builds them from the shipped WSDLs."""

import re
from functools import cache
from typing import Any
from urllib.parse import urlsplit
from xml.sax.saxutils import escape

import zeep
from lxml import etree

from gateway import safe_xml
from gateway.resources import XSD
from gateway.soap.envelope import HEARTBEAT_WSDL, MESSAGE_WSDL

_PLACEHOLDER = "PLACEHOLDER"
_PROPERTY = "org.uic.cc.esb.message."
_UTF8_PROLOGUE = re.compile(rb"""<\?xml\s+version=["']1\.0["'](\s+encoding=["'](?i:utf-8)["'])?\s*\?>\s*|(?=<\w)""")


def message(payload: bytes, identifier: str, li_host: str) -> bytes:
    """The payload goes inline and byte for byte, unless it must first be turned into UTF-8."""
    prologue = _UTF8_PROLOGUE.match(payload)
    inline = payload[prologue.end() :] if prologue else etree.tostring(safe_xml.parse(payload), encoding="utf-8")
    head, after_identifier, after_host, tail = _message_template()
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
def heartbeat(li_host: str = "localhost", url: str = "http://localhost") -> bytes:
    """Carries the properties of TD-104, section 7.1.2, except the partner's LI name and number, which we lack."""
    remote = urlsplit(url)
    properties = {
        "li.host": li_host,
        "li.instance.no": "01",
        "lili.transport.mode": "WEBSERVICE",
        "li.name": "pcs-gateway",
        "rli.ip": remote.hostname or "",
        "rli.port": str(remote.port or (443 if remote.scheme == "https" else 80)),
    }
    xml = "".join(f"<{_PROPERTY}{name}>{escape(value)}</{_PROPERTY}{name}>" for name, value in properties.items())
    template = _built(HEARTBEAT_WSDL, "UICHBMessage", message="Are you alive?", properties=_PLACEHOLDER)
    return template.replace(_PLACEHOLDER.encode(), xml.encode())


@cache
def _message_template() -> list[bytes]:
    """The envelope, split at its placeholders. zeep cannot write an element as anyType, so it is filled in later."""
    headers = {
        "messageIdentifier": _PLACEHOLDER,
        "messageLiHost": _PLACEHOLDER,
        "compressed": False,
        "encrypted": False,
        "signed": False,
    }
    envelope = _built(MESSAGE_WSDL, "UICMessage", message=_PLACEHOLDER, encoding="UTF-8", _soapheaders=headers)
    return envelope.split(_PLACEHOLDER.encode())


def _built(wsdl: str, operation: str, **parts: object) -> bytes:
    with (XSD / wsdl).open("rb") as file:
        client: Any = zeep.Client(file)  # type: ignore[no-untyped-call]
    envelope: safe_xml.Element = client.create_message(client.service, operation, **parts)
    return etree.tostring(envelope, encoding="UTF-8", xml_declaration=True)

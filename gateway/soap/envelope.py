"""The server's side of the Common Interface: opens envelopes and writes the replies."""

import binascii
import re
from collections.abc import Callable
from datetime import UTC, datetime
from functools import cache
from typing import Protocol
from xml.sax.saxutils import escape, quoteattr

from gateway import safe_xml
from gateway.resources import XSD
from gateway.safe_xml import Element, Unreadable
from gateway.soap.body import inflate, with_encoding

_LONG_PATH = "/LIMessageProcessing/http/UICCCMessageProcessing/UICCCMessageProcessing"
MESSAGE_PATH, HEARTBEAT_PATH = "/LIServices/LIReceiveMessage", "/LIServices/LIHBMessage"
MESSAGE_PATHS = (MESSAGE_PATH, f"{_LONG_PATH}InboundWS")
HEARTBEAT_PATHS = (HEARTBEAT_PATH, f"{_LONG_PATH}HeartBeatWS")
MESSAGE_WSDL, HEARTBEAT_WSDL = "LIReceiveMessageService.wsdl", "LIHBMessageService.wsdl"

CONTENT_TYPE = "text/xml; charset=utf-8"
ALIVE = "HEART_BEAT_WS_RECEIVED"

# The default limit is generous: it applies to journalled envelopes and to the user's own files.
_MAX_INFLATED_BYTES = 50_000_000
_NOT_XML = re.compile("[^\t\n\r -\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")

Parser = Callable[[bytes | str], Element]


class Heading(Protocol):
    """What an acknowledgement repeats of the message's header."""

    @property
    def type(self) -> object: ...
    @property
    def version(self) -> str: ...
    @property
    def identifier(self) -> str: ...
    @property
    def sent_at(self) -> datetime | None: ...
    @property
    def sender(self) -> str: ...
    @property
    def recipient(self) -> str: ...


def is_envelope(root: Element) -> bool:
    return _name(root) == "Envelope"


def open_message(root: Element, max_inflated: int = _MAX_INFLATED_BYTES, parse: Parser = safe_xml.parse) -> Element:
    """The TAF TSI message in an envelope: inline, as text, or deflated and in base64."""
    if not is_envelope(root):
        raise Unreadable(f"The root element is {_name(root)}. Send the message in a SOAP Envelope.")
    call = _only(_only(root, "Body"), "UICMessage")
    _refuse_encrypted_or_signed(root, call)
    holder = _only(call, "message")
    text = "".join([holder.text or "", *(child.tail or "" for child in holder)]).strip().lstrip("\ufeff")
    if len(holder) > 1 or (len(holder) and text):
        raise Unreadable("The element message holds more than one thing. Send one message in each envelope.")
    if len(holder):
        return holder[0]
    if not text:
        raise Unreadable("The element message is empty.")
    # The content shows its form, so a missing or wrong `compressed` header does no harm.
    payload = text if text.startswith("<") else _unpacked(text, max_inflated, call.findtext("{*}encoding"))
    try:
        return parse(payload)
    except Unreadable as error:
        raise type(error)(f"In the text of the element message: {error}") from None


def _name(element: Element) -> str:
    return str(element.tag).rpartition("}")[2]


def _only(parent: Element, name: str) -> Element:
    found = list(parent.iterchildren(f"{{*}}{name}"))
    if len(found) != 1:
        held = ", ".join(_name(child) for child in parent[:5]) or "no element"
        raise Unreadable(f"{_name(parent)} must hold one {name}, but holds {held}.")
    return found[0]


def _refuse_encrypted_or_signed(root: Element, call: Element) -> None:
    flags = {_name(part): (part.text or "").strip().lower() for head in root.iterchildren("{*}Header") for part in head}
    if any(len(part) or (part.text or "").strip() for part in call.iterchildren("{*}signature")):
        flags.setdefault("signed", "true")
    for flag in ("encrypted", "signed"):
        if flags.get(flag) in ("true", "1"):
            raise Unreadable(
                f"The payload is {flag}, which is not supported. Send it plain over TLS, with {flag} false."
            )


def _unpacked(text: str, limit: int, encoding: str | None) -> bytes:
    try:
        data = binascii.a2b_base64(text.encode().translate(None, b" \t\r\n"), strict_mode=True)
    except binascii.Error:
        raise Unreadable("The element message holds neither XML nor base64.") from None
    is_plain = data.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<")
    return with_encoding(data if is_plain else inflate(data, limit), encoding)


def _text(value: object, length: int = 1000) -> str:
    return escape(_NOT_XML.sub("?", str(value)[:length]))


def _envelope(body: str) -> bytes:
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/">'
        f"<soap:Body>{body}</soap:Body></soap:Envelope>"
    ).encode()


def _response(name: str, content: str) -> bytes:
    # No default namespace: a JAX-WS client reads null unless `return` and all below it are in none.
    return _envelope(f'<uic:{name} xmlns:uic="http://uic.cc.org/UICMessage"><return>{content}</return></uic:{name}>')


def acknowledgement(header: Heading, *, accepted: bool = True, li_name: str = "pcs-gateway") -> bytes:
    """ACK or NACK. Sender and Recipient are the message's, and AckIndentifier is the standard's spelling.

    Values are cut to the lengths that the schema in TD-104, annex 4, allows.
    """
    return _response(
        "UICMessageResponse",
        "<LI_TechnicalAck>"
        f"<ResponseStatus>{'ACK' if accepted else 'NACK'}</ResponseStatus>"
        f"<AckIndentifier>ACKID{_text(header.identifier, 250)}</AckIndentifier>"
        "<MessageReference>"
        f"<MessageType>{_text(header.type, 255)}</MessageType>"
        f"<MessageTypeVersion>{_text(header.version, 25)}</MessageTypeVersion>"
        f"<MessageIdentifier>{_text(header.identifier, 255)}</MessageIdentifier>"
        f"<MessageDateTime>{(header.sent_at or datetime.now(UTC)).isoformat()}</MessageDateTime>"
        "</MessageReference>"
        f"<Sender>{_text(header.sender)}</Sender>"
        f"<Recipient>{_text(header.recipient)}</Recipient>"
        f"<RemoteLIName>{_text(li_name, 50)}</RemoteLIName>"
        "<RemoteLIInstanceNumber>1</RemoteLIInstanceNumber>"
        "<MessageTransportMechanism>WEBSERVICE</MessageTransportMechanism>"
        "</LI_TechnicalAck>",
    )


def heartbeat_reply() -> bytes:
    return _response("UICHBMessageResponse", ALIVE)


def fault(cause: str, *, ours: bool = False) -> bytes:
    """`ours` tells the sender that the same request may succeed later."""
    code = "Server" if ours else "Client"
    return _envelope(
        f"<soap:Fault><faultcode>soap:{code}</faultcode><faultstring>{_text(cause)}</faultstring></soap:Fault>"
    )


def wsdl(address: str) -> bytes:
    """The WSDL of the service at `address`, with that address as its location."""
    text = _shipped(HEARTBEAT_WSDL if address.endswith(HEARTBEAT_PATHS) else MESSAGE_WSDL)
    return re.sub(r'(?<=location=)"[^"]*"', lambda _: quoteattr(address), text).encode()


@cache
def _shipped(name: str) -> str:
    return (XSD / name).read_text(encoding="utf-8")

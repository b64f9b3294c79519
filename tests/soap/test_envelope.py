import base64
import zlib

import pytest
import zeep
from lxml import etree

from gateway import taf
from gateway.resources import XSD
from gateway.safe_xml import Unreadable, parse
from gateway.soap import envelope, request
from tests.soap.wire import ACK, FORMS, HEADER, INLINE, OFFICIAL, REQUEST, needs_official, packed, wrapped


def canonical(element):
    return etree.tostring(element, method="c14n", exclusive=True)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_envelope_gives_the_same_message(form):
    assert canonical(envelope.open_message(parse(FORMS[form]))) == canonical(parse(REQUEST))


REFUSED = {
    "Send the message in a SOAP Envelope": REQUEST.encode(),
    "payload is encrypted": wrapped(headers="<h:encrypted> TRUE </h:encrypted>"),
    "payload is signed": wrapped(headers="<h:signed>1</h:signed>"),
    "signed, which is not supported": wrapped(after="<signature>AAAA</signature>"),
    "message is empty": wrapped(" "),
    "more than one thing": wrapped(INLINE * 2),
    "must hold one message, but holds message, message": wrapped(after="<message/>"),
    "must hold one UICMessage, but holds UICHBMessage": request.heartbeat(),
    "neither XML nor base64": wrapped("Köln?"),
    "neither zlib nor gzip": wrapped("AAAA"),
    "cut short": wrapped(base64.b64encode(zlib.compress(REQUEST.encode())[:-9]).decode()),
    "In the text of the element message: Line 1": wrapped("&lt;a>"),
    "DOCTYPE": wrapped(packed(b'<!DOCTYPE a [<!ENTITY e "x">]><a>&e;</a>')),
    "limit of 100,000 bytes": wrapped(packed(b" " * 100_001)),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_an_envelope_that_cannot_be_opened_names_the_cause(cause):
    with pytest.raises(Unreadable, match=cause):
        envelope.open_message(parse(REFUSED[cause]), max_inflated=100_000)


def test_the_acknowledgement_repeats_the_header_in_no_namespace():
    ack = parse(ACK).find(".//return/LI_TechnicalAck")
    assert not any("{" in element.tag for element in ack.iter())
    assert [ack.findtext(name) for name in ("ResponseStatus", "AckIndentifier", "Sender", "Recipient")] == [
        "ACK", f"ACKID{HEADER.identifier}", "3178", "3768",
    ]  # fmt: skip


def test_a_partners_text_stays_text_in_a_reply():
    ack = envelope.acknowledgement(taf.peek(parse(REQUEST.replace(HEADER.identifier, "&lt;/a>&amp;"))))
    assert parse(ack).findtext(".//MessageIdentifier") == "</a>&"
    assert parse(envelope.fault("<b>\0")).findtext(".//faultstring") == "<b>?"


@needs_official
@pytest.mark.parametrize(
    ("ours", "sample"),
    [(ACK, "ack.xml"), (envelope.heartbeat_reply(), "heartbeat-response.xml")],
    ids=["ack", "heartbeat"],
)
def test_replies_have_the_elements_of_the_official_samples(ours, sample):
    assert [e.tag for e in parse(ours).iter()] == [e.tag for e in parse((OFFICIAL / sample).read_bytes()).iter()]


def described(path):
    wsdl = zeep.Client(str(path)).wsdl
    return [
        (
            service.name,
            port.name,
            port.binding.name,
            port.binding.port_name,
            str(operation),
            operation.soapaction,
        )
        for service in wsdl.services.values()
        for port in service.ports.values()
        for operation in port.binding.all().values()
    ], {name: list(message.parts) for name, message in wsdl.messages.items()}


@needs_official
@pytest.mark.parametrize("name", [envelope.MESSAGE_WSDL, envelope.HEARTBEAT_WSDL])
def test_our_wsdl_describes_the_official_service(name):
    assert described(XSD / name) == described(OFFICIAL / name)

"""Opens a partner's envelope, and validates and reads its message. It has no effect, so any process can do it."""

from typing import NamedTuple

from gateway import taf
from gateway.config import Partner, Settings
from gateway.safe_xml import Unreadable
from gateway.service.intake.incoming import IncomingMessage
from gateway.soap import envelope
from gateway.soap.body import TooLarge


class Opened(NamedTuple):
    """`answer` is sent after the commit. Without `incoming`, the request is turned away for `reason`."""

    status: int
    answer: bytes
    incoming: IncomingMessage | None = None
    reason: str = ""


def open_request(settings: Settings, partner: Partner, xml: bytes, parse: envelope.Parser) -> Opened:
    try:
        message = envelope.open_message(parse(xml), settings.limits.inflated_bytes, parse)
    except Unreadable as error:
        return unreadable(error)
    heading = taf.peek(message, times=partner.times)
    if reason := _misaddressed(settings, partner, heading):
        return Opened(200, envelope.acknowledgement(heading, accepted=False), reason=reason)
    return Opened(200, envelope.acknowledgement(heading), IncomingMessage.of(settings, partner, message, xml, heading))


def unreadable(error: Unreadable) -> Opened:
    # SOAP 1.1 wants 500 for a Fault, whoever is to blame.
    return Opened(413 if isinstance(error, TooLarge) else 500, envelope.fault(str(error)), reason=str(error))


def _misaddressed(settings: Settings, partner: Partner, heading: taf.Header) -> str:
    """A message without Sender or Recipient is merely invalid, and gets its ErrorMessage."""
    if heading.sender and not partner.may_send_for(heading.sender):
        return f"Sender {heading.sender[:20]} is not covered by the credentials of {partner.label}."
    if heading.recipient not in ("", settings.company) and not partner.speaks().writes_to_applicants:
        return f"Recipient {heading.recipient[:20]} is not this one-stop shop, {settings.company}."
    return ""

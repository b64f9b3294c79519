"""A message that has come in, read as far as it can be before any lock is taken."""

from __future__ import annotations

import logging
from dataclasses import dataclass
from datetime import datetime
from hashlib import sha256

from msgspec.structs import replace

from gateway import taf
from gateway.config import Partner, Settings
from gateway.domain.acts import Act, Identifier, Step
from gateway.domain.errors import Problem, Refusal
from gateway.domain.model.dossier import Address, address_of
from gateway.queries.files import message_in
from gateway.safe_xml import Element
from gateway.service.faults import cause_of
from gateway.store.journal import LONGEST_IDENTIFIER, packed
from gateway.taf.operations import reader as operations

log = logging.getLogger(__name__)


@dataclass
class IncomingMessage:
    """If the message has `problems`, or reading it hit a `fault` of ours, `act` holds only the header's data."""

    partner: Partner
    original: bytes
    # The same as the journal stores it. Compressing here spares the one thread that writes.
    packed: bytes
    header: taf.Header
    act: Act
    address: Address
    readable: bool = False
    warnings: tuple[Problem, ...] = ()
    problems: tuple[Problem, ...] = ()
    fault: str = ""
    # The time of first arrival. It is set on a rerun after a fault of ours, so that the sender misses no deadline.
    first_received: datetime | None = None
    # What a message about a restriction or a running train says, and the restriction that it names.
    content: operations.Content | None = None
    restriction: Identifier | None = None

    @classmethod
    def of(
        cls, settings: Settings, partner: Partner, message: Element, original: bytes, header: taf.Header | None = None
    ) -> IncomingMessage:
        """Call it in the thread that parsed the message: lxml's trees share a table of names with that thread."""
        header = header or taf.peek(message, times=partner.times)
        interface, recipient = partner.speaks(), header.recipient or settings.company
        from_header = Act(step=Step.UPDATE, sender=partner.company, recipient=recipient, ids=header.ids)
        incoming = cls(partner, original, packed(original), header, from_header, Address())
        if header.is_operational:
            return incoming._as_operational(message, settings)
        try:
            reading = taf.read(
                message,
                pcs_link=partner.role == "pcs",
                times=partner.times,
                official=settings.official_schemas,
                set_dates=settings.calendar,
            )
        except Refusal as refusal:
            incoming.problems, incoming.act = refusal.problems, replace(from_header, **taf.sketch(message))
        except Exception as error:
            incoming.fail(error)
        else:
            # The partner's role tells which tool was used, whichever of its companies is named as Sender.
            incoming.act = replace(reading.act, sender=partner.company)
            incoming.readable, incoming.warnings = True, reading.warnings
        incoming.act = interface.incoming(incoming.act, settings.company)
        incoming.address = address_of(incoming.act, settings.company)
        return incoming

    def _as_operational(self, message: Element, settings: Settings) -> IncomingMessage:
        try:
            self.restriction = operations.named_restriction(message)
            self.content, self.warnings = operations.read(
                message, times=self.partner.times, official=settings.official_schemas
            )
        except Refusal as refusal:
            self.problems = refusal.problems
        except Exception as error:
            self.fail(error)
        return self

    @property
    def sender(self) -> str:
        return (self.header.sender or self.partner.company)[:LONGEST_IDENTIFIER]

    @property
    def identifier(self) -> str:
        return self.header.identifier[:LONGEST_IDENTIFIER]

    def fail(self, error: Exception) -> None:
        self.fault = cause_of(error)
        fields = {"partner": self.partner.company, "identifier": self.identifier}
        log.error("could not decide a message", exc_info=error, extra=fields)


def digest_of(original: bytes) -> str:
    """A hash of the message's content that ignores the envelope, prefixes, encoding and layout."""
    message = message_in(original)
    content = [(each.tag, sorted(each.attrib.items()), (each.text or "").strip(), len(each)) for each in message.iter()]
    return sha256(repr(content).encode()).hexdigest()

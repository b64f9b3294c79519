"""Simulated partners that run by themselves, beside a system that somebody else drives."""

import threading
import time
import uuid
from collections.abc import Callable
from contextlib import ExitStack

from gateway.soap.client import Client, Kind
from gateway.taf import Dialect
from gateway.testkit.messages.message import Message
from gateway.testkit.partners.endpoint import Endpoint
from gateway.testkit.partners.options import Behaviour
from gateway.testkit.partners.partner import SimulatedPartner, system_for
from gateway.testkit.partners.tls import PartnerTls

_PAUSES = (0.2, 1, 5, None)


class Simulator:
    """`report` gets a line for each message, and for each failed handshake."""

    def __init__(self, report: Callable[[str], object], tls: PartnerTls | None = None) -> None:
        self.tls = tls or PartnerTls()
        self.partners: dict[str, SimulatedPartner] = {}
        self.arrival = threading.Event()
        self.run = uuid.uuid4().hex
        self.report = report

    def listen(
        self,
        stack: ExitStack,
        host: str,
        port: int,
        role: str,
        dialect: Dialect,
        behaviour: Behaviour,
        interface: str = "generic",
    ) -> str:
        """Plays whichever company a message is addressed to, at every path."""
        system_for(role, interface)

        def addressed(_path: str, recipient: str) -> SimulatedPartner | None:
            partner = SimulatedPartner(
                recipient, role, interface=interface, dialect=dialect, behaviour=behaviour, run=self.run
            )
            return self.partners.setdefault(recipient, partner) if recipient else None

        tls = self.tls.as_server() if self.tls.can_serve else None
        return stack.enter_context(Endpoint(host, port, addressed, self.arrival, tls, self.report)).url

    def answer(self, client_of: Callable[[str], Client]) -> None:
        """Answers all that has arrived."""
        self.arrival.clear()
        for partner in list(self.partners.values()):
            for message in partner.collect():
                self.report(f"got   {message}")
                for answer in partner.answers(message):
                    self._deliver(client_of(partner.company), answer)

    def _deliver(self, client: Client, message: Message) -> None:
        for pause in _PAUSES:
            reply = client.send(message.xml, message.header.identifier)
            if reply.kind is not Kind.RETRY or pause is None:
                break
            time.sleep(pause)
        outcome = {Kind.ACK: "sent ", Kind.NACK: "NACK ", Kind.RETRY: "LOST "}[reply.kind]
        self.report(f"{outcome} {message} {reply.detail}".rstrip())

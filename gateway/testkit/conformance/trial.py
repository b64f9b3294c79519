"""A throwaway gateway among simulated partners, whose messages for one IM go to that IM's own endpoint."""

import secrets
import time
from collections.abc import Callable

from msgspec.structs import replace

from gateway.domain.model.dossier import Dossier
from gateway.domain.model.leg import Leg
from gateway.soap.client import Kind
from gateway.store import dossiers
from gateway.testkit.conformance.link import Link
from gateway.testkit.errors import BadStep, Unmet
from gateway.testkit.harness.bench import Bench
from gateway.testkit.harness.references import named_by
from gateway.testkit.messages.message import Message
from gateway.testkit.partners.options import Variation
from gateway.testkit.partners.partner import PASSIVE


class Trial:
    """Messages cross only when a case says so, so that each fault is found by the case that is about it.

    `quiet` is for how many seconds nothing must come, where nothing is expected.
    """

    def __init__(self, bench: Bench, link: Link, request: Message, im: str, quiet: float) -> None:
        self.bench, self.link, self.im = bench, link, im
        self._request, self._quiet = request, quiet
        self._id = ""
        # How many of the link's messages belong to earlier dossiers, and how many of the gateway's are dealt with.
        self._earlier = self._handled = 0
        self._first_answer = len(link.inbox.new)
        self._fed: list[Message] = []
        bench.simulate()
        bench.simulate(im, PASSIVE)

    def apply(self, how: Variation) -> None:
        """PCS asks for a new train, which no earlier run has used."""
        self._earlier, self._handled = len(self.link.sent), len(self.bench.received)
        self._first_answer, self._fed = len(self.link.inbox.new), []
        self._id = ""
        self.ask(self._request.xml, replace(how, train=f"CT{secrets.token_hex(5).upper()}", complete=True))
        self._id = self.bench.current

    def ask(self, what: bytes | str, how: Variation | None = None) -> None:
        """PCS takes a step. A refusal is no fault of the IM."""
        self.bench.current = self._id
        self.bench.send(what, how, sender="pcs")
        for refusal in (m for m in self.bench.unclaimed if m.kind == "error" and m.header.recipient != self.im):
            raise BadStep(f"The gateway refuses the suite's own message, with the {refusal}")

    def clock(self, to: str) -> None:
        self.bench.current = self._id
        self.bench.clock(max(self.bench.moment(to), self.bench.now))

    @property
    def dossier(self) -> Dossier:
        with self.bench.gateway.store.read() as connection:
            return dossiers.get(connection, self._id)

    @property
    def legs(self) -> list[Leg]:
        return [leg for leg in self.dossier.legs if leg.im == self.im and leg.pr]

    @property
    def sent(self) -> list[Message]:
        """What the IM has been sent about this dossier."""
        return self.link.sent[self._earlier :]

    @property
    def answers(self) -> list[Message]:
        """What the IM has sent since, without late messages about earlier dossiers."""
        earlier = self.link.sent[: self._earlier]
        identifiers, trains = {each.header.identifier for each in earlier}, {each.train for each in earlier} - {""}
        arrived = self.link.inbox.new[self._first_answer :]
        return [each for each in arrived if named_by(each) not in identifiers and each.train not in trains]

    def told_pcs(self, kind: str) -> int:
        pcs = self.bench.settings.pcs.company
        return sum((m.kind, m.dossier, m.header.recipient) == (kind, self._id, pcs) for m in self.bench.received)

    def take(self) -> list[Message]:
        """The gateway's new messages for the IM, for a case to send in its own way."""
        new, self._handled = self.bench.received[self._handled :], len(self.bench.received)
        return [message for message in new if message.header.recipient == self.im]

    def deliver(self) -> list[Message]:
        messages = self.take()
        for message in messages:
            self.send(message)
        return messages

    def send(self, message: Message) -> None:
        if (answer := self.link.send(message)).kind is not Kind.ACK:
            raise Unmet(f"The {message} got no ACK. {answer.detail}")

    def play_until(self, holds: Callable[[], object], awaited: str) -> None:
        """Messages cross in both directions until the condition holds."""

        def advance() -> object:
            self.deliver()
            while not holds() and (rest := self.answers[len(self._fed) :]):
                self._feed(rest[0])
            return holds()

        if not self.link.until(advance):
            raise Unmet("\n".join([self.in_vain(awaited), *self.findings]))

    def has_fed(self, kind: str) -> list[Message]:
        return [message for message in self._fed if message.kind == kind]

    def play_out(self) -> None:
        """Everything that the IM still has to say crosses."""
        self.fall_silent()
        self.play_until(lambda: len(self._fed) >= len(self.answers), "the end of its messages")

    def fall_silent(self) -> None:
        deadline = time.monotonic() + self.link.wait
        inbox = self.link.inbox
        inbox.arrival.clear()
        while inbox.arrival.wait(self._quiet):
            inbox.arrival.clear()
            if time.monotonic() > deadline:
                raise Unmet(f"After {self.link.wait:g} seconds the IM is still sending.")

    def in_vain(self, awaited: str) -> str:
        advice = "" if self.link.inbox.new else " Nothing has ever come: does the IM send to the suite's --listen?"
        return " ".join([f"Waited {self.link.wait:g} seconds for {awaited}.{advice}", *self.link.troubles[-1:]])

    @property
    def findings(self) -> list[str]:
        return [f"The border check finds {each.code:d}: {each.text}" for each in self.dossier.findings if not each.note]

    def _feed(self, message: Message) -> None:
        self._fed.append(message)
        if message.kind in ("invalid", "error", "cannot_build"):
            texts = message.act.texts if message.act else ()
            raise Unmet(" ".join([f"The IM sent the {message}", *texts]))
        if message.header.sender != self.im:
            raise Unmet(f"The {message} has the Sender {message.header.sender}, and the IM is {self.im}.")
        self.bench.send(message.xml, sender=self.im)
        refusals = [m for m in self.bench.unclaimed if m.kind == "error" and m.header.recipient == self.im]
        self.deliver()
        for problem in (problem for refusal in refusals for problem in refusal.problems):
            raise Unmet(f"The gateway refuses the {message} with {problem.code:d}: {problem.text}")

"""A simulated partner. It stores the messages that arrive, and writes the answers of its IM or PCS."""

from __future__ import annotations

import threading
import uuid
from collections.abc import Callable, Iterator
from datetime import UTC, datetime, tzinfo

from msgspec.structs import replace

from gateway import safe_xml, taf
from gateway.domain.acts import Act, Step
from gateway.domain.errors import Refusal
from gateway.safe_xml import Element
from gateway.testkit.messages.message import Message
from gateway.testkit.partners.infrastructure_manager import SimulatedIm
from gateway.testkit.partners.options import Behaviour
from gateway.testkit.partners.path_coordination import SimulatedPcs

PASSIVE = Behaviour(answer="nothing")


class SimulatedPartner:
    """Only `store` is thread-safe. `run` makes its identifiers differ from other runs'."""

    def __init__(
        self,
        company: str,
        role: str,
        *,
        dialect: taf.Dialect = taf.Dialect.SECTOR_3_5,
        times: tzinfo | None = None,
        behaviour: Behaviour = PASSIVE,
        is_fixed: Callable[[str], bool] = lambda _: False,
        run: str = "",
    ) -> None:
        self.company = company
        self.is_pcs = role == "pcs"
        self.system = SimulatedPcs(company) if self.is_pcs else SimulatedIm(company, is_fixed)
        self.dialect = dialect
        self.behaviour = behaviour
        # The behaviour towards single trains, which overrides `behaviour`.
        self.exceptions: dict[str, Behaviour] = {}
        # The latest time that it has seen, so that it follows a sandbox's clock.
        self.now = datetime.min.replace(tzinfo=UTC)
        self._times = times
        self._run = run
        self._written = 0
        self._lock = threading.Lock()
        self._known: set[tuple[str, str]] = set()
        self._arrived: list[Message] = []

    def message(self, root: Element) -> Message:
        return Message(root, pcs_link=self.is_pcs, times=self._times)

    def behaviour_towards(self, message: Message) -> Behaviour:
        return self.exceptions.get(message.train, self.behaviour) if self.exceptions else self.behaviour

    def store(self, message: Message) -> bool:
        """Keep a message that has arrived. A repeat has no second effect, and returns False."""
        key = message.header.sender, message.header.identifier
        with self._lock:
            if key in self._known and message.header.identifier:
                return False
            self._known.add(key)
            self._arrived.append(message)
        return True

    def collect(self) -> list[Message]:
        """Return the messages since the last call. They are sorted, because dossiers are delivered in parallel."""
        with self._lock:
            arrived, self._arrived = self._arrived, []
        return sorted(arrived, key=lambda message: message.dossier)

    def answers(self, message: Message) -> Iterator[Message]:
        header, reading = message.header, message.reading
        behaviour = self.behaviour_towards(message)
        self.now = max(self.now, header.sent_at or datetime.now(UTC))
        if isinstance(reading, Act):
            self.system.learn(reading)
        if behaviour.answer == "nothing":
            return
        if not header.is_answer:
            problems = reading.problems if isinstance(reading, Refusal) else ()
            yield self.write(
                Act(
                    step=Step.ERROR if problems else Step.RECEIPT,
                    sender=self.company,
                    recipient=header.sender,
                    ids=header.ids,
                    answers=header.reference,
                    problems=problems,
                )
            )
        if isinstance(reading, Act) and behaviour.answer == "all":
            yield from map(self.write, self.system.answer(reading, behaviour))

    def identifier(self) -> str:
        self._written += 1
        return str(uuid.uuid5(uuid.NAMESPACE_OID, f"{self._run}/{self.company}/{self._written}"))

    def write(self, act: Act) -> Message:
        """Gives the act an identifier and the time."""
        act = replace(act, sender=self.company, identifier=self.identifier(), sent_at=self.now)
        self.system.learn(act)
        written = taf.write(act, self.dialect, pcs_link=self.is_pcs, times=self._times)
        return self.message(safe_xml.parse(written.xml))

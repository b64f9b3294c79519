"""A simulated partner. It stores the messages that arrive, and writes the answers of its IM or PCS."""

from __future__ import annotations

import threading
import uuid
from collections.abc import Callable, Iterator
from datetime import UTC, datetime, tzinfo

from msgspec.structs import replace

from gateway import safe_xml, taf
from gateway.domain.acts import Act, Step
from gateway.domain.errors import Problem, Refusal
from gateway.domain.restrictions.restriction import Cancellation, Restriction
from gateway.safe_xml import Element
from gateway.taf.operations import writer
from gateway.taf.operations.reader import Operational, named_restriction
from gateway.testkit.errors import BadStep
from gateway.testkit.messages.message import Message, core_of
from gateway.testkit.partners.infrastructure_manager import SimulatedIm
from gateway.testkit.partners.options import Behaviour
from gateway.testkit.partners.path_coordination import SimulatedPcs
from gateway.testkit.partners.strict_db import StrictDb
from gateway.testkit.partners.strict_pcs import StrictPcs
from gateway.testkit.partners.system import Agreed, System

# The system that plays each role on each interface.
SYSTEMS: dict[tuple[str, str], type[System]] = {
    ("im", "generic"): SimulatedIm,
    ("im", "db-infrago"): StrictDb,
    ("pcs", "generic"): SimulatedPcs,
    ("pcs", "rne-pcs"): StrictPcs,
}
PASSIVE = Behaviour(answer="nothing")


def system_for(role: str, interface: str) -> type[System]:
    if (role, interface) not in SYSTEMS:
        known = ", ".join(name for plays, name in SYSTEMS if plays == role)
        raise BadStep(f"No simulated {role.upper()} has the interface {interface!r}. There are: {known}.")
    return SYSTEMS[role, interface]


class SimulatedPartner:
    """Only `store` is thread-safe. `run` makes its identifiers differ from other runs'."""

    def __init__(
        self,
        company: str,
        role: str,
        *,
        interface: str = "generic",
        dialect: taf.Dialect = taf.Dialect.SECTOR_3_5,
        times: tzinfo | None = None,
        behaviour: Behaviour = PASSIVE,
        is_fixed: Callable[[str], bool] = lambda _: False,
        run: str = "",
        agreed: Agreed | None = None,
    ) -> None:
        self.company = company
        self.is_pcs = role == "pcs"
        self.system = system_for(role, interface)(company, is_fixed)
        self.system.agreed = agreed or Agreed()
        # The valid messages that its own rules have refused, with the reasons.
        self.refused: list[tuple[Message, tuple[Problem, ...]]] = []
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
        self._restrictions: set[str] = set()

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
        self.now = max(self.now, sent_at := message.header.sent_at or datetime.now(UTC))
        yield from self.own_steps(sent_at, message.dossier) if message.dossier else ()
        message = self.system.as_read(message)
        header, reading = message.header, message.reading
        behaviour = self.behaviour_towards(message)
        if isinstance(reading, Operational):
            if behaviour.answer != "nothing" and isinstance(reading.content, Restriction | Cancellation):
                yield self._response(message, reading.content)
            return
        problems = reading.problems if isinstance(reading, Refusal) else self._take(message, reading)
        if behaviour.answer == "nothing":
            return
        is_objection = problems and isinstance(reading, Act)
        if is_objection or (not header.is_answer and (problems or self.system.sends_receipts)):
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
        if isinstance(reading, Act) and not problems:
            yield from map(self.write, self.system.notices(reading))
            yield from map(self.write, self.system.answer(reading, behaviour) if behaviour.answer == "all" else ())

    def own_steps(self, until: datetime, only: str = "") -> Iterator[Message]:
        """What the partner sends by itself as time passes, in all dossiers or `only` in one."""
        acts = self.system.advance(until, lambda dossier: self.exceptions.get(core_of(dossier), self.behaviour), only)
        return map(self.write, acts)

    def _response(self, message: Message, content: Restriction | Cancellation) -> Message:
        """It takes any valid restriction, as RNE's TCR tool would."""
        named = named_restriction(message.root)
        assert named
        mode = (
            "CANCEL" if isinstance(content, Cancellation) else "UPDATE" if content.id in self._restrictions else "NEW"
        )
        self._restrictions.add(content.id)
        heading = writer.Heading(
            self.company, message.header.sender, self.identifier(), self.now, writer.sector(self.dialect)
        )
        return self.message(safe_xml.parse(writer.response(heading, named, mode, ())))

    def _take(self, message: Message, act: Act) -> tuple[Problem, ...]:
        found = self.system.objections(message)
        if problems := tuple(Problem(each.code, f"{each.text} {each.remedy}", each.xpath) for each in found):
            self.refused.append((message, problems))
        else:
            self.system.learn(act)
        return problems

    def identifier(self) -> str:
        self._written += 1
        return str(uuid.uuid5(uuid.NAMESPACE_OID, f"{self._run}/{self.company}/{self._written}"))

    def write(self, act: Act) -> Message:
        """Gives the act an identifier and the time."""
        act = replace(act, sender=self.company, identifier=self.identifier(), sent_at=self.now)
        self.system.learn(act)
        return self.system.written(act, self._as_xml)

    def _as_xml(self, act: Act) -> Message:
        written = taf.write(act, self.dialect, pcs_link=self.is_pcs, times=self._times)
        return self.message(safe_xml.parse(written.xml))

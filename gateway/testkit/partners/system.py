"""What every simulated system does, whoever it plays and on whichever interface."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from datetime import date, datetime
from typing import ClassVar, NamedTuple

from gateway.domain.acts import Act, Step
from gateway.interfaces.checks import Violation, violations
from gateway.testkit.messages.message import Message
from gateway.testkit.partners.options import Behaviour, Variation


class Agreed(NamedTuple):
    """What the gateway's settings say about the process: the dates that they set, and other codes for PCS's lights."""

    dates: Mapping[int, Mapping[str, date]] = {}
    lights: Mapping[str, tuple[int, ...]] = {}


class System(ABC):
    """`is_fixed` tells whether a PaP is booked as published, so that it needs no offer."""

    interface: ClassVar[str] = "generic"
    sends_receipts: ClassVar[bool] = True

    def __init__(self, company: str, is_fixed: Callable[[str], bool] = lambda _: False) -> None:
        self._company = company
        self._is_fixed = is_fixed
        self.agreed = Agreed()

    def as_read(self, message: Message) -> Message:
        """The message with the meaning that this system gives to it."""
        return message

    def objections(self, message: Message) -> list[Violation]:
        """Why it refuses a valid message. One that is refused is neither learnt nor answered."""
        return violations(self.interface, message.root)

    @abstractmethod
    def learn(self, act: Act) -> None:
        """Takes note of a message in either direction."""

    def notices(self, act: Act) -> list[Act]:
        """What the system itself says about a message that it has taken, whatever its users do."""
        return []

    def advance(self, now: datetime, behaviour_towards: Callable[[str], Behaviour], only: str = "") -> list[Act]:
        """What it does by itself up to this time, in all dossiers or `only` in one."""
        return []

    @abstractmethod
    def answer(self, act: Act, behaviour: Behaviour) -> list[Act]: ...

    @abstractmethod
    def compose(self, step: Step, dossier: str, how: Variation) -> list[Act]:
        """The messages with which it takes a step on its own."""

    def written(self, act: Act, write: Callable[[Act], Message]) -> Message:
        """Overridden where the partner has another message for a step than the gateway would write."""
        return write(act)

"""What every simulated system does, whoever it plays and on whichever interface."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar

from gateway.domain.acts import Act, Step
from gateway.interfaces.checks import Violation, violations
from gateway.testkit.messages.message import Message
from gateway.testkit.partners.options import Behaviour, Variation


class System(ABC):
    """`is_fixed` tells whether a PaP is booked as published, so that it needs no offer."""

    interface: ClassVar[str] = "generic"
    sends_receipts: ClassVar[bool] = True

    def __init__(self, company: str, is_fixed: Callable[[str], bool] = lambda _: False) -> None:
        self._company = company
        self._is_fixed = is_fixed

    def objections(self, message: Message) -> list[Violation]:
        """Why it refuses a valid message. One that is refused is neither learnt nor answered."""
        return violations(self.interface, message.root)

    @abstractmethod
    def learn(self, act: Act) -> None:
        """Takes note of a message in either direction."""

    @abstractmethod
    def answer(self, act: Act, behaviour: Behaviour) -> list[Act]: ...

    @abstractmethod
    def compose(self, step: Step, dossier: str, how: Variation) -> list[Act]:
        """The messages with which it takes a step on its own."""

    def written(self, act: Act, write: Callable[[Act], Message]) -> Message:
        """Overridden where the partner has another message for a step than the gateway would write."""
        return write(act)

"""The generic interface, which every other one starts from: each act goes out as the domain has decided it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

from gateway.domain.acts import Act
from gateway.domain.corridor import Conventions, Corridor
from gateway.domain.model.dossier import Dossier
from gateway.taf.dialects import ALL, Dialect


class Untold(NamedTuple):
    """What a partner's interface has no message for. The staff see it, and the applicant is mailed if it is for PCS."""

    text: str
    code: int = 0


@dataclass(frozen=True)
class Interface:
    """One partner's way of speaking. A subclass overrides what that kind of partner wants otherwise."""

    name: ClassVar[str] = "generic"
    roles: ClassVar[tuple[str, ...]] = ("pcs", "im")
    schemas: ClassVar[frozenset[Dialect]] = ALL
    conventions: ClassVar[Conventions] = Conventions()

    # The partner's settings of these names.
    routing_id: int | None = None
    parameters: Mapping[str, str] = field(default_factory=dict)

    def incoming(self, act: Act) -> Act:
        """What a message from this partner means."""
        return act

    def outgoing(self, act: Act, dossier: Dossier | None, cause: Act | None, corridor: Corridor) -> list[Act | Untold]:
        """The messages that say an act to this partner. `cause` is the message that is being decided, if any."""
        return [act]

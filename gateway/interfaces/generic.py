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


class OwnParameters(NamedTuple):
    """The names that mean something to one IM only: at the top of a request, and at the start of its path."""

    company: str
    of_message: frozenset[str]
    of_first_location: frozenset[str]


@dataclass(frozen=True)
class Interface:
    """One partner's way of speaking. A subclass overrides what that kind of partner wants otherwise."""

    name: ClassVar[str] = "generic"
    roles: ClassVar[tuple[str, ...]] = ("pcs", "im")
    schemas: ClassVar[frozenset[Dialect]] = ALL
    conventions: ClassVar[Conventions] = Conventions()
    # The partner answers each message with a receipt or an error, and takes ours.
    uses_receipts: ClassVar[bool] = True
    # The partner addresses its messages to the applicant, in whose name we write.
    writes_to_applicants: ClassVar[bool] = False
    # Each request is tried against the partner's rules in `checks` when it arrives from PCS.
    is_tried_on_arrival: ClassVar[bool] = False
    # Of the one IM that has this interface. They go to it alone, whichever interface its settings name.
    own_parameters: ClassVar[OwnParameters | None] = None

    # The partner's settings of these names.
    routing_id: int | None = None
    parameters: Mapping[str, str] = field(default_factory=dict)
    lights: Mapping[str, tuple[int, ...]] = field(default_factory=dict)

    def incoming(self, act: Act, company: str) -> Act:
        """What a message from this partner means. `company` is ours."""
        return act

    def require_ours(self, act: Act, dossier: Dossier, corridor: Corridor) -> None:
        """Refuse a message that names the dossier, but is about somebody else's business with the partner."""

    def left_out(self, act: Act) -> list[str]:
        """The names of the applicant's parameters that this request cannot carry to the partner."""
        return []

    def outgoing(self, act: Act, dossier: Dossier | None, cause: Act | None, corridor: Corridor) -> list[Act | Untold]:
        """The messages that say an act to this partner. `cause` is the message that is being decided, if any."""
        return [act]

"""The dossier: one international request, and all that has happened to it. It is stored as it stands here."""

from __future__ import annotations

from base64 import b32encode
from collections.abc import Collection
from datetime import datetime
from enum import StrEnum
from functools import lru_cache
from hashlib import sha256

from msgspec import Struct, field

from gateway.domain.acts import Act, Identifier, Process, Step
from gateway.domain.days import Days
from gateway.domain.errors import Code, Refusal
from gateway.domain.model.change import Change
from gateway.domain.model.claim import Allowance, Claim, Linking
from gateway.domain.model.findings import Finding
from gateway.domain.model.leg import Leg
from gateway.domain.model.pcs import PcsRecord
from gateway.domain.model.publication import Publication
from gateway.domain.model.request import Request
from gateway.domain.model.route import Route
from gateway.domain.model.states import TRANSITIONS, State, Trigger
from gateway.domain.model.year import Award, Booking, Use
from gateway.domain.path import Path
from gateway.domain.spans import Span, Value

CODE_LENGTH = 10
_MOST_CASES = 20
_MOST_LINKS = 50
_DIGITS = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ"


class Event(Value, frozen=True):
    """A line of the history. `by` is a company, an operator or "clock"; `message` a MessageIdentifier."""

    at: datetime
    by: str
    text: str
    message: str = ""
    # The code of the warning that went with it, which makes it an incident in the register.
    code: int = 0
    # The gateway did it by itself, in consequence of what `by` did.
    follows: bool = False


class Attention(StrEnum):
    """Why the staff must look at a dossier. Where several apply, the first is shown."""

    OVERSOLD = "oversold"
    CANNOT_BUILD = "cannot_build"
    BORDER = "border"
    DISAGREEMENT = "disagreement"
    PCS_ERROR = "pcs_error"
    RED_LIGHT = "red_light"
    OTHER_CORRIDOR = "other_corridor"
    LINK = "link"
    UNTOLD = "untold"


class Incident(Value, frozen=True):
    """Trouble that no message will end. `code` is that of a warning or refusal that a partner could not be sent."""

    kind: Attention
    text: str
    code: int = 0
    # The stretch and the days that it is about, unless it is about the whole dossier.
    where: Span | None = None


class Capacity(Struct, omit_defaults=True, kw_only=True):
    """The PaP sections that a dossier holds, and what pre-booking needs or has left."""

    bookings: list[Booking] = []
    # The name under which pre-booking has booked them.
    holder: str = ""
    award: Award | None = None
    exceptions: list[Allowance] = []
    # The request as it stood at X-8, if it has changed or ended between then and pre-booking.
    at_deadline: Claim | None = None


class SentToIms(Struct, omit_defaults=True, kw_only=True):
    """What the IMs hold of ours besides their legs, so that none of it is sent twice."""

    findings_sent: list[str] = []
    # Where an IM takes one answer to an offer: the offers that have had it, by PA and message.
    offers_answered: list[str] = []
    bookings_asked_for: bool = False


class Nomination(Struct, omit_defaults=True, kw_only=True):
    """The railway undertaking that was named for all applicants, and those named for one."""

    for_all: str = ""
    by_applicant: dict[str, str] = {}
    asked_for: bool = False
    cancelled_without: bool = False


class Dossier(Struct, omit_defaults=True, kw_only=True):
    """Keeps apart what is asked (`request`), what the IMs have said (`routes`), and what `pcs` and the `ims` hold.

    `routes` is empty until the request is whole.
    """

    id: str
    state: State
    process: Process
    received: datetime
    # When the request counts as placed.
    placed: datetime
    # Publications due up to here have been looked at.
    reviewed: datetime
    final_offer_at: datetime | None = None
    allocated_at: datetime | None = None
    closed_at: datetime | None = None

    request: Request
    routes: list[Route] = []
    capacity: Capacity = field(default_factory=Capacity)
    linking: Linking = field(default_factory=Linking)
    nomination: Nomination = field(default_factory=Nomination)
    # The last proposal or offer, with the applicants' answers.
    publication: Publication | None = None
    pcs: PcsRecord = field(default_factory=PcsRecord)
    ims: SentToIms = field(default_factory=SentToIms)

    # The messages since allocation, by which a repeat is known.
    seen_fingerprints: list[str] = []
    # How many PRs and PAs of ours there have been.
    issued: int = 0
    incidents: list[Incident] = []
    history: list[Event] = []

    def move(self, trigger: Trigger) -> None:
        sources, target = TRANSITIONS[trigger]
        self.require(sources, f"The step '{trigger}'")
        self.state = target

    def can(self, trigger: Trigger) -> bool:
        return self.state in TRANSITIONS[trigger][0]

    def require(self, allowed: Collection[State], what: str) -> None:
        if self.state not in allowed:
            states = ", ".join(state.words for state in State if state in allowed)
            text = f"Dossier {self.id} is in the state '{self.state.words}'. {what} needs one of: {states}."
            raise Refusal(Code.WRONG_STATE, text, "Identifiers")

    @property
    def code(self) -> str:
        """The start of the Core of our PRs and PAs, by which an answer that names only those finds us."""
        return code_of(self.id)

    @property
    def train(self) -> str:
        return str(self.request.lead.planned("TR") or "")

    @property
    def year(self) -> int:
        return (self.request.lead.dossier_identifier or self.request.lead.ids[0]).year

    @property
    def applicant(self) -> str:
        request = self.request.lead
        return request.applicant or self.runs[0].origin.applicant or (request.planned("TR") or request.ids[0]).company

    @property
    def applicants(self) -> list[str]:
        """The leading applicant first."""
        named = [self.applicant, *(at.applicant for run in self.runs for at in run.locations[:-1])]
        return [company for company in dict.fromkeys(named) if company]

    @property
    def runs(self) -> list[Path]:
        """The run of each route. Until the request is whole, their outlines."""
        return [route.run for route in self.routes] or list(self.request.outlines.values())

    @property
    def days(self) -> Days:
        return Days.union(run.days for run in self.runs)

    @property
    def messages(self) -> list[Act]:
        """What the request came in."""
        return [each.message for each in self.request.sub_paths]

    @property
    def links(self) -> tuple[str, ...]:
        """The other dossiers and trains that the request names."""
        related = (relation.identifier for each in self.request.sub_paths for relation in each.message.related)
        named = dict.fromkeys(str(identifier) for identifier in related if identifier.type in ("CR", "TR"))
        return tuple(name for name in named if name not in (self.id, self.train))[:_MOST_LINKS]

    @property
    def legs(self) -> list[Leg]:
        return [leg for route in self.routes for leg in route.legs]

    @property
    def uses(self) -> list[Use]:
        return [use for route in self.routes for use in route.uses]

    @property
    def findings(self) -> list[Finding]:
        return [finding for route in self.routes for finding in route.findings]

    @property
    def changes(self) -> list[Change]:
        return [change for route in self.routes for change in route.changes]

    def end_incidents(self, *, kind: Attention | None = None, code: int | None = None) -> None:
        self.incidents = [each for each in self.incidents if each.kind is not kind and each.code != code]

    def names(self, other: Dossier) -> bool:
        return not {other.id, other.train}.isdisjoint(self.links)

    def route_on(self, days: Days) -> Route:
        """The route that runs on some of these reference days, else the first."""
        return next((route for route in self.routes if route.days & days), self.routes[0])

    def ids(self, *types: str, sub_path: int | None = None) -> tuple[Identifier, ...]:
        """The request's own identifiers of these types, or those of one sub-path, at most one of each."""
        message = self.request.lead if sub_path is None else self.request.sub_paths[sub_path].message
        named = (next(iter(message.cases), None) if type == "CR" else message.planned(type) for type in types)
        return tuple(identifier for identifier in named if identifier)

    def issue(self, type: str, company: str) -> Identifier:
        """A new PR or PA of ours."""
        self.issued += 1
        rest, low = divmod(self.issued, len(_DIGITS))
        variant, high = divmod(rest, len(_DIGITS))
        return Identifier(type, company, self.code + _DIGITS[high] + _DIGITS[low], f"{variant + 1:02}", self.year)


@lru_cache(64)
def code_of(dossier: str) -> str:
    return b32encode(sha256(dossier.encode()).digest()[:10])[:CODE_LENGTH].decode()


class Address(Value, frozen=True):
    """What a message says about its dossier. The first that finds one counts."""

    id: str = ""
    code: str = ""
    train: str = ""
    # Further CRs that it names.
    others: tuple[str, ...] = ()


def address_of(act: Act, company: str) -> Address:
    """`company` is ours."""
    if act.step is Step.REQUEST:
        return Address(id=str(act.dossier_identifier or ""))
    ours = [each for each in act.named("PR") + act.named("PA") if each.company == company]
    code = ours[0].core[:CODE_LENGTH] if ours else ""
    if cases := [str(case) for case in act.cases]:
        return Address(id=cases[0], others=tuple(cases[1:_MOST_CASES]))
    return Address(code=code) if ours else Address(train=str(act.dossier_identifier or ""))

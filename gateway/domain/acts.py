"""What one party tells another. Every message, in or out, is one `Act`."""

from __future__ import annotations

from datetime import date, datetime
from enum import StrEnum

from gateway.domain.days import Days
from gateway.domain.errors import Problem
from gateway.domain.path import Location, Parameter, Path, Value

NAMES_A_PAP = "1010"
REPLACES = "1002"


class Process(StrEnum):
    ANNUAL = "annual"
    LATE = "late"
    AD_HOC = "ad_hoc"


class Step(StrEnum):
    """The steps of the process. `taf` holds the one table between these and message, status and type."""

    REQUEST = "request"
    WITHDRAWAL = "withdrawal"
    PRE_BOOKED_LEG = "pre_booked_leg"
    PRE_BOOKING_RESULT = "pre_booking_result"
    ALTERNATIVE = "alternative"
    DRAFT_OFFER = "draft_offer"
    FINAL_OFFER = "final_offer"
    CANNOT_BUILD = "cannot_build"
    OBSERVATION = "observation"
    ACCEPTANCE = "acceptance"
    ALTERNATIVE_ACCEPTANCE = "alternative_acceptance"
    REJECTION = "rejection"
    ALTERNATIVE_REJECTION = "alternative_rejection"
    BOOKED = "booked"
    MODIFICATION = "modification"
    NOT_AVAILABLE = "not_available"
    ALTERATION_OFFER = "alteration_offer"
    CANCELLATION = "cancellation"
    CANCELLATION_CONFIRMED = "cancellation_confirmed"
    UPDATE = "update"
    RECEIPT = "receipt"
    ERROR = "error"


class Identifier(Value, frozen=True):
    """A TAF TSI object: TR train, RO route, CR dossier, PR path request, PA path."""

    type: str
    company: str
    core: str
    variant: str
    year: int
    start: date | None = None

    def __str__(self) -> str:
        return f"{self.type}-{self.company}-{self.core}-{self.variant}-{self.year}"


class Relation(Value, frozen=True):
    identifier: Identifier
    reason: str = ""


class Contact(Value, frozen=True):
    """AdministrativeContactInformation. `carried` holds its other parts, which only `taf` can read."""

    name: str
    email: str = ""
    carried: tuple[str, ...] = ()


class AffectedSection(Value, frozen=True):
    """Part of a path on some days. The dates are those at `start`."""

    start: Location
    end: Location
    days: Days
    offset: int | None = None
    parameters: tuple[Parameter, ...] = ()
    carried: tuple[str, ...] = ()


class Reference(Value, frozen=True):
    """The MessageReference of the message that a receipt or an error answers. A receipt has no version."""

    type: str
    identifier: str
    sent_at: datetime
    version: str = ""


class Act(Value, frozen=True, kw_only=True):
    """The domain leaves `identifier` and `sent_at` of what it sends to whoever queues it."""

    step: Step
    sender: str
    recipient: str
    identifier: str = ""
    sent_at: datetime | None = None
    # Of a message that was read: how an answer refers to it.
    reference: Reference | None = None
    ids: tuple[Identifier, ...] = ()
    related: tuple[Relation, ...] = ()
    process: Process | None = None
    # MessageStatus 2: it takes the place of an earlier message under the same PR or PA.
    replaces: bool = False
    pre_accepted: bool = False
    # TypeOfRequest 3 on a step that is not itself a modification, such as the offer that answers one.
    modifies: bool = False
    # On an offer, TypeOfIMHarmonization Part. On a cancellation, only some days or sections.
    partial: bool = False
    # On NOT_AVAILABLE, TypeOfInformation 21 rather than 23: no alteration offer will follow.
    no_alternative: bool = False
    lead_ru: str = ""
    coordinating_im: str = ""
    contact: Contact | None = None
    # TrainInformation: the whole run in outline, and where its construction starts.
    route: Path | None = None
    construction_start: Location | None = None
    path: Path | None = None
    sections: tuple[AffectedSection, ...] = ()
    parameters: tuple[Parameter, ...] = ()
    texts: tuple[str, ...] = ()
    problems: tuple[Problem, ...] = ()
    answers: Reference | None = None
    carried: tuple[str, ...] = ()

    def named(self, type: str) -> list[Identifier]:
        """Identifiers of one type, the planned ones before the related ones."""
        every = (*self.ids, *(relation.identifier for relation in self.related))
        return [identifier for identifier in every if identifier.type == type]

    def planned(self, type: str) -> Identifier | None:
        return next((identifier for identifier in self.ids if identifier.type == type), None)

    @property
    def dossier_identifier(self) -> Identifier | None:
        """The CR, else the TR. In a request, related identifiers name other dossiers."""
        if self.step is Step.REQUEST:
            return self.planned("CR") or self.planned("TR")
        return next(iter(self.named("CR") + self.named("TR")), None)

    @property
    def applicant(self) -> str:
        """The first ResponsibleApplicant, else the LeadRU."""
        locations = (at for path in (self.route, self.path) if path for at in path.locations)
        return next((at.applicant for at in locations if at.applicant), self.lead_ru)

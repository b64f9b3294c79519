"""What one party tells another. Every message, in or out, is one `Act`."""

from __future__ import annotations

from datetime import date, datetime
from enum import StrEnum

from gateway.domain.days import Days
from gateway.domain.errors import Problem
from gateway.domain.path import Location, Parameter, Path
from gateway.domain.spans import Value

PCS_COMPANY = "3178"
NAMES_A_PAP = "1010"
REPLACES = "1002"


class Process(StrEnum):
    ANNUAL = "annual"
    LATE = "late"
    AD_HOC = "ad_hoc"
    STUDY = "study"


class Step(StrEnum):
    """The steps of the process. `taf` holds the one table between these and message, status and type."""

    REQUEST = "request"
    WITHDRAWAL = "withdrawal"
    PRE_BOOKED_LEG = "pre_booked_leg"
    PRE_BOOKING_RESULT = "pre_booking_result"
    ALTERNATIVE = "alternative"
    DRAFT_OFFER = "draft_offer"
    FINAL_OFFER = "final_offer"
    OFFER_WITHDRAWN = "offer_withdrawn"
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
    # The leading IM's part in PCS.
    ELABORATION = "elaboration"
    YELLOW_LIGHT = "yellow_light"
    GREEN_LIGHT = "green_light"
    RED_LIGHT = "red_light"
    CHANGE_REFUSED = "change_refused"
    CLOSURE = "closure"
    # PCS's notices that it has sent an offer to the applicants.
    DRAFT_PUBLISHED = "draft_published"
    FINAL_PUBLISHED = "final_published"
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
    # Written where `carried` has no PhoneNumber.
    phone: str = ""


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
    """The domain leaves `sent_at` of what it sends to whoever queues it."""

    step: Step
    sender: str
    recipient: str
    identifier: str = ""
    sent_at: datetime | None = None
    routing_id: int | None = None
    # Of a message that was read: how an answer refers to it.
    reference: Reference | None = None
    ids: tuple[Identifier, ...] = ()
    related: tuple[Relation, ...] = ()
    process: Process | None = None
    # MessageStatus 2: it takes the place of an earlier message under the same PR or PA.
    replaces: bool = False
    pre_accepted: bool = False
    # TypeOfRequest 3 on a step that need not have it, such as the offer that answers a modification.
    modifies: bool = False
    # On an offer, TypeOfIMHarmonization Part. On a cancellation or a withdrawal, only some days or sections.
    partial: bool = False
    # On NOT_AVAILABLE, TypeOfInformation 21 rather than 23: no alteration offer will follow.
    no_alternative: bool = False
    # It is about an IM's own alternative. An observation then has TypeOfInformation 28 rather than 27.
    of_alternative: bool = False
    # On a light: it is about the draft offer of an annual request.
    drafting: bool = False
    # On what goes to an IM: the applicant of that leg, for an IM that deals with applicants only.
    on_behalf_of: str = ""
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
        for identifier in self.ids:
            if identifier.type == type:
                return identifier
        return None

    @property
    def cases(self) -> list[Identifier]:
        """The CRs that may name its dossier, PCS's first. In a request, related identifiers name other dossiers."""
        named = [each for each in self.ids if each.type == "CR"] if self.step is Step.REQUEST else self.named("CR")
        return sorted(named, key=lambda case: case.company != PCS_COMPANY) if len(named) > 1 else named

    @property
    def dossier_identifier(self) -> Identifier | None:
        """The CR, else the TR."""
        if self.step is Step.REQUEST:
            return next(iter(self.cases), None) or self.planned("TR")
        return next(iter(self.cases + self.named("TR")), None)

    @property
    def applicant(self) -> str:
        """The first ResponsibleApplicant, else the LeadRU."""
        locations = (at for path in (self.route, self.path) if path for at in path.locations)
        return next((at.applicant for at in locations if at.applicant), self.lead_ru)

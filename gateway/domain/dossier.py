"""The dossier: one international request, and all that has happened to it. It is stored as it stands here."""

from __future__ import annotations

from base64 import b32encode
from datetime import date, datetime
from enum import StrEnum
from hashlib import sha256

from msgspec import Struct

from gateway.domain.acts import Act, Identifier, Process, Step
from gateway.domain.days import Days
from gateway.domain.findings import Finding
from gateway.domain.leg import Leg
from gateway.domain.path import Path, Value
from gateway.domain.year import Award, Booking, Use

CODE_LENGTH = 10
_DIGITS = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ"


class State(StrEnum):
    INCOMPLETE = "incomplete"
    CORRECTION_PROPOSED = "correction_proposed"
    REQUESTED = "requested"
    ALTERNATIVE_OFFERED = "alternative_offered"
    ELABORATION = "elaboration"
    FORWARDED = "forwarded"
    DRAFT_OFFERED = "draft_offered"
    FINAL_OFFERED = "final_offered"
    ALLOCATED = "allocated"
    BOOKED = "booked"
    WITHDRAWN = "withdrawn"
    REJECTED = "rejected"
    DECLINED = "declined"
    LAPSED = "lapsed"
    CANCELLED = "cancelled"

    @property
    def words(self) -> str:
        return self.replace("_", " ")


AWAITING_PRE_BOOKING = frozenset({State.CORRECTION_PROPOSED, State.REQUESTED})
WITH_THE_IMS = frozenset({State.ELABORATION, State.FORWARDED, State.DRAFT_OFFERED, State.FINAL_OFFERED})
RELAYED = WITH_THE_IMS | {State.ALTERNATIVE_OFFERED}
PENDING = AWAITING_PRE_BOOKING | RELAYED | {State.INCOMPLETE}
ALLOCATED = frozenset({State.ALLOCATED, State.BOOKED})
CLOSED = frozenset(State) - PENDING - ALLOCATED


class Event(Value, frozen=True):
    """A line of the history. `by` is a company, an operator or "clock"; `message` a MessageIdentifier."""

    at: datetime
    by: str
    text: str
    message: str = ""
    # The code of the warning that went with it, which makes it an incident in the register.
    code: int = 0


class Cut(Value, frozen=True):
    """The run between two of its locations, by index, is cancelled on these reference days."""

    start: int
    end: int
    days: Days
    # The IM has taken the path back, so the PaP is not free for anyone else either.
    unavailable: bool = False


class Published(Value, frozen=True):
    """One merged path as PCS has it. `digest` tells whether its timetable has changed since."""

    pa: Identifier
    days: Days
    digest: str
    partial: bool = False


class Publication(Struct, omit_defaults=True):
    """What was last put before the applicants, and what they have answered."""

    step: Step
    at: datetime
    paths: list[Published]
    answer_by: date | None = None
    partial: bool = False
    # It takes the place of an earlier one, so an answer older than `at` is about other times.
    repeated: bool = False
    reminded: bool = False
    # PCS's error about it: the applicants may never have seen it.
    error: str = ""
    # By PA, then by applicant: whether it accepts.
    answers: dict[str, dict[str, bool]] = {}


class Proposal(Value, frozen=True):
    """A correction or an alternative PaP: the run and its PaP sections as they would be."""

    run: Path
    uses: tuple[Use, ...]


class Dossier(Struct, omit_defaults=True, kw_only=True):
    """`run` and every offer are told on the reference train's calendar. `request` is kept without its path."""

    id: str
    state: State
    process: Process
    request: Act
    run: Path
    received: datetime
    # When the request counts as placed, and the time of the applicant's latest word about it.
    placed: datetime
    last_word: datetime
    # Publications due up to here have been looked at.
    reviewed: datetime
    # The messages of a request that came one per IM.
    parts: list[Act] = []
    # Those of a change to it, until they cover the run.
    changing: list[Act] = []
    uses: list[Use] = []
    legs: list[Leg] = []
    bookings: list[Booking] = []
    # The name under which it holds them, shared with the dossiers linked to it.
    holder: str = ""
    award: Award | None = None
    proposal: Proposal | None = None
    findings: list[Finding] = []
    # The findings of which an IM has been told.
    told: list[str] = []
    publication: Publication | None = None
    # The offer for a change to the allocated path, while it waits for an answer.
    change_offer: Publication | None = None
    final_offer_at: datetime | None = None
    allocated_at: datetime | None = None
    # An applicant has asked for adaptation, and no IM has answered yet.
    adapting: bool = False
    cuts: list[Cut] = []
    named_ru: str = ""
    reminded: bool = False
    # How many PRs and PAs of ours there have been.
    issued: int = 0
    history: list[Event] = []

    @property
    def code(self) -> str:
        """The start of the Core of our PRs and PAs, by which an answer that names only those finds us."""
        return b32encode(sha256(self.id.encode()).digest()[:10])[:CODE_LENGTH].decode()

    @property
    def train(self) -> str:
        return str(self.request.planned("TR") or "")

    @property
    def year(self) -> int:
        return (self.request.dossier_identifier or self.request.ids[0]).year

    @property
    def applicants(self) -> list[str]:
        """The leading applicant first."""
        named = [self.applicant, *(at.applicant for at in self.run.locations[:-1])]
        return [company for company in dict.fromkeys(named) if company]

    @property
    def applicant(self) -> str:
        request = self.request
        return request.applicant or self.run.origin.applicant or (request.planned("TR") or request.ids[0]).company

    @property
    def construction_start(self) -> int:
        """The index of PathPlanningReferenceLocation; the origin if the run does not pass it."""
        start, places = self.request.construction_start, self.run.places
        return places.index(start.place) if start and start.place in places else 0

    @property
    def messages(self) -> list[Act]:
        """What the request came in."""
        return self.parts or [self.request]

    def ids(self, *types: str) -> tuple[Identifier, ...]:
        """The request's own identifiers of these types, at most one of each."""
        return tuple(identifier for type in types if (identifier := self.request.planned(type)))

    def issue(self, type: str, company: str) -> Identifier:
        """A new PR or PA of ours."""
        self.issued += 1
        rest, low = divmod(self.issued, len(_DIGITS))
        variant, high = divmod(rest, len(_DIGITS))
        return Identifier(type, company, self.code + _DIGITS[high] + _DIGITS[low], f"{variant + 1:02}", self.year)

    @property
    def stretch(self) -> tuple[int, int]:
        """The whole run, by the indexes of its ends."""
        return 0, len(self.run.locations) - 1

    def cut_days(self, hop: int) -> Days:
        """The reference days on which the hop that starts at this index is cancelled."""
        return Days.union(cut.days for cut in self.cuts if cut.start <= hop < cut.end)

    def running(self, start: int, end: int) -> Days:
        """The reference days on which the train still runs anywhere between two indexes."""
        if not self.cuts:
            return self.run.days
        return Days.union(self.run.days - self.cut_days(hop) for hop in range(start, end))

    def days_of(self, leg: Leg) -> Days:
        """The reference days on which a leg, or any part of it, still runs."""
        return leg.days & self.running(leg.start, leg.end) if self.cuts else leg.days


class Address(Value, frozen=True):
    """What a message says about its dossier. The first that is not empty is looked up."""

    id: str = ""
    code: str = ""
    train: str = ""


def address_of(act: Act, company: str) -> Address:
    """`company` is ours."""
    if act.step is Step.REQUEST:
        return Address(id=str(act.dossier_identifier or ""))
    if case := act.named("CR"):
        return Address(id=str(case[0]))
    if ours := [each for each in act.named("PR") + act.named("PA") if each.company == company]:
        return Address(code=ours[0].core[:CODE_LENGTH])
    return Address(train=str(act.dossier_identifier or ""))

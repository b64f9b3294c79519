"""What a decision may look at, and where it leaves what is to be sent."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Protocol

from gateway.domain.acts import Act, Identifier
from gateway.domain.calendar import GRACE
from gateway.domain.corridor import Corridor
from gateway.domain.model.dossier import Attention, Dossier, Event, Incident
from gateway.domain.model.year import Award, Booking, Year
from gateway.domain.spans import Span, Value


class Ledger(Protocol):
    def bookings(self, keys: Iterable[str], without: str) -> list[Booking]:
        """What all dossiers but one hold of these sections. Nobody else can book until the decision is saved."""

    def award(self, dossier: str) -> Award | None:
        """What pre-booking has given a dossier."""

    def year(self, year: int) -> Year | None: ...

    def linked(self, dossier: Dossier) -> list[Dossier]:
        """Copies of the dossiers that this one names, or that name it."""

    def asking_for(self, pap: str) -> Iterable[Dossier]:
        """Copies of the requests that ask for a PaP and are not served yet."""


class Mail(Value, frozen=True):
    to: str
    subject: str
    text: str


class Refused(Value, frozen=True):
    """A message that no dossier has taken, with the code of its refusal and the time at which it was written."""

    step: str
    code: int
    ids: tuple[Identifier, ...]
    written: datetime


@dataclass
class Decision:
    """One act on one dossier. `by` is who acts, and `cause` the message that is being decided, if any."""

    corridor: Corridor
    now: datetime
    ledger: Ledger
    by: str = "clock"
    cause: Act | None = None
    # When the message came, if it is decided later than that.
    arrived: datetime | None = None
    # The act itself is decided, and what is recorded from now on is the gateway's doing.
    is_following_up: bool = field(default=False, kw_only=True)
    # For a request whose dossier is not open: PCS's messages about that dossier that were refused, oldest first.
    refused: Sequence[Refused] = field(default=(), kw_only=True)
    outgoing: list[Act] = field(default_factory=list)
    mail: list[Mail] = field(default_factory=list)
    # The study that has ended because its CR has become a request. The withdrawals of its legs are about it.
    ended_study: Dossier | None = None
    # Incidents for other dossiers, by their ids.
    elsewhere: list[tuple[str, Incident]] = field(default_factory=list)
    # Steps for dossiers, by their ids, each a decision of its own once this one is saved.
    follow_ups: list[tuple[str, Callable[[Decision, Dossier], None]]] = field(default_factory=list)

    @property
    def written_at(self) -> datetime:
        """When the message was written, by its sender's clock. This orders one sender's messages."""
        stated = self.cause and self.cause.sent_at
        # A date far ahead must not silence all that its sender says until then.
        return stated if stated and stated <= self.now + GRACE else self.now

    @property
    def counts_at(self) -> datetime:
        """A recent message from PCS counts at its own time, so that an outage of ours costs nobody a deadline."""
        arrived, act = self.arrived or self.now, self.cause
        if act and act.sender == self.corridor.pcs and act.sent_at and arrived - GRACE <= act.sent_at <= arrived:
            return act.sent_at
        return arrived

    def record(self, dossier: Dossier, text: str, code: int = 0) -> None:
        """Keep in the history what `by` has done."""
        self._record(dossier, text, code, follows=self.is_following_up)

    def record_own(self, dossier: Dossier, text: str) -> None:
        """Keep in the history what the gateway does about a message. An operator's action stays the operator's."""
        self._record(dossier, text, 0, follows=self.is_following_up or self.cause is not None)

    def _record(self, dossier: Dossier, text: str, code: int, *, follows: bool) -> None:
        message = self.cause.identifier if self.cause else ""
        dossier.history.append(Event(self.now, self.by, text, message, int(code), follows and self.by != "clock"))

    def alert(self, dossier: Dossier, kind: Attention, text: str, code: int = 0, where: Span | None = None) -> None:
        """Put the dossier under Needs attention until the staff add a note."""
        if all(each.text != text for each in dossier.incidents):
            dossier.incidents.append(Incident(kind, text, int(code), None if where is None else where.span))

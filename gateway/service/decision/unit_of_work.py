"""Collects the decisions of one transaction, and writes them to the database together."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import datetime

from sqlalchemy import Connection

from gateway.domain import deadlines, dispatch
from gateway.domain.acts import Act
from gateway.domain.corridor import Corridor
from gateway.domain.decision import Decision
from gateway.domain.errors import Refusal
from gateway.domain.model.dossier import Address, Attention, Dossier, Event, Incident
from gateway.domain.summary import summary_of
from gateway.interfaces.translation import translate
from gateway.service.decision.outgoing import OutgoingWriter
from gateway.store import codec, journal
from gateway.store.journal import Entry, Row
from gateway.store.ledger import StoredLedger
from gateway.store.repository import DossierRepository, StoredDossier


class TimerStuck(Exception):
    """A timer ran and is still due, so it would run for ever."""


class UnitOfWork:
    """A decision that raises has written nothing, so the transaction's other decisions remain valid."""

    def __init__(self, connection: Connection, corridor: Corridor, now: datetime, writer: OutgoingWriter) -> None:
        self.connection = connection
        self.now = now
        self.dossiers = DossierRepository(connection)
        # The journal's new rows, in order.
        self.rows: list[Row] = []
        self._writer = writer
        self.corridor = corridor
        self._ledger = StoredLedger(connection, self.dossiers)
        # The timetable years of the saved dossiers.
        self.years: set[int] = set()

    def decision(self, by: str = "clock") -> Decision:
        return Decision(self.corridor, self.now, self._ledger, by)

    def open(self, address: Address) -> Dossier | None:
        """Lock and load a dossier. A timer that is due runs first, so that no act overtakes a deadline."""
        stored = self.dossiers.find(address)
        if stored and (stored.fault or (stored.due and stored.due <= self.now)):
            self.run_timer(stored)
            stored = self.dossiers.find(Address(id=stored.id))
        return stored.load() if stored else None

    def run_timer(self, stored: StoredDossier) -> None:
        decision, dossier = self.decision(), stored.load()
        deadlines.fall_due(decision, dossier)
        due = deadlines.next_due(dossier, self.corridor)
        if due and due <= self.now:
            raise TimerStuck(f"It is still due at {due.isoformat()} after running.")
        self.conclude(decision, dossier)

    def conclude(self, decision: Decision, dossier: Dossier) -> None:
        """Save the dossier, queue the decision's messages and mail, and run its follow-ups: all of it or nothing."""
        if not (decision.follow_ups or decision.elsewhere):
            # One save is undone by nothing that comes after it, so it needs no savepoint.
            self._conclude(decision, dossier)
            return
        rows, years = len(self.rows), set(self.years)
        try:
            with self.dossiers.all_or_nothing():
                self._conclude(decision, dossier)
        except Exception:
            del self.rows[rows:]
            self.years = years
            self._ledger.forget_lock()
            raise

    def _conclude(self, decision: Decision, dossier: Dossier) -> None:
        translate(decision, dossier, self._writer.interfaces)
        rows = self._rows(decision, dossier.id, dossier.year)
        self._save(dossier)
        self.rows += rows
        for id, step in decision.follow_ups:
            try:
                self._follow_up(id, step)
            except Refusal as refusal:
                text = f"It could not follow a change of the linked dossier {dossier.id}: {refusal}"
                decision.elsewhere.append((id, Incident(Attention.LINK, text)))
        for id, incident in decision.elsewhere:
            if stored := self.dossiers.find(Address(id=id)):
                decision.alert(other := stored.load(), incident.kind, incident.text)
                other.history.append(Event(self.now, decision.by, incident.text))
                self._save(other)

    def _follow_up(self, id: str, step: deadlines.Action) -> None:
        if dossier := self.open(Address(id=id)):
            decision = self.decision()
            step(decision, dossier)
            deadlines.fall_due(decision, dossier)
            self.conclude(decision, dossier)

    def refuse(self, decision: Decision, dossier: Dossier | None, act: Act, refusal: Act, entry: Entry) -> None:
        """Queue a refusal. The dossier is saved only if it must show what the sender cannot be told, or has done."""
        before = dossier and (len(dossier.incidents), codec.to_json(dossier.pcs))
        dispatch.refuse(decision, dossier, act, refusal)
        translate(decision, dossier, self._writer.interfaces)
        rows = self._rows(decision, entry.dossier, entry.year)
        if dossier and before != (len(dossier.incidents), codec.to_json(dossier.pcs)):
            self._save(dossier)
        self.rows += rows

    def _save(self, dossier: Dossier) -> None:
        self.dossiers.save(dossier, summary_of(dossier, self.corridor))
        self.years.add(dossier.year)

    def _rows(self, decision: Decision, dossier: str, year: int | None) -> list[Row]:
        rows = [self._writer.message(act, dossier, year, self.now) for act in decision.outgoing]
        return rows + [self._writer.mail(each, dossier, year, self.now) for each in decision.mail]

    def flush(self) -> None:
        journal.add(self.connection, self.rows)
        self.dossiers.flush()

    def recipients(self) -> Iterable[str]:
        return {row["partner"] for row in self.rows if row["next_try"]}

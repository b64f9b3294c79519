"""One transaction's decisions. Messages, timers and operators' actions all end here."""

from __future__ import annotations

import logging
import secrets
import uuid
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import TYPE_CHECKING

from msgspec.structs import replace
from sqlalchemy import Connection

from gateway import taf
from gateway.domain import timers
from gateway.domain.acts import Act
from gateway.domain.decision import Decision, Mail
from gateway.domain.dossier import Address, Dossier
from gateway.domain.summary import summary_of
from gateway.domain.year import Year
from gateway.service.delivery import mail
from gateway.store import codec, journal, outbox, years
from gateway.store.journal import Direction, Entry, Row, Status
from gateway.store.ledger import StoredLedger
from gateway.store.repository import Cabinet, Folder

if TYPE_CHECKING:
    from gateway.service.gateway import Gateway

log = logging.getLogger(__name__)


class TimerStuck(Exception):
    """A timer ran and is still due, so it would run for ever."""


class Work:
    """A decision that raises has written nothing, so the others in the transaction stand."""

    def __init__(self, gateway: Gateway, connection: Connection) -> None:
        self.connection = connection
        self.now = gateway.clock.now(connection)
        self.cabinet = Cabinet(connection)
        # The journal's new rows, in order.
        self.rows: list[Row] = []
        self._gateway = gateway
        self._corridor = gateway.corridor
        self._ledger = StoredLedger(connection, self.cabinet.has_award)
        self._years: set[int] = set()

    def decision(self, by: str = "clock") -> Decision:
        return Decision(self._corridor, self.now, self._ledger, by)

    def open(self, address: Address) -> Dossier | None:
        """The dossier as it stands now: no act overtakes a deadline that has passed."""
        folder = self.cabinet.find(address)
        if folder and (folder.fault or (folder.due and folder.due <= self.now)):
            self.run_timer(folder)
            folder = self.cabinet.find(Address(id=folder.id))
        return folder.open() if folder else None

    def run_timer(self, folder: Folder) -> None:
        decision, dossier = self.decision(), folder.open()
        timers.fall_due(decision, dossier)
        due = timers.next_due(dossier, self._corridor)
        if due and due <= self.now:
            raise TimerStuck(f"It is still due at {due.isoformat()} after running.")
        self.conclude(decision, dossier)

    def conclude(self, decision: Decision, dossier: Dossier) -> None:
        """Save the dossier and queue what the desk has to send."""
        summary = summary_of(dossier, self._corridor)
        rows = [self.outgoing(act, dossier.id, summary.year) for act in decision.outgoing]
        rows += [self._mail(each, dossier.id, summary.year) for each in decision.mail]
        self.cabinet.save(dossier, summary)
        self.rows += rows
        self._years.add(summary.year)

    def outgoing(self, act: Act, dossier: str, year: int | None) -> Row:
        """Written once, here, so that every try sends the same bytes."""
        act = replace(act, identifier=str(uuid.uuid4()), sent_at=self.now)
        partner = self._gateway.partners.get(act.recipient)
        like = partner or self._gateway.settings.pcs
        written = taf.write(act, like.dialect, pcs_link=bool(partner and partner.role == "pcs"), times=like.times)
        entry = self._queued(act.recipient, act.identifier, dossier, year)
        entry.name, entry.step = taf.message_name(act, like.dialect), act.step.value
        entry.answers = act.answers.identifier[: journal.LONGEST_IDENTIFIER] if act.answers else ""
        entry.remarks = "\n".join(written.losses)
        if written.losses:
            fields = {"partner": act.recipient, "identifier": act.identifier, "dossier": dossier}
            log.warning("the partner's schema cannot carry everything", extra={**fields, "losses": written.losses})
        if not partner:
            entry.status, entry.next_try = Status.DEAD, None
            entry.text = f"{act.recipient} is no partner in the settings."
        ids = "" if entry.step in outbox.ANSWERS else codec.to_json(act.ids).decode()
        return journal.row_of(entry, written.xml, lane=dossier or act.identifier, ids=ids)

    def _mail(self, letter: Mail, dossier: str, year: int) -> Row:
        settings, identifier = self._gateway.settings, str(uuid.uuid4())
        sender = settings.mail.sender if settings.mail else settings.email
        body = mail.compose(sender, letter.to, letter.subject, letter.text, identifier, self.now)
        entry = self._queued(outbox.MAIL, identifier, dossier, year)
        entry.name = "Mail"
        if not settings.mail:
            entry.status, entry.next_try, entry.text = Status.UNSENT, None, "No mail server is set."
        return journal.row_of(entry, body, lane=dossier if settings.mail else None)

    def _queued(self, partner: str, identifier: str, dossier: str, year: int | None) -> Entry:
        really = datetime.now(UTC)
        return Entry(
            at=self.now,
            direction=Direction.OUT,
            status=Status.QUEUED,
            partner=partner,
            sender=self._corridor.company,
            identifier=identifier,
            dossier=dossier,
            year=year,
            queued_at=really,
            next_try=really,
        )

    def flush(self) -> None:
        journal.add(self.connection, self.rows)
        for year in sorted(self._years - self._gateway.begun_years):
            if not years.begin(self.connection, self._new_year(year), self._corridor):
                self._gateway.begun_years.add(year)
        self.cabinet.flush()

    def _new_year(self, year: int) -> Year:
        # A sandbox draws the same lots each time, so that a replay repeats.
        return Year(year, f"sandbox-{year}" if self._gateway.clock.stands_still else secrets.token_hex(32))

    def recipients(self) -> Iterable[str]:
        return {row["partner"] for row in self.rows if row["next_try"]}

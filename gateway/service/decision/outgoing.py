"""Turns what a decision wants sent into rows of the outbox."""

from __future__ import annotations

import logging
import uuid
from datetime import UTC, datetime

from msgspec.structs import replace

from gateway import taf
from gateway.config import Settings
from gateway.domain.acts import Act
from gateway.domain.decision import Mail
from gateway.service.delivery.mail import compose
from gateway.store import codec, journal, outbox
from gateway.store.journal import Answer, Direction, Entry, Row, Status

log = logging.getLogger(__name__)


class OutgoingWriter:
    """Each message is written once, when it is queued, so that every try sends the same bytes."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._partners = {partner.company: partner for partner in settings.partners}
        self.interfaces = {partner.company: partner.speaks() for partner in settings.partners}

    def message(self, act: Act, dossier: str, year: int | None, now: datetime) -> Row:
        act = replace(act, identifier=act.identifier or str(uuid.uuid4()), sent_at=now)
        partner = self._partners.get(act.recipient)
        like = partner or self._settings.pcs
        written = taf.write(act, like.dialect, pcs_link=bool(partner and partner.role == "pcs"), times=like.times)
        entry = queued(self._settings.company, act.recipient, act.identifier, dossier, year, now)
        entry.name, entry.step = taf.message_name(act, like.dialect), act.step.value
        entry.answers = act.answers.identifier[: journal.LONGEST_IDENTIFIER] if act.answers else ""
        entry.remarks = "\n".join(written.losses)
        if written.losses:
            fields = {"partner": act.recipient, "identifier": act.identifier, "dossier": dossier}
            log.warning("the partner's schema cannot carry everything", extra={**fields, "losses": written.losses})
        if not partner:
            entry.status, entry.next_try = Status.DEAD, None
            entry.text = f"{act.recipient} is no partner in the settings."
        elif not self.interfaces[partner.company].uses_receipts:
            entry.answer = Answer.NOT_EXPECTED
        ids = "" if entry.step in outbox.ANSWERS else codec.to_json(act.ids).decode()
        return journal.row_of(entry, written.xml, lane=dossier or act.identifier, ids=ids)

    def mail(self, letter: Mail, dossier: str, year: int | None, now: datetime) -> Row:
        settings, identifier = self._settings, str(uuid.uuid4())
        sender = settings.mail.sender if settings.mail else settings.email
        body = compose(sender, letter.to, letter.subject, letter.text, identifier, now)
        entry = queued(self._settings.company, outbox.MAIL, identifier, dossier, year, now)
        entry.name = "Mail"
        if not settings.mail:
            entry.status, entry.next_try, entry.text = Status.UNSENT, None, "No mail server is set."
        return journal.row_of(entry, body, lane=(dossier or identifier) if settings.mail else None)


def queued(sender: str, partner: str, identifier: str, dossier: str, year: int | None, now: datetime) -> Entry:
    real_time = datetime.now(UTC)
    return Entry(
        at=now,
        direction=Direction.OUT,
        status=Status.QUEUED,
        partner=partner,
        sender=sender,
        identifier=identifier,
        dossier=dossier,
        year=year,
        queued_at=real_time,
        next_try=real_time,
    )

"""What an operator sees of the journal and the queues, and can do about them."""

from __future__ import annotations

from collections.abc import Collection
from datetime import UTC, datetime
from typing import TYPE_CHECKING

from msgspec import Struct
from sqlalchemy import Connection

from gateway.domain.errors import Code, Refusal
from gateway.store import journal, outbox, oversight
from gateway.store.journal import Direction, Entry, Filter, Status
from gateway.store.oversight import Action, Heartbeat, Trouble

if TYPE_CHECKING:
    from gateway.service.gateway import Gateway

__all__ = ["Action", "Direction", "Entry", "Filter", "Heartbeat", "Status", "Trouble"]

_RESENDABLE = (Status.DEAD, Status.QUEUED, Status.DELIVERED)


class Page(Struct):
    """Newest first. `next` is the `before` of the following page."""

    messages: list[Entry]
    next: int | None


class Message(Struct):
    entry: Entry
    body: bytes

    @property
    def text(self) -> str:
        """For showing. Bytes that are not UTF-8 appear as escapes."""
        if self.body[:2] in (b"\xff\xfe", b"\xfe\xff"):
            return self.body.decode("utf-16", "replace")
        return self.body.decode("utf-8-sig", "backslashreplace")


class Queue(Struct):
    """A partner, or the mail server. `oldest` is the real time since which a message is undelivered."""

    company: str
    name: str
    role: str
    queued: int
    dead_letters: int
    overdue_receipts: int
    oldest: datetime | None
    heartbeat: Heartbeat | None
    trouble: Trouble | None


def page(gateway: Gateway, wanted: Filter | None = None, *, before: int | None = None, limit: int = 50) -> Page:
    with gateway.store.read() as connection:
        found = journal.entries(connection, wanted or Filter(), before=before, limit=limit + 1)
    return Page(found[:limit], found[limit - 1].number if len(found) > limit else None)


def count(gateway: Gateway, wanted: Filter) -> int:
    with gateway.store.read() as connection:
        return journal.count(connection, wanted)


def message(gateway: Gateway, number: int) -> Message:
    with gateway.store.read() as connection:
        return Message(journal.entry(connection, number), journal.body(connection, number))


def dead_letters(gateway: Gateway, *, limit: int = 50) -> Page:
    return page(gateway, Filter(status=Status.DEAD), limit=limit)


def failed(gateway: Gateway, *, limit: int = 50) -> Page:
    return page(gateway, Filter(status=Status.FAILED), limit=limit)


def overdue_receipts(gateway: Gateway, *, limit: int = 50) -> Page:
    return page(gateway, Filter(overdue_at=gateway.now()), limit=limit)


def partners(gateway: Gateway) -> list[Queue]:
    """Those of the settings, and any other for which messages are still waiting."""
    with gateway.store.read() as connection:
        backlogs = outbox.backlogs(connection)
        overdue = outbox.overdue_receipts(connection, gateway.clock.now(connection))
        beats = oversight.last_heartbeats(connection)
        open_troubles = {trouble.subject: trouble for trouble in oversight.open_troubles(connection)}
    named: dict[str, tuple[str, str]] = {p.company: (p.name, p.role) for p in gateway.settings.partners}
    if gateway.settings.mail:
        named[outbox.MAIL] = ("Mail server", outbox.MAIL)
    named.update({company: ("Not in the settings", "") for company in backlogs if company not in named})
    queues = []
    for company, (name, role) in named.items():
        backlog = backlogs.get(company, outbox.Backlog())
        waiting = (backlog.queued, backlog.dead, overdue.get(company, 0), backlog.oldest)
        queues.append(Queue(company, name, role, *waiting, beats.get(company), open_troubles.get(company)))
    return queues


def troubles(gateway: Gateway) -> list[Trouble]:
    """The alerts that have begun and not ended."""
    with gateway.store.read() as connection:
        return oversight.open_troubles(connection)


def actions(gateway: Gateway, *, dossier: str = "", before: int | None = None, limit: int = 50) -> list[Action]:
    """Who did what, newest first."""
    with gateway.store.read() as connection:
        return oversight.recorded(connection, dossier=dossier, before=before, limit=limit)


def resend(gateway: Gateway, numbers: Collection[int], operator: str) -> list[int]:
    """Send the same bytes now: a dead letter, one that waits for a retry, or one the partner has lost."""
    resent = gateway.store.transact(lambda connection: _resend(gateway, connection, numbers, operator))
    gateway.delivery.wake(gateway.delivery.partners)
    return resent


def resend_dead(gateway: Gateway, operator: str, partner: str = "") -> list[int]:
    """Every dead letter, or those of one partner."""
    if partner and partner not in gateway.delivery.partners:
        gateway.settings.partner(partner)

    def work(connection: Connection) -> list[int]:
        return _resend(gateway, connection, outbox.dead(connection, partner), operator)

    resent = gateway.store.transact(work)
    gateway.delivery.wake(gateway.delivery.partners)
    return resent


def _resend(gateway: Gateway, connection: Connection, numbers: Collection[int], operator: str) -> list[int]:
    at, chosen = gateway.clock.now(connection), sorted(set(numbers))
    for number in chosen:
        entry = journal.entry(connection, number, lock=True)
        if entry.status not in _RESENDABLE:
            raise _not_now(entry, "Only a dead, queued or delivered message of ours can be resent.")
        oversight.record(connection, at, operator, "resend", entry.dossier, _described(entry))
    outbox.resend(connection, chosen, datetime.now(UTC))
    return chosen


def discard(gateway: Gateway, number: int, operator: str) -> Entry:
    """Stop waiting on a message that was settled another way. It stays in the journal.

    A dead letter lets its dossier's later messages go, a failed message no longer waits for a rerun, and an
    overdue receipt is no longer expected.
    """

    def work(connection: Connection) -> Entry:
        entry = journal.entry(connection, number, lock=True)
        if entry.status in (Status.DEAD, Status.FAILED):
            outbox.discard(connection, number, datetime.now(UTC))
        elif entry.receipt_due:
            outbox.stop_waiting_for_receipt(connection, number)
        else:
            raise _not_now(entry, "Only a dead letter, a failed message or an awaited receipt can be discarded.")
        at = gateway.clock.now(connection)
        oversight.record(connection, at, operator, "discard", entry.dossier, _described(entry))
        return journal.entry(connection, number)

    entry = gateway.store.transact(work)
    gateway.delivery.wake([entry.partner])
    return entry


def rerun(gateway: Gateway, number: int, operator: str) -> Entry:
    """Decide a failed or refused message again, and return what came of it."""
    return gateway.intake.rerun(number, operator)


def _described(entry: Entry) -> str:
    return f"Message {entry.number} was {entry.status}. {entry.text}".strip()


def _not_now(entry: Entry, rule: str) -> Refusal:
    return Refusal(Code.WRONG_STATE, f"Message {entry.number} is {entry.status}. {rule}")

"""Reads the journal, the partners' queues and the log of operators' actions."""

from __future__ import annotations

from datetime import datetime, timedelta

from msgspec import Struct

from gateway.config import Settings
from gateway.store import journal, outbox, oversight
from gateway.store.clock import Clock
from gateway.store.database import Database
from gateway.store.journal import Direction, Entry, Filter, Status
from gateway.store.oversight import Action, Heartbeat, Trouble

__all__ = ["Action", "Direction", "Entry", "Filter", "Heartbeat", "MessageQueries", "Status", "Trouble"]


# A refusal without a dossier has nowhere to take a note, so it stops showing by itself.
UNTOLD_SHOWN_FOR = timedelta(days=14)


class Page(Struct):
    """Newest first. `next` is the `before` of the following page."""

    messages: list[Entry]
    next: int | None


class Message(Struct):
    entry: Entry
    body: bytes

    @property
    def text(self) -> str:
        """The body as text for display. Bytes that are not UTF-8 appear as escapes."""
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


class MessageQueries:
    def __init__(self, settings: Settings, store: Database, clock: Clock) -> None:
        self._settings = settings
        self._store = store
        self._clock = clock

    def page(self, wanted: Filter | None = None, *, before: int | None = None, limit: int = 50) -> Page:
        with self._store.read() as connection:
            found = journal.entries(connection, wanted or Filter(), before=before, limit=limit + 1)
        return Page(found[:limit], found[limit - 1].number if len(found) > limit else None)

    def count(self, wanted: Filter) -> int:
        with self._store.read() as connection:
            return journal.count(connection, wanted)

    def message(self, number: int) -> Message:
        with self._store.read() as connection:
            return Message(journal.entry(connection, number), journal.body(connection, number))

    def dead_letters(self, *, limit: int = 50) -> Page:
        return self.page(Filter(status=Status.DEAD), limit=limit)

    def failed(self, *, limit: int = 50) -> Page:
        return self.page(Filter(status=Status.FAILED), limit=limit)

    def untold_refusals(self, *, limit: int = 50) -> Page:
        """PCS's refused messages that no dossier shows, if PCS takes no errors."""
        pcs = self._settings.pcs
        if pcs.speaks().uses_receipts:
            return Page([], None)
        since = self._clock.now() - UNTOLD_SHOWN_FOR
        return self.page(Filter(status=Status.REFUSED, partner=pcs.company, stray_since=since), limit=limit)

    def overdue_receipts(self, *, limit: int = 50) -> Page:
        return self.page(Filter(overdue_at=self._clock.now()), limit=limit)

    def partners(self) -> list[Queue]:
        """The queue of each partner in the settings, and of any other company for which messages still wait."""
        with self._store.read() as connection:
            backlogs = outbox.backlogs(connection)
            overdue = outbox.overdue_receipts(connection, self._clock.now(connection))
            beats = oversight.last_heartbeats(connection)
            open_troubles = {trouble.subject: trouble for trouble in oversight.open_troubles(connection)}
        named: dict[str, tuple[str, str]] = {p.company: (p.name, p.role) for p in self._settings.partners}
        if self._settings.mail:
            named[outbox.MAIL] = ("Mail server", outbox.MAIL)
        named.update({company: ("Not in the settings", "") for company in backlogs if company not in named})
        queues = []
        for company, (name, role) in named.items():
            backlog = backlogs.get(company, outbox.Backlog())
            waiting = (backlog.queued, backlog.dead, overdue.get(company, 0), backlog.oldest)
            queues.append(Queue(company, name, role, *waiting, beats.get(company), open_troubles.get(company)))
        return queues

    def troubles(self) -> list[Trouble]:
        """The alerts that have begun and not ended."""
        with self._store.read() as connection:
            return oversight.open_troubles(connection)

    def actions(self, *, dossier: str = "", before: int | None = None, limit: int = 50) -> list[Action]:
        """The operators' actions, newest first."""
        with self._store.read() as connection:
            return oversight.recorded(connection, dossier=dossier, before=before, limit=limit)

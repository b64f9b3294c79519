"""An operator's actions on a message in the journal: resend, discard and rerun."""

from collections.abc import Collection
from datetime import UTC, datetime

from sqlalchemy import Connection

from gateway.config import Settings
from gateway.domain.errors import Code, Refusal
from gateway.queries.files import message_in
from gateway.service.decision.transactions import Transactions
from gateway.service.decision.unit_of_work import UnitOfWork
from gateway.service.delivery import Delivery
from gateway.service.intake.batch import Batch
from gateway.service.intake.incoming import IncomingMessage
from gateway.store import journal, outbox, oversight
from gateway.store.clock import Clock
from gateway.store.database import Database
from gateway.store.journal import Entry, Status

_RESENDABLE = (Status.DEAD, Status.QUEUED, Status.DELIVERED)


class MessageActions:
    def __init__(
        self, settings: Settings, store: Database, clock: Clock, transactions: Transactions, delivery: Delivery
    ) -> None:
        self._settings = settings
        self._store = store
        self._clock = clock
        self._transactions = transactions
        self._delivery = delivery

    def resend(self, numbers: Collection[int], operator: str) -> list[int]:
        """Send the same bytes now: a dead letter, one that waits for a retry, or one the partner has lost."""
        resent = self._store.transact(lambda connection: self._resend(connection, numbers, operator))
        self._delivery.wake(self._delivery.partners)
        return resent

    def resend_dead(self, operator: str, partner: str = "") -> list[int]:
        """Resend every dead letter, or only those of `partner`."""
        if partner and partner not in self._delivery.partners:
            self._settings.partner(partner)

        def work(connection: Connection) -> list[int]:
            return self._resend(connection, outbox.dead(connection, partner), operator)

        resent = self._store.transact(work)
        self._delivery.wake(self._delivery.partners)
        return resent

    def _resend(self, connection: Connection, numbers: Collection[int], operator: str) -> list[int]:
        at, chosen = self._clock.now(connection), sorted(set(numbers))
        for number in chosen:
            entry = journal.entry(connection, number, lock=True)
            if entry.status not in _RESENDABLE:
                raise _not_now(entry, "Only a dead, queued or delivered message of ours can be resent.")
            oversight.record(connection, at, operator, "resend", entry.dossier, _described(entry))
        outbox.resend(connection, chosen, datetime.now(UTC))
        return chosen

    def discard(self, number: int, operator: str) -> Entry:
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
            at = self._clock.now(connection)
            oversight.record(connection, at, operator, "discard", entry.dossier, _described(entry))
            return journal.entry(connection, number)

        entry = self._store.transact(work)
        self._delivery.wake([entry.partner])
        return entry

    def rerun(self, number: int, operator: str) -> Entry:
        """Decide a failed or refused message again. Its journal line gets the new outcome."""

        def decide(work: UnitOfWork) -> None:
            was = journal.entry(work.connection, number, lock=True)
            if was.status not in (Status.FAILED, Status.REFUSED) or journal.reuses_identifier(work.connection, number):
                raise Refusal(
                    Code.WRONG_STATE,
                    f"Message {number} is {was.status}. Only a failed or refused message with an identifier "
                    "of its own can be run again.",
                )
            original = journal.body(work.connection, number)
            incoming = IncomingMessage.of(
                self._settings, self._settings.partner(was.partner), message_in(original), original
            )
            incoming.first_received = was.at if was.status is Status.FAILED else None
            batch = Batch(work, [incoming])
            entry = batch.decide(incoming, already_refused=was.text)
            batch.finish()
            journal.revise(work.connection, number, entry)
            detail = f"Message {number} was {was.status}, and is now {entry.status}. It had: {was.text}"
            oversight.record(work.connection, work.now, operator, "rerun", entry.dossier, detail)

        self._transactions.run(decide)
        with self._store.read() as connection:
            return journal.entry(connection, number)


def _described(entry: Entry) -> str:
    return f"Message {entry.number} was {entry.status}. {entry.text}".strip()


def _not_now(entry: Entry, rule: str) -> Refusal:
    return Refusal(Code.WRONG_STATE, f"Message {entry.number} is {entry.status}. {rule}")

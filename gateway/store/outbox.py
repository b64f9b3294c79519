"""The journal's rows that are still to be delivered.

A row with a `lane` holds back later rows of the same partner and lane. A row with a `next_try` is waiting for
that time; taking it moves the time on by a lease, so a dead node's messages simply fall due again.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from datetime import datetime
from typing import NamedTuple

from msgspec import Struct
from sqlalchemy import Connection, and_, bindparam, case, exists, func, null, select, update

from gateway.domain.acts import Step
from gateway.store.compression import unpack
from gateway.store.journal import Status
from gateway.store.prepared import Prepared
from gateway.store.tables import Instant, messages, storable

# Nothing depends on a receipt, an error or a mail, so a dead one need not hold back its dossier.
ANSWERS = (Step.RECEIPT.value, Step.ERROR.value)
MAIL = "mail"


class QueuedMessage(Struct):
    """A message that one node has taken. `failures` counts since it was queued or resent."""

    number: int
    partner: str
    lane: str
    identifier: str
    name: str
    step: str
    dossier: str
    failures: int
    failing_since: datetime | None
    stored: bytes

    @property
    def body(self) -> bytes:
        return unpack(self.stored)

    @property
    def needs_receipt(self) -> bool:
        return self.step not in ANSWERS and self.partner != MAIL


class Room(NamedTuple):
    """How many messages a sender can take, and how many of those may be ones that have failed before."""

    messages: int
    retries: int


class Backlog(Struct):
    queued: int = 0
    dead: int = 0
    # The most failed tries of any one queued message.
    failures: int = 0
    oldest: datetime | None = None


_c = messages.c
_earlier = messages.alias("earlier")
_FIRST_IN_LANE = ~exists().where(
    _earlier.c.lane == _c.lane, _earlier.c.partner == _c.partner, _earlier.c.number < _c.number
)
_DUE = and_(
    _c.partner == bindparam("to"),
    _c.next_try <= bindparam("now"),
    _c.failures.between(bindparam("from_failures"), bindparam("to_failures")),
    _FIRST_IN_LANE,
)
_ALL = {"from_failures": 0, "to_failures": 2**31 - 1}
_UNTRIED, _RETRIES = _ALL | {"to_failures": 0}, _ALL | {"from_failures": 1}
_ANY_DUE = Prepared(select(_c.number).where(_DUE).order_by(_c.next_try).limit(1))
_TAKE = Prepared(
    select(*(_c[name] for name in (*QueuedMessage.__struct_fields__[:-1], "body")))
    .where(_DUE)
    .order_by(_c.next_try)
    .limit(bindparam("most"))
    .with_for_update(skip_locked=True, of=messages)
)
_THESE = _c.number.in_(bindparam("numbers", expanding=True))
_MINE = _c.node == bindparam("me")
_ONE_TRY_MORE = update(messages).where(_THESE).values(attempts=_c.attempts + 1)
_LEASE = Prepared(_ONE_TRY_MORE, among="numbers")
_RENEW = update(messages).where(_THESE, _MINE)
_RELEASE = _RENEW.values(attempts=_c.attempts - 1, node=None)
_UNANSWERED = _c.answer == ""
_DELIVERED = Prepared(
    update(messages)
    .where(_THESE)
    .values(
        status=Status.DELIVERED.value,
        next_try=None,
        lane=None,
        node=None,
        # The partner's receipt may be here before its acknowledgement is.
        text=case((_UNANSWERED, ""), else_=_c.text),
        receipt_due=case((_UNANSWERED, bindparam("receipt", type_=Instant)), else_=null()),
    ),
    among="numbers",
)
_FAILED = update(messages).where(_c.number == bindparam("one"), _MINE).values(failures=_c.failures + 1, node=None)
_FOLLOWERS = update(messages).where(
    _c.lane == bindparam("behind"),
    _c.partner == bindparam("to"),
    _c.number > bindparam("one"),
    _c.status == Status.QUEUED.value,
)


def any_due(connection: Connection, partner: str, now: datetime, room: Room) -> bool:
    return bool(_ANY_DUE(connection, to=partner, now=now, **(_ALL if room.retries else _UNTRIED)))


def take(connection: Connection, partner: str, now: datetime, room: Room) -> list[QueuedMessage]:
    """Return the first message of each lane, if it is due. The caller must lease them in the same transaction."""

    def due(kind: dict[str, int], most: int) -> list[QueuedMessage]:
        rows = _TAKE(connection, to=partner, now=now, most=most, **kind) if most else ()
        return [QueuedMessage(*row) for row in rows]

    if room.retries >= room.messages:
        return due(_ALL, room.messages)
    untried = due(_UNTRIED, room.messages)
    return untried + due(_RETRIES, min(room.retries, room.messages - len(untried)))


def lease(connection: Connection, messages: Collection[QueuedMessage], node: str, until: datetime) -> None:
    """The try is counted beforehand, so that a try cut short by a crash is known to have happened."""
    _LEASE(connection, numbers=_numbers(messages), node=node, next_try=until)


def renew(connection: Connection, messages: Collection[QueuedMessage], node: str, until: datetime) -> None:
    if messages:
        connection.execute(_RENEW, {"numbers": _numbers(messages), "me": node, "next_try": until})


def release(connection: Connection, messages: Collection[QueuedMessage], node: str, now: datetime) -> None:
    """End the lease of messages that were never tried."""
    if messages:
        connection.execute(_RELEASE, {"numbers": _numbers(messages), "me": node, "next_try": now})


def end_leases(connection: Connection, now: datetime) -> None:
    connection.execute(
        update(messages).where(_c.lane.is_not(None), _c.node.is_not(None)).values(node=None, next_try=now)
    )


def delivered(connection: Connection, messages: Collection[QueuedMessage], at: datetime, receipt_due: datetime) -> None:
    for needed, due in ((True, receipt_due), (False, None)):
        numbers = [message.number for message in messages if message.needs_receipt == needed]
        _DELIVERED(connection, numbers=numbers, delivered_at=at, receipt=due)


def count_extra_try(connection: Connection, messages: Collection[QueuedMessage]) -> None:
    """The client sent these twice within one try, because a kept connection had gone stale."""
    if messages:
        connection.execute(_ONE_TRY_MORE, {"numbers": _numbers(messages)})


def failed(
    connection: Connection, message: QueuedMessage, node: str, now: datetime, cause: str, next_try: datetime | None
) -> None:
    """Record a failed try. Without `next_try`, the message becomes a dead letter."""
    holds = next_try is not None or message.needs_receipt
    outcome = {
        "status": (Status.QUEUED if next_try else Status.DEAD).value,
        "text": storable(cause),
        "next_try": next_try,
        "lane": message.lane if holds else None,
        "failing_since": message.failing_since or now,
    }
    if connection.execute(_FAILED, {"one": message.number, "me": node, **outcome}).rowcount:
        # The later messages of the lane wait as long, so that they are not looked at in every round.
        _move_followers(connection, message.number, message.partner, message.lane, next_try if holds else now)


def resend(connection: Connection, numbers: Sequence[int], now: datetime) -> None:
    """Queue the same bytes again, with a fresh time to give up. One that is on its way is left alone."""
    again = update(messages).where(_c.number == bindparam("one"), _c.node.is_(None))
    fresh = again.values(
        status=Status.QUEUED.value,
        lane=func.coalesce(_c.lane, func.nullif(_c.dossier, ""), _c.identifier),
        next_try=now,
        queued_at=case((_c.status == Status.DELIVERED.value, bindparam("at", now, Instant)), else_=_c.queued_at),
        failures=0,
        failing_since=None,
        receipt_due=None,
    )
    for number in sorted(numbers):
        connection.execute(fresh, {"one": number})
        _wake_followers(connection, number, now)


def discard(connection: Connection, number: int, now: datetime) -> None:
    _wake_followers(connection, number, now)
    connection.execute(update(messages).where(_c.number == number).values(status=Status.DISCARDED.value, lane=None))


def stop_waiting_for_receipt(connection: Connection, number: int) -> None:
    connection.execute(update(messages).where(_c.number == number).values(receipt_due=None))


def dead(connection: Connection, partner: str = "") -> list[int]:
    query = select(_c.number).where(_c.status == Status.DEAD.value, *([_c.partner == partner] if partner else []))
    return list(connection.scalars(query.order_by(_c.number).with_for_update()))


def backlogs(connection: Connection) -> dict[str, Backlog]:
    query = (
        select(_c.partner, _c.status, func.count(), func.max(_c.failures), func.min(_c.queued_at))
        .where(_c.status.in_([Status.QUEUED.value, Status.DEAD.value]))
        .group_by(_c.partner, _c.status)
    )
    found: dict[str, Backlog] = {}
    for partner, status, count, failures, oldest in connection.execute(query):
        backlog = found.setdefault(partner, Backlog())
        backlog.oldest = min(oldest, backlog.oldest or oldest)
        if status == Status.DEAD:
            backlog.dead = count
        else:
            backlog.queued, backlog.failures = count, failures
    return found


def overdue_receipts(connection: Connection, now: datetime) -> dict[str, int]:
    query = select(_c.partner, func.count()).where(_c.receipt_due <= now).group_by(_c.partner)
    return {row.partner: row[1] for row in connection.execute(query)}


def anything_to_deliver(connection: Connection, partners: Collection[str]) -> bool:
    """Whether a message is being sent, is due or awaits a retry. Those behind a dead letter do not count."""
    query = select(_c.number).where(_c.partner.in_(partners), _c.next_try.is_not(None), _FIRST_IN_LANE).limit(1)
    return connection.execute(query).first() is not None


def _wake_followers(connection: Connection, number: int, now: datetime) -> None:
    partner, lane = connection.execute(select(_c.partner, _c.lane).where(_c.number == number)).one()
    if lane:
        waiting = _FOLLOWERS.where(_c.node.is_(None))
        connection.execute(waiting, {"one": number, "to": partner, "behind": lane, "next_try": now})


def _move_followers(connection: Connection, number: int, partner: str, lane: str, to: datetime | None) -> None:
    connection.execute(_FOLLOWERS, {"one": number, "to": partner, "behind": lane, "next_try": to})


def _numbers(messages: Collection[QueuedMessage]) -> list[int]:
    return sorted(message.number for message in messages)

"""The journal: every message in or out, with its bytes and its outcome."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from datetime import datetime
from enum import StrEnum
from typing import Any

from msgspec import Struct
from msgspec.structs import asdict
from sqlalchemy import ColumnElement, Connection, bindparam, exists, func, insert, select, update

from gateway.domain.errors import NotFound
from gateway.store.compression import pack, unpack
from gateway.store.prepared import Prepared
from gateway.store.tables import LARGEST_NUMBER, dossiers, messages, storable


class Direction(StrEnum):
    IN = "in"
    OUT = "out"


class Status(StrEnum):
    ACCEPTED = "accepted"
    REFUSED = "refused"
    # Our code failed while deciding. The message is kept, and an operator can run it again.
    FAILED = "failed"
    # It got a NACK or a SOAP Fault, so it never counted as received.
    TURNED_AWAY = "turned_away"

    QUEUED = "queued"
    DELIVERED = "delivered"
    DEAD = "dead"
    DISCARDED = "discarded"
    # Mail that was written while no mail server was set.
    UNSENT = "unsent"


class Answer(StrEnum):
    """A partner's answer to a message of ours. The members are in order of severity."""

    # Set from the start, for a partner that sends no receipts.
    NOT_EXPECTED = "not_expected"
    ALREADY_HAD = "already_had"
    RECEIPT = "receipt"
    WARNING = "warning"
    ERROR = "error"


class Entry(Struct, kw_only=True):
    """A line of the journal. `at` is by the gateway's clock; `queued_at` and `next_try` are real times."""

    number: int = 0
    at: datetime
    direction: Direction
    status: Status
    partner: str
    name: str = ""
    step: str = ""
    sender: str = ""
    identifier: str = ""
    dossier: str = ""
    year: int | None = None
    applicant: str = ""
    # The identifier of the message that this receipt or error is about.
    answers: str = ""
    # Why it was refused, failed or is undelivered; or the partner's error about it.
    code: int | None = None
    text: str = ""
    # The reader's warnings, or the data that the partner's schema version could not carry, one on each line.
    remarks: str = ""
    answer: str = ""
    attempts: int = 0
    queued_at: datetime | None = None
    next_try: datetime | None = None
    delivered_at: datetime | None = None
    receipt_due: datetime | None = None


class EarlierMessage(Struct):
    """What intake needs of an earlier message. `clash` is "" for the first use of an identifier."""

    number: int
    identifier: str
    sender: str
    clash: str | None
    status: str
    partner: str
    step: str
    dossier: str
    year: int | None
    attempts: int
    answer: str
    ids: str


LONGEST_IDENTIFIER = 255
Row = dict[str, Any]

_FIELDS = Entry.__struct_fields__
_ENTRIES = select(*(messages.c[name] for name in _FIELDS))
_KNOWN = Prepared(
    select(*(messages.c[name] for name in EarlierMessage.__struct_fields__)).where(
        messages.c.identifier.in_(bindparam("identifiers", expanding=True))
    ),
    among="identifiers",
)
_REFUSED = Prepared(
    select(*(messages.c[name] for name in ("dossier", "status", "partner", "step", "code", "number"))).where(
        messages.c.dossier.in_(bindparam("dossiers", expanding=True)), messages.c.code.is_not(None)
    ),
    among="dossiers",
)
_INSERT = Prepared(insert(messages).inline())
_ONE = update(messages).where(messages.c.number == bindparam("one"))
_ANSWERED = Prepared(_ONE)
_OUTCOME = ("status", "step", "dossier", "year", "applicant", "answers", "code", "text", "remarks")


def packed(body: bytes) -> bytes:
    """The stored form of a message's bytes."""
    return pack(body, thorough=True)


def row_of(
    entry: Entry, body: bytes, *, clash: str | None = "", lane: str | None = None, ids: str = "", stored: bytes = b""
) -> Row:
    """`stored` is `packed(body)`, if the caller has it already."""
    row = asdict(entry)
    del row["number"]
    row.update(
        direction=entry.direction.value,
        status=entry.status.value,
        text=storable(entry.text),
        remarks=storable(entry.remarks),
        clash=clash,
        lane=lane,
        ids=ids,
        body=stored or packed(body),
    )
    return row


def add(connection: Connection, rows: Sequence[Row]) -> None:
    """Insert the rows. They are numbered in the given order, which is also the order of delivery."""
    _INSERT.run(connection, rows)


def known(connection: Connection, identifiers: Collection[str]) -> list[EarlierMessage]:
    return [EarlierMessage(*row) for row in _KNOWN(connection, identifiers=identifiers)]


def refused(
    connection: Connection, dossiers: Collection[str], partner: str, steps: Collection[str]
) -> list[tuple[str, str, int, bytes]]:
    """Return the dossier, step, code and bytes of a partner's refused messages of these steps, oldest first."""
    return [
        (dossier, step, code, body(connection, number))
        for dossier, status, sender, step, code, number in sorted(
            _REFUSED(connection, dossiers=dossiers), key=lambda row: row[-1]
        )
        if status == Status.REFUSED and sender == partner and step in steps
    ]


def revise(connection: Connection, number: int, outcome: Entry) -> None:
    """Store the new outcome of a message that was decided again."""
    row = row_of(outcome, b"")
    connection.execute(_ONE, {"one": number, **{name: row[name] for name in _OUTCOME}})


def reuses_identifier(connection: Connection, number: int) -> bool:
    return bool(connection.scalar(select(messages.c.clash).where(messages.c.number == number)) != "")


def mark_answered(connection: Connection, marks: Sequence[tuple[int, Answer, int | None, str]]) -> None:
    rows = [
        {"one": number, "answer": answer.value, "code": code, "text": storable(text), "receipt_due": None}
        for number, answer, code, text in sorted(marks, key=lambda mark: mark[0])
    ]
    _ANSWERED.run(connection, rows)


def entry(connection: Connection, number: int, *, lock: bool = False) -> Entry:
    query = _ENTRIES.where(messages.c.number == (number if 0 < number <= LARGEST_NUMBER else 0))
    row = connection.execute(query.with_for_update() if lock else query).first()
    if row is None:
        raise NotFound(f"The journal has no message number {number}.")
    return _entry(row)


def body(connection: Connection, number: int) -> bytes:
    return unpack(connection.execute(select(messages.c.body).where(messages.c.number == number)).scalar_one())


class Filter(Struct, frozen=True, kw_only=True):
    """A field that is left empty does not narrow the list."""

    direction: Direction | None = None
    status: Status | None = None
    partner: str = ""
    dossier: str = ""
    identifier: str = ""
    year: int | None = None
    # Only our messages whose receipt should have come by this time.
    overdue_at: datetime | None = None
    # Only those from this time on that belong to no stored dossier.
    stray_since: datetime | None = None

    def conditions(self) -> list[ColumnElement[bool]]:
        stated = asdict(self)
        overdue_at, stray_since = stated.pop("overdue_at"), stated.pop("stray_since")
        equal = [
            messages.c[name] == (storable(value) if isinstance(value, str) else value)
            for name, value in stated.items()
            if value
        ]
        if stray_since:
            equal += [messages.c.at >= stray_since, ~exists().where(dossiers.c.id == messages.c.dossier)]
        return equal + ([messages.c.receipt_due <= overdue_at] if overdue_at else [])


def entries(connection: Connection, wanted: Filter, *, before: int | None = None, limit: int) -> list[Entry]:
    """Return the matching entries, newest first."""
    query = _ENTRIES.where(*wanted.conditions())
    if before is not None:
        query = query.where(messages.c.number < max(0, min(before, LARGEST_NUMBER)))
    # Without `+ 0`, the planner walks the whole journal instead of using the index of awaited receipts.
    order = messages.c.number + 0 if wanted.overdue_at else messages.c.number
    return [_entry(row) for row in connection.execute(query.order_by(order.desc()).limit(limit))]


def count(connection: Connection, wanted: Filter) -> int:
    return connection.execute(select(func.count()).select_from(messages).where(*wanted.conditions())).scalar_one()


def _entry(row: Sequence[Any]) -> Entry:
    stated = dict(zip(_FIELDS, row, strict=True))
    stated.update(direction=Direction(stated["direction"]), status=Status(stated["status"]))
    return Entry(**stated)

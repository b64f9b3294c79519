"""The tables. A change here needs a migration: tests compare the two."""

from datetime import UTC, datetime
from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Date,
    DateTime,
    Dialect,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    TypeDecorator,
    text,
)

LARGEST_NUMBER = 2**63 - 1
LONGEST_TEXT = 4_000


class Instant(TypeDecorator[datetime]):
    """A time that is always stored in UTC, because SQLite keeps no zone and compares times as text."""

    impl = DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.astimezone(UTC)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and (value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC))


def storable(words: str, longest: int = LONGEST_TEXT) -> str:
    """Make outside text safe to store: without NULs or lone surrogates, and of limited length."""
    return words and words[:longest].replace("\0", "\ufffd").encode(errors="replace").decode()


def _number() -> Column[int]:
    # Only a column called INTEGER is SQLite's own row number.
    return Column("number", BigInteger().with_variant(Integer, "sqlite"), primary_key=True)


def _required(kind: Any, *names: str) -> list[Column[Any]]:
    return [Column(name, kind, nullable=False) for name in names]


def _optional(kind: Any, *names: str) -> list[Column[Any]]:
    return [Column(name, kind) for name in names]


def _partial_index(name: str, *columns: str, where: str) -> Index:
    """Index only the rows that are waiting for something. It stays small as the table grows."""
    return Index(name, *columns, sqlite_where=text(where), postgresql_where=text(where))


metadata = MetaData()

# The journal and the outbox are one table, so that a message to be sent costs one row. See `journal.Entry`.
messages = Table(
    "messages",
    metadata,
    _number(),
    *_required(Instant, "at"),
    *_required(Text, "direction", "status", "partner", "name", "step", "sender", "identifier"),
    # "" for an identifier's first use, the content's digest for another, and NULL if it was turned away.
    *_optional(Text, "clash"),
    *_required(Text, "dossier", "applicant", "answers", "text", "remarks", "answer"),
    *_optional(Integer, "year", "code"),
    *_optional(Text, "lane", "node"),
    *_required(Integer, "attempts"),
    Column("failures", Integer, nullable=False, server_default="0"),
    *_optional(Instant, "queued_at", "failing_since", "next_try", "delivered_at", "receipt_due"),
    # The identifiers that a message of ours carried, for an error about it that names none.
    *_required(Text, "ids"),
    *_required(LargeBinary, "body"),
    Index("messages_once", "identifier", "sender", "clash", unique=True),
    Index("messages_by_dossier", "dossier"),
    Index("messages_by_status", "status", "number"),
    _partial_index("messages_to_try", "partner", "next_try", where="next_try IS NOT NULL"),
    _partial_index("messages_in_lane", "lane", "partner", "number", where="lane IS NOT NULL"),
    _partial_index("messages_awaiting_receipt", "receipt_due", "partner", where="receipt_due IS NOT NULL"),
)

# A dossier's `Summary`, and how it is found. Lists never touch the records.
dossiers = Table(
    "dossiers",
    metadata,
    _number(),
    *_required(Text, "id", "code", "train", "search"),
    *_required(Integer, "version", "year", "days", "findings"),
    *_required(Text, "process", "state", "applicant", "origin", "destination", "paps"),
    *_required(Text, "attention", "trouble", "awaiting"),
    *_required(Date, "first_day", "last_day"),
    *_required(Instant, "received", "updated"),
    *_optional(Instant, "overdue_at", "due"),
    # Pre-booking has booked for the dossier, which has not yet taken up its award.
    *_required(Boolean, "awarded"),
    # Why its timer failed.
    *_optional(Text, "fault"),
    Index("dossiers_by_id", "id", unique=True),
    Index("dossiers_by_code", "code"),
    Index("dossiers_by_train", "train"),
    Index("dossiers_by_state", "state", "number"),
    Index("dossiers_by_year", "year", "number"),
    Index("dossiers_by_process", "process", "number"),
    Index("dossiers_by_applicant", "applicant", "number"),
    _partial_index("dossiers_due", "due", "received", "number", where="due IS NOT NULL"),
    _partial_index("dossiers_overdue", "overdue_at", "number", where="overdue_at IS NOT NULL"),
    _partial_index("dossiers_for_attention", "number", where="attention <> ''"),
    _partial_index("dossiers_at_fault", "number", where="fault IS NOT NULL"),
)

records = Table("records", metadata, Column("dossier", Text, primary_key=True), *_required(LargeBinary, "body"))

# Kept up with every change, so that counting costs the same for any number of dossiers.
tallies = Table(
    "tallies",
    metadata,
    Column("year", Integer, primary_key=True, autoincrement=False),
    *(Column(name, Text, primary_key=True) for name in ("process", "state", "attention")),
    *_required(Integer, "dossiers"),
)

bookings = Table(
    "bookings",
    metadata,
    _number(),
    *_required(Text, "dossier", "key", "holder", "days"),
    *_required(Integer, "year"),
    Index("bookings_by_dossier", "dossier"),
    Index("bookings_by_key", "key"),
)

awards = Table("awards", metadata, Column("dossier", Text, primary_key=True), *_required(LargeBinary, "body"))

# The CRs and TRs that a dossier's request names, so that a dossier that comes later finds it.
links = Table("links", metadata, *(Column(name, Text, primary_key=True) for name in ("name", "dossier")))

years = Table(
    "years",
    metadata,
    Column("year", Integer, primary_key=True, autoincrement=False),
    *_optional(Instant, "due"),
    *_optional(Text, "fault"),
    *_required(LargeBinary, "body"),
)

actions = Table(
    "actions",
    metadata,
    _number(),
    *_required(Instant, "at"),
    *_required(Text, "operator", "action", "dossier", "detail"),
    *_required(BigInteger, "after"),
    Index("actions_by_dossier", "dossier"),
)

heartbeats = Table(
    "heartbeats",
    metadata,
    Column("partner", Text, primary_key=True),
    *_required(Instant, "at"),
    *_required(Integer, "misses"),
    *_required(Text, "detail"),
)

troubles = Table(
    "troubles",
    metadata,
    Column("subject", Text, primary_key=True),
    *_required(Instant, "since"),
    *_required(Text, "text"),
)

# `revision` grows with every change to any restriction, so that a node reads only what is new.
restrictions = Table(
    "restrictions",
    metadata,
    Column("id", Text, primary_key=True),
    *_required(BigInteger, "revision"),
    *_required(LargeBinary, "body"),
    Index("restrictions_by_revision", "revision"),
)

# What each dossier has been told of each restriction. See `restrictions.warnings.Told`.
warnings = Table(
    "warnings",
    metadata,
    *(Column(name, Text, primary_key=True) for name in ("dossier", "restriction")),
    *_required(Text, "digest", "days"),
)

# The version of each dossier that has been compared with the restrictions.
compared = Table("compared", metadata, Column("dossier", Text, primary_key=True), *_required(Integer, "version"))

# Running reports. `matched` is NULL until their run has been looked for. Times are in seconds, as in `traffic.clock`.
reports = Table(
    "reports",
    metadata,
    _number(),
    *_required(Text, "key"),
    *_required(Integer, "year"),
    *_required(BigInteger, "stated"),
    *_required(Boolean, "deleted"),
    *_optional(Boolean, "matched"),
    *_required(LargeBinary, "body"),
    Index("reports_once", "key", unique=True),
    _partial_index("reports_to_match", "number", where="matched IS NULL"),
    _partial_index("reports_unmatched", "year", "number", where="NOT matched"),
)

# The latest figure for each run and point, from which punctuality is counted. See `running.matching.Reading`.
readings = Table(
    "readings",
    metadata,
    Column("year", Integer, primary_key=True, autoincrement=False),
    *(Column(name, Text, primary_key=True) for name in ("measure", "dossier")),
    # The reference day's ordinal.
    Column("day", Integer, primary_key=True, autoincrement=False),
    *(Column(name, Text, primary_key=True) for name in ("visit", "subject")),
    *_required(Text, "month", "direction"),
    *_required(BigInteger, "planned", "at", "stated"),
    *_optional(BigInteger, "seconds"),
    sqlite_with_rowid=False,
)

facts = Table("facts", metadata, Column("name", Text, primary_key=True), *_required(Text, "value"))

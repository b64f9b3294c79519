"""The tables of restrictions and running reports. A change here needs a migration too."""

from sqlalchemy import BigInteger, Boolean, Column, Index, Integer, LargeBinary, Table, Text

from gateway.store.tables import _number, _optional, _partial_index, _required, metadata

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
    *(Column(name, Text, primary_key=True) for name in ("measure", "dossier", "day", "visit", "subject")),
    *_required(Text, "month", "direction"),
    *_required(BigInteger, "planned", "at", "stated"),
    *_optional(BigInteger, "seconds"),
    sqlite_with_rowid=False,
)

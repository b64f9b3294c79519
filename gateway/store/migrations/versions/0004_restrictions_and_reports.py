"""Capacity restrictions, the warnings about them, and running reports."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def _required(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name in names]


def _keys(*names: str) -> list[sa.Column[str]]:
    return [sa.Column(name, sa.Text, primary_key=True) for name in names]


def upgrade() -> None:
    op.create_table(
        "restrictions", *_keys("id"), *_required(sa.BigInteger, "revision"), *_required(sa.LargeBinary, "body")
    )
    op.create_index("restrictions_by_revision", "restrictions", ["revision"])
    op.create_table("warnings", *_keys("dossier", "restriction"), *_required(sa.Text, "digest", "days"))
    op.create_table("compared", *_keys("dossier"), *_required(sa.Integer, "version"))
    op.create_table(
        "reports",
        sa.Column("number", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True),
        *_required(sa.Text, "key"),
        *_required(sa.Integer, "year"),
        *_required(sa.BigInteger, "stated"),
        *_required(sa.Boolean, "deleted"),
        sa.Column("matched", sa.Boolean),
        *_required(sa.LargeBinary, "body"),
    )
    op.create_index("reports_once", "reports", ["key"], unique=True)
    for name, columns, where in (
        ("reports_to_match", ["number"], "matched IS NULL"),
        ("reports_unmatched", ["year", "number"], "NOT matched"),
    ):
        op.create_index(name, "reports", columns, sqlite_where=sa.text(where), postgresql_where=sa.text(where))
    op.create_table(
        "readings",
        sa.Column("year", sa.Integer, primary_key=True, autoincrement=False),
        *_keys("measure", "dossier"),
        sa.Column("day", sa.Integer, primary_key=True, autoincrement=False),
        *_keys("visit", "subject"),
        *_required(sa.Text, "month", "direction"),
        *_required(sa.BigInteger, "planned", "at", "stated"),
        sa.Column("seconds", sa.BigInteger),
        sqlite_with_rowid=False,
    )

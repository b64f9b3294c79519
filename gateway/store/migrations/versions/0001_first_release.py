"""The first format."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

INSTANT = sa.DateTime(timezone=True)
NUMBER = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def _index_of_few(name: str, table: str, columns: list[str], where: str) -> None:
    op.create_index(name, table, columns, sqlite_where=sa.text(where), postgresql_where=sa.text(where))


def upgrade() -> None:
    op.create_table(
        "actions",
        sa.Column("number", NUMBER, nullable=False),
        sa.Column("at", INSTANT, nullable=False),
        sa.Column("operator", sa.Text(), nullable=False),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("dossier", sa.Text(), nullable=False),
        sa.Column("detail", sa.Text(), nullable=False),
        sa.Column("after", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("number"),
    )
    op.create_index("actions_by_dossier", "actions", ["dossier"])
    op.create_table(
        "awards",
        sa.Column("dossier", sa.Text(), nullable=False),
        sa.Column("body", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("dossier"),
    )
    op.create_table(
        "bookings",
        sa.Column("number", NUMBER, nullable=False),
        sa.Column("dossier", sa.Text(), nullable=False),
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("holder", sa.Text(), nullable=False),
        sa.Column("days", sa.Text(), nullable=False),
        sa.Column("year", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint("number"),
    )
    op.create_index("bookings_by_dossier", "bookings", ["dossier"])
    op.create_index("bookings_by_key", "bookings", ["key"])
    op.create_table(
        "dossiers",
        sa.Column("number", NUMBER, nullable=False),
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("code", sa.Text(), nullable=False),
        sa.Column("train", sa.Text(), nullable=False),
        sa.Column("search", sa.Text(), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("year", sa.Integer(), nullable=False),
        sa.Column("days", sa.Integer(), nullable=False),
        sa.Column("findings", sa.Integer(), nullable=False),
        sa.Column("process", sa.Text(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("applicant", sa.Text(), nullable=False),
        sa.Column("origin", sa.Text(), nullable=False),
        sa.Column("destination", sa.Text(), nullable=False),
        sa.Column("paps", sa.Text(), nullable=False),
        sa.Column("attention", sa.Text(), nullable=False),
        sa.Column("trouble", sa.Text(), nullable=False),
        sa.Column("awaiting", sa.Text(), nullable=False),
        sa.Column("first_day", sa.Date(), nullable=False),
        sa.Column("last_day", sa.Date(), nullable=False),
        sa.Column("received", INSTANT, nullable=False),
        sa.Column("updated", INSTANT, nullable=False),
        sa.Column("overdue_at", INSTANT),
        sa.Column("due", INSTANT),
        sa.Column("awarded", sa.Boolean(), nullable=False),
        sa.Column("fault", sa.Text()),
        sa.PrimaryKeyConstraint("number"),
    )
    _index_of_few("dossiers_at_fault", "dossiers", ["number"], "fault IS NOT NULL")
    op.create_index("dossiers_by_applicant", "dossiers", ["applicant", "number"])
    op.create_index("dossiers_by_code", "dossiers", ["code"])
    op.create_index("dossiers_by_id", "dossiers", ["id"], unique=True)
    op.create_index("dossiers_by_process", "dossiers", ["process", "number"])
    op.create_index("dossiers_by_state", "dossiers", ["state", "number"])
    op.create_index("dossiers_by_train", "dossiers", ["train"])
    op.create_index("dossiers_by_year", "dossiers", ["year", "number"])
    _index_of_few("dossiers_due", "dossiers", ["due", "received", "number"], "due IS NOT NULL")
    _index_of_few("dossiers_for_attention", "dossiers", ["number"], "attention <> ''")
    _index_of_few("dossiers_overdue", "dossiers", ["overdue_at", "number"], "overdue_at IS NOT NULL")
    op.create_table(
        "facts",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("value", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("name"),
    )
    op.create_table(
        "heartbeats",
        sa.Column("partner", sa.Text(), nullable=False),
        sa.Column("at", INSTANT, nullable=False),
        sa.Column("misses", sa.Integer(), nullable=False),
        sa.Column("detail", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("partner"),
    )
    op.create_table(
        "messages",
        sa.Column("number", NUMBER, nullable=False),
        sa.Column("at", INSTANT, nullable=False),
        sa.Column("direction", sa.Text(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("partner", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("step", sa.Text(), nullable=False),
        sa.Column("sender", sa.Text(), nullable=False),
        sa.Column("identifier", sa.Text(), nullable=False),
        sa.Column("clash", sa.Text()),
        sa.Column("dossier", sa.Text(), nullable=False),
        sa.Column("applicant", sa.Text(), nullable=False),
        sa.Column("answers", sa.Text(), nullable=False),
        sa.Column("text", sa.Text(), nullable=False),
        sa.Column("remarks", sa.Text(), nullable=False),
        sa.Column("answer", sa.Text(), nullable=False),
        sa.Column("year", sa.Integer()),
        sa.Column("code", sa.Integer()),
        sa.Column("lane", sa.Text()),
        sa.Column("node", sa.Text()),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("failures", sa.Integer(), server_default="0", nullable=False),
        sa.Column("queued_at", INSTANT),
        sa.Column("failing_since", INSTANT),
        sa.Column("next_try", INSTANT),
        sa.Column("delivered_at", INSTANT),
        sa.Column("receipt_due", INSTANT),
        sa.Column("ids", sa.Text(), nullable=False),
        sa.Column("body", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("number"),
    )
    _index_of_few("messages_awaiting_receipt", "messages", ["receipt_due", "partner"], "receipt_due IS NOT NULL")
    op.create_index("messages_by_dossier", "messages", ["dossier"])
    op.create_index("messages_by_status", "messages", ["status", "number"])
    _index_of_few("messages_in_lane", "messages", ["lane", "partner", "number"], "lane IS NOT NULL")
    op.create_index("messages_once", "messages", ["identifier", "sender", "clash"], unique=True)
    _index_of_few("messages_to_try", "messages", ["partner", "next_try"], "next_try IS NOT NULL")
    op.create_table(
        "records",
        sa.Column("dossier", sa.Text(), nullable=False),
        sa.Column("body", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("dossier"),
    )
    op.create_table(
        "tallies",
        sa.Column("year", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("process", sa.Text(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("attention", sa.Text(), nullable=False),
        sa.Column("dossiers", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint("year", "process", "state", "attention"),
    )
    op.create_table(
        "troubles",
        sa.Column("subject", sa.Text(), nullable=False),
        sa.Column("since", INSTANT, nullable=False),
        sa.Column("text", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("subject"),
    )
    op.create_table(
        "years",
        sa.Column("year", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("due", INSTANT),
        sa.Column("fault", sa.Text()),
        sa.Column("body", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("year"),
    )

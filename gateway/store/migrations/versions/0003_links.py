"""The CRs and TRs that each request names, so that a dossier that comes later finds those that name it."""

import json
import zlib

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

_RECORDS = sa.table("records", sa.column("dossier", sa.Text), sa.column("body", sa.LargeBinary))


def upgrade() -> None:
    links = op.create_table("links", *(sa.Column(name, sa.Text, primary_key=True) for name in ("name", "dossier")))
    connection, last = op.get_bind(), ""
    page = sa.select(_RECORDS).order_by(_RECORDS.c.dossier).limit(200)
    while rows := connection.execute(page.where(_RECORDS.c.dossier > last)).all():
        if found := [{"name": name, "dossier": id} for id, body in rows for name in _named(body)]:
            connection.execute(links.insert(), found)
        last = rows[-1].dossier


def _named(body: bytes) -> set[str]:
    messages = (each["message"] for each in json.loads(zlib.decompress(body)).get("sub_paths", []))
    related = (relation["identifier"] for message in messages for relation in message.get("related", []))
    parts = ("type", "company", "core", "variant", "year")
    return {"-".join(str(each[part]) for part in parts) for each in related if each["type"] in ("CR", "TR")}

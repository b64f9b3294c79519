"""A dossier is stored in parts, one of which says what PCS holds: its phase, its paths and its lights.

It works on the stored JSON alone, so that it does the same whatever later becomes of the domain's classes.
"""

import json
from typing import Any

import sqlalchemy as sa
from alembic import op
from msgspec import msgpack

from gateway.store.compression import pack, unpack

revision = "0005"
down_revision = "0004"

Json = dict[str, Any]
_RECORDS = sa.table("records", sa.column("dossier", sa.Text), sa.column("body", sa.LargeBinary))
_IN_BLOCKS = b"\0"


def _same(names: str) -> dict[str, str]:
    return {name: name for name in names.split()}


# Each part, with the old and the new name of its fields.
_PARTS = {
    "request": {"request": "lead"}
    | _same("sub_paths outlines pending pending_since rest_asked_for begun last_word former_applicant"),
    "capacity": _same("bookings holder award exceptions at_deadline"),
    "nomination": {
        "named_ru": "for_all",
        "named_rus": "by_applicant",
        "ru_asked_for": "asked_for",
        "cancelled_without_ru": "cancelled_without",
    },
    "ims": {"told": "findings_sent", "answered_offers": "offers_answered"} | _same("bookings_asked_for"),
    "pcs": {"shown": "paths"} | _same("lights released adapting"),
}


def upgrade() -> None:
    connection, last = op.get_bind(), ""
    page = sa.select(_RECORDS).order_by(_RECORDS.c.dossier).limit(200)
    while rows := connection.execute(page.where(_RECORDS.c.dossier > last)).all():
        for id, body in rows:
            connection.execute(_RECORDS.update().where(_RECORDS.c.dossier == id).values(body=_body(bytes(body))))
        last = rows[-1].dossier
    # The next start then computes every open dossier's deadlines again, with the end of the observations.
    connection.execute(sa.text("DELETE FROM facts WHERE name = 'dates'"))


def _body(stored: bytes) -> bytes:
    """A large dossier has its earlier sub-paths and history in blocks, which stay as they are."""
    if stored[:1] == _IN_BLOCKS:
        rest, *blocks = msgpack.decode(stored[1:])
        return _IN_BLOCKS + msgpack.encode((_body(rest), *blocks))
    return pack(json.dumps(_dossier(json.loads(unpack(stored))), ensure_ascii=False, separators=(",", ":")).encode())


def _dossier(dossier: Json) -> Json:
    for part, names in _PARTS.items():
        dossier[part] = {new: dossier.pop(old) for old, new in names.items() if old in dossier}
    dossier["seen_fingerprints"] = dossier.pop("heard", [])
    for route in dossier.get("routes", ()):
        route.pop("asked", None)
    if dossier.get("routes"):
        # The links of a whole request were looked at in the decision that made or changed it.
        dossier["request"]["revision"] = 1
        is_open = dossier["state"] not in ("withdrawn", "rejected", "declined", "lapsed", "cancelled")
        dossier["linking"] = dossier.get("linking", {}) | {"revision": int(is_open)}
    dossier.get("linking", {}).pop("seen", None)
    return dossier

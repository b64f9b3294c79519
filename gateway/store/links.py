"""Finds the dossiers that concern another: those linked with it, and those that wait for the same PaPs."""

from collections.abc import Collection, Iterator

from sqlalchemy import BindParameter, Connection, bindparam, or_, select

from gateway.domain.model.dossier import Dossier
from gateway.domain.model.states import AWAITING_PRE_BOOKING
from gateway.store import dossiers as stored
from gateway.store.database import upsert
from gateway.store.prepared import Prepared
from gateway.store.tables import dossiers, links

_NAMING = Prepared(
    select(links.c.dossier).where(or_(links.c.name == bindparam("id"), links.c.name == bindparam("train")))
)
_NAMES: BindParameter[list[str]] = bindparam("names", expanding=True)
_NAMED = select(dossiers.c.id).where(or_(dossiers.c.id.in_(_NAMES), dossiers.c.train.in_(_NAMES)))
_WAITING = select(dossiers.c.id, dossiers.c.paps).where(
    dossiers.c.state.in_([state.value for state in AWAITING_PRE_BOOKING])
)


def remember(connection: Connection, dossier: Dossier) -> None:
    """A name that a dossier has dropped stays here, so a reader checks the dossier itself."""
    if rows := [{"name": name, "dossier": dossier.id} for name in dossier.links]:
        connection.execute(upsert(connection, links).on_conflict_do_nothing(), rows)


def naming(connection: Connection, dossier: Dossier) -> list[str]:
    return _NAMING.column(connection, id=dossier.id, train=dossier.train)


def named_by(connection: Connection, dossier: Dossier) -> list[str]:
    return list(connection.scalars(_NAMED, {"names": list(dossier.links)}))


def waiting_for(connection: Connection, paps: Collection[str]) -> Iterator[Dossier]:
    """The requests that ask for one of these PaPs and are not served yet."""
    for id, own in connection.execute(_WAITING.order_by(dossiers.c.id)).all():
        if any(f" {pap} " in f" {own} " for pap in paps):
            yield stored.get(connection, id)

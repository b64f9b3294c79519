"""The restrictions, and what each dossier has been told of them."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping

from sqlalchemy import Connection, Insert, bindparam, delete, func, or_, select

from gateway.domain.days import Days
from gateway.domain.restrictions.restriction import Restriction
from gateway.domain.restrictions.warnings import Told
from gateway.store import codec, facts
from gateway.store.database import insert_for
from gateway.store.prepared import Prepared
from gateway.store.tables import compared, dossiers, restrictions, storable, warnings
from gateway.store.tables import facts as facts_table

_r, _w = restrictions.c, warnings.c
_LOCK = "restrictions"
_FORGET = delete(warnings).where(_w.dossier == bindparam("of"), _w.restriction == bindparam("about"))
_AT_A_TIME = 500


@Prepared
def _save(dialect: str) -> Insert:
    new = insert_for(dialect, restrictions)
    return new.on_conflict_do_update(
        index_elements=["id"], set_={name: new.excluded[name] for name in ("revision", "body")}
    )


@Prepared
def _remember(dialect: str) -> Insert:
    new = insert_for(dialect, warnings)
    changes = {name: new.excluded[name] for name in ("digest", "days")}
    return new.on_conflict_do_update(index_elements=["dossier", "restriction"], set_=changes)


@Prepared
def _mark(dialect: str) -> Insert:
    new = insert_for(dialect, compared)
    return new.on_conflict_do_update(index_elements=["dossier"], set_={"version": new.excluded.version})


def lock(connection: Connection) -> None:
    """Writers take turns until their commit, so that revisions become visible in their order."""
    facts.first(connection, _LOCK, "")
    connection.execute(select(facts_table).where(facts_table.c.name == _LOCK).with_for_update())


def revision(connection: Connection) -> int:
    """0 while there is no restriction."""
    return connection.scalar(select(func.max(_r.revision))) or 0


def get(connection: Connection, ids: Collection[str]) -> dict[str, Restriction]:
    wanted, found = [storable(id) for id in ids], {}
    for start in range(0, len(wanted), _AT_A_TIME):
        rows = connection.execute(select(_r.id, _r.body).where(_r.id.in_(wanted[start : start + _AT_A_TIME])))
        found.update({id: codec.from_json(Restriction, body) for id, body in rows})
    return found


def save(connection: Connection, changed: Iterable[Restriction]) -> None:
    """The caller holds the lock."""
    number = revision(connection) + 1
    _save.run(connection, [{"id": each.id, "revision": number, "body": codec.to_json(each)} for each in changed])


def since(connection: Connection, known: int) -> list[tuple[Restriction, int]]:
    rows = connection.execute(select(_r.body, _r.revision).where(_r.revision > known))
    return [(codec.from_json(Restriction, body), number) for body, number in rows]


def ids_since(connection: Connection, known: int) -> set[str]:
    return set(connection.scalars(select(_r.id).where(_r.revision > known)))


def told(
    connection: Connection, ids: Collection[str], about: Collection[str] | None = None
) -> dict[str, dict[str, Told]]:
    """By dossier and restriction. `about` spares reading the rest, and may be ignored."""
    query = select(warnings).where(_w.dossier.in_(ids))
    if about is not None and len(about) <= _AT_A_TIME:
        query = query.where(_w.restriction.in_(about))
    found: dict[str, dict[str, Told]] = defaultdict(dict)
    for dossier, restriction, digest, days in connection.execute(query):
        found[dossier][restriction] = Told(digest, Days.from_text(days))
    return found


def remember(connection: Connection, dossier: str, news: Mapping[str, Told | None]) -> None:
    if ended := [{"of": dossier, "about": id} for id, each in news.items() if each is None]:
        connection.execute(_FORGET, ended)
    rows = [
        {"dossier": dossier, "restriction": id, "digest": each.digest, "days": each.days.to_text()}
        for id, each in news.items()
        if each
    ]
    _remember.run(connection, rows)


def not_compared(connection: Connection, most: int | None = None) -> list[str]:
    """The dossiers that have changed since they were last compared with the restrictions."""
    joined = dossiers.outerjoin(compared, compared.c.dossier == dossiers.c.id)
    changed = or_(compared.c.version.is_(None), compared.c.version != dossiers.c.version)
    return list(connection.scalars(select(dossiers.c.id).select_from(joined).where(changed).limit(most)))


def mark_compared(connection: Connection, versions: Mapping[str, int]) -> None:
    _mark.run(connection, [{"dossier": id, "version": version} for id, version in sorted(versions.items())])

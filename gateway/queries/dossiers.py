"""Finding dossiers, and saying why they hold what they hold."""

from gateway.domain.allocation import explanation
from gateway.domain.dossier import Dossier
from gateway.service.gateway import Gateway
from gateway.store import dossiers, years
from gateway.store.dossiers import Filter, Page

__all__ = ["Filter", "Page", "explain", "find", "id_of", "page"]


def page(gateway: Gateway, wanted: Filter | None = None, before: int | None = None, limit: int = 50) -> Page:
    with gateway.store.read() as connection:
        return dossiers.page(connection, wanted, before=before, limit=limit)


def id_of(gateway: Gateway, name: str) -> str:
    return dossiers.id_of(gateway.store, name)


def find(gateway: Gateway, name: str) -> Dossier:
    """By its id, or by the Core of that if no other dossier has the same."""
    id = id_of(gateway, name)
    with gateway.store.read() as connection:
        return dossiers.get(connection, id)


def explain(gateway: Gateway, name: str) -> list[str]:
    dossier = find(gateway, name)
    with gateway.store.read() as connection:
        year = years.get(connection, dossier.year)
    return explanation.explain(dossier, year, gateway.corridor)

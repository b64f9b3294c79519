"""Finding dossiers, and saying why they hold what they hold."""

from gateway.domain.allocation import explanation
from gateway.domain.dossier import Dossier
from gateway.domain.errors import NotFound
from gateway.service.gateway import Gateway
from gateway.store import dossiers, years
from gateway.store.dossiers import Filter, Page

__all__ = ["Filter", "Page", "explain", "find", "page"]


def page(gateway: Gateway, wanted: Filter | None = None, before: int | None = None, limit: int = 50) -> Page:
    with gateway.store.read() as connection:
        return dossiers.page(connection, wanted, before=before, limit=limit)


def find(gateway: Gateway, name: str) -> Dossier:
    """By its id, or by the Core of that if no other dossier has the same."""
    with gateway.store.read() as connection:
        try:
            return dossiers.get(connection, name)
        except NotFound:
            found = dossiers.page(connection, Filter(text=name), limit=100).dossiers
            alike = [each.id for each in found if f"-{name}-" in each.id]
            if len(alike) > 1:
                raise NotFound(f"{name} is part of several ids. Name one of: {', '.join(alike[:10])}.") from None
            if not alike:
                raise
            return dossiers.get(connection, alike[0])


def explain(gateway: Gateway, name: str) -> list[str]:
    dossier = find(gateway, name)
    with gateway.store.read() as connection:
        year = years.get(connection, dossier.year)
    return explanation.explain(dossier, year, gateway.office)

"""Lists and finds dossiers, and explains their allocation."""

from gateway.domain.allocation import explanation
from gateway.domain.corridor import Corridor
from gateway.domain.model.dossier import Dossier
from gateway.store import dossiers, years
from gateway.store.database import Database
from gateway.store.dossiers import Filter, Page

__all__ = ["DossierQueries", "Filter", "Page"]


class DossierQueries:
    def __init__(self, store: Database, corridor: Corridor) -> None:
        self._store = store
        self._corridor = corridor

    def page(self, wanted: Filter | None = None, before: int | None = None, limit: int = 50) -> Page:
        with self._store.read() as connection:
            return dossiers.page(connection, wanted, before=before, limit=limit)

    def id_of(self, name: str) -> str:
        return dossiers.id_of(self._store, name)

    def find(self, name: str) -> Dossier:
        """`name` is the dossier's id, or the id's Core if no other dossier has the same Core."""
        id = self.id_of(name)
        with self._store.read() as connection:
            return dossiers.get(connection, id)

    def explain(self, name: str) -> list[str]:
        dossier = self.find(name)
        with self._store.read() as connection:
            year = years.get(connection, dossier.year)
        return explanation.explain(dossier, year, self._corridor)

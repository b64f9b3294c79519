"""The runs of all dossiers and the order of places, kept in memory. Only dossiers that changed are read again."""

import logging
import threading
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from hashlib import blake2b

from gateway.domain.catalogue import Catalogue
from gateway.domain.corridor import Corridor
from gateway.domain.restrictions.hits import Traffic
from gateway.domain.running.matching import BookedRuns
from gateway.domain.traffic.network import Lines, Network, Order
from gateway.domain.traffic.paps import alone
from gateway.domain.traffic.runs import Run, Timetables, timetables_of
from gateway.store import versions
from gateway.store.database import Database

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Layout:
    """What the order of places follows from. It changes far less often than the dossiers do."""

    corridor: Corridor
    catalogue: Catalogue
    lines: Lines
    offered: frozenset[Order]
    requested: frozenset[Order]

    @cached_property
    def network(self) -> Network:
        return Network(self.corridor, self.lines, self.offered, self.requested)

    @cached_property
    def digest(self) -> str:
        sections = sorted({(each.pap, each.start, each.end, each.metres) for each in self.catalogue})
        facts = (sections, sorted(self.lines.items()), sorted(self.offered), sorted(self.requested))
        return blake2b(repr(facts).encode(), digest_size=8).hexdigest()

    @cached_property
    def sections(self) -> Traffic:
        """The catalogue. A run's owner is its section's index."""
        return Traffic(self.network, (alone(each).run(str(n)) for n, each in enumerate(self.catalogue)))


@dataclass(frozen=True, eq=False)
class Snapshot:
    """It never changes, so any thread may use it."""

    layout: Layout
    versions: Mapping[str, int]
    timetables: Mapping[str, Timetables]

    def runs(self) -> Iterator[Run]:
        return (run for each in self.timetables.values() for run in each.runs)

    @cached_property
    def traffic(self) -> Traffic:
        return Traffic(self.layout.network, self.runs())

    @cached_property
    def booked(self) -> BookedRuns:
        return BookedRuns(self.runs(), self.layout.corridor)


class TrafficQueries:
    """Nothing is read until somebody asks, so a corridor without restrictions or reports pays nothing."""

    def __init__(self, store: Database, corridor: Corridor, lines: Lines) -> None:
        self._store = store
        self._corridor = corridor
        self._lines = lines
        self._lock = threading.Lock()
        self._latest = Snapshot(Layout(corridor, corridor.catalogue, lines, frozenset(), frozenset()), {}, {})

    def snapshot(self) -> Snapshot:
        with self._lock:
            old = self._latest
            known, timetables = dict(old.versions), dict(old.timetables)
            for dossier, version in versions.changed(self._store, old.versions):
                known[dossier.id] = version
                try:
                    timetables[dossier.id] = timetables_of(dossier, self._corridor)
                except Exception:
                    # One dossier must not hide the hits of all others. It keeps the runs that it had.
                    log.exception("a dossier's runs could not be worked out", extra={"dossier": dossier.id})
                    timetables.setdefault(dossier.id, Timetables())
            if known != old.versions or self._corridor.catalogue is not old.layout.catalogue:
                self._latest = Snapshot(self._layout(timetables), known, timetables)
            return self._latest

    def _layout(self, timetables: Mapping[str, Timetables]) -> Layout:
        offered = frozenset(order for each in timetables.values() for order in each.offered)
        requested = frozenset(order for each in timetables.values() for order in each.orders)
        old, catalogue = self._latest.layout, self._corridor.catalogue
        if catalogue is old.catalogue and (offered, requested) == (old.offered, old.requested):
            return old
        return Layout(self._corridor, catalogue, self._lines, offered, requested)

"""Compares what has changed, of restrictions or of dossiers, with what each dossier has been told.

No decision knows of restrictions. The comparison follows the dossiers' versions, so it misses no way of changing one.
"""

import logging
import threading
import time
from collections import defaultdict, deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property, partial
from typing import NamedTuple

from sqlalchemy import Connection
from sqlalchemy.exc import SQLAlchemyError

from gateway.domain.catalogue import Catalogue
from gateway.domain.corridor import Corridor
from gateway.domain.model.dossier import Address
from gateway.domain.restrictions import warnings
from gateway.domain.restrictions.avoiding import Alternatives
from gateway.domain.restrictions.hits import Hit, Traffic
from gateway.domain.restrictions.restriction import Restriction
from gateway.domain.restrictions.warnings import News, Told
from gateway.queries.restrictions import Register, RestrictionQueries
from gateway.queries.traffic import Snapshot, TrafficQueries
from gateway.service.decision.transactions import Transactions
from gateway.service.decision.unit_of_work import UnitOfWork
from gateway.store import codec, facts, restrictions
from gateway.store.clock import Clock
from gateway.store.database import Database

log = logging.getLogger(__name__)

_PROGRESS = "restrictions compared"
_DOSSIERS_AT_A_TIME = 250
_SLICE_SECONDS = 0.05


class _Progress(NamedTuple):
    """What all dossiers have been compared with: the restrictions, the order of places, and the hour.

    The hour counts only while a disturbance has no end, because each hour brings new trains into its 72.
    """

    revision: int = 0
    layout: str = ""
    hour: str = ""


@dataclass
class _Round:
    register: Register
    snapshot: Snapshot
    now: datetime

    @cached_property
    def alternatives(self) -> Alternatives:
        layout = self.snapshot.layout
        return Alternatives(layout.corridor, layout.network, list(self.register.by_id.values()), self.now)

    def news(self, id: str, hits: Mapping[str, Sequence[Hit]], told: Mapping[str, Told]) -> list[News]:
        if not (hits or told) or not (runs := self.snapshot.timetables[id].runs):
            return []
        coming, by_id = warnings.to_come(runs, self.now), self.register.by_id
        found = (
            warnings.news_of(by_id[each], hits.get(each, ()), told.get(each), coming, self.now)
            for each in {*hits, *told}
        )
        return sorted(filter(None, found), key=lambda each: (each.restriction.schedule.begins, each.restriction.id))


class Warner:
    def __init__(
        self,
        store: Database,
        corridor: Corridor,
        clock: Clock,
        transactions: Transactions,
        traffic: TrafficQueries,
        restrictions: RestrictionQueries,
        pause: Callable[[], None],
    ) -> None:
        self._store = store
        self._corridor = corridor
        self._clock = clock
        self._transactions = transactions
        self._traffic = traffic
        self._restrictions = restrictions
        self._pause = pause
        self._running = threading.Lock()
        # The catalogue of the last round. Another one, or a new start, may bring another order of places.
        self._catalogue: Catalogue | None = None

    def idle(self, connection: Connection) -> bool:
        if not (revision := restrictions.revision(connection)):
            return True
        done, hour = _progress(connection), _hour(self._restrictions.register(), self._clock.now(connection))
        return (done.revision, done.hour) == (revision, hour) and not restrictions.not_compared(connection, 1)

    def run(self) -> None:
        with self._running:
            with self._store.snapshot() as connection:
                is_same = self._catalogue is self._corridor.catalogue
                if not restrictions.revision(connection) or (is_same and self.idle(connection)):
                    return
                done, changed = _progress(connection), set(restrictions.not_compared(connection))
            register, snapshot = self._restrictions.register(), self._traffic.snapshot()
            round = _Round(register, snapshot, self._clock.now())
            progress = _Progress(register.revision, snapshot.layout.digest, _hour(register, round.now))
            if progress.layout != done.layout:
                # Any hit may differ now. If this round is interrupted, the next must know that too.
                changed = set(snapshot.versions)
                self._record(_Progress())
            new = {
                id: each
                for id, each in register.by_id.items()
                if register.revisions[id] > done.revision or (progress.hour != done.hour and each.is_open_disturbance)
            }
            self._compare(round, sorted(changed), register.by_id)
            if new:
                self._compare(round, sorted(snapshot.versions.keys() - changed), new)
            if progress != done:
                self._record(progress)
            self._catalogue = snapshot.layout.catalogue

    def _record(self, progress: _Progress) -> None:
        self._store.transact(partial(facts.put, name=_PROGRESS, value=codec.to_json(progress).decode()))

    def _compare(self, round: _Round, ids: Sequence[str], chosen: Mapping[str, Restriction]) -> None:
        """The work is done without a lock. Only a dossier that has news is opened."""
        snapshot = round.snapshot
        for start in range(0, len(ids), _DOSSIERS_AT_A_TIME):
            some = ids[start : start + _DOSSIERS_AT_A_TIME]
            traffic = Traffic(snapshot.layout.network, (run for id in some for run in snapshot.timetables[id].runs))
            hits: dict[str, dict[str, list[Hit]]] = {id: defaultdict(list) for id in some}
            for restriction in chosen.values():
                self._pause()
                for hit in traffic.hits(restriction, round.now):
                    hits[hit.run.owner][restriction.id].append(hit)
            with self._store.read() as connection:
                told = restrictions.told(connection, some, chosen)
            waiting = deque(id for id in some if round.news(id, hits[id], _among(told[id], chosen)))
            if chosen is round.register.by_id:
                quiet = {id: snapshot.versions[id] for id in set(some) - set(waiting)}
                self._store.transact(partial(restrictions.mark_compared, versions=quiet))
            while waiting:
                self._pause()
                for _ in range(self._transactions.run(partial(self._tell_some, round, waiting, hits, chosen))):
                    waiting.popleft()

    def _tell_some(
        self,
        round: _Round,
        ids: Sequence[str],
        hits: Mapping[str, Mapping[str, Sequence[Hit]]],
        chosen: Mapping[str, Restriction],
        work: UnitOfWork,
    ) -> int:
        """Returns how many dossiers it has dealt with. What changed since the round began waits for the next."""
        slice_ends = time.monotonic() + _SLICE_SECONDS
        for count, id in enumerate(ids, 1):
            stored = work.dossiers.find(Address(id=id))
            if stored and stored.version == round.snapshot.versions[id]:
                later = restrictions.ids_since(work.connection, round.register.revision)
                told = _among(restrictions.told(work.connection, [id], chosen)[id], chosen)
                news = [each for each in round.news(id, hits[id], told) if each.restriction.id not in later]
                if news and self._tell(round, id, news, work):
                    stored = work.dossiers.find(Address(id=id)) or stored
                restrictions.mark_compared(work.connection, {id: min(stored.version, round.snapshot.versions[id] + 1)})
            if time.monotonic() > slice_ends:
                return count
        return len(ids)

    def _tell(self, round: _Round, id: str, news: Sequence[News], work: UnitOfWork) -> bool:
        try:
            dossier, decision = work.open(Address(id=id)), work.decision("restrictions")
            assert dossier
            warnings.warn(decision, dossier, news, round.alternatives)
            work.conclude(decision, dossier)
        except SQLAlchemyError:
            raise
        except Exception:
            # One dossier must not keep all others from their warnings. Its next change tries again.
            log.exception("a dossier could not be warned of restrictions", extra={"dossier": id})
            return False
        restrictions.remember(work.connection, id, warnings.remembered(news))
        return True


def _among(told: Mapping[str, Told], chosen: Mapping[str, Restriction]) -> dict[str, Told]:
    return {id: each for id, each in told.items() if id in chosen}


def _progress(connection: Connection) -> _Progress:
    stored = facts.get(connection, _PROGRESS)
    return codec.from_json(_Progress, stored) if stored else _Progress()


def _hour(register: Register, now: datetime) -> str:
    return f"{now.timestamp() // 3600:.0f}" if register.has_open_disturbance else ""

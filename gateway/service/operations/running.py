"""Takes the staff's running reports, and finds the run of every report."""

import threading
from collections.abc import Callable, Sequence
from functools import partial

from sqlalchemy import Connection

from gateway.config import Settings
from gateway.domain.calendar import day_of, timetable_year
from gateway.domain.corridor import Corridor
from gateway.domain.running.report import Report
from gateway.queries.punctuality import Punctuality, punctuality
from gateway.queries.traffic import Snapshot, TrafficQueries
from gateway.service.operations.desk import Imported
from gateway.sheets.running import read_reports
from gateway.store import oversight, running
from gateway.store.clock import Clock
from gateway.store.database import Database

# A transaction holds so few reports that a message never waits long for it.
_AT_A_TIME = 500


class RunningReports:
    def __init__(
        self,
        settings: Settings,
        store: Database,
        corridor: Corridor,
        clock: Clock,
        traffic: TrafficQueries,
        pause: Callable[[], None],
    ) -> None:
        self._settings = settings
        self._store = store
        self._corridor = corridor
        self._clock = clock
        self._traffic = traffic
        self._pause = pause
        self._matching = threading.Lock()
        # The dossiers with which each year's unmatched reports were last tried.
        self._tried: dict[int, int] = {}

    def import_table(self, data: bytes, name: str, operator: str) -> Imported:
        """The whole table is checked first. Importing it again changes nothing, and completes an interrupted import."""
        sheets = self._settings.sheets
        reports, notes = read_reports(data, name, self._corridor, sheets.encoding, sheets.dates)
        summary = f"Running reports in {name}: {len(reports):,}."
        self.add(reports)
        with self._store.write() as connection:
            oversight.record(connection, self._clock.now(connection), operator, "running_reports", detail=summary)
        return Imported(summary, [note.text for note in notes])

    def add(self, reports: Sequence[Report]) -> None:
        def store(some: Sequence[Report], connection: Connection) -> None:
            running.add(connection, some, self._clock.now(connection))

        for start in range(0, len(reports), _AT_A_TIME):
            self._pause()
            self._store.transact(partial(store, reports[start : start + _AT_A_TIME]))
        self.match()

    def match(self) -> None:
        with self._matching:
            snapshot = None
            while True:
                with self._store.read() as connection:
                    if not (waiting := running.waiting(connection, _AT_A_TIME)):
                        return
                snapshot = snapshot or self._traffic.snapshot()
                self._settle(waiting, snapshot, keep_unmatched=True)

    def years(self) -> list[int]:
        """Those with reports, else the current one."""
        with self._store.read() as connection:
            return running.years(connection) or [timetable_year(day_of(self._clock.now(connection)))]

    def punctuality(self, year: int) -> Punctuality:
        """A report may come before its path is booked, so those without a run are tried again first."""
        self.match()
        with self._matching:
            self._try_again(year)
        return punctuality(self._store, self._corridor, year, self._settings.punctuality.minutes)

    def _try_again(self, year: int) -> None:
        after, snapshot = 0, None
        while True:
            with self._store.read() as connection:
                unmatched = running.unmatched(connection, year, after=after, most=10 * _AT_A_TIME)
            if not unmatched:
                break
            snapshot = snapshot or self._traffic.snapshot()
            if self._tried.get(year) == sum(snapshot.versions.values()):
                return
            self._settle(unmatched, snapshot, keep_unmatched=False)
            after = unmatched[-1].number
        if snapshot:
            self._tried[year] = sum(snapshot.versions.values())

    def _settle(self, reports: Sequence[running.Stored], snapshot: Snapshot, *, keep_unmatched: bool) -> None:
        self._pause()
        found = ((each, snapshot.booked.match(each.report)) for each in reports)
        if outcomes := [each for each in found if each[1] or keep_unmatched]:
            self._store.transact(partial(running.settle, outcomes=outcomes))

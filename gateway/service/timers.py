"""Runs what falls due. A timer is the `due` column of a dossier or a year, so it survives a restart."""

from __future__ import annotations

import logging
import threading
import time
from datetime import datetime, timedelta
from functools import partial

from sqlalchemy.exc import SQLAlchemyError

from gateway.domain.errors import Code, Refusal
from gateway.service.decision.transactions import Transactions
from gateway.service.decision.unit_of_work import TimerStuck, UnitOfWork
from gateway.service.faults import cause_of
from gateway.service.intake.group_commit import Intake
from gateway.service.pre_booking import PreBookingRunner
from gateway.store import dossiers, oversight, years
from gateway.store.clock import Clock
from gateway.store.database import Database, Lock, Unavailable, lock

log = logging.getLogger(__name__)

POLL_SECONDS = 0.5
# A transaction ends after this many dossiers or seconds, so that a message never waits long for it.
AT_A_TIME = 25
SLICE_SECONDS = 0.05
RETRY = timedelta(minutes=5)
_JUST_BEFORE = timedelta(microseconds=1)


class Timers:
    def __init__(
        self, store: Database, clock: Clock, transactions: Transactions, pre_booking: PreBookingRunner, intake: Intake
    ) -> None:
        self._store = store
        self._clock = clock
        self._transactions = transactions
        self._pre_booking = pre_booking
        self._intake = intake
        self._running = threading.RLock()
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None

    def start(self) -> None:
        self._thread = threading.Thread(target=self._keep_running, name="timers", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        if self._thread:
            self._thread.join()
        # A run in another thread ends first. After that, `run` and `start` can be used again.
        with self._running:
            self._stopping.clear()

    def _keep_running(self) -> None:
        while not self._stopping.is_set():
            try:
                self.run(self._clock.now())
            except Unavailable:
                pass  # Alerts reports the outage.
            except Exception:
                log.exception("the timers failed")
            self._stopping.wait(POLL_SECONDS)

    def move_clock(self, to: datetime, operator: str = "") -> None:
        """Move a sandbox's clock, and run everything that falls due on the way, each at its own due time."""
        if not self._clock.stands_still:
            raise Refusal(Code.WRONG_STATE, "Only a sandbox's clock can be moved. This gateway follows real time.")
        if to < (now := self._clock.now()):
            raise Refusal(Code.OUTSIDE_WINDOW, f"The clock stands at {now.isoformat()} and never goes back.")
        self.run(to)
        with self._store.write() as connection:
            self._clock.advance(connection, to)
            if operator:
                oversight.record(connection, to, operator, "move_clock", detail=f"From {now.isoformat()}.")
        # A message may have come in meanwhile.
        self.run(to)

    def run(self, until: datetime) -> None:
        """Run all that is due by `until`, in order. A sandbox's clock moves to each due time on the way."""
        with self._running:
            while True:
                with self._store.read() as connection:
                    year, dossier = years.next_due(connection), dossiers.next_due(connection)
                year_first = year is not None and (dossier is None or year[0] <= dossier)
                due = year[0] if year and year_first else dossier
                if due is None or due > until:
                    return
                if self._stopping.is_set():
                    raise Unavailable("The gateway is stopping. What is due will run when it starts again.")
                if year and year_first:
                    self._run_year(year[1], due, until)
                else:
                    self._run_dossiers(due, year[0] - _JUST_BEFORE if year else until, until)
                    # Intake goes first: both share one processor, and a sender is waiting for its answer.
                    self._intake.wait_until_idle(SLICE_SECONDS)

    def _run_year(self, year: int, due: datetime, until: datetime) -> None:
        if self._clock.stands_still:
            self._store.transact(partial(self._clock.advance, to=due))
        try:
            self._pre_booking.fall_due(year, self._clock.now())
            with self._store.read() as connection:
                if years.next_due(connection) == (due, year):
                    raise TimerStuck(f"It is still due at {due.isoformat()} after running.")
        except Unavailable:
            raise
        except Exception as error:
            log.exception("a year's timer failed", extra={"year": year})
            self._store.transact(partial(years.postpone, year=year, fault=cause_of(error), until=until + RETRY))

    def _run_dossiers(self, due: datetime, last: datetime, until: datetime) -> None:
        try:
            self._transactions.run(partial(self._run_some, due, last, until, AT_A_TIME))
        except SQLAlchemyError:
            # The database refused one dossier's write. Run them one by one to find that dossier.
            for _ in range(AT_A_TIME):
                try:
                    self._transactions.run(partial(self._run_some, due, last, until, 1))
                except SQLAlchemyError as error:
                    log.exception("a dossier's timer could not be stored")
                    self._transactions.run(partial(_postpone_first, last, cause_of(error), until + RETRY))

    def _run_some(self, due: datetime, last: datetime, until: datetime, most: int, work: UnitOfWork) -> None:
        # Nodes take turns, because late requests that fall due together are served in order of arrival.
        lock(work.connection, Lock.TIMERS)
        if self._clock.stands_still and due > work.now:
            self._clock.advance(work.connection, due)
            work.now = due
        slice_ends = time.monotonic() + SLICE_SECONDS
        for stored in work.dossiers.due(min(work.now, last), most):
            try:
                work.run_timer(stored)
            except SQLAlchemyError:
                raise
            except Exception as error:
                log.exception("a dossier's timer failed", extra={"dossier": stored.id})
                work.dossiers.postpone(stored, cause_of(error), max(until, work.now) + RETRY)
            if time.monotonic() > slice_ends:
                break


def _postpone_first(last: datetime, fault: str, until: datetime, work: UnitOfWork) -> None:
    for stored in work.dossiers.due(last, 1):
        work.dossiers.postpone(stored, fault, until)

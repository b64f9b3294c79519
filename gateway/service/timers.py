"""Runs what falls due. A timer is the `due` column of a dossier or a year, so it survives a restart."""

from __future__ import annotations

import logging
import threading
import time
from datetime import datetime, timedelta
from functools import partial
from typing import TYPE_CHECKING

from sqlalchemy.exc import SQLAlchemyError

from gateway.service import pre_booking
from gateway.service.decision.unit_of_work import TimerStuck, Work
from gateway.service.intake.incoming import cause_of
from gateway.store import dossiers, years
from gateway.store.database import Lock, Unavailable, lock

if TYPE_CHECKING:
    from gateway.service.gateway import Gateway

log = logging.getLogger(__name__)

POLL_SECONDS = 0.5
# A transaction ends at whichever comes first, so that a message never waits long for it.
AT_A_TIME = 25
TURN_SECONDS = 0.05
RETRY = timedelta(minutes=5)
_JUST_BEFORE = timedelta(microseconds=1)


class Timers:
    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway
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

    def _keep_running(self) -> None:
        while not self._stopping.is_set():
            try:
                self.run(self._gateway.now())
            except Unavailable:
                pass  # The watch raises the alert.
            except Exception:
                log.exception("the timers failed")
            self._stopping.wait(POLL_SECONDS)

    def run(self, until: datetime) -> None:
        """Everything that is due by then, in order. A sandbox's clock moves to each due time on the way."""
        with self._running:
            while True:
                with self._gateway.store.read() as connection:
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
                    # They share one processor, and a sender is waiting for its answer where a timer is not.
                    self._gateway.intake.wait_until_idle(TURN_SECONDS)

    def _run_year(self, year: int, due: datetime, until: datetime) -> None:
        gateway = self._gateway
        if gateway.clock.stands_still:
            gateway.store.transact(partial(gateway.clock.advance, to=due))
        try:
            pre_booking.fall_due(gateway, year, gateway.now())
            with gateway.store.read() as connection:
                if years.next_due(connection) == (due, year):
                    raise TimerStuck(f"It is still due at {due.isoformat()} after running.")
        except Unavailable:
            raise
        except Exception as error:
            log.exception("a year's timer failed", extra={"year": year})
            gateway.store.transact(partial(years.postpone, year=year, fault=cause_of(error), until=until + RETRY))

    def _run_dossiers(self, due: datetime, last: datetime, until: datetime) -> None:
        try:
            self._gateway.transact(partial(self._run_some, due, last, until, AT_A_TIME))
        except SQLAlchemyError:
            # The database refused something of one dossier. Go on one by one, to find whose it was.
            for _ in range(AT_A_TIME):
                try:
                    self._gateway.transact(partial(self._run_some, due, last, until, 1))
                except SQLAlchemyError as error:
                    log.exception("a dossier's timer could not be stored")
                    self._gateway.transact(partial(_postpone_first, last, cause_of(error), until + RETRY))

    def _run_some(self, due: datetime, last: datetime, until: datetime, most: int, work: Work) -> None:
        # Nodes take turns, because late requests that fall due together are served in order of arrival.
        lock(work.connection, Lock.TIMERS)
        if self._gateway.clock.stands_still and due > work.now:
            self._gateway.clock.advance(work.connection, due)
            work.now = due
        turn_ends = time.monotonic() + TURN_SECONDS
        for folder in work.cabinet.due(min(work.now, last), most):
            try:
                work.run_timer(folder)
            except SQLAlchemyError:
                raise
            except Exception as error:
                log.exception("a dossier's timer failed", extra={"dossier": folder.id})
                work.cabinet.postpone(folder, cause_of(error), max(until, work.now) + RETRY)
            if time.monotonic() > turn_ends:
                break


def _postpone_first(last: datetime, fault: str, until: datetime, work: Work) -> None:
    for folder in work.cabinet.due(last, 1):
        work.cabinet.postpone(folder, fault, until)

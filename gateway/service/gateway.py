"""The one place where the parts are wired together."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from datetime import datetime
from functools import partial
from typing import Self, TypeVar

from sqlalchemy import Connection

from gateway.config import Settings
from gateway.domain.decision import Decision
from gateway.domain.dossier import Address, Dossier
from gateway.domain.errors import Code, Refusal
from gateway.monitoring.alerts import Watch
from gateway.monitoring.metrics import Meter
from gateway.service import reload
from gateway.service.decision.unit_of_work import Work
from gateway.service.delivery.dispatcher import Delivery
from gateway.service.intake.group_commit import Intake
from gateway.service.timers import Timers
from gateway.store import dossiers, facts, outbox, oversight, schema, years
from gateway.store.clock import Clock
from gateway.store.database import Database, Unavailable
from gateway.store.tables import storable

T = TypeVar("T")


class Gateway:
    """Opening creates or migrates the database. A command needs no `start`, and can run beside a server."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.partners = {partner.company: partner for partner in settings.partners}
        self.corridor = settings.load_corridor()
        self._catalogue_in_file = self.corridor.catalogue
        self.store = Database(settings.database)
        try:
            schema.migrate(self.store)
            sandbox = settings.sandbox
            self.clock = Clock(self.store, sandbox is not None, sandbox.clock if sandbox else None)
            with self.store.read() as connection:
                # Only `start` loads a changed file, so a command decides on what the server decides on.
                loaded = reload.loaded_catalogue(connection)
        except BaseException:
            self.store.close()
            raise
        if loaded is not None:
            self.corridor.catalogue = loaded
        self.begun_years: set[int] = set()
        self.meter = Meter()
        self.intake = Intake(self)
        self._running = ExitStack()
        self._make_workers()

    def _make_workers(self) -> None:
        self.delivery = Delivery(self.settings, self.store, self.clock, self.meter)
        self.timers = Timers(self)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.intake.close()
        self.stop()
        self.store.close()

    def start(self) -> None:
        """Loads a changed catalogue, then delivers, runs timers and keeps watch until `stop`."""
        self.stop()
        reload.load_catalogue(self, self._catalogue_in_file)
        reload.recompute_dates(self)
        self._running.callback(self._make_workers)
        for worker in (self.delivery, self.timers, Watch(self)):
            worker.start()
            self._running.callback(worker.stop)

    def stop(self) -> None:
        self._running.close()

    def now(self) -> datetime:
        return self.clock.now()

    def ready(self) -> bool:
        """Whether a message could be stored."""
        try:
            if self.store.outage:
                self.store.transact(facts.probe)
            with self.store.read() as connection:
                facts.get(connection, facts.DATES)
        except Unavailable:
            return False
        return True

    def idle(self) -> bool:
        """Nothing is being decided, is due, or waits to be delivered. A dead letter waits for nothing."""
        if not self.intake.idle():
            return False
        with self.store.snapshot() as connection:
            now, year = self.clock.now(connection), years.next_due(connection)
            if any(due and due <= now for due in (dossiers.next_due(connection), year and year[0])):
                return False
            return not outbox.anything_to_deliver(connection, self.delivery.partners) and self.intake.idle()

    def move_clock(self, to: datetime, operator: str = "") -> None:
        """Runs everything that falls due on the way, in order, each at its own due time."""
        if not self.clock.stands_still:
            raise Refusal(Code.WRONG_STATE, "Only a sandbox's clock can be moved. This gateway follows real time.")
        if to < (now := self.now()):
            raise Refusal(Code.OUTSIDE_WINDOW, f"The clock stands at {now.isoformat()} and never goes back.")
        self.timers.run(to)
        with self.store.write() as connection:
            self.clock.advance(connection, to)
            if operator:
                oversight.record(connection, to, operator, "move_clock", detail=f"From {now.isoformat()}.")
        # A message may have come in meanwhile.
        self.timers.run(to)

    def act_on(
        self,
        dossier_id: str,
        operator: str,
        action: str,
        decide: Callable[[Decision, Dossier], None],
        detail: str = "",
    ) -> Dossier:
        """An operator's action. `decide` may be called again if another node was quicker."""

        def act(work: Work) -> Dossier:
            dossier = work.open(Address(id=storable(dossier_id)))
            if dossier is None:
                raise dossiers.missing(dossier_id)
            decision = work.decision(operator)
            decide(decision, dossier)
            work.conclude(decision, dossier)
            oversight.record(work.connection, work.now, operator, action, dossier.id, detail)
            return dossier

        return self.transact(act)

    def transact(self, decide: Callable[[Work], T]) -> T:
        """Decide, commit, and only then call delivery."""
        work, result = self.store.transact(partial(self._work, decide))
        self.delivery.wake(work.recipients())
        return result

    def _work(self, decide: Callable[[Work], T], connection: Connection) -> tuple[Work, T]:
        work = Work(self, connection)
        result = decide(work)
        work.flush()
        return work, result

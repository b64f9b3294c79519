"""The one place where the parts are wired together. Each part is handed what it uses, and none knows this class."""

from contextlib import ExitStack
from datetime import datetime
from functools import partial
from typing import Self

from gateway.config import Settings
from gateway.config.certificates import Certificates
from gateway.domain.corridor import Corridor
from gateway.monitoring.alerts import Alerts
from gateway.monitoring.digests import digests
from gateway.monitoring.health import database_ready
from gateway.monitoring.heartbeats import Heartbeats
from gateway.monitoring.metrics import Metrics
from gateway.monitoring.presence import Presence
from gateway.queries.dossiers import DossierQueries
from gateway.queries.free_capacity import FreeCapacity
from gateway.queries.messages import MessageQueries
from gateway.queries.reports import Reports
from gateway.queries.years import Outcome, YearQueries
from gateway.service import reload
from gateway.service.actions import DossierActions
from gateway.service.catalogue import CatalogueLoader
from gateway.service.decision.outgoing import OutgoingWriter
from gateway.service.decision.transactions import Transactions
from gateway.service.delivery import Delivery
from gateway.service.intake.group_commit import Intake
from gateway.service.message_actions import MessageActions
from gateway.service.operations import Operations
from gateway.service.pre_booking import PreBookingRunner
from gateway.service.timers import SLICE_SECONDS, Timers
from gateway.store import catalogue, dossiers, opening, outbox, years
from gateway.store.catalogue import CatalogueCopy, Edition
from gateway.store.clock import Clock
from gateway.store.database import Database


class Gateway:
    """Opening migrates the database, or with `create` makes it. A command needs no `start`, even beside a server."""

    def __init__(self, settings: Settings, *, create: bool = True) -> None:
        self.settings = settings
        self.certificates = Certificates(settings.tls)
        self.partners = {partner.company: partner for partner in settings.partners}
        sandbox = settings.sandbox
        self.store = opening.open_database(settings.database, sandbox=sandbox is not None, create=create)
        try:
            self.clock = Clock(self.store, sandbox is not None, sandbox.clock if sandbox else None)
            with self.store.read() as connection:
                # Only `start` loads a changed file, so that a command uses the same catalogue as the server.
                edition, loaded = catalogue.get(connection)
            self.corridor = settings.load_corridor(loaded)
        except BaseException:
            self.store.close()
            raise
        self._running = ExitStack()
        self._wire(settings, self.store, self.corridor, self.clock, edition)

    def _wire(self, settings: Settings, store: Database, corridor: Corridor, clock: Clock, edition: Edition) -> None:
        copy = CatalogueCopy(store, corridor, edition)

        # The parts that read.
        self.dossiers = DossierQueries(store, corridor)
        self.messages = MessageQueries(settings, store, clock)
        self.years = YearQueries(store, corridor, clock)
        self.free_capacity = FreeCapacity(store, corridor, clock, copy)
        self.reports = Reports(store, corridor, clock, self.years)
        self.metrics = Metrics(store, self.messages, self.certificates)

        # The parts that write.
        self.catalogue = CatalogueLoader(settings, store, corridor, clock, copy)
        self.delivery = Delivery(settings, store, clock, self.metrics, self.certificates)
        self.transactions = Transactions(store, corridor, copy, clock, OutgoingWriter(settings), self.delivery.wake)
        self.intake = Intake(settings, self.transactions, self.metrics)
        self.pre_booking = PreBookingRunner(store, corridor, copy, clock, self.years, self.transactions)
        self.timers = Timers(store, clock, self.transactions, self.pre_booking, self.intake)
        self.dossier_actions = DossierActions(self.dossiers, self.transactions)
        self.message_actions = MessageActions(settings, store, clock, self.transactions, self.delivery)
        give_way = partial(self.intake.wait_until_idle, SLICE_SECONDS)
        self.operations = Operations(settings, store, corridor, clock, self.transactions, give_way)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.intake.close()
        self.stop()
        self.store.close()

    def start(self) -> None:
        """Load a changed catalogue, then run delivery, timers, heartbeats and alerts until `stop`."""
        self.stop()
        with self.store.read() as connection:
            opening.check_rights(connection, self.store.name)
        self.catalogue.load_at_start()
        reload.recompute_dates(self.store, self.corridor, self.transactions)
        presence = Presence(self.store, digests(self.settings, self.corridor), self.certificates)
        heartbeats = Heartbeats(self.settings, self.store, self.certificates)
        alerts = Alerts(self.settings, self.store, self.clock, self.delivery.partners)
        for part in (
            presence,
            self.catalogue,
            self.delivery,
            self.timers,
            self.operations.background,
            heartbeats,
            alerts,
        ):
            part.start()
            self._running.callback(part.stop)

    def stop(self) -> None:
        self._running.close()

    def now(self) -> datetime:
        return self.clock.now()

    def ready(self) -> bool:
        return database_ready(self.store)

    def idle(self) -> bool:
        """Whether nothing is being decided, is due, or waits to be delivered. Dead letters do not count."""
        if not self.intake.idle():
            return False
        with self.store.snapshot() as connection:
            now, year = self.clock.now(connection), years.next_due(connection)
            if any(due and due <= now for due in (dossiers.next_due(connection), year and year[0])):
                return False
            if not self.operations.idle(connection):
                return False
            return not outbox.anything_to_deliver(connection, self.delivery.partners) and self.intake.idle()

    def move_clock(self, to: datetime, operator: str = "") -> None:
        self.timers.move_clock(to, operator)

    def pre_book(self, year: int, operator: str) -> Outcome:
        """Run pre-booking now, and then the timers by which the dossiers take up their awards."""
        outcome = self.pre_booking.run(year, operator)
        self.timers.run(self.now())
        return outcome

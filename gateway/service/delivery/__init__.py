"""Sends what is in the outbox, in order for each partner and dossier."""

from collections.abc import Iterable
from functools import partial

from gateway.config import Settings
from gateway.config.certificates import Certificates
from gateway.monitoring.metrics import Metrics
from gateway.service.delivery.dispatcher import Dispatcher
from gateway.store import outbox
from gateway.store.clock import Clock
from gateway.store.database import Database


class Delivery:
    """Starts and stops the dispatcher. While none runs, messages stay queued."""

    def __init__(
        self, settings: Settings, store: Database, clock: Clock, metrics: Metrics, certificates: Certificates
    ) -> None:
        self.partners = [partner.company for partner in settings.partners] + ([outbox.MAIL] if settings.mail else [])
        self._new_dispatcher = partial(Dispatcher, settings, store, clock, metrics, certificates)
        self._dispatcher: Dispatcher | None = None

    def start(self) -> None:
        self._dispatcher = self._new_dispatcher()
        self._dispatcher.start()

    def stop(self) -> None:
        if self._dispatcher:
            self._dispatcher.stop()
            self._dispatcher = None

    def wake(self, partners: Iterable[str]) -> None:
        """Look for these partners' messages now, without waiting for the next poll."""
        if dispatcher := self._dispatcher:
            dispatcher.wake(partners)

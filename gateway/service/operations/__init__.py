"""Restrictions and running reports. Storing them is quick; what follows from them is worked out in the background."""

from collections.abc import Callable

from sqlalchemy import Connection

from gateway.config import Settings
from gateway.domain.corridor import Corridor
from gateway.queries.restrictions import RestrictionQueries
from gateway.queries.traffic import TrafficQueries
from gateway.service.decision.transactions import Transactions
from gateway.service.operations.background import Background
from gateway.service.operations.desk import RestrictionDesk
from gateway.service.operations.running import RunningReports
from gateway.service.operations.warner import Warner
from gateway.sheets.restrictions import read_lines
from gateway.sheets.text import read_bytes
from gateway.store.clock import Clock
from gateway.store.database import Database
from gateway.store.running import waiting


class Operations:
    """`give_way` returns when the messages that partners are waiting on have had their turn."""

    def __init__(
        self,
        settings: Settings,
        store: Database,
        corridor: Corridor,
        clock: Clock,
        transactions: Transactions,
        give_way: Callable[[], None],
    ) -> None:
        file = settings.restrictions.lines
        lines = read_lines(read_bytes(file), str(file), corridor, settings.sheets.encoding) if file else {}
        self.traffic = TrafficQueries(store, corridor, lines)
        self.restrictions = RestrictionQueries(store, corridor, clock, self.traffic, settings.restrictions.publications)
        self.desk = RestrictionDesk(settings, corridor, transactions, self.restrictions)
        self.background = Background(self.catch_up, give_way)
        pause = self.background.pause
        self._warner = Warner(store, corridor, clock, transactions, self.traffic, self.restrictions, pause)
        self.running = RunningReports(settings, store, corridor, clock, self.traffic, pause)

    def catch_up(self) -> None:
        """Send the warnings that are due, and find the runs of new reports. A server does this by itself."""
        self._warner.run()
        self.running.match()

    def idle(self, connection: Connection) -> bool:
        return self._warner.idle(connection) and not waiting(connection, 1)

"""The same world on a real gateway with a SQLite file. It is not started, so what it queues stays queued."""

from contextlib import ExitStack
from tempfile import TemporaryDirectory

from msgspec.structs import replace
from sqlalchemy import select

from gateway.domain.errors import Refusal
from gateway.service.gateway import Gateway
from gateway.store import dossiers, ledger
from gateway.store.tables import records
from tests.domain.world import CORE, US, World, corridor, cr
from tests.service import rig


class StoredWorld(World):
    def __init__(self, gateway=None, **settings):
        self._opened = ExitStack()
        if not gateway:
            folder = self._opened.enter_context(TemporaryDirectory())
            gateway = self._opened.enter_context(Gateway(rig.settings_for(f"sqlite:///{folder}/gateway.db")))
            vars(gateway.corridor).update(vars(corridor(**settings)))
        self.gateway, self.corridor, self.sent, self._read = gateway, gateway.corridor, [], 0

    def close(self):
        self._opened.close()

    @property
    def now(self):
        return self.gateway.now()

    @property
    def stored(self):
        with self.gateway.store.read() as connection:
            return dict(connection.execute(select(records.c.dossier, records.c.body)).all())

    @property
    def held(self):
        held = {}
        with self.gateway.store.read() as connection:
            for dossier, _, booking in ledger.booked(connection):
                held.setdefault(dossier, []).append(booking)
        return held

    def send(self, act, sender=None):
        act = replace(act, sender=sender or act.sender, recipient=US)
        entry = rig.send(self.gateway, rig.written(act, sent_at=act.sent_at or self.now), act.sender)
        assert entry.status != "failed", entry.text
        sent = self._newly_sent()
        if entry.status == "refused":
            assert [each.step for each in sent] == ["error"]
            raise Refusal(entry.code, entry.text)
        return sent

    def operate(self, action, core=CORE):
        self.gateway.dossier_actions.perform(str(cr(core)), action, "desk")
        return self._newly_sent()

    def _move_to(self, to):
        self.gateway.move_clock(max(to, self.now))
        with self.gateway.store.read() as connection:
            assert dossiers.faults(connection) == []
        return self._newly_sent()

    def _newly_sent(self):
        entries = [each for each in rig.journal(self.gateway, direction="out") if each.name != "Mail"]
        new, self._read = entries[self._read :], len(entries)
        acts = [rig.act_in(self.gateway.messages.message(each.number).body) for each in new]
        self.sent += acts
        return acts

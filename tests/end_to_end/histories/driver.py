"""The gateway in memory, with XML in and XML out. No other file here imports the product.

It holds only plain values, so that a pickle of it is a cheap snapshot.
"""

import json
import tempfile
from datetime import datetime
from functools import cache
from pathlib import Path

import msgspec

from gateway import config, safe_xml
from gateway.domain import deadlines, dispatch
from gateway.domain.decision import Decision
from gateway.domain.errors import Refusal
from gateway.domain.messages import receipts
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.year import Year
from gateway.domain.summary import summary_of
from gateway.interfaces.checks import violations
from gateway.interfaces.translation import translate
from gateway.queries.views import dossier_view
from gateway.service.decision.outgoing import OutgoingWriter
from gateway.service.intake.incoming import IncomingMessage
from gateway.store import codec
from tests.end_to_end.histories.messages import TRAIN
from tests.end_to_end.histories.settings import write_settings

START = datetime.fromisoformat("2027-11-01T09:00:00+01:00")


@cache
def _configured(interfaces, layout):
    with tempfile.TemporaryDirectory() as folder:
        settings = config.load(write_settings(Path(folder), dict(interfaces), layout))
        return settings, settings.load_corridor(), OutgoingWriter(settings)


class Gateway:
    """Dossiers are known by the core of their identifiers. What is sent comes as pairs of partner and XML."""

    def __init__(self, interfaces, layout):
        self.configuration = interfaces, layout
        self.now, self.last_mail = START, None
        self.stored, self.summaries, self.held = {}, {}, {}

    @property
    def corridor(self):
        return _configured(*self.configuration)[1]

    def receive(self, company, xml):
        """Gives what is sent, and the code and text of a refusal."""
        settings = _configured(*self.configuration)[0]
        partner = next(each for each in settings.partners if each.company == company)
        incoming = IncomingMessage.of(settings, partner, safe_xml.parse(xml), xml)
        assert not incoming.fault, incoming.fault
        act, problems = incoming.act, incoming.problems
        core = (act.planned("CR") or act.planned("TR")).core
        if not problems:
            decision = Decision(self.corridor, self.now, _Ledger(self))
            try:
                return self._keep(core, decision, dispatch.receive(decision, self._load(core), act)), 0, ""
            except Refusal as refusal:
                problems = refusal.problems
        decision, dossier = Decision(self.corridor, self.now, _Ledger(self), company, act), self._load(core)
        if not incoming.header.is_answer:
            reference = incoming.header.reference
            error = receipts.refusal(self.corridor, company, reference, act.ids, problems, dossier)
            dispatch.refuse(decision, dossier, act, error)
        return self._keep(core, decision, dossier), int(problems[0].code), problems[0].text

    def summary(self, core):
        return msgspec.to_builtins(self.summaries[core])

    def timetable(self, core):
        return json.loads(msgspec.json.encode(dossier_view(self._load(core), self.corridor).timetable))

    def bookings(self, core):
        return [(each.key, list(each.days)) for each in self.held.get(core, ())]

    def violations(self, interface, root):
        return [f"{each.code} {each.text}" for each in violations(interface, root)]

    def wait(self, duration):
        sent, until = [], self.now + duration
        while due := [(each.due, core) for core, each in self.summaries.items() if each.due and each.due <= until]:
            at, core = min(due)
            self.now = max(self.now, at.astimezone(START.tzinfo))
            decision, dossier = Decision(self.corridor, self.now, _Ledger(self)), self._load(core)
            deadlines.fall_due(decision, dossier)
            sent += self._keep(core, decision, dossier)
            assert not self.summaries[core].due or self.summaries[core].due > self.now, "a timer stays due"
        self.now = until
        return sent

    def _load(self, core):
        return codec.decode(Dossier, self.stored[core]) if core in self.stored else None

    def _keep(self, core, decision, dossier):
        writer = _configured(*self.configuration)[2]
        translate(decision, dossier, writer.interfaces)
        if dossier:
            self.save(core, dossier)
        for id, incident in decision.elsewhere:
            other = next(core for core, each in self.summaries.items() if each.id == id)
            decision.alert(dossier := self._load(other), incident.kind, incident.text)
            self.save(other, dossier)
        if decision.mail and core == TRAIN:
            self.last_mail = self.now
        rows = (writer.message(act, "", None, self.now) for act in decision.outgoing)
        return [(row["partner"], codec.unpack(row["body"])) for row in rows]

    def save(self, core, dossier):
        self.stored[core], self.held[core] = codec.encode(dossier), dossier.capacity.bookings
        self.summaries[core] = summary_of(dossier, self.corridor)


class _Ledger:
    def __init__(self, gateway):
        self._gateway = gateway

    def bookings(self, keys, without):
        others = (held for core, held in self._gateway.held.items() if self._gateway.summaries[core].id != without)
        return [each for held in others for each in held if each.key in keys]

    def award(self, dossier):
        return None

    def year(self, year):
        return Year(year, "secret", pre_booked_at=START)

    def linked(self, dossier):
        """No request of a history names another dossier."""
        return []

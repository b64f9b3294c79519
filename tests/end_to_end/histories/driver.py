"""The gateway in memory, and the test kit's strict PCS, each with XML in and XML out.

No other file here imports the product.
"""

import json
import tempfile
from datetime import datetime
from functools import cache
from pathlib import Path

import msgspec

from gateway import config, safe_xml, taf
from gateway.domain import deadlines, dispatch
from gateway.domain.allocation.claims import claim_of
from gateway.domain.allocation.pre_booking import pre_book
from gateway.domain.allocation.serving import is_ranked
from gateway.domain.decision import Decision, Refused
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
from gateway.testkit import Behaviour
from gateway.testkit.partners.partner import SimulatedPartner
from tests.end_to_end.histories.messages import TRAIN
from tests.end_to_end.histories.network import PCS, PRE_BOOKING
from tests.end_to_end.histories.settings import write_settings


@cache
def _configured(interfaces, layout):
    with tempfile.TemporaryDirectory() as folder:
        settings = config.load(write_settings(Path(folder), dict(interfaces), layout))
        return settings, settings.load_corridor(), OutgoingWriter(settings)


class Gateway:
    """Dossiers are known by the core of their identifiers. What is sent comes as pairs of partner and XML."""

    def __init__(self, interfaces, layout, now=PRE_BOOKING):
        self.configuration = interfaces, layout
        self.now, self.last_mail = now, None
        self.stored, self.summaries, self.held = {}, {}, {}
        self.awards, self.refused = {}, []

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
            decision = self._decision(core)
            try:
                return self._keep(core, decision, dispatch.receive(decision, self._load(core), act)), 0, ""
            except Refusal as refusal:
                problems = refusal.problems
        decision, dossier = self._decision(core), self._load(core)
        if not incoming.header.is_answer:
            error = receipts.refusal(self.corridor, company, incoming.header.reference, act.ids, problems, dossier)
            dispatch.refuse(decision, dossier, act, error)
        if company == PCS:
            self.refused.append((core, Refused(act.step, problems[0].code, act.ids, act.sent_at)))
        return self._keep(core, decision, dossier), int(problems[0].code), problems[0].text

    def summary(self, core):
        return msgspec.to_builtins(self.summaries[core])

    def view(self, core):
        """The dossier as the API gives it."""
        return json.loads(msgspec.json.encode(dossier_view(self._load(core), self.corridor)))

    def bookings(self, core):
        return [(each.key, list(each.days)) for each in self.held.get(core, ())]

    def violations(self, interface, root):
        return [f"{each.code} {each.text}" for each in violations(interface, root)]

    def wait(self, duration):
        until = self.now + duration
        if not self.now < PRE_BOOKING <= until:
            return self._run_timers(until)
        sent = self._run_timers(PRE_BOOKING)
        ranked = [dossier for dossier in map(self._load, self.stored) if is_ranked(dossier, self.now)]
        for award in pre_book(
            [claim_of(each, self.corridor) for each in ranked], [], Year(2028, "secret"), self.corridor
        ):
            self.awards[award.dossier] = award
            sent += self._fall_due(self._core_of(award.dossier))
        return sent + self._run_timers(until)

    def _run_timers(self, until):
        sent = []
        while due := [(each.due, core) for core, each in self.summaries.items() if each.due and each.due <= until]:
            at, core = min(due)
            self.now = max(self.now, at.astimezone(self.now.tzinfo))
            sent += self._fall_due(core)
            assert not self.summaries[core].due or self.summaries[core].due > self.now, "a timer stays due"
        self.now = until
        return sent

    def _fall_due(self, core):
        decision, dossier = self._decision(core), self._load(core)
        deadlines.fall_due(decision, dossier)
        return self._keep(core, decision, dossier)

    def _decision(self, core):
        refused = [each for own, each in self.refused if own == core]
        return Decision(self.corridor, self.now, _Ledger(self), refused=refused)

    def _core_of(self, id):
        return next(core for core, each in self.summaries.items() if each.id == id)

    def _load(self, core):
        return codec.decode(Dossier, self.stored[core]) if core in self.stored else None

    def _keep(self, core, decision, dossier):
        writer = _configured(*self.configuration)[2]
        translate(decision, dossier, writer.interfaces)
        if dossier:
            self.save(core, dossier)
        for id, incident in decision.elsewhere:
            decision.alert(dossier := self._load(self._core_of(id)), incident.kind, incident.text)
            self.save(self._core_of(id), dossier)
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
        return self._gateway.awards.get(dossier)

    def year(self, year):
        return Year(year, "secret", pre_booked_at=PRE_BOOKING if self._gateway.now >= PRE_BOOKING else None)

    def linked(self, dossier):
        """No request of a history names another dossier."""
        return []


class StrictPcs:
    """The system alone, for one dossier. It refuses, gives notice and promotes; its applicants are the history's."""

    def __init__(self):
        self._partner = SimulatedPartner(PCS, "pcs", interface="rne-pcs", behaviour=Behaviour(answer="receipts"))

    @property
    def _dossier(self):
        return next(iter(self._partner.system.dossiers.values()))

    @property
    def phase(self):
        return self._dossier.phase.value

    @property
    def paths(self):
        acts = self._dossier.request.paths.values()
        return [taf.write(act, taf.Dialect.SECTOR_3_5, pcs_link=True).xml for act in acts]

    def sends(self, xml):
        self._partner.system.learn(self._partner.message(safe_xml.parse(xml)).act)

    def gets(self, xml):
        return [each.xml for each in self._partner.answers(self._partner.message(safe_xml.parse(xml)))]

    def waits(self, until: datetime):
        self._partner.now = until
        return [each.xml for each in self._partner.own_steps(until)]

"""The domain with a ledger in memory. Every message, in or out, goes through XML, and every dossier through storage."""

import dataclasses
import itertools
from datetime import date, datetime, timedelta
from functools import cache

import pytest
from msgspec.structs import replace

from gateway import config, safe_xml, taf
from gateway.domain import deadlines, dispatch
from gateway.domain.acts import Act, AffectedSection, Identifier, Process, Step
from gateway.domain.allocation.claims import claim_of
from gateway.domain.allocation.pre_booking import pre_book
from gateway.domain.allocation.serving import is_ranked
from gateway.domain.calendar import MILESTONES, start_of
from gateway.domain.catalogue import Catalogue, Product
from gateway.domain.corridor import Rules
from gateway.domain.days import Days
from gateway.domain.decision import Decision
from gateway.domain.errors import Refusal
from gateway.domain.model.dossier import Dossier, address_of
from gateway.domain.model.states import AWAITING_PRE_BOOKING
from gateway.domain.model.year import Year
from gateway.domain.path import DAY
from gateway.domain.summary import summary_of
from gateway.interfaces import Interface
from gateway.interfaces.translation import translate
from gateway.queries.files import read_file
from gateway.queries.views import as_it_stands, dossier_view
from gateway.resources import FIXTURES
from gateway.store import codec
from tests.taf import official

PCS, US, DB, SNCF, ADIF, IP = "3178", "3768", "0080", "0087", "0071", "0094"
CORE, PAP, LATER_PAP = "KOELNENTRON1", "RFC04PAP0101", "RFC04PAP0103"
# The sample run's locations, by index.
KOELN, MANNHEIM, SAARBRUECKEN, FORBACH, VALENTON, BORDEAUX, HENDAYE = range(7)
IRUN, MIRANDA, MEDINA, SALAMANCA, FUENTES, VILAR, ENTRONCAMENTO = range(7, 14)
SAMPLE = read_file(FIXTURES / "corridor" / "request.xml").act
RUN = SAMPLE.path
MINUTE = 60


@cache
def sample_corridor():
    return config.load(FIXTURES / "corridor" / "gateway.toml").load_corridor()


def corridor(rows=None, ims=None, applicants=(), interfaces=None, **rules):
    """The sample corridor. `rows` turns its catalogue's rows into others, and `ims` changes IMs' settings."""
    sample = sample_corridor()

    def speaking(company):
        return (interfaces or {}).get(company, Interface)

    return dataclasses.replace(
        sample,
        catalogue=Catalogue(rows(list(sample.catalogue))) if rows else sample.catalogue,
        ims={
            code: replace(im, conventions=speaking(code).conventions, **(ims or {}).get(code, {}))
            for code, im in sample.ims.items()
        },
        pcs_conventions=speaking(PCS).conventions,
        applicants={each.company: each for each in applicants},
        rules=Rules(**rules),
    )


def with_reserve(rows):
    return [*rows, *(replace(row, product=Product.RESERVE) for row in rows)]


def changed(where=lambda row: True, **changes):
    return lambda rows: [replace(row, **changes) if where(row) else row for row in rows]


def days(first, last=None, weekdays="1234567"):
    return Days.between(date.fromisoformat(first), date.fromisoformat(last or first), weekdays)


def edited(path, where=None, **changes):
    """The path with these fields at the locations whose index is in `where`, or at all."""
    at = (replace(each, **changes) if where is None or n in where else each for n, each in enumerate(path.locations))
    return replace(path, locations=tuple(at))


def with_train(path, **changes):
    return edited(path, [0], train=replace(path.origin.train, **changes))


def stretch(start, end, run=RUN):
    at = run.piece(start, end)
    if start > 0:
        at[0] = replace(at[0], train=run.train_at(start))
    return replace(run, locations=tuple(at))


def request(core=CORE, run=RUN, applicant="2180", on=None, **changes):
    run = edited(run.on(on or run.days), applicant=applicant, ru=applicant) if applicant else run.on(on or run.days)
    ids = tuple(
        replace(each, core=core, company=PCS if each.type == "CR" else applicant or "2180") for each in SAMPLE.ids
    )
    route = edited(run, train=None, pap="", parameters=(), carried=())
    fields = {"ids": ids, "path": run, "route": route, "lead_ru": applicant or "2180", "construction_start": run.origin}
    return replace(SAMPLE, **{**fields, "sent_at": None, **changes})


def parts(act=None, offsets=True):
    """The request as one message per IM, each on its own calendar."""
    act = act or request()
    ends = [(KOELN, FORBACH), (FORBACH, HENDAYE), (IRUN, FUENTES), (VILAR, ENTRONCAMENTO)]
    paths = [stretch(*each, act.path) for each in ends]
    paths = [path.with_offset(path.start // DAY) for path in paths]
    return [
        replace(
            act,
            path=path if offsets else replace(path, offset=None),
            ids=tuple(replace(each, variant=f"0{n}") if each.type == "PR" else each for each in act.ids),
        )
        for n, path in enumerate(paths, 1)
    ]


def error_about(ours, *problems):
    """A partner's ErrorMessage about a message that it has had."""
    return Act(
        step=Step.ERROR, sender=ours.recipient, recipient=US, ids=ours.ids, answers=ours.reference, problems=problems
    )


def cr(core=CORE):
    return Identifier("CR", PCS, core, "00", 2028)


def section(start, end, on):
    return AffectedSection(RUN.locations[start], RUN.locations[end], on)


class World:
    def __init__(self, of=None, **settings):
        self.corridor = of or corridor(**settings)
        self.interfaces = settings.get("interfaces", {})
        self.now = datetime.fromisoformat("2027-03-01T09:00+01:00")
        self.stored, self.due, self.held, self.awards = {}, {}, {}, {}
        self.record = Year(2028, "secret")
        self.sent, self.mail = [], []
        self._numbers = itertools.count()

    # The ledger.
    def bookings(self, keys, without):
        return [each for id, held in self.held.items() for each in held if id != without and each.key in keys]

    def award(self, dossier):
        return self.awards.get(dossier)

    def year(self, year):
        return self.record

    def linked(self, dossier):
        others = (codec.decode(Dossier, each) for id, each in self.stored.items() if id != dossier.id)
        return [each for each in others if dossier.names(each) or each.names(dossier)]

    def asking_for(self, pap):
        every = (codec.decode(Dossier, each) for each in self.stored.values())
        return [d for d in every if d.state in AWAITING_PRE_BOOKING and any(use.section.pap == pap for use in d.uses)]

    def dossier(self, core=CORE):
        return codec.decode(Dossier, self.stored[str(cr(core))])

    def route(self, core=CORE, number=0):
        return self.dossier(core).routes[number]

    def timetable(self, core=CORE):
        dossier = self.dossier(core)
        return [path for route in dossier.routes for path in as_it_stands(dossier, route, self.corridor)]

    def cancelled(self, core=CORE):
        """The days of each cancelled stretch."""
        return [Days.of(each.days.dates) for each in dossier_view(self.dossier(core), self.corridor).cancelled]

    def state(self, core=CORE):
        return self.dossier(core).state

    def summary(self, core=CORE):
        return summary_of(self.dossier(core), self.corridor)

    def send(self, act, sender=None):
        """Gives what the gateway sends in return. A Refusal leaves everything as it was."""
        act = self._over_the_wire(replace(act, sender=sender or act.sender, recipient=US))
        address = address_of(act, US)
        known = (codec.decode(Dossier, each) for id, each in self.stored.items() if address.id in ("", id))
        dossier = next((d for d in known if address.id or d.code == address.code or d.train == address.train), None)
        decision = Decision(self.corridor, self.now, self)
        return self._keep(decision, dispatch.receive(decision, dossier, act))

    def refused(self, act, sender=None):
        with pytest.raises(Refusal) as refusal:
            self.send(act, sender)
        return refusal.value

    def operate(self, action, core=CORE):
        decision, dossier = Decision(self.corridor, self.now, self, by="desk"), self.dossier(core)
        action.perform(decision, dossier)
        return self._keep(decision, dossier)

    def clock(self, to, plus=timedelta()):
        """To a milestone, a date or an instant, or by a timedelta. Gives what is sent on the way."""
        if isinstance(to, str):
            to = self.corridor.calendar(2028).start(to) if to in MILESTONES else start_of(date.fromisoformat(to))
        return self._move_to((self.now + to if isinstance(to, timedelta) else to) + plus)

    def _move_to(self, to):
        first = len(self.sent)
        while True:
            due, id = min(((due, id) for id, due in self.due.items() if due), default=(None, None), key=lambda e: e[0])
            ranking = None if self.record.pre_booked_at else self.corridor.calendar(2028).start("alternatives")
            if ranking and ranking <= min(to, due or to):
                self.now = max(self.now, ranking)
                self.pre_book()
            elif due and due <= to:
                self.now = max(self.now, due)
                decision, dossier = Decision(self.corridor, self.now, self), codec.decode(Dossier, self.stored[id])
                deadlines.fall_due(decision, dossier)
                self._keep(decision, dossier)
                assert not self.due[id] or self.due[id] > self.now
            else:
                self.now = max(self.now, to)
                return self.sent[first:]

    def pre_book(self):
        waiting = (codec.decode(Dossier, each) for each in self.stored.values())
        annual = [d for d in waiting if is_ranked(d, self.now)]
        for award in pre_book([claim_of(each, self.corridor) for each in annual], [], self.record, self.corridor):
            self.awards[award.dossier], self.due[award.dossier] = award, self.now
        self.record.pre_booked_at = self.now

    def _keep(self, decision, dossier):
        translate(decision, dossier, self.interfaces)
        for id, incident in decision.elsewhere:
            other = codec.decode(Dossier, self.stored[id])
            other.incidents.append(incident)
            self.stored[id] = codec.encode(other)
        self.stored[dossier.id], self.held[dossier.id] = codec.encode(dossier), dossier.capacity.bookings
        self.due[dossier.id] = summary_of(dossier, self.corridor).due
        outgoing = [self._over_the_wire(act, ours=True) for act in decision.outgoing]
        self.sent += outgoing
        self.mail += decision.mail
        for id, step in decision.follow_ups:
            own, other = Decision(self.corridor, self.now, self), codec.decode(Dossier, self.stored[id])
            step(own, other)
            deadlines.fall_due(own, other)
            outgoing = outgoing + self._keep(own, other)
        return outgoing

    def _over_the_wire(self, act, ours=False):
        identifier = act.identifier if ours and act.identifier else f"message-{next(self._numbers)}"
        act = replace(act, identifier=identifier, sent_at=act.sent_at or self.now)
        pcs_link = PCS in (act.sender, act.recipient)
        xml = taf.write(act, taf.Dialect.SECTOR_3_5, pcs_link=pcs_link).xml
        if ours and official.FOLDER.is_dir():
            official.assert_valid(xml, taf.Dialect.SECTOR_3_5)
        return taf.read(safe_xml.parse(xml), pcs_link=pcs_link).act

    # The partners.
    def legs(self, core=CORE, im=None):
        """The latest request under each PR that the IMs have had, in order of the run."""
        asked = (each for each in self.sent if each.step in (Step.REQUEST, Step.PRE_BOOKED_LEG))
        latest = {each.planned("PR"): each for each in asked if each.planned("CR") == cr(core)}
        return [latest[leg.pr] for leg in self.dossier(core).legs if leg.pr and im in (None, leg.im)]

    def offer(self, leg, step=Step.FINAL_OFFER, late=0, on=None, pa="1", path=None, **changes):
        """An IM's answer to a relayed leg. `on` are the leg's own dates."""
        own = Identifier("PA", leg.recipient, f"{leg.planned('PR').core[-2:]}{pa}".ljust(12, "-"), "01", 2028)
        path = (path or leg.path).shifted(late * MINUTE)
        return Act(
            step=step, sender=leg.recipient, recipient=US, ids=(*leg.ids, own), path=path.on(on or path.days), **changes
        )

    def all_offer(self, step=Step.FINAL_OFFER, core=CORE, but=None):
        flexible = (leg for leg in self.legs(core) if leg.step is Step.REQUEST and leg.recipient != but)
        return [act for leg in flexible for act in self.send(self.offer(leg, step))]

    def say(self, step, core=CORE, sender=PCS, pa=None, **changes):
        """A message that names the dossier by its CR alone."""
        if step is Step.WITHDRAWAL:
            return replace(request(core), step=step, sender=sender, **changes)
        return Act(step=step, sender=sender, recipient=US, ids=(cr(core), *([pa] if pa else [])), **changes)

    # The way to each stage of the sample request.
    def relayed(self, process=Process.ANNUAL, act=None):
        self.clock({Process.ANNUAL: self.now, Process.LATE: "2027-05-03", Process.AD_HOC: "2027-10-20"}[process])
        self.send(act or request(process=process))
        self.clock("alternatives")
        return self

    def offered(self, process=Process.ANNUAL, act=None):
        self.relayed(process, act).all_offer()
        self.clock("final_offer")
        return self

    def booked(self, process=Process.ANNUAL, act=None):
        self.offered(process, act).send(self.say(Step.ACCEPTANCE))
        self.all_offer(Step.BOOKED)
        return self


def only(acts, step, to=None):
    return [act for act in acts if act.step is step and to in (None, act.recipient)]


def codes(acts, to=None):
    return [problem.code for act in only(acts, Step.ERROR, to) for problem in act.problems]


def text(acts):
    return " ".join(words for act in acts for words in (*act.texts, *(problem.text for problem in act.problems)))

"""The partners, the gateway and the wire between them."""

import random
import uuid
from collections import Counter, deque
from dataclasses import replace
from datetime import timedelta

from lxml import etree

from tests.end_to_end.histories.applicants import Applicants
from tests.end_to_end.histories.calendar import MOMENTS, REQUEST_DEADLINE
from tests.end_to_end.histories.db_infrago import DbInfraGo
from tests.end_to_end.histories.diary import Diary
from tests.end_to_end.histories.driver import Gateway
from tests.end_to_end.histories.infrastructure_manager import InfrastructureManager
from tests.end_to_end.histories.messages import RECEIPT, TRAIN, Broken, days_text
from tests.end_to_end.histories.network import DB, LAYOUTS, PCS, SNCF
from tests.end_to_end.histories.oracle import Oracle
from tests.end_to_end.histories.pcs import AD_HOC, GenericPcs
from tests.end_to_end.histories.reading import read
from tests.end_to_end.histories.rne_pcs import RnePcs
from tests.end_to_end.histories.writing import write

# The partners that are not on the generic interface.
SET_UPS = {"generic": {}, "rne-pcs": {PCS: "rne-pcs"}, "db-infrago": {PCS: "rne-pcs", DB: "db-infrago"}}
# What a partner may do about a message, with its weight. The first is what it does when all goes plainly.
CHOICES = {
    "request": {
        "offers": 60,
        "offers two PAs": 12,
        "offers other times": 6,
        "withdraws its offer": 6,
        "cannot build": 4,
        "cannot build some days": 4,
        "refuses": 2,
        "is silent": 3,
    },
    "acceptance": {"books": 92, "books other times": 4, "cannot build": 2, "is silent": 2},
    "accepted PaP": {"takes note": 97, "cannot build": 3},
    "cancellation": {"confirms": 70, "confirms with the remaining days": 26, "refuses": 2.5, "is silent": 1.5},
    "rejected alternative": {"cancels": 1, "restores the old path": 1},
    "first offer": {"accepts": 55, "takes its time": 25, "asks for another": 10, "rejects": 5, "is silent": 5},
    "offer": {"accepts": 80, "rejects": 14, "is silent": 6},
}
HARMLESS = {"offers two PAs", "confirms with the remaining days"}
SECOND = timedelta(seconds=1)


class World:
    def __init__(self, set_up, layout, process=AD_HOC):
        self.interfaces, self.layout = SET_UPS[set_up], LAYOUTS[layout]
        self.process, self.is_drafting = process, process != AD_HOC
        self.gateway = Gateway(tuple(self.interfaces.items()), layout, MOMENTS[process][0])
        self.pcs = (RnePcs if PCS in self.interfaces else GenericPcs)(self)
        self.ims = {im: (DbInfraGo if im in self.interfaces else InfrastructureManager)(im, self) for im in (DB, SNCF)}
        self.partners = {PCS: self.pcs, **self.ims}
        self.applicants, self.diary, self.oracle = Applicants(self), Diary(), Oracle(self)
        # Partners' messages arrive in any order, and the gateway's in order for each partner.
        self.inbound, self.outbound = [], {company: deque() for company in self.partners}
        self.transcript, self.delivered, self.counts = [], [], Counter()
        self.posted, self.moment = 0, self.gateway.now
        # The name of the gateway's messages that do not reach the IMs for now.
        self.withholds = None
        # Without a seed, the partners do everything plainly.
        self.seed, self.decided = None, Counter()
        # By party and question: what a script has decided.
        self.next_choices = {}

    @property
    def may_change_the_request(self):
        return self.gateway.now < REQUEST_DEADLINE

    @property
    def may_apply(self):
        return self.process == AD_HOC or self.may_change_the_request

    @property
    def state(self):
        return self.gateway.summary(TRAIN)["state"] if TRAIN in self.gateway.summaries else ""

    # What the partners use.
    def post(self, message):
        self.gateway.now += SECOND
        self.posted += 1
        message.identifier, message.written = str(uuid.UUID(int=self.posted)), message.written or self.gateway.now
        self.inbound.append(message)
        return message

    def decide(self, party, question, message):
        """Seeded by what is decided, so that a history without one of its acts keeps its other decisions."""
        options, key = CHOICES[question], f"{self.seed} {party} {question} {days_text(message.days)}"
        self.decided[key] += 1
        rng, plain = random.Random(f"{key} {self.decided[key]}"), next(iter(options))
        choice = plain if self.seed is None else rng.choices(list(options), list(options.values()))[0]
        choice = self.next_choices.pop((party, question), choice)
        self.counts[f"{question}: {choice}"] += 1
        if choice != plain:
            self.transcript.append(f"{party} on the {question}: {choice}")
        if choice == "is silent":
            self.diary.silence(party, message.days)
        elif choice != plain and choice not in HARMLESS:
            self.diary.upset(message.days)
        return choice, rng

    def pick(self, rng, items, day_of):
        """Often on a day that has had an act, so that acts meet."""
        busy = [each for each in items if self.diary.acts[day_of(each)]]
        return rng.choice(sorted(busy if busy and rng.random() < 0.35 else items))

    def some_days(self, rng, day, days):
        return frozenset([day, *rng.sample(sorted(days), min(len(days), rng.choice((0, 0, 1, 1, 2))))])

    def some_hops(self, rng, hops):
        first = rng.randrange(len(hops))
        return hops[first : first + rng.randint(1, 3)]

    # The wire.
    @property
    def on_the_way(self):
        return [
            *self.inbound,
            *(queue[0] for queue in self.outbound.values() if queue and queue[0].name != self.withholds),
        ]

    def deliver(self, rng, count=None):
        """So many messages, or all until the wire is empty."""
        for _ in range(500 if count is None else count):
            if not (waiting := self.on_the_way):
                return
            n = rng.randrange(len(waiting))
            self.gateway.now += SECOND
            if n < len(self.inbound):
                self.counts["overtook an older message"] += any(e.sender == waiting[n].sender for e in waiting[:n])
                self.to_gateway(self.inbound.pop(n))
            else:
                self.to_partner(
                    next(company for company, queue in self.outbound.items() if queue and queue[0] is waiting[n])
                )
        if count is None:
            raise Broken("6 progress", "the messages never end")

    def to_partner(self, company):
        message = self.outbound[company].popleft()
        message.arrived = message.arrived or self.gateway.now
        self.partners[company].receive(message)

    def to_gateway(self, message):
        self.from_gateway(self.gateway.wait(timedelta()))
        xml, message.arrived = write(message, self.layout), self.gateway.now
        self.oracle.require_valid(etree.fromstring(xml), "the test's own message")
        self.transcript.append(message)
        self.counts["crossed a message to its sender"] += any(
            each.sender != message.sender and each.days & message.days for each in self.outbound[message.sender]
        )
        before = self.oracle.before(message)
        sent, message.refused, reason = self.gateway.receive(message.sender, xml)
        if message.refused:
            message.text = reason
            self.counts[f"refused with {message.refused}"] += 1
        if _core(message) == TRAIN and not message.is_repeat:
            self.delivered.append(message)
            if message.sender == PCS and message.triple[1] == 3:
                self.outbound[PCS].append(message)
        self.oracle.arrived(message)
        self.oracle.after(message, before, self.from_gateway(sent))

    def from_gateway(self, sent):
        messages = []
        for company, xml in sent:
            root = etree.fromstring(xml)
            self.oracle.require_valid(root, "a message of the gateway", self.interfaces.get(company))
            if root.tag.endswith(RECEIPT + "Message"):
                continue
            message = replace(read(root, self.layout), xml=xml)
            self.transcript.append(message)
            if _core(message) == TRAIN:
                self.oracle.sent(message)
                self.outbound[company].append(message)
                messages.append(message)
        return messages

    def wait(self, duration):
        self.transcript.append(f"the clock moves by {duration}")
        self.from_gateway(self.gateway.wait(duration))
        self.pcs.passes_time()
        self.oracle.check_capacity()

    def repeat(self, rng):
        """A message that the gateway has taken comes again, under a new identifier."""
        taken = [each for each in self.delivered if not each.refused]
        if taken:
            self.post(replace(rng.choice(taken[-12:]), arrived=None, is_repeat=True))
        return bool(taken)


def _core(message):
    return (message.id("CR") or message.id("TR")).core

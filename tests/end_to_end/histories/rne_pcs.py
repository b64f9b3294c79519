"""RNE's PCS. Until the path is allocated, the test kit's strict PCS has the dossier, and may refuse any message."""

from lxml import etree

from tests.end_to_end.histories.driver import StrictPcs
from tests.end_to_end.histories.messages import (
    CONFIRMED,
    COORDINATION,
    DETAILS,
    ERROR,
    NOT_AVAILABLE,
    REFUSED,
    REQUEST,
    TRAIN,
    Broken,
    Message,
)
from tests.end_to_end.histories.network import PCS
from tests.end_to_end.histories.pcs import GenericPcs, discard, held_in
from tests.end_to_end.histories.reading import read
from tests.end_to_end.histories.writing import write

_OFFER = 16


class RnePcs(GenericPcs):
    """It hears of no booking, so it holds what it has accepted."""

    takes_warnings = False

    def __init__(self, world):
        super().__init__(world)
        self.system, self.has_offer = StrictPcs(), False
        # For changes, by PA: the paths that wait for the next offer, and those on offer.
        self.drafts, self.offers = {}, {}
        self.ever_pre_accepted = set()
        # Its own messages about the request.
        self.own = []

    @property
    def phase(self):
        return self.system.phase

    def send(self, name, triple, ids, paths=(), process=None, **fields):
        message = self.world.post(Message(name, triple, ids, list(paths), process=process, sender=PCS, **fields))
        if triple[1] == 2 and message.id("CR").core == TRAIN:
            self.system.sends(write(message, self.layout))
            self.own.append(message)
            if name == REQUEST and triple[2] != 12:
                self.has_offer, self.waiting = False, []
        return message

    def may_withdraw(self):
        return self.phase in ("Path request", "Path elaboration")

    def receive(self, message):
        if message.sender == PCS:
            if message.triple[1] == 3:
                super().receive(message)
        elif message.triple[1] == 3:
            if self.phase == "Active timetable":
                super().receive(message)
        else:
            self.passes_time()
            was_open = self.phase in ("Path request", "Path elaboration")
            self._say(self.system.gets(message.xml), message)
            if was_open and self.phase in ("Closed", "Acceptance", "Active timetable"):
                heard = [each.arrived for each in self.own if each.information == 29]
                self.has_taken_an_earlier_placement |= any(not at or at >= message.written for at in heard)

    def passes_time(self):
        self._say(self.system.waits(self.world.gateway.now))

    def _say(self, replies, cause=None):
        for reply in (read(etree.fromstring(xml), self.layout) for xml in replies):
            if reply.name == ERROR:
                self._require_crossing(cause, reply)
                self.world.counts["refused by PCS"] += 1
            fields = {"codes": reply.codes, "cause": cause} if reply.name == ERROR else {"process": self.world.process}
            self.own.append(self.world.post(Message(reply.name, reply.triple, reply.ids, sender=PCS, **fields)))
            self.world.counts["published by PCS itself"] += reply.information in (9, _OFFER) and not cause
        if self.phase == "Acceptance" and not self.has_offer and self.system.paths:
            self.has_offer = True
            self.first_offer([read(etree.fromstring(xml), self.layout) for xml in self.system.paths])

    def _require_crossing(self, message, error):
        """A refusal is the gateway's fault, unless it wrote the message before it could know what PCS had done."""
        is_known = all(each.arrived and each.arrived < message.written for each in self.own)
        if is_known and not self.has_taken_an_earlier_placement:
            raise Broken("7 validity", f"PCS refuses {message}: {error.text}")

    def answer_first_offer(self, paths, name, code):
        for path in paths:
            self.send(name, (1, 2, code), path.ids, process=self.world.process, applicant=path.id("PR").company)
            if name == CONFIRMED:
                self.held |= held_in(path)
        self.has_offer = False

    def taken(self, own):
        super().taken(own)
        if own.name == REQUEST and own.information != 29:
            self.ever_pre_accepted |= own.days if own.information == 19 else set()
        elif own.name in (CONFIRMED, REFUSED):
            cells = self.offers.pop(own.id("PA"), {})
            if own.name == CONFIRMED:
                self.held |= cells

    def removed(self, message):
        pa, cells = message.id("PA"), message.cells.keys()
        only_on_offer = pa in self.drafts | self.offers and all(held.pa != pa for held in self.held.values())
        if message.name == NOT_AVAILABLE and only_on_offer:
            self.drafts.pop(pa, None)
            self.offers.pop(pa, None)
            return
        # An alternative may overtake the message that announces it.
        offers = self.offers.values() if message.information != 23 else ()
        for record in (self.held, *offers):
            discard(record, cells)

    def told(self, message):
        kind, pa = (message.name, message.information), message.id("PA")
        if kind == (COORDINATION, 13) and message.paths:
            self.drafts[pa] = message
        elif kind == (DETAILS, _OFFER):
            drafts, self.drafts = self.drafts, {}
            for draft in (drafts or {pa: message}).values():
                self.offered(draft, needs_answer="Accept or reject" in message.text)
        elif kind == (DETAILS, 24) and "Accept or reject" in message.text:
            self.offered(message, needs_answer=True)
        elif kind == (DETAILS, 24):
            # Only its text tells a booking that differs, or a restored path, from an alternative.
            self.held |= held_in(message)

    def offered(self, offer, needs_answer):
        if not needs_answer and offer.days & self.ever_pre_accepted:
            self.offers.pop(offer.id("PA"), None)
            self.held |= held_in(offer)
        else:
            self.offers[offer.id("PA")] = held_in(offer)
            self.answer(offer, codes=(18, 26))

    def answering(self, offer):
        return [tuple(each for each in offer.ids if each.type != "PA")]

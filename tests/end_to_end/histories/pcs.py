"""PCS: the paths that it holds, and the applicants' answers to offers.

A message of its own takes effect at the place in the gateway's stream where the gateway decided it. On the generic
interface that is the receipt or the refusal. RNE's PCS gets neither, and the model grants it that knowledge.
"""

from typing import NamedTuple

from tests.end_to_end.histories.messages import (
    CANCELED,
    CONFIRMED,
    COORDINATION,
    DETAILS,
    NOT_AVAILABLE,
    REFUSED,
    REQUEST,
    TRAIN,
    Id,
    Message,
)
from tests.end_to_end.histories.network import PCS

MODIFICATION, ALTERATION, CANCELLATION = 5, 6, 10


class Held(NamedTuple):
    times: tuple
    pap: str
    pa: Id


def ids_of(sub_path, core=TRAIN, lead="2180"):
    return (
        Id("TR", lead, core, "00"),
        Id("RO", lead, core, sub_path.route),
        Id("PR", sub_path.applicant, core, sub_path.variant),
        Id("CR", PCS, core, "00"),
    )


def held_in(message):
    return {cell: Held(t, message.path.paps.get(cell[1], ""), message.id("PA")) for cell, t in message.cells.items()}


def _discard(record, cells):
    for cell in cells:
        record.pop(cell, None)


class GenericPcs:
    takes_warnings = True

    def __init__(self, world):
        self.world, self.layout = world, world.layout
        self.held = {}
        self.pre_accepted, self.left_unanswered = set(), set()

    def send(self, name, triple, ids, paths=(), process=None, **fields):
        """Only RNE's PCS marks a change by its ProcessType."""
        process = process if triple[1] == 2 else None
        return self.world.post(Message(name, triple, ids, list(paths), process=process, sender=PCS, **fields))

    def receive(self, message):
        kind = message.name, message.information
        if message.sender == PCS:
            if not message.refused:
                self.taken(message)
        elif message.name in (NOT_AVAILABLE, CANCELED) or kind in ((DETAILS, 32), (DETAILS, 33)):
            self.removed(message)
        elif message.name in (DETAILS, COORDINATION):
            self.told(message)

    def taken(self, own):
        if own.name == CANCELED:
            self.removed(own)
        elif own.name == REQUEST:
            self.pre_accepted -= own.cells.keys()
            if own.information == 19:
                self.pre_accepted |= own.cells.keys()

    def removed(self, message):
        _discard(self.held, message.cells)

    def told(self, message):
        if message.name == DETAILS and message.information == 22:
            self.held = {cell: held for cell, held in self.held.items() if held.pa != message.id("PA")}
            self.held |= held_in(message)
        elif message.name == DETAILS and message.information in (16, 24) and not self.is_pre_accepted(message):
            self.answer(message, codes=(18, 26) if message.information == 24 else (17, 25))

    def changed(self, offer):
        return {cell for cell, times in offer.cells.items() if cell not in self.held or self.held[cell].times != times}

    def is_pre_accepted(self, offer):
        changed = self.changed(offer)
        return offer.information == 16 and changed and changed <= self.pre_accepted

    def answer(self, offer, codes):
        choice, _ = self.world.decide(PCS, "offer", offer)
        self.world.diary.upset(offer.days & self.left_unanswered)
        if choice == "is silent":
            self.left_unanswered |= offer.days
            return
        name, code = (CONFIRMED, codes[0]) if choice == "accepts" else (REFUSED, codes[1])
        triple = (1, 3 if self.world.is_allocated else 2, code)
        process = (ALTERATION if offer.information == 24 else MODIFICATION) if self.world.is_allocated else None
        for ids in self.answering(offer):
            applicant = next(each.company for each in ids if each.type == "PR")
            self.send(name, triple, (*ids, offer.id("PA")), process=process, applicant=applicant)

    def answering(self, offer):
        """An answer to one sub-path says nothing of the others."""
        return [ids_of(each) for each in self.layout.sub_paths if offer.days & (each.days | each.spare)]


class RnePcs(GenericPcs):
    """It hears of no booking, so it holds what it has accepted."""

    takes_warnings = False

    def __init__(self, world):
        super().__init__(world)
        # By PA: the paths that wait for the next offer, and those on offer.
        self.drafts, self.offers = {}, {}
        self.ever_pre_accepted = set()

    def send(self, name, triple, ids, paths=(), process=None, **fields):
        return self.world.post(Message(name, triple, ids, list(paths), process=process, sender=PCS, **fields))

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
            _discard(record, cells)

    def told(self, message):
        kind, pa = (message.name, message.information), message.id("PA")
        if kind in ((COORDINATION, 8), (COORDINATION, 13)) and message.paths:
            self.drafts[pa] = message
        elif kind == (DETAILS, 16):
            drafts, self.drafts = self.drafts, {}
            for draft in (drafts or {pa: message}).values():
                self.offered(draft, needs_answer="Accept or reject" in message.text)
        elif kind == (DETAILS, 24) and "Accept or reject" in message.text:
            self.offered(message, needs_answer=True)
        elif kind == (DETAILS, 24):
            # Only its text tells a booking that differs, or a restored path, from an alternative.
            self.held |= held_in(message)

    def offered(self, offer, needs_answer):
        if not needs_answer and self.world.is_allocated and offer.days & self.ever_pre_accepted:
            self.offers.pop(offer.id("PA"), None)
            self.held |= held_in(offer)
        else:
            self.offers[offer.id("PA")] = held_in(offer)
            self.answer(offer, codes=(18, 26) if self.world.is_allocated else (17, 25))

    def answering(self, offer):
        return [tuple(each for each in offer.ids if each.type != "PA")]

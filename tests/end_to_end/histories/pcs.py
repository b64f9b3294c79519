"""PCS on the generic interface: the paths that it holds, and the applicants' answers to offers.

A message of its own about a change takes effect at the place in the gateway's stream where the gateway decided it,
which the receipt or the refusal shows. RNE's PCS gets neither, and the model grants it that knowledge.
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

ANNUAL, AD_HOC, MODIFICATION, ALTERATION, CANCELLATION = 0, 2, 5, 6, 10
_ANSWERS = {"accepts": (CONFIRMED, 17), "rejects": (REFUSED, 25), "asks for another": (REFUSED, 27)}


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


def discard(record, cells):
    for cell in cells:
        record.pop(cell, None)


class GenericPcs:
    takes_warnings, phase = True, ""

    # The offer or the end of one placement was on its way while the request was withdrawn and placed again.
    has_taken_an_earlier_placement = False

    def __init__(self, world):
        self.world, self.layout = world, world.layout
        self.held = {}
        self.pre_accepted, self.left_unanswered = set(), set()
        # The first offers that the applicants have yet to look at.
        self.waiting, self.is_slow = [], False

    def may_withdraw(self):
        return True

    def passes_time(self):
        """It does nothing by itself."""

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
        discard(self.held, message.cells)

    def told(self, message):
        if message.name == DETAILS and message.information == 22:
            self.held = {cell: held for cell, held in self.held.items() if held.pa != message.id("PA")}
            self.held |= held_in(message)
        elif (message.name, *message.triple[1:]) == (DETAILS, 2, 16):
            self.first_offer([message])
        elif message.name == DETAILS and message.information in (16, 24) and not self.is_pre_accepted(message):
            self.answer(message, codes=(18, 26) if message.information == 24 else (17, 25))

    def first_offer(self, paths):
        choice, _ = self.world.decide(PCS, "first offer", paths[0])
        if choice == "takes its time" or (self.is_slow and choice == "accepts"):
            self.waiting += paths
        elif choice != "is silent" and (choice != "asks for another" or self.world.process == AD_HOC):
            self.answer_first_offer(paths, *_ANSWERS[choice])
        elif choice != "is silent":
            self.answer_first_offer(paths, *_ANSWERS["accepts"])

    def makes_up_its_mind(self):
        waiting, self.waiting = self.waiting, []
        if waiting:
            self.answer_first_offer(waiting, *_ANSWERS["accepts"])

    def answer_first_offer(self, paths, name, code):
        for path, ids in [(each, ids) for each in paths for ids in self.answering(each)]:
            self.send(name, (1, 2, code), (*ids, path.id("PA")), applicant=ids[2].company)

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
        process = ALTERATION if offer.information == 24 else MODIFICATION
        for ids in self.answering(offer):
            applicant = next(each.company for each in ids if each.type == "PR")
            self.send(name, (1, 3, code), (*ids, offer.id("PA")), process=process, applicant=applicant)

    def answering(self, offer):
        """An answer to one sub-path says nothing of the others."""
        return [ids_of(each) for each in self.layout.sub_paths if offer.days & (each.days | each.spare)]

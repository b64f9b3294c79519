"""DB InfraGO, where it differs from a generic IM."""

from dataclasses import replace

from tests.end_to_end.histories.infrastructure_manager import InfrastructureManager, Request
from tests.end_to_end.histories.messages import DETAILS, NOT_AVAILABLE, REQUEST, Broken, paths_of
from tests.end_to_end.histories.network import later


class DbInfraGo(InfrastructureManager):
    takes_warnings = False

    def __init__(self, company, world):
        super().__init__(company, world)
        self.by_pa, self.by_pr = {}, {}
        # What it has announced as not available, and may restore if its alternative is rejected.
        self.suspended = {}

    def request_of(self, message):
        """A modification comes under a new PR, and belongs to the leg of the PA that it names."""
        own = super().request_of(message)
        earlier = next((self.by_pa[each] for each in (*message.ids, *message.related) if each in self.by_pa), None)
        if message.name != REQUEST:
            return earlier or own
        return self.by_pr.get(own.leg) or Request(earlier.leg if earlier else own.leg, own.ids, own.sender)

    def leg_of(self, own):
        return self.by_pa[own.id("PA")].leg

    def asked(self, message):
        if message.triple[0] == 1 and message.id("PR") in self.by_pr:
            raise Broken("7 validity", f"DB answers 6096, as this PR has a request already: {message}")
        self.by_pr[message.id("PR")] = self.request_of(message)
        # A change to a request replaces all of it.
        self.offers = [each for each in self.offers if each.is_alternative or message.id("PR") not in each.request.ids]
        super().asked(message)

    def send(self, name, triple, request, pa, paths, **fields):
        if name == DETAILS:
            pa = pa or self.new_pa()
            self.by_pa.setdefault(pa, request)
        if name == NOT_AVAILABLE or triple[2] == 24:
            request = request._replace(ids=tuple(each for each in request.ids if each.type != "PR"))
        return super().send(name, triple, request, pa, paths, **fields)

    def not_available(self, held, part, information):
        dropped = super().not_available(held, part, information)
        if information == 23:
            self.suspended |= dropped
        return dropped

    def book(self, offer, status=1):
        self.forget(offer.cells)
        super().book(offer, status)

    def cancelled(self, message):
        self.forget(
            [cell for cell in message.cells if cell in self.suspended and self.suspended[cell].pa == message.id("PA")]
        )
        super().cancelled(message)

    def forget(self, cells):
        return {cell: self.suspended.pop(cell) for cell in cells if cell in self.suspended}

    def withdrawn(self, message):
        """It takes no withdrawal of a request that has its offer. That must be rejected."""
        if any(message.id("PR") in each.request.ids for each in self.open_offers()):
            self.refuse(message)
        else:
            super().withdrawn(message)

    def rejected(self, message):
        if message.information == 27:
            # It takes the objection as the offer's answer, and comes back with times that fit.
            for offer in self.answered(message):
                is_late = any(each.pa == offer.pa for each in self.to_mend)
                cells = {cell: later(times, -self.miss(offer) * is_late) for cell, times in offer.cells.items()}
                self.offer(replace(offer, pa=self.new_pa(), cells=cells), self.stage(offer.kind))
            return
        for offer in self.answered(message):
            if message.information == 28:
                # An objection to one day is the answer for all days of the PA.
                self.world.diary.upset(day for day, _ in offer.cells)
            if offer.is_alternative and (old := self.forget(offer.cells)):
                self.decide_on(old, message)

    def decide_on(self, old, message):
        held = next(iter(old.values()))
        sections = paths_of({cell: each.times for cell, each in old.items()}, self.layout)
        choice, _ = self.world.decide(self.company, "rejected alternative", message)
        if choice == "cancels":
            for section in sections:
                self.send(NOT_AVAILABLE, (1, 3, 21), held.request, held.pa, [section])
            return
        for cell, each in old.items():
            self.held[each.request.leg, *cell] = each
            self.taken_back.pop(cell, None)
        days = {day for day, _ in old}
        whole = {key[1:]: each.times for key, each in self.held.items() if each.pa == held.pa and key[1] in days}
        for path in paths_of(whole, self.layout):
            self.send(DETAILS, (2, 3, 22), held.request, held.pa, [path])

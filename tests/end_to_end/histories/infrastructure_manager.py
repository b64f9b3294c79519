"""An IM on the generic interface: what it holds, how it answers, and what it does of its own accord."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from tests.end_to_end.histories.messages import (
    CANCELED,
    CONFIRMED,
    DETAILS,
    ERROR,
    NOT_AVAILABLE,
    REFUSED,
    REQUEST,
    Id,
    Message,
    Path,
    paths_of,
)
from tests.end_to_end.histories.network import DWELL, later

# The errors with which the gateway refuses an offer for a request that is closed or unknown.
_UNWANTED = {7003, 7103}


class Request(NamedTuple):
    """`leg` is the first PR under which the leg was asked for. `ids` and `sender` are those to answer to."""

    leg: Id
    ids: tuple
    sender: str


class Held(NamedTuple):
    """`pap` is stated only while the hop has that PaP's published times."""

    times: tuple
    pap: str
    pa: Id | None
    request: Request


@dataclass
class Offer:
    """A fixed PaP leg is an offer without a PA. `kind` is the TypeOfRequest."""

    request: Request
    pa: Id | None
    cells: dict
    paps: dict
    kind: int
    is_alternative: bool = False
    # The path that was asked for, and what it met then. All that it meets goes with the booking of a shorter path too.
    asked: Path | None = None
    met: dict = field(default_factory=dict)


class InfrastructureManager:
    takes_warnings = True

    def __init__(self, company, world):
        self.company, self.world, self.layout = company, world, world.layout
        # By leg, day and hop: two legs may both hold a cell while a joint moves.
        self.held = {}
        self.offers = []
        # The cells that it has taken back, each with its PaP and the message that says so.
        self.taken_back, self.ever_taken_back = {}, set()
        self.issued = 0
        self.to_mend, self.to_offer_again = [], []

    def receive(self, message):
        if message.name == REQUEST:
            (self.withdrawn if message.information == 29 else self.asked)(message)
        elif handle := {CONFIRMED: self.accepted, REFUSED: self.rejected, CANCELED: self.cancelled}.get(message.name):
            handle(message)
        elif message.name == ERROR and message.id("PA") and _UNWANTED.intersection(message.codes):
            self.offers = [each for each in self.offers if each.kind != 2 or each.pa != message.id("PA")]

    def send(self, name, triple, request, pa, paths, **fields):
        ids = (*request.ids, pa) if pa else request.ids
        return self.world.post(
            Message(name, triple, ids, paths, sender=self.company, recipient=request.sender, **fields)
        )

    def refuse(self, message):
        self.send(ERROR, (1, 0, 0), self.request_of(message), message.id("PA"), [], codes=(6500,), cause=message)

    def new_pa(self):
        self.issued += 1
        return Id("PA", self.company, f"IM{self.issued}".ljust(12, "-"), "01")

    def request_of(self, message):
        return Request(message.id("PR"), tuple(each for each in message.ids if each.type != "PA"), message.sender)

    def leg_of(self, own):
        return own.id("PR")

    # Answers.
    def asked(self, message):
        request, path, kind = self.request_of(message), message.path, message.triple[1]
        if message.information == 6:
            self.offers.append(Offer(request, None, path.cells, path.paps, kind))
            return
        choice, rng = self.world.decide(self.company, "request", message)
        days, cells = sorted(path.days), path.cells
        if choice == "refuses":
            self.refuse(message)
        elif choice in ("cannot build", "cannot build some days"):
            failed = days if choice == "cannot build" else days[::2]
            self.cannot_build(request, None, lost := Path(frozenset(failed), path.times).cells, kind)
            if kind == 2:
                self.taken_back = dict.fromkeys(lost, ("", message)) | self.taken_back
            cells = {cell: times for cell, times in cells.items() if cell[0] not in failed}
        elif choice == "offers other times":
            cells = self.other_times(request, cells, rng)
        if choice in ("refuses", "is silent") or not cells:
            return
        parts = [days[::2], days[1::2]] if choice == "offers two PAs" else [days]
        for part in filter(None, parts):
            offer = Offer(request, self.new_pa(), {c: t for c, t in cells.items() if c[0] in part}, path.paps, kind)
            offer.asked, offer.met = path, self.pieces_met(request.leg, path)
            if message.information == 19 and choice != "withdraws its offer":
                self.book(offer, status=1)
            else:
                self.offer(offer, self.stage(kind))
            if choice == "withdraws its offer":
                self.withdraw(offer)
                if rng.random() < 0.7:
                    self.offer(replace(offer, pa=self.new_pa()), self.stage(kind))

    def stage(self, kind):
        """The TypeOfInformation of an offer: a draft, until the time for the final ones has come."""
        return 9 if kind == 2 and self.world.is_drafting else 16

    def other_times(self, request, cells, rng):
        """It moves one hop, of those that are to change if there are any."""
        now = {cell: held.times for cell in cells if (held := self.held.get((request.leg, *cell)))}
        changing = sorted({cell[1] for cell, times in cells.items() if now.get(cell) != times})
        if not changing:
            return cells
        hop = rng.choice(changing)
        self.world.diary.touch(cell for cell in cells if cell[1] == hop)
        return {cell: later(times, 1) if cell[1] == hop else times for cell, times in cells.items()}

    def offer(self, offer, information, related=()):
        self.offers = [each for each in self.offers if each is not offer] + [offer]
        paths = paths_of(offer.cells, self.layout)
        self.send(DETAILS, (1, offer.kind, information), offer.request, offer.pa, paths, related=related)

    def withdraw(self, offer):
        self.offers.remove(offer)
        self.send(DETAILS, (3, offer.kind, 29), offer.request, offer.pa, paths_of(offer.cells, self.layout))

    def cannot_build(self, request, pa, cells, kind):
        for path in paths_of(cells, self.layout):
            self.send(DETAILS, (1, kind, 21), request, pa, [path])

    def book(self, offer, status=1):
        """What a cancellation has split gets a PA for each piece."""
        leg = offer.request.leg
        replaces = offer.met | self.pieces_met(leg, offer.asked) if offer.asked else {}
        for n, path in enumerate(paths_of(offer.cells, self.layout)):
            pa = self.new_pa() if n and offer.pa else offer.pa
            old = dict.fromkeys(held.pa for cell in path.cells if (held := self.held.get((leg, *cell))))
            for key, held in replaces.items():
                if key[1] in path.days and self.held.get(key) == held:
                    del self.held[key]
            for cell, times in path.cells.items():
                pap = offer.paps.get(cell[1], "")
                on_pap = pap and self.layout.published(pap, cell[1]) == times
                self.held[leg, *cell] = Held(times, pap if on_pap else "", pa, offer.request)
                if (
                    cell in self.taken_back
                    and (was := self.taken_back[cell][0])
                    and self.layout.published(was, cell[1]) == times
                ):
                    del self.taken_back[cell]
                    self.ever_taken_back.add(cell)
            if pa:
                related = tuple(each for each in old if each and each != pa)
                self.send(DETAILS, (status, offer.kind, 22), offer.request, pa, [path], related=related)

    def pieces_met(self, leg, path):
        met = {}
        for day in path.days:
            held = {key[2]: each for key, each in self.held.items() if key[:2] == (leg, day)}
            pas = {held[hop].pa for hop in path.times if hop in held}
            for piece in self.layout.pieces(hop for hop, each in held.items() if each.pa in pas):
                met |= {(leg, day, hop): held[hop] for hop in piece if path.times.keys() & piece}
        return met

    def named_offers(self, message):
        pa, pr = message.id("PA"), message.id("PR")
        return [each for each in self.offers if each.pa == pa and (pa or pr in each.request.ids)]

    def answered(self, message):
        """Takes out the offers that an answer names. Sections narrow it to their days."""
        taken = []
        for offer in self.named_offers(message):
            cells = {cell: times for cell, times in offer.cells.items() if not message.paths or cell[0] in message.days}
            offer.cells = {cell: times for cell, times in offer.cells.items() if cell not in cells}
            if cells:
                taken.append(replace(offer, cells=cells))
        return taken

    def accepted(self, message):
        for offer in self.answered(message):
            about = Message(CONFIRMED, paths=paths_of(offer.cells, self.layout))
            choice, rng = self.world.decide(self.company, "acceptance" if offer.pa else "accepted PaP", about)
            if choice in ("cannot build", "is silent") and offer.kind == 2:
                # The first booking is an act of its own.
                self.world.diary.intend(offer.cells)
                self.world.diary.lacks_first_booking |= choice == "is silent"
            if choice == "cannot build":
                self.cannot_build(offer.request, offer.pa, offer.cells, offer.kind)
                # Whether that takes a PaP off the market is open.
                self.taken_back = dict.fromkeys(offer.cells, ("", message)) | self.taken_back
            elif choice != "is silent":
                if choice == "books other times":
                    offer.cells = self.other_times(offer.request, offer.cells, rng)
                self.book(offer, status=2)

    def rejected(self, message):
        for offer in self.answered(message):
            if message.information == 27 and offer.pa:
                self.offer(replace(offer, pa=self.new_pa()), self.stage(offer.kind))
            elif message.information == 27:
                self.offers.append(offer)

    def withdrawn(self, message):
        self.to_offer_again = [each for each in self.to_offer_again if message.id("PR") not in each.request.ids]
        for offer in self.offers:
            if message.id("PR") in offer.request.ids and not offer.is_alternative:
                offer.cells = {cell: times for cell, times in offer.cells.items() if cell[0] not in message.days}

    def cancelled(self, message):
        choice, _ = self.world.decide(self.company, "cancellation", message)
        if choice == "refuses":
            self.refuse(message)
        if choice in ("refuses", "is silent"):
            return
        pa, request, cells = message.id("PA"), self.request_of(message), message.cells
        named = {key: held for key, held in self.held.items() if (held.pa == pa if pa else key[0] == request.leg)}
        gone = {key[1:]: self.held.pop(key).times for key in named if key[1:] in cells}
        for offer in self.named_offers(message):
            offer.cells = {cell: times for cell, times in offer.cells.items() if cell not in cells}
        left = paths_of({key[1:]: held.times for key, held in named.items() if key[1:] not in cells}, self.layout)
        if choice == "confirms with the remaining days" and len(left) == 1 and not left[0].days & message.days:
            path = left[0]
        else:
            day = min(message.days)
            path = Path(message.path.days, {n: gone.get((day, n), self.layout.times[n]) for n in message.path.times})
        self.send(DETAILS, (3, 3, 22), request, pa, [path])

    # Its own acts before allocation.
    def open_offers(self):
        return [each for each in self.offers if each.kind == 2 and each.cells]

    def finalise(self):
        for offer in (each for each in self.open_offers() if each.pa):
            self.offer(offer, 16)

    def change_offer(self, rng, offer, minutes=None):
        """It moves one hop, or with `minutes` all: under the same PA, or under a new one."""
        hop = rng.choice(sorted({n for _, n in offer.cells}))
        moved = {cell: later(times, minutes or int(cell[1] == hop)) for cell, times in offer.cells.items()}
        if rng.random() < 0.4:
            self.withdraw(offer)
            offer = replace(offer, pa=self.new_pa())
        offer.cells = moved
        self.offer(offer, self.stage(2))
        return offer

    def miss(self, offer):
        """By how many minutes the offer would miss a neighbour. The first leg has one only after it."""
        return (DWELL + 15) * (1 if any(hop == 0 for _, hop in offer.cells) else -1)

    def miss_the_border(self, rng, offer):
        self.to_mend.append(self.change_offer(rng, offer, self.miss(offer)))

    def withdraw_offer(self, rng, offer):
        self.withdraw(offer)
        self.to_offer_again.append(offer)

    def catch_up(self, rng):
        """It mends the offers that miss the border, and offers again what it has withdrawn."""
        for offer in (each for each in self.to_mend if each.cells and any(each is own for own in self.offers)):
            self.change_offer(rng, offer, -self.miss(offer))
        for offer in self.to_offer_again:
            self.offer(replace(offer, pa=self.new_pa()), self.stage(2))
        self.to_mend, self.to_offer_again = [], []

    # Its own acts after allocation. Each takes a piece that it holds, and a part of that piece.
    def pick(self, rng):
        if not self.held:
            return None
        leg, day, hop = self.world.pick(rng, list(self.held), day_of=lambda key: key[1])
        held = self.held[leg, day, hop]
        under_pa = {key[1:]: each.times for key, each in self.held.items() if key[0] == leg and each.pa == held.pa}
        whole = next(each for each in paths_of(under_pa, self.layout) if day in each.days and hop in each.times)
        piece = Path(self.world.some_days(rng, day, whole.days), whole.times)
        piece.paps = {n: pap for n in piece.times if (pap := self.held[leg, day, n].pap)}
        hops = list(piece.times) if rng.random() < 0.5 else self.world.some_hops(rng, list(piece.times))
        return held, piece, Path(piece.days, {n: piece.times[n] for n in hops})

    def drop(self, held, part):
        return {cell: self.held.pop((held.request.leg, *cell)) for cell in part.cells}

    def cancel(self, rng, held, piece, part):
        self.drop(held, part)
        self.send(CANCELED, (1, 3, 33), held.request, held.pa, [part])
        self.world.diary.intend(dict.fromkeys(part.cells))

    def modify(self, rng, held, piece, part):
        moved = _moved(piece, part, rng)
        self.send(REQUEST, (1, 3, 4), held.request, None, [moved], related=(held.pa,) if held.pa else ())
        self.book(Offer(held.request, self.new_pa(), moved.cells, piece.paps, 3))
        self.world.diary.intend({cell: moved.cells[cell] for cell in part.cells})

    def not_available(self, held, part, information):
        message = self.send(NOT_AVAILABLE, (1, 3, information), held.request, held.pa, [part])
        dropped = self.drop(held, part)
        self.taken_back |= {cell: (each.pap, message) for cell, each in dropped.items()}
        return dropped

    def take_back(self, rng, held, piece, part):
        self.not_available(held, part, 21)
        self.world.diary.intend(dict.fromkeys(part.cells))

    def promise_alternative(self, rng, held, piece, part):
        """The alternative never comes."""
        self.not_available(held, part, 23)
        self.world.diary.intend(dict.fromkeys(part.cells))
        self.world.diary.silence(self.company, part.days)

    def alter(self, rng, held, piece, part):
        """One alternative for all days, or one for each."""
        self.not_available(held, part, 23)
        days, wanted = sorted(part.days), {}
        for some in [days] if rng.random() < 0.5 else [[day] for day in days]:
            cells = _moved(Path(frozenset(some), piece.times), part, rng).cells
            offer = Offer(held.request, self.new_pa(), cells, piece.paps, 3, is_alternative=True)
            self.offer(offer, 24, related=(held.pa,) if held.pa else ())
            wanted |= cells
        # One PA has one answer, so a day that is not accepted may be lost over the whole piece.
        self.world.diary.touch(wanted if len(days) > 1 else ())
        self.world.diary.intend({cell: wanted[cell] for cell in part.cells})


def _moved(piece, part, rng):
    minutes = rng.randint(2, 5)
    return Path(piece.days, {n: later(times, minutes * (n in part.times)) for n, times in piece.times.items()})

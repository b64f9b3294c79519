"""The seven rules, judged from the messages, the API's JSON and the ledger's bookings."""

from collections import defaultdict
from datetime import date, datetime, timedelta
from functools import cache
from pathlib import Path

from lxml import etree

from tests.end_to_end.histories.diary import Diary
from tests.end_to_end.histories.messages import (
    ALLOCATED,
    CANCELED,
    COORDINATION,
    DETAILS,
    ERROR,
    REQUEST,
    TRAIN,
    Broken,
    cell_text,
    days_text,
    times_text,
)
from tests.end_to_end.histories.network import PAP, PCS
from tests.end_to_end.histories.reading import read_timetable

XSD = Path(__file__).resolve().parents[4] / "shared/schemas/sector-3.5.0.0/taf_cat_complete_sector.xsd"
REMINDER = 7321
# The messages in which PCS is offered a path, and the one in which it is told the booked path.
OFFERS, BOOKING = {(DETAILS, 9), (DETAILS, 16), (DETAILS, 24), (COORDINATION, 8), (COORDINATION, 13)}, (DETAILS, 22)


@cache
def official_schema():
    """It is not ours to ship. Without it, only the other six rules are judged."""
    return etree.XMLSchema(etree.parse(XSD)) if XSD.is_file() else None


class Oracle:
    def __init__(self, world):
        self.world, self.layout, self.gateway = world, world.layout, world.gateway
        # By cell: all times that an IM or the catalogue has offered, and each leg's newest booking that has arrived.
        self.offered, self.booked = defaultdict(set), defaultdict(dict)
        self.fixed = defaultdict(set)
        self.rivals_had, self.reminded, self.pcs_last_told = set(), set(), None
        # What the IMs held when the changes began, and how much of the end could be judged.
        self.first, self.verdict = None, "judged in full"

    def require_valid(self, root, what, interface=None):
        schema = official_schema()
        faults = [schema.error_log.last_error.message] if schema and not schema.validate(root) else []
        if faults := faults or (interface and self.gateway.violations(interface, root)):
            raise Broken("7 validity", f"{what} is refused: {faults}\n{etree.tostring(root).decode()}")

    # While messages travel.
    def arrived(self, message):
        kinds = ((REQUEST, 4), (DETAILS, 9), (DETAILS, 16), (DETAILS, 22), (DETAILS, 24))
        if message.sender != PCS and message.triple[0] != 3 and (message.name, message.information) in kinds:
            for cell, times in message.cells.items():
                self.offered[cell].add(times)
                if message.information == 22:
                    leg = self.world.ims[message.sender].leg_of(message)
                    self.booked[cell][leg] = max((message.written, times), self.booked[cell].get(leg, ()))

    def sent(self, message):
        kind = message.name, message.information
        if REMINDER in message.codes:
            self.reminded.add(message.recipient)
        if message.recipient == PCS:
            self.pcs_last_told = message.written
            if kind in OFFERS or kind == BOOKING:
                self.check_fidelity(message, is_booking=kind == BOOKING)
        elif kind == (REQUEST, 6):
            for cell, times in message.cells.items():
                self.fixed[cell].add(times)
                if (pap := message.path.paps.get(cell[1])) and (pap, *cell) in self.taken_back():
                    raise Broken("1 capacity", f"{cell_text(cell)} of {pap} was taken back, and is pre-booked again")

    def check_fidelity(self, message, is_booking):
        for cell, times in message.cells.items():
            own = {each for _, each in self.booked[cell].values()} if is_booking else self.offered[cell]
            # The order of the messages of one decision is open, so the catalogue counts before its leg is sent.
            if times not in own | self.fixed[cell] and times != self.published(message, cell):
                said = ", ".join(sorted(map(times_text, own | self.fixed[cell]))) or "nothing"
                raise Broken("3 fidelity", f"PCS gets {times_text(times)} for {cell_text(cell)}; the IM said {said}")

    def published(self, message, cell):
        pap = message.path.paps.get(cell[1])
        return self.layout.published(pap, cell[1]) if pap and not self.booked[cell] else None

    def before(self, message):
        return self.state() if message.is_repeat else None

    def state(self):
        summary = self.gateway.summary(TRAIN)
        return self.gateway.bookings(TRAIN), summary["awaiting"], summary["overdue_at"], self.attention()

    def after(self, message, before, sent):
        if message.is_repeat and (before != self.state() or any(each.name != ERROR for each in sent)):
            raise Broken("4 order", "a repeat under a new identifier has had an effect")
        if message.name == CANCELED and message.sender == PCS and not (message.refused or message.is_repeat):
            for _, *cell in sorted(self.ledger(TRAIN)):
                is_kept = any(tuple(cell) in im.taken_back for im in self.world.ims.values())
                if tuple(cell) in message.cells and self.world.diary.is_plain(cell[0]) and not is_kept:
                    raise Broken("1 capacity", f"{cell_text(cell)} is cancelled, but not free at once")
        self.check_capacity()

    def ledger(self, core):
        """What a dossier holds, as PaP, day and hop. Every PaP section departs on the reference day."""
        hops = {point.place: n for n, point in enumerate(self.layout.line) if point.on_pap}
        return {
            (key.partition("/")[0], day, hops[key.partition("/")[2].partition("-")[0]])
            for key, dates in self.gateway.bookings(core)
            for day in dates
        }

    def taken_back(self):
        """The PaP days that the gateway has been told are taken back."""
        records = (each for im in self.world.ims.values() for each in im.taken_back.items())
        return {(pap, *cell) for cell, (pap, message) in records if message.arrived}

    def attention(self, core=TRAIN):
        """What PCS could not be told excuses nothing. Only a first booking may stay overdue: it is never given up."""
        summary = self.gateway.summary(core)
        if summary["attention"] not in ("", "untold"):
            return summary["attention"]
        return "overdue" if core == TRAIN and self.is_overdue() and self.world.diary.lacks_first_booking else ""

    def is_overdue(self):
        due = self.gateway.summary(TRAIN)["overdue_at"]
        return bool(due) and datetime.fromisoformat(due) <= self.gateway.now

    def check_capacity(self):
        if not self.world.applicants.rivals:
            return
        holders = {}
        for core in (TRAIN, *self.world.applicants.rivals):
            for each in sorted(self.ledger(core)):
                what = f"{cell_text(each[1:])} of {each[0]}"
                other = holders.setdefault(each, core)
                if other != core and not (self.attention(core) and self.attention(other)):
                    raise Broken("1 capacity", f"{other} and {core} hold {what}, and not both need attention")
                if core != TRAIN and (core, each) not in self.rivals_had:
                    self.rivals_had.add((core, each))
                    self.world.counts["freed day sold to a rival"] += each[0] == PAP
                    if each in self.taken_back():
                        raise Broken("1 capacity", f"{what} was taken back, and is sold to {core}")

    # When nothing is on its way.
    def check_waiting(self):
        summary = self.gateway.summary(TRAIN)
        if summary["awaiting"] and not summary["overdue_at"]:
            raise Broken("6 progress", f"{summary['awaiting']} is awaited without a due date")
        for party, days in self.world.diary.lone_silences():
            if not (summary["overdue_at"] or self.attention()):
                raise Broken("6 progress", f"{party} is silent on days {days_text(days)}, and nothing is due")

    def check_progress(self, silences, since):
        """After all time limits. `silences` were those open at the time `since`."""
        if (awaiting := self.gateway.summary(TRAIN)["awaiting"]) and not self.attention():
            raise Broken("6 progress", f"{awaiting} is still awaited, and the staff do not see it")
        for party, days in silences:
            silent = f"{party} was silent on days {days_text(days)}"
            if self.world.partners[party].takes_warnings and party not in self.reminded:
                raise Broken("6 progress", f"{silent}, and was not reminded")
            told = max(filter(None, (self.pcs_last_told, self.gateway.last_mail)))
            if told < since + timedelta(days=1):
                raise Broken("6 progress", f"{silent}, and the applicant was not told")

    def held_by_the_ims(self):
        held = defaultdict(list)
        for im in self.world.ims.values():
            for (_, *cell), each in im.held.items():
                held[tuple(cell)].append(each)
        return held

    def excused(self, view):
        """The cells that a trouble names, and those of a leg whose first booking is overdue."""
        if all(map(self.world.diary.is_plain, {*self.world.diary.acts, *self.world.diary.upsets})):
            return set()
        asked = [n for n, point in enumerate(self.layout.line) if not point.ims_own]
        cells = {
            (date.fromisoformat(day), hop)
            for where in filter(None, (each["where"] for each in view["attention"]))
            for day in where["days"]["dates"]
            for hop in range(asked[where["first"]], asked[where["last"]])
        }
        unbooked = [
            leg["requested"] for leg in view["legs"] if leg["status"] == "accepted" and view["state"] == "allocated"
        ]
        return cells.union(*(read_timetable([each], self.layout) for each in unbooked if self.is_overdue()))

    def check_end(self):
        held, view = self.held_by_the_ims(), self.gateway.view(TRAIN)
        if view["state"] not in ALLOCATED:
            return self.check_request(held, view)
        if excused := self.excused(view):
            self.verdict = "judged but for a trouble's stretch and days"
        records = {
            "IM": {cell: each[0].times for cell, each in held.items()},
            "dossier": read_timetable(view["timetable"], self.layout, excused),
            "PCS": {cell: each.times for cell, each in self.world.pcs.held.items()},
        }
        self.check_untouched(records["IM"])
        if view["state"] == "allocated" and excused:
            # PCS hears of no booking until every leg has one.
            self.verdict = "judged but for a trouble's stretch and days, and PCS"
            del records["PCS"]
        for cell in sorted({cell for record in records.values() for cell in record} - excused):
            if len(held.get(cell, ())) > 1:
                raise Broken("2 agreement", f"the IM holds {cell_text(cell)} under two legs")
            if len({record.get(cell) for record in records.values()}) > 1:
                said = ", ".join(f"{party} {times_text(record.get(cell))}" for party, record in records.items())
                raise Broken("2 agreement", f"on {cell_text(cell)}: {said}")
        self.check_intents(records["IM"], excused)
        self.check_ledger(held, excused)
        return None

    def check_request(self, held, view):
        """A request without a path: all agree on whether it stands, and a closed one holds nothing anywhere."""
        is_closed, phase = view["state"] in ("withdrawn", "rejected", "declined", "lapsed"), self.world.pcs.phase
        if held:
            raise Broken("2 agreement", f"the dossier is {view['state']}, and an IM has booked {cell_text(min(held))}")
        if view["state"] == "withdrawn" and self.world.applicants.has_applied:
            raise Broken("4 order", "the request was placed again, and is withdrawn")
        if self.world.pcs.has_taken_an_earlier_placement and self.attention():
            self.verdict = "not judged: PCS has taken a message about an earlier placement, and the desk is told"
            return
        if not is_closed and (not self.world.applicants.has_applied or phase == "Closed"):
            raise Broken("2 agreement", f"PCS has closed the dossier, which is {view['state']}")
        if not is_closed:
            return
        if self.ledger(TRAIN):
            raise Broken("1 capacity", f"the dossier is {view['state']}, and holds a PaP")
        if offers := [each for im in self.world.ims.values() for each in im.open_offers()]:
            raise Broken("2 agreement", f"the dossier is {view['state']}, and the offer {offers[0].pa} has no answer")
        # An offer that nobody answers cannot be closed, and the desk is told of that.
        if phase not in ("", "Closed") and not (phase == "Acceptance" and view["attention"]):
            raise Broken("2 agreement", f"the dossier is {view['state']}, and PCS has it in the phase {phase}")

    def begin_changes(self):
        """Starts afresh from what the IMs hold. Gives whether there is a path on which all agree."""
        self.first = {cell: each[0].times for cell, each in self.held_by_the_ims().items()}
        self.world.diary, self.reminded = Diary(), set()
        return bool(self.first) and not self.attention()

    def check_untouched(self, held):
        for cell in sorted((self.first.keys() | held.keys()) - self.world.diary.touched) if self.first else ():
            if held.get(cell) != self.first.get(cell):
                now = times_text(held.get(cell))
                raise Broken("5 independence", f"no act was about {cell_text(cell)}, but the IM now holds {now}")

    def check_intents(self, held, excused):
        """An act ends as it was meant on each day where nothing else happened."""
        diary = self.world.diary
        for intent in diary.intents:
            if any(each.refused for each in intent.messages) and not all(map(diary.is_plain, intent.days)):
                continue
            for cell, times in intent.cells.items():
                if diary.is_plain(cell[0]) and cell not in excused and held.get(cell) != times:
                    ends = f"should end as {times_text(times)}, but is {times_text(held.get(cell))}"
                    raise Broken("5 independence", f"nothing got in the way of {cell_text(cell)}: it {ends}")
            done = all(held.get(cell) == times for cell, times in intent.cells.items())
            self.world.counts["change booked"] += done and any(intent.cells.values())

    def check_ledger(self, held, excused):
        ledger = {each for each in self.ledger(TRAIN) if each[1:] not in excused}
        taken_back = {cell for im in self.world.ims.values() for cell in (*im.taken_back, *im.ever_taken_back)}
        for cell, (each, *_) in held.items():
            if cell not in excused and each.pap and (each.pap, *cell) not in ledger:
                raise Broken("1 capacity", f"the IM holds {cell_text(cell)} on {each.pap}, but the ledger has it free")
        for pap, day, hop in sorted(ledger):
            if (day, hop) not in taken_back and not any(each.pap in ("", pap) for each in held.get((day, hop), ())):
                raise Broken("1 capacity", f"the ledger keeps {cell_text((day, hop))} of {pap}, which nobody holds")

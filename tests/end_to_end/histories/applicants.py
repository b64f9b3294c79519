"""What applicants do through PCS of their own accord. Each act gives False if there is nothing to do it to."""

from datetime import timedelta

from tests.end_to_end.histories.messages import CANCELED, COORDINATION, REQUEST, Path, paths_of
from tests.end_to_end.histories.network import DB, LATER_PAP, PAP, PAPS, SNCF, SubPath, later
from tests.end_to_end.histories.pcs import AD_HOC, ANNUAL, CANCELLATION, MODIFICATION, ids_of

RIVAL = "2181"


class Applicants:
    def __init__(self, world):
        self.world, self.layout, self.pcs = world, world.layout, world.pcs
        self.modifications, self.rivals = [], []
        # Whether the request stands, and the times that it has been changed to.
        self.has_applied, self.times = False, {}

    # Before allocation.
    def apply(self, information=4, sub_paths=None):
        self.has_applied = information != 29
        for sub_path in sub_paths or self.layout.sub_paths:
            days = frozenset().union(*(each.days for each in self.layout.sub_paths if each.route == sub_path.route))
            path = self.first_asked(sub_path.hops, sub_path.days)
            path.times |= {n: times for n, times in self.times.items() if n in path.times}
            fields = {"route": self.route(days, self.times), "applicant": "2180"}
            self.pcs.send(REQUEST, (1, 2, information), ids_of(sub_path), [path], self.world.process, **fields)

    def change_request(self, rng):
        """Every sub-path comes again, with the feeder earlier in its TrainInformation."""
        if not (self.has_applied and self.world.may_change_the_request):
            return False
        self.times = {n: later(self.layout.times[n], -rng.randint(2, 5)) for n in (0, 1)}
        self.apply()
        return True

    def withdraw_request(self, rng):
        if not (self.has_applied and self.pcs.may_withdraw() and not self.pcs.held):
            return False
        self.apply(information=29)
        return True

    def place_again(self, rng):
        if not (self.world.may_apply and self.withdraw_request(rng)):
            return False
        self.world.gateway.now += timedelta(minutes=rng.choice((0, 30)))
        self.apply()
        return True

    def close_dossier(self, rng):
        if self.pcs.phase != "Observations":
            return False
        self.has_applied = False
        for sub_path in self.layout.sub_paths:
            self.pcs.send(COORDINATION, (1, 2, 31), ids_of(sub_path), process=ANNUAL)
        return True

    # After allocation.

    def first_asked(self, stretch, days):
        times = {n: self.layout.times[n] for n in self.layout.hops(stretch)}
        return Path(frozenset(days), times, {n: PAP for n in times if self.layout.line[n].on_pap})

    def route(self, days, times):
        hops = self.layout.hops(n for each in self.layout.sub_paths_on(min(days)) for n in each.hops)
        return Path(days, {n: self.layout.times[n] for n in hops} | times)

    def pick(self, rng):
        """A sub-path, and an unbroken piece of it that PCS holds at the same times on some days."""
        if not self.pcs.held:
            return None, None
        day, hop = self.world.pick(rng, list(self.pcs.held), day_of=lambda cell: cell[0])
        sub_path = next(each for each in self.layout.sub_paths_on(day) if hop in each.hops)
        own = {
            cell: held.times
            for cell, held in self.pcs.held.items()
            if cell[1] in sub_path.hops and cell[0] in sub_path.days | sub_path.spare
        }
        whole = next(each for each in paths_of(own, self.layout) if day in each.days and hop in each.times)
        paps = {n: pap for n in whole.times if (pap := self.pcs.held[day, n].pap)}
        return sub_path, Path(self.world.some_days(rng, day, whole.days), whole.times, paps)

    def ask(self, sub_path, path, information=4):
        fields = {"route": self.route(path.days, path.times), "applicant": sub_path.applicant}
        message = self.pcs.send(REQUEST, (1, 3, information), ids_of(sub_path), [path], MODIFICATION, **fields)
        self.modifications.append(message)
        return message

    def change(self, sub_path, piece, hops, times, paps, information=4):
        """Asks for these hops of the piece. It must start and end at stops that the applicant has asked for."""
        if not hops or self.layout.line[hops[0]].ims_own or self.layout.line[hops[-1] + 1].ims_own:
            return False
        path = Path(
            piece.days, {n: times.get(n, piece.times[n]) for n in hops}, {n: paps[n] for n in hops if n in paps}
        )
        wanted = {cell: each for cell, each in path.cells.items() if cell[1] in times}
        self.world.diary.intend(wanted, self.ask(sub_path, path, information))
        return True

    def modify(self, rng, information=4, whole=False):
        sub_path, piece = self.pick(rng)
        if not piece:
            return False
        hops = list(piece.times) if whole else self.world.some_hops(rng, list(piece.times))
        minutes = rng.randint(2, 5)
        times = {n: later(piece.times[n], minutes) for n in hops}
        return self.change(sub_path, piece, hops, times, piece.paps, information)

    def modify_several_legs(self, rng):
        return self.modify(rng, whole=True)

    def modify_pre_accepted(self, rng):
        return self.modify(rng, information=19)

    def move_joint(self, rng):
        """The feeder takes over the first section of the PaP."""
        sub_path, piece = self.pick(rng)
        if not piece or not {0, 1, 2, 3} <= piece.times.keys() or not {2, 3} <= piece.paps.keys():
            return False
        return self.change(sub_path, piece, [0, 1, 2, 3], {2: later(piece.times[2], 3)}, {3: piece.paps[3]})

    def take_another_pap(self, rng):
        sub_path, piece = self.pick(rng)
        if not piece or not piece.paps:
            return False
        first = rng.choice(list(piece.paps))
        pap, im = LATER_PAP if piece.paps[first] == PAP else PAP, self.layout.line[first].im
        hops = [n for n in piece.paps if self.layout.line[n].im == im]
        times = {n: self.layout.published(pap, n) for n in hops}
        return self.change(sub_path, piece, hops, times, dict.fromkeys(hops, pap))

    def add_days(self, rng):
        """A day that it never had, or one that is cancelled."""
        days = {day for each in self.layout.sub_paths for day in each.days | each.spare}
        free = sorted(days - {day for day, _ in self.pcs.held})
        if not free or not self.pcs.held:
            return False
        return self.add_day(rng.choice(free))

    def add_day(self, day):
        wanted, messages = {}, []
        for sub_path in self.layout.sub_paths_on(day):
            messages.append(self.ask(sub_path, path := self.first_asked(sub_path.hops, [day])))
            wanted |= path.cells
        self.world.diary.intend(wanted, *messages)
        return True

    def withdraw(self, rng):
        if not self.modifications:
            return False
        asked = self.modifications.pop()
        fields = {"route": asked.route, "applicant": asked.applicant}
        self.pcs.send(REQUEST, (1, 3, 29), asked.ids, asked.paths, MODIFICATION, **fields)
        self.world.diary.upset(asked.days)
        return True

    def cancel(self, sections):
        messages = [
            self.pcs.send(CANCELED, (1, 3, 33), ids_of(sub_path), [path], CANCELLATION, applicant=sub_path.applicant)
            for sub_path, path in sections
        ]
        self.world.diary.intend(dict.fromkeys(cell for each in messages for cell in each.cells), *messages)
        return True

    def cancel_section(self, rng):
        sub_path, piece = self.pick(rng)
        if not piece:
            return False
        hops = self.world.some_hops(rng, list(piece.times))
        return self.cancel([(sub_path, Path(piece.days, {n: piece.times[n] for n in hops}))])

    def cancel_days(self, rng):
        """With a message for each sub-path: all that PCS holds, or the whole run with what is gone already."""
        _, piece = self.pick(rng)
        if not piece:
            return False
        sections, whole_run = [], rng.random() < 0.5
        for each in self.layout.sub_paths:
            days = piece.days & (each.days | each.spare)
            cells = {
                cell: held.times for cell, held in self.pcs.held.items() if cell[0] in days and cell[1] in each.hops
            }
            if whole_run:
                cells = self.first_asked(each.hops, days).cells
            sections += [(each, path) for path in paths_of(cells, self.layout)]
        return self.cancel(sections)

    def rival_applies(self, rng):
        """For a PaP across the border on one day, if it can on one that the train has lost. It answers no offer."""
        line, days = self.layout.line, sorted({day for each in self.layout.sub_paths for day in each.days})
        hops = [n for n, point in enumerate(line) if point.on_pap]
        lost = [day for day in days if any((day, n) not in self.pcs.held for n in hops)]
        taken_back = sorted(day for im in self.world.ims.values() for day, hop in im.taken_back if hop in hops)
        day = rng.choice([*lost, *taken_back] or days)
        (pap,) = rng.choices(list(PAPS), (4, 1))
        route = Path(frozenset([day]), {n: self.layout.published(pap, n) for n in hops})
        self.rivals.append(core := f"RIVAL{len(self.rivals):07}")
        for variant, im in (("01", DB), ("02", SNCF)):
            times = {n: each for n, each in route.times.items() if line[n].im == im}
            ids = ids_of(SubPath(variant, "01", RIVAL, range(0), route.days, route.days), core, RIVAL)
            path = Path(route.days, times, dict.fromkeys(times, pap))
            self.pcs.send(REQUEST, (1, 2, 4), ids, [path], AD_HOC, route=route, applicant=RIVAL)
        if pap == LATER_PAP:
            self.world.diary.upset([day])
        return True

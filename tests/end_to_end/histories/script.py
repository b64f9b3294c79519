"""A history whose acts are written out. What is on its way arrives in a seeded order, and the seven rules judge it."""

import random

from tests.end_to_end.histories.history import finish, plan_of, request
from tests.end_to_end.histories.messages import Path
from tests.end_to_end.histories.network import LATER_PAP, days, later
from tests.end_to_end.histories.pcs import AD_HOC
from tests.end_to_end.histories.world import World


class Script:
    """Days count from the first running day, and hops from the origin. The first of each picks the path."""

    def __init__(self, order):
        self.rng = random.Random(order)

    def start(self, set_up, start="booked", layout=None):
        layout = layout or ("whole-run" if set_up == "generic" else "territories")
        self.world = World(set_up, layout, AD_HOC)
        plan = plan_of(0, set_up, layout=layout, plain=True, plain_request=True)
        assert request(self.world, plan._replace(start=start))

    def arrive(self, count=None):
        self.world.deliver(self.rng, count)

    def finish(self):
        finish(self.world, self.rng)

    def will(self, party, question, choice):
        self.world.next_choices[party, question] = choice

    def _piece(self, on, hops):
        held, day = self.world.pcs.held, min(days(*on))
        sub_path = next(each for each in self.world.layout.sub_paths_on(day) if hops[0] in each.hops)
        piece = self.world.applicants.first_asked(hops, days(*on))
        piece.times |= {n: held[day, n].times for n in hops if (day, n) in held}
        return sub_path, piece

    def modify(self, on, hops):
        sub_path, piece = self._piece(on, hops)
        times = {n: later(piece.times[n], 3) for n in hops}
        assert self.world.applicants.change(sub_path, piece, hops, times, piece.paps)

    def move_joint(self, on):
        """The feeder takes over the first section of the PaP."""
        sub_path, piece = self._piece(on, hops := [0, 1, 2, 3])
        assert self.world.applicants.change(sub_path, piece, hops, {2: later(piece.times[2], 3)}, {3: piece.paps[3]})

    def take_the_later_pap(self, on, hops):
        sub_path, piece = self._piece(on, hops)
        times = {n: self.world.layout.published(LATER_PAP, n) for n in hops}
        assert self.world.applicants.change(sub_path, piece, hops, times, dict.fromkeys(hops, LATER_PAP))

    def add(self, day):
        self.world.applicants.add_day(min(days(day)))

    def cancel(self, on, hops):
        self.world.applicants.cancel([self._piece(on, hops)])

    def im(self, company, act, on, hops):
        """An IM's own act on a part of what it holds."""
        im, day = self.world.ims[company], min(days(*on))
        (leg, held), *_ = ((key[0], each) for key, each in im.held.items() if key[1:] == (day, hops[0]))
        own = {key[2]: each for key, each in im.held.items() if key[:2] == (leg, day) and each.pa == held.pa}
        piece = Path(days(*on), {n: own[n].times for n in sorted(own)}, {n: own[n].pap for n in own if own[n].pap})
        getattr(im, act)(self.rng, held, piece, Path(piece.days, {n: piece.times[n] for n in hops}))

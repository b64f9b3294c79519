"""One history: a plan drawn from a seed, its run, and its shortest form that still fails."""

import pickle
import random
import traceback
from collections import Counter
from datetime import timedelta
from functools import cache
from typing import NamedTuple

from tests.end_to_end.histories.messages import CONFIRMED, DETAILS, Broken
from tests.end_to_end.histories.network import PCS
from tests.end_to_end.histories.world import World

# The acts and their weights. Each is a method of the applicants, of an IM or of this module.
APPLICANT_ACTS = {
    "modify": 10,
    "modify_several_legs": 4,
    "modify_pre_accepted": 4,
    "add_days": 3,
    "move_joint": 4,
    "take_another_pap": 4,
    "withdraw": 4,
    "cancel_days": 6,
    "cancel_section": 6,
    "rival_applies": 7,
}
IM_ACTS = {"cancel": 4, "modify": 4, "take_back": 5, "alter": 8, "promise_alternative": 2}
ACTS = APPLICANT_ACTS | {f"im_{name}": weight for name, weight in IM_ACTS.items()} | {"repeat": 9, "clock": 3}
# How many messages may arrive before the next act. None is all.
PACES = (0, 0, 1, 2, 3, 5, 8, None, None)
# Longer than a chain of waits: an offer, an answer and a booking.
LAST_WAITS = (timedelta(days=11),) * 3


class Step(NamedTuple):
    act: str
    seed: int
    pace: int | None


class Plan(NamedTuple):
    seed: int
    set_up: str
    layout: str
    start: str
    steps: tuple
    # The partners offer, accept, book and confirm whatever they are asked to.
    plain: bool


class Outcome(NamedTuple):
    """`rule` is the one that was broken, if any."""

    plan: Plan
    counts: Counter
    rule: str = ""
    text: str = ""
    transcript: tuple = ()

    def __str__(self):
        plan = self.plan
        head = f"History {plan.seed} on {plan.set_up}, {plan.layout}, from {plan.start}, breaks rule {self.text}"
        return "\n  ".join([head, *map(str, self.transcript)])


def plan_of(seed, set_up, *, layout=None, acts=ACTS, one_at_a_time=False, plain=False):
    rng = random.Random(seed)
    # RNE's PCS sends no whole run.
    drawn = "two-routes" if rng.random() < 0.3 else "whole-run" if set_up == "generic" else "territories"
    start = rng.choice(("accepted", "booked", "booked", "booked"))
    names = rng.choices(list(acts), [ACTS[name] for name in acts], k=rng.randint(3, 6))
    if rng.random() < 0.1 and set(acts) == set(ACTS):
        # Three acts on one day seldom meet by chance.
        names[-3:] = rng.choice(("im_take_back", "im_alter", "im_promise_alternative")), "cancel_days", "rival_applies"
    steps = tuple(Step(name, rng.getrandbits(32), None if one_at_a_time else rng.choice(PACES)) for name in names)
    return Plan(seed, set_up, layout or drawn, start, steps, plain)


@cache
def _snapshot(set_up, layout, start):
    """The dossier is allocated. From `accepted`, the IMs have yet to hear of that."""
    world, rng = World(set_up, layout), random.Random(0)
    try:
        world.applicants.apply()
        for _ in range(2):
            while world.inbound or any(_is_next(company, queue) for company, queue in world.outbound.items()):
                if world.inbound:
                    world.to_gateway(world.inbound.pop(0))
                else:
                    world.to_partner(next(each for each, queue in world.outbound.items() if _is_next(each, queue)))
            world.wait(timedelta(minutes=2))
        if start == "booked":
            world.deliver(rng)
            if world.oracle.check_end() or not world.pcs.held:
                raise Broken("2 agreement", "the plain request does not end as a booked path")
    except Broken as broken:
        raise RuntimeError("\n  ".join(map(str, [f"No start for {layout}: {broken}", *world.transcript]))) from None
    world.is_allocated, world.transcript, world.counts = True, [], Counter()
    return pickle.dumps(world)


def _is_next(company, queue):
    return queue and (company == PCS or queue[0].name != CONFIRMED)


def run(plan):
    world = pickle.loads(_snapshot(plan.set_up, plan.layout, plan.start))
    world.seed = None if plan.plain else plan.seed
    try:
        for step in plan.steps:
            rng = random.Random(step.seed)
            world.transcript.append(f"== {step.act}")
            world.counts[f"act: {step.act}"] += _act(world, step.act, rng)
            world.deliver(rng, step.pace)
        _finish(world, random.Random(plan.seed))
    except Broken as broken:
        return Outcome(plan, world.counts, broken.rule, str(broken), tuple(world.transcript))
    except Exception as error:
        rule = f"0 no fault ({type(error).__name__} in {traceback.extract_tb(error.__traceback__)[-1].name})"
        return Outcome(plan, world.counts, rule, f"{rule}\n{traceback.format_exc(-5)}", tuple(world.transcript))
    return Outcome(plan, world.counts)


def _act(world, name, rng):
    """Gives whether it could be done. An act is tried a few times, as what it picks may not suit it."""
    if name == "repeat":
        return world.repeat(rng)
    if name == "clock":
        _move_clock(world, timedelta(hours=rng.choice((1, 30, 6 * 24, 8 * 24, 11 * 24))))
        return True
    if name in APPLICANT_ACTS:
        return any(getattr(world.applicants, name)(rng) for _ in range(4))
    im = rng.choice(list(world.ims.values()))
    if picked := im.pick(rng):
        getattr(im, name.removeprefix("im_"))(rng, *picked)
    return bool(picked)


def _move_clock(world, duration):
    """What is late may lapse, so nothing is expected any more of the days that are being dealt with."""
    diary, late = world.diary, [*world.inbound, *(each for queue in world.outbound.values() for each in queue)]
    if duration > timedelta(hours=1):
        diary.upset(day for _, days in diary.silences for day in days)
        diary.upset(diary.acts if late else ())
        if any(each.triple[1] == 2 and each.name in (CONFIRMED, DETAILS) for each in late):
            diary.upset(day for each in world.layout.sub_paths for day in each.days)
    world.wait(duration)


def _finish(world, rng):
    world.transcript.append("== all arrives, and all time limits pass")
    world.deliver(rng)
    world.oracle.check_waiting()
    silences, since = world.diary.lone_silences(), world.gateway.now
    for duration in LAST_WAITS:
        world.wait(duration)
        world.deliver(rng)
    world.oracle.check_progress(silences, since)
    attention = world.oracle.check_end()
    world.counts[f"excused by attention: {attention}" if attention else "judged in full"] += 1


def shrunk(outcome):
    """Drops acts for as long as the same rule is broken."""
    while True:
        steps = outcome.plan.steps
        shorter = (run(outcome.plan._replace(steps=steps[:n] + steps[n + 1 :])) for n in reversed(range(len(steps))))
        smaller = next((each for each in shorter if each.rule == outcome.rule), None)
        if not smaller:
            return outcome
        outcome = smaller

"""One history: a plan drawn from a seed, its run, and its shortest form that still fails."""

import random
import traceback
from collections import Counter
from datetime import timedelta
from typing import NamedTuple

from tests.end_to_end.histories.calendar import ALL_OVER, CHANGES, FINAL_OFFER_OUT, FINAL_OFFERS, MOMENTS
from tests.end_to_end.histories.messages import ALLOCATED, CONFIRMED, DETAILS, Broken
from tests.end_to_end.histories.pcs import AD_HOC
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
# The acts before allocation. Any of them may come with the first sub-path, or as late as the acceptance.
EARLY_ACTS = {"change_request": 2, "withdraw_request": 2, "place_again": 3, "close_dossier": 1, "repeat": 6}
EARLY_IM_ACTS = {"change_offer": 14, "miss_the_border": 4, "withdraw_offer": 4}
EARLY_ACTS |= EARLY_IM_ACTS
NEXT_MOMENT = "the next moment comes"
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
    process: int
    # The steps up to allocation, the point from which changes begin, and the changes.
    early: tuple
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
        head = f"History {plan.seed} on {plan.set_up}, {plan.layout}, process {plan.process}, breaks rule {self.text}"
        return "\n  ".join([head, *map(str, self.transcript)])


def plan_of(seed, set_up, *, layout=None, acts=ACTS, one_at_a_time=False, plain=False, plain_request=False):
    rng = random.Random(seed)
    # RNE's PCS sends no whole run.
    drawn = "two-routes" if rng.random() < 0.3 else "whole-run" if set_up == "generic" else "territories"
    start = rng.choice(("accepted", "booked", "booked", "booked"))
    names = rng.choices(list(acts), [ACTS[name] for name in acts], k=rng.randint(3, 6))
    if rng.random() < 0.1 and set(acts) == set(ACTS):
        # Three acts on one day seldom meet by chance.
        names[-3:] = rng.choice(("im_take_back", "im_alter", "im_promise_alternative")), "cancel_days", "rival_applies"
    steps = tuple(Step(name, rng.getrandbits(32), None if one_at_a_time else rng.choice(PACES)) for name in names)
    process = rng.choice(list(MOMENTS)) if start == "booked" else AD_HOC
    early = [NEXT_MOMENT] * (len(MOMENTS[process]) - 1)
    # Changes that cross the first booking need a request that is sure to get so far.
    for name in rng.choices(list(EARLY_ACTS), list(EARLY_ACTS.values()), k=rng.randint(0, 5) * (start == "booked")):
        early.insert(
            0 if name in ("change_request", "place_again") and process != AD_HOC else rng.randint(0, len(early)), name
        )
    if start == "booked" and rng.random() < 0.3:
        # The applicants have the final offer for a short time only, which an IM's act seldom hits by chance.
        after = [n for n, name in enumerate(early) if name == NEXT_MOMENT][FINAL_OFFER_OUT[process]]
        early[after + 1 : after + 1] = [
            "all arrives",
            *rng.choices(list(EARLY_IM_ACTS), [3, 1, 1], k=rng.randint(1, 2)),
        ]
    if plain_request:
        process, early = AD_HOC, [NEXT_MOMENT] * (len(MOMENTS[AD_HOC]) - 1)
    early = tuple(
        Step(name, rng.getrandbits(32), None if one_at_a_time else rng.choice(PACES)) for name in ("apply", *early)
    )
    return Plan(seed, set_up, layout or drawn, process, early, start, steps, plain)


def run(plan):
    world = World(plan.set_up, plan.layout, plan.process)
    try:
        if request(world, plan):
            world.seed = None if plan.plain else plan.seed
            _take(world, plan.steps, _act)
            finish(world, random.Random(plan.seed))
    except Broken as broken:
        return Outcome(plan, world.counts, broken.rule, str(broken), tuple(world.transcript))
    except Exception as error:
        rule = f"0 no fault ({type(error).__name__} in {traceback.extract_tb(error.__traceback__)[-1].name})"
        return Outcome(plan, world.counts, rule, f"{rule}\n{traceback.format_exc(-5)}", tuple(world.transcript))
    world.counts[world.oracle.verdict] += 1
    return Outcome(plan, world.counts)


def _take(world, steps, act):
    for step in steps:
        rng = random.Random(step.seed)
        world.transcript.append(f"== {step.act}")
        world.counts[f"act: {step.act}"] += bool(act(world, step.act, rng))
        world.deliver(rng, step.pace)


def request(world, plan):
    """From the first sub-path on. Gives whether it ends with a path that can be changed."""
    rng, has_acts = random.Random(plan.seed), any(step.act in EARLY_ACTS for step in plan.early)
    world.seed = plan.seed if has_acts and not plan.plain else None
    if plan.start == "accepted":
        # The IMs have yet to hear of the acceptance.
        world.withholds = CONFIRMED
    _take(world, plan.early, _early_act)
    for _ in range(1 if plan.start == "accepted" else 3):
        _wait_until(world, world.gateway.now + timedelta(days=1), rng)
        world.deliver(rng)
    if plan.start == "accepted":
        world.withholds = None
        acceptances = ((im, each) for im in world.ims.values() for each in world.outbound[im.company])
        accepted = [offer for im, each in acceptances if each.name == CONFIRMED for offer in im.named_offers(each)]
        world.oracle.first = {cell: times for each in accepted for cell, times in each.cells.items()}
        return True
    # Whom the gateway reminds before allocation is not judged.
    world.diary.silences.clear()
    _wait_until(world, CHANGES, rng)
    finish(world, rng)
    if world.state not in ALLOCATED:
        _wait_until(world, ALL_OVER, rng)
        world.deliver(rng)
        world.oracle.check_end()
    world.counts[f"request ends as {world.state}"] += 1
    return world.state == "booked" and world.oracle.begin_changes()


def _early_act(world, name, rng):
    if name == NEXT_MOMENT:
        return _wait_until(world, next(each for each in MOMENTS[world.process] if each > world.moment), rng)
    if name == "all arrives":
        world.pcs.is_slow = True
        return world.deliver(rng)
    if name == "repeat":
        return world.repeat(rng)
    if name not in EARLY_IM_ACTS:
        return world.applicants.apply() or True if name == "apply" else getattr(world.applicants, name)(rng)
    offers = [(im, offer) for im in world.ims.values() for offer in im.open_offers() if offer.pa]
    if offers := [(im, offer) for im, offer in offers if all(offer is not each for each in im.to_mend)]:
        im, offer = rng.choice(offers)
        world.counts[f"an IM's act in the phase {world.pcs.phase}"] += 1
        getattr(im, name)(rng, offer)
    return offers


def _wait_until(world, moment, rng):
    """No message is on its way for days, and in that time people do what they have put off."""
    world.moment = moment
    if moment - world.gateway.now > timedelta(hours=20):
        world.deliver(rng)
        for im in world.ims.values():
            im.catch_up(rng)
        world.deliver(rng)
        world.pcs.makes_up_its_mind()
        world.deliver(rng)
    world.wait(max(moment - world.gateway.now, timedelta()))
    if world.is_drafting and moment > FINAL_OFFERS:
        world.is_drafting = False
        for im in world.ims.values():
            im.finalise()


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


def finish(world, rng):
    world.transcript.append("== all arrives, and all time limits pass")
    world.deliver(rng)
    world.oracle.check_waiting()
    silences, since = world.diary.lone_silences(), world.gateway.now
    for duration in LAST_WAITS:
        world.wait(duration)
        world.deliver(rng)
    if world.state in ALLOCATED:
        world.oracle.check_progress(silences, since)
    world.oracle.check_end()


def shrunk(outcome):
    """Drops acts for as long as the same rule is broken."""

    def shorter(plan):
        for name in ("steps", "early"):
            steps = getattr(plan, name)
            for n in reversed(range(len(steps))):
                if steps[n].act not in (NEXT_MOMENT, "apply"):
                    yield plan._replace(**{name: steps[:n] + steps[n + 1 :]})

    while smaller := next((each for each in map(run, shorter(outcome.plan)) if each.rule == outcome.rule), None):
        outcome = smaller
    return outcome

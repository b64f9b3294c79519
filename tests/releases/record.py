"""Records what a release sends in seeded histories: python /path/to/record.py FILE FIRST COUNT

Run it in a checkout of that release. It uses that checkout's gateway and histories, and imports nothing from here.
Each line of FILE is one history: what the gateway got, what it sent, and its stored dossiers at a few moments.
"""

import json
import lzma
import random
import sys

sys.path.insert(0, "")

from gateway.store import codec
from tests.end_to_end.histories import driver, history, world

# One in so many events also has the dossiers as they were stored after it.
STORED_EVERY = 12


def taped(method):
    def call(gateway, *arguments):
        now = gateway.now
        result = method(gateway, *arguments)
        if method.__name__ == "wait":
            sent, event = result, {"wait": arguments[0].total_seconds()}
        else:
            sent, event = result[0], {"from": arguments[0], "xml": arguments[1].decode(), "refused": result[1]}
        if sent or event != {"wait": 0}:
            event |= {"now": now.isoformat(), "sent": [[company, xml.decode()] for company, xml in sent]}
            # The tape is an attribute, so that it is part of a history's pickled start.
            gateway.__dict__.setdefault("tape", []).append((event, dict(gateway.stored)))
            taped.last = gateway
        return result

    return call


def record(seed, set_up):
    plan, rng = history.plan_of(seed, set_up), random.Random(seed)
    history.run(plan)
    events = [
        event | {"stored": {core: codec.unpack(body).decode() for core, body in stored.items()}}
        if not rng.randrange(STORED_EVERY)
        else event
        for event, stored in taped.last.tape
    ]
    return {"seed": seed, "set_up": set_up, "layout": plan.layout, "events": events}


def main(file, first, count):
    driver.Gateway.receive, driver.Gateway.wait = taped(driver.Gateway.receive), taped(driver.Gateway.wait)
    with lzma.open(file, "wt", encoding="utf-8", preset=2) as lines:
        for seed in range(first, first + count):
            print(json.dumps(record(seed, list(world.SET_UPS)[seed % len(world.SET_UPS)])), file=lines)


if __name__ == "__main__":
    main(sys.argv[1], *map(int, sys.argv[2:]))

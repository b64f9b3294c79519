"""One dossier of 200 sub-paths against one of 20: python -m tests.benchmarks sub_paths [--quick]

PCS sends each sub-path over HTTP when the last is acknowledged, so each has a commit of its own.
"""

import sys
import time
import uuid
from statistics import median

from msgspec.structs import replace

from gateway import taf
from gateway.domain.days import Days
from gateway.soap.client import Client, Kind
from gateway.testkit import Bench
from gateway.testkit.harness.target import Target
from tests.benchmarks.report import heading, row
from tests.domain.cases import DE_WEEK, FR_WEEK, on
from tests.domain.world import days, with_train

STRICT = {"partners.3178.interface": "rne-pcs"}


def alike(act, n, day, every):
    return on(replace(act, route=act.route.on(every)), day)


def own_train(act, n, day, every):
    act = alike(act, n, day, every)
    return replace(act, path=with_train(act.path, weight=800 + n))


def own_route(act, n, day, every):
    ids = tuple(replace(each, variant=f"{n:02X}") if each.type == "RO" else each for each in act.ids)
    return replace(alike(act, n, day, day), ids=ids)


SHAPES = {"One route": alike, "One route, each day its own train": own_train, "Each day its own route": own_route}


def sub_paths(count, shape):
    """A German and a French one for each day."""
    dates = list(days("2028-01-03", "2028-12-01"))[: count // 2]
    acts = [shape(act, n, Days.of([day]), Days.of(dates)) for n, day in enumerate(dates) for act in (DE_WEEK, FR_WEEK)]
    return [
        replace(act, ids=tuple(replace(each, core=f"{n:*>12}") if each.type == "PR" else each for each in act.ids))
        for n, act in enumerate(acts)
    ]


def intake_seconds(count, shape):
    with Bench(changes=STRICT) as bench:
        acts = [replace(act, identifier=str(uuid.uuid4()), sent_at=bench.now) for act in sub_paths(count, shape)]
        bodies = [(taf.write(act, taf.Dialect.SECTOR_3_5, pcs_link=True).xml, act.identifier) for act in acts]
        with Client(Target(bench.url, None).soap_url, token=bench.settings.pcs.token.get_secret_value()) as client:
            # The first message on a connection and in a database costs more, which would flatter the ratio.
            client.send(bodies[0][0].replace(b"300417", b"000001").replace(bodies[0][1].encode(), b"warm"), "warm")
            started = time.process_time()
            assert all(client.send(*each).kind is Kind.ACK for each in bodies)
            spent = time.process_time() - started
        view = bench.dossier(str(acts[0].dossier_identifier))
        assert (view["state"], len(view["sub_paths"]), view["days"]["count"]) == ("requested", count, count // 2)
        return spent


def booking_seconds(count, shape):
    with Bench(changes=STRICT, wait=600) as bench:
        bench.simulate()
        started = time.process_time()
        for act in sub_paths(count, shape):
            bench.send(act)
        for milestone in ("alternatives", "draft_offer", "final_offer"):
            bench.clock(milestone)
        spent = time.process_time() - started
        assert (bench.dossier()["state"], bench.refused) == ("booked", [])
        return spent


def compare(name, measure, shape, few, rounds):
    pairs = [(measure(few, shape), measure(10 * few, shape)) for _ in range(rounds)]
    small, large = map(median, zip(*pairs, strict=True))
    row(*name, f"{small:.2f} s", f"{large:.2f} s", large / small)


def main(few):
    heading("Measured", "Sub-paths", f"CPU for {few}", f"CPU for {10 * few}", "Ratio")
    for name, shape in SHAPES.items():
        compare(("Intake", name), intake_seconds, shape, few, rounds=5)
    compare(("To booked", "One route"), booking_seconds, alike, few, rounds=1)


if __name__ == "__main__":
    main(4 if "--quick" in sys.argv else 20)

"""Pre-booking 5,000 requests on 10,000 sections, against a tenth of both, on a real SQLite file."""

import random
import time
from tempfile import TemporaryDirectory

from msgspec.structs import replace

from gateway.domain import dispatch
from gateway.domain.catalogue import Catalogue
from gateway.domain.corridor import Border
from gateway.domain.path import DAY
from gateway.service.gateway import Gateway
from tests.domain.world import PAP, RUN, days, request, sample_corridor, stretch
from tests.service.rig import settings_for

PAPS_ON_A_LINE = 11


def on_line(place, line):
    """Each line is the sample corridor again, under other location codes."""
    return f"{place[:2]}{line:03}{RUN.places.index(place):02}"


def corridor(corridor, sections):
    rows = [
        replace(
            row,
            pap=f"L{line:03}P{hour:02}",
            start=on_line(row.start, line),
            end=on_line(row.end, line),
            departure=(leaves := (row.departure + hour * 3600) % DAY),
            arrival=leaves + row.arrival - row.departure,
        )
        for line in range(lines(sections))
        for hour in range(PAPS_ON_A_LINE)
        for row in sample_corridor().catalogue.of(PAP)
    ]
    points = (
        tuple(on_line(at, line) for at in each.points) for line in range(lines(sections)) for each in corridor.borders
    )
    return type(corridor)(
        corridor.company, corridor.id, corridor.pcs, corridor.ims, tuple(map(Border, points)), Catalogue(rows)
    )


def lines(sections):
    return round(sections / PAPS_ON_A_LINE / 7)


def some_request(n, sections, draw):
    line, hour = draw.randrange(lines(sections)), draw.randrange(PAPS_ON_A_LINE)
    run = stretch(draw.choice([0, 1, 2]), draw.choice([4, 6, 9, 13])).shifted(hour * 3600)
    at = (
        replace(each, place=on_line(each.place, line), pap=each.pap and f"L{line:03}P{hour:02}")
        for each in run.locations
    )
    month = draw.randint(1, 8)
    on = days(
        f"2028-{month:02}-01", f"2028-{draw.randint(month, 11):02}-28", draw.sample("1234567", draw.randint(1, 3))
    )
    return request(f"TRAIN{n:07}", replace(run, locations=tuple(at)), f"9{n % 200:03}", on)


def measure(requests, sections):
    draw = random.Random(1)
    with TemporaryDirectory() as folder, Gateway(settings_for(f"sqlite:///{folder}/gateway.db")) as gateway:
        vars(gateway.corridor).update(vars(corridor(gateway.corridor, sections)))

        def fill(work):
            for n in range(requests):
                decision = work.decision()
                work.conclude(decision, dispatch.receive(decision, None, some_request(n, sections, draw)))

        gateway.transactions.run(fill)
        gateway.move_clock(gateway.corridor.calendar(2028).start("alternatives").replace(day=16))
        start = time.perf_counter()
        gateway.pre_booking.fall_due(2028, gateway.corridor.calendar(2028).start("alternatives"))
        booked = time.perf_counter() - start
        gateway.move_clock(gateway.corridor.calendar(2028).start("alternatives"))
        relayed = time.perf_counter() - start
        awards = gateway.years.outcome(2028).awards
    assert len(awards) == requests
    in_conflict, instead = sum(bool(a.verdicts) for a in awards), sum(bool(a.alternative) for a in awards)
    counts = " | ".join(f"{each:,}" for each in (requests, len(gateway.corridor.catalogue), in_conflict, instead))
    print(f"| {counts} | {booked:.2f} s | {relayed:.1f} s |")
    return booked, relayed


if __name__ == "__main__":
    print("| Requests | Sections | In conflict | Alternatives | Ranked and booked | Results and legs queued too |")
    print("|---" * 6 + "|")
    small, large = measure(500, 1000), measure(5000, 10_000)
    print(f"| Ratio | | | | {large[0] / small[0]:.1f} | {large[1] / small[1]:.1f} |")

"""Restrictions against dossiers, and punctuality: python -m tests.benchmarks.operations [--quick]

The dossiers are copies of the booked sample train, each at its own time and on its own weekdays. They are spread over
20 lines of the sample's length. A restriction lies on one line. Half last up to five days, and half up to 60 nights.
"""

import os
import statistics
import sys
import threading
import time
from datetime import date, timedelta
from functools import partial
from itertools import islice, pairwise
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from types import SimpleNamespace

from msgspec import Struct
from msgspec.structs import replace

from gateway.domain.acts import Identifier
from gateway.domain.days import Days
from gateway.domain.model.dossier import Capacity
from gateway.domain.path import Location
from gateway.domain.running.report import Report
from gateway.domain.zones import instant
from gateway.queries.restriction_views import as_json
from gateway.service.gateway import Gateway
from gateway.testkit import Bench
from tests.benchmarks.report import heading, peak_megabytes, row
from tests.service import rig
from tests.store.databases import new_url
from tests.works import KOELN, between, booked, message, nights, works

LINES, IMS = 20, {"DE": "0080", "FR": "0087", "ES": "0071", "PT": "0094"}
# Every line has the same borders.
BORDERS = {"FR19300", "FR67700", "ES11600", "ES33016", "PT49460"}


def on_line(place, line):
    return place if place in BORDERS or not line else f"{place[:2]}{(int(place[2:]) + line) % 99_999:05}"


def varied(value, n, weekdays):
    """A copy of any part of a dossier, as train number `n`."""
    if isinstance(value, Location):
        return replace(value.shifted(n % 1_440 * 60), place=on_line(value.place, n % LINES), carried=())
    if isinstance(value, Identifier):
        return replace(value, core=f"{n:012}")
    if isinstance(value, Days):
        return value and weekdays
    if isinstance(value, Struct):
        return replace(value, **{name: varied(getattr(value, name), n, weekdays) for name in value.__struct_fields__})
    return type(value)(varied(each, n, weekdays) for each in value) if type(value) in (list, tuple) else value


def fill(gateway, sample, size):
    def copy(numbers, work):
        for n in numbers:
            days = Days.between(date(2027, 12, 13), date(2028, 12, 8), ("135", "246", "357")[n % 3])
            dossier = replace(varied(sample, n, days), id=f"CR-3178-{n:012}-00-2028", capacity=Capacity())
            work.conclude(work.decision(), dossier)

    for start in range(0, size, 250):
        gateway.transactions.run(partial(copy, range(start, min(start + 250, size))))


def restrictions(places, count):
    random = Random(1)
    hops = [(a, b) for a, b in pairwise(places) if a[:2] == b[:2]]
    for n in range(count):
        start, end = (on_line(place, n % LINES) for place in random.choice(hops))
        day = date(2027, 12, 12) + timedelta(days=random.randrange(300))
        if random.random() < 0.5:
            schedule = between(f"{day} 06:00", f"{day + timedelta(days=random.randrange(5))} 18:00")
        else:
            schedule = nights(str(day), str(day + timedelta(days=random.randrange(60))), 23, 28.5)
        im = IMS[start[:2]]
        yield works(schedule, id=f"TC-{im}-{n:012}-00-2028", im=im, start=start, end=end, closure=n % 3 == 0)


def timed(work):
    started, processor = time.perf_counter(), time.process_time()
    result = work()
    return result, time.perf_counter() - started, time.process_time() - processor


def every_hit(settings):
    """From a cold start to the last byte of GET /api/restrictions."""
    with Gateway(settings) as gateway:
        queries = gateway.operations.restrictions
        counts = []
        views = (counts.append(len(view.dossiers)) or view for view in queries.views(queries.listed()))
        assert sum(map(len, as_json(views)))
        return sum(counts)


def hits(settings, places, size):
    heading("Restrictions", "Hits", "Seconds", "CPU seconds", "Peak MB")
    took = []
    for count in (size // 10, size):
        with Gateway(settings) as gateway:
            gateway.operations.desk.enter([("", each) for each in restrictions(places, count)], "benchmark")
        found, seconds, processor = timed(partial(every_hit, settings))
        assert found
        took.append(processor)
        row(f"{count:,}", f"{found:,}", seconds, processor, peak_megabytes(SimpleNamespace(pid=os.getpid())))
    print(f"\nTen times the restrictions took {took[1] / took[0]:.1f} × the CPU.\n")


def one_more(settings):
    with Gateway(settings) as gateway:
        gateway.operations.background.start()
        entry, seconds, _ = timed(lambda: rig.send(gateway, message(works()), "0087"))
        gateway.operations.background.stop()
        assert entry.status == "accepted"
        print(f"One more restriction was committed, with its response, in {seconds:.2f} s.\n")


def reports(gateway):
    for n, run in enumerate(gateway.operations.traffic.snapshot().runs()):
        stops, (train, lag) = run.stops, next(each for each in run.names if each[0].startswith("TR"))
        at_border = [stop for stop in stops if stop.place in BORDERS]
        events = [(stops[0], "02"), (stops[-1], "01"), *zip(at_border, ("05", "03", "04", "03", "04"), strict=True)]
        for day in islice(run.days, 30):
            for k, (stop, status) in enumerate(events):
                at = instant(stop.place, day, stop.departure + (n * 7 + day.day * k) % 50 * 60)
                yield Report(place=stop.place, status=status, at=at, names=((train, day + timedelta(days=lag)),))


def request_milliseconds(gateway, numbers):
    return 1000 * statistics.median(timed(lambda n=n: rig.submit(gateway, rig.request(n)).result())[1] for n in numbers)


def punctuality(settings, size):
    with Gateway(settings) as gateway:
        running, alone = gateway.operations.running, request_milliseconds(gateway, range(100))
        source, taking = islice(reports(gateway), size), 0
        while some := list(islice(source, 50_000)):
            taking += timed(partial(running.add, some))[2]
    with Gateway(settings) as gateway:
        running = gateway.operations.running
        found, seconds, processor = timed(partial(running.punctuality, 2028))
        assert found.origin.runs > size / 8 and not found.unmatched
        after = request_milliseconds(gateway, range(100, 200))
        (counting := threading.Thread(target=running.punctuality, args=[2028])).start()
        meanwhile = request_milliseconds(gateway, range(200, 300))
        counting.join()
    heading("Reports", "CPU seconds to take in", "Seconds to count", "CPU seconds to count")
    row(f"{size:,}", taking, seconds, processor)
    print(f"\nA path request took {alone:.1f} ms without them, {after:.1f} ms with, {meanwhile:.1f} ms during a count.")


def main(scale):
    with Bench() as bench:
        sample = booked(bench).gateway.dossiers.find(KOELN)
    with TemporaryDirectory() as folder:
        settings = rig.settings_for(new_url("sqlite", Path(folder)))
        with Gateway(settings) as gateway:
            fill(gateway, sample, int(5_000 * scale))
        hits(settings, sample.runs[0].places, int(10_000 * scale))
        one_more(settings)
        punctuality(settings, int(1_000_000 * scale))


if __name__ == "__main__":
    sys.stdout.reconfigure(line_buffering=True)
    main(0.05 if "--quick" in sys.argv else 1)

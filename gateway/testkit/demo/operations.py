"""Made-up works and a made-up month of running, for the demonstration's year."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from random import Random

from msgspec.structs import replace

from gateway.domain.acts import Process
from gateway.domain.days import Days
from gateway.domain.path import Path
from gateway.domain.running.report import Report
from gateway.domain.traffic.runs import Run
from gateway.domain.zones import instant
from gateway.resources import FIXTURES
from gateway.testkit.harness.bench import Bench
from gateway.testkit.harness.corridors import OPERATOR
from gateway.testkit.messages.message import Message

# The year is that of 2028's requests, so the trains that have run are ad hoc ones of the timetable before.
_TRAINS = {"MADEUPRUN001": "135", "MADEUPRUN002": "246"}
_FIRST, _LAST_REPORTED, _LAST = date(2027, 7, 1), date(2027, 7, 31), date(2027, 12, 4)
_CAUSES = ("30", "30", "20", "41", "50", "60", "64", "83", "92")


def book_trains(bench: Bench) -> None:
    """Call it before the year is played."""
    sample = Message.load(FIXTURES / "corridor" / "request.xml").act
    assert sample and sample.path and sample.route
    bench.simulate()
    for core, weekdays in _TRAINS.items():
        days = Days.between(_FIRST, _LAST, weekdays)
        path, route = (
            Path(tuple(replace(at, pap="") for at in each.locations), days, each.offset)
            for each in (sample.path, sample.route)
        )
        ids = tuple(replace(each, core=core, year=2027, start=None) for each in sample.ids)
        bench.send(replace(sample, ids=ids, related=(), path=path, route=route, process=Process.AD_HOC))
    bench.current = ""


def add_works_and_running(bench: Bench) -> None:
    """Call it when the clock has passed July 2027."""
    operations, table = bench.gateway.operations, FIXTURES / "year" / "restrictions.csv"
    operations.desk.import_table(table.read_bytes(), table.name, OPERATOR)
    runs = (run for run in operations.traffic.snapshot().runs() if run.owner[8:20] in _TRAINS)
    random = Random(2027)
    reports = [each for run in runs for day in run.days if day <= _LAST_REPORTED for each in _journey(run, day, random)]
    stray = Report(place="FR58100", status="05", at=reports[-1].at, number="MADEUP9")
    operations.running.add([*reports, stray])
    bench.settle()


def _journey(run: Run, day: date, random: Random) -> Iterator[Report]:
    """The train loses time here and there, and makes some up at its long stops."""
    names, late = tuple((name, day) for name, _ in run.names if name.startswith("TR")), 0

    def at(place: str, seconds: int) -> datetime:
        return instant(place, day, seconds) + timedelta(minutes=late)

    for n, stop in enumerate(run.stops):
        if stop.arrival is None or stop.departure is None:
            continue
        is_last = n == len(run.stops) - 1
        if n:
            yield Report(
                place=stop.place, status="01" if is_last else "03", at=at(stop.place, stop.arrival), names=names
            )
        if not is_last:
            lost = round(random.expovariate(1 / 40)) if random.random() < 0.22 else 0
            late = max(0, late - 2 - (stop.departure - stop.arrival) // 180) + lost
            left = Report(place=stop.place, status="04" if n else "02", at=at(stop.place, stop.departure), names=names)
            yield left
            if lost:
                yield replace(left, cause=random.choice(_CAUSES), minutes=lost)

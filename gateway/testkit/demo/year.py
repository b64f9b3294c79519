"""A believable year of a one-stop shop, made by sending real messages. fixtures/year/steps.txt tells it."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import takewhile

from gateway.domain.calendar import Calendar
from gateway.resources import FIXTURES
from gateway.testkit.demo.operations import add_works_and_running, book_trains
from gateway.testkit.harness.bench import Bench
from gateway.testkit.harness.moments import moment_in
from gateway.testkit.scenarios import scenario
from gateway.testkit.scenarios.runner import play, steps_of
from gateway.testkit.scenarios.steps import Run

YEAR = 2028
ANSWERING_FINAL_OFFERS = "final_offer+58h"


@contextmanager
def believable_year(
    until: str = ANSWERING_FINAL_OFFERS, changes: Mapping[str, object] | None = None, *, operations: bool = False
) -> Iterator[Bench]:
    """A serving gateway whose clock stands at `until`: a date, or a key of the X calendar: "draft_offer+2d".

    With `operations` it also has restrictions, and the running of July 2027.
    """
    year = scenario.read(FIXTURES / "year")
    with Bench(year.settings, {**year.changes, **(changes or {})}) as bench:
        end = moment_in(until, bench.now, Calendar.of(YEAR))

        def is_in_time(line: scenario.Line) -> bool:
            return line.verb != "clock" or bench.moment(" ".join(line.words)) <= end

        if operations:
            book_trains(bench)
        play(Run(bench), takewhile(lambda step: is_in_time(step[0]), steps_of(year)))
        bench.clock(end)
        if operations:
            add_works_and_running(bench)
        yield bench

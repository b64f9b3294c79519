"""The operations on spans, against sets of cells: one for each hop and day."""

import random
from datetime import date, timedelta

import pytest

from gateway.domain.days import Days
from gateway.domain.model.route import Share
from gateway.domain.spans import by_days, hull, under, united, without

WEEK = [date(2028, 1, 3) + timedelta(days=n) for n in range(7)]


def drawn(rng, label):
    start = rng.randrange(6)
    return Share(start, rng.randint(start + 1, 6), Days.of(rng.sample(WEEK, rng.randint(1, 7))), label)


def cells(*spans):
    return sorted((hop, day) for each in spans for hop in range(each.start, each.end) for day in each.days)


@pytest.fixture(params=range(40))
def spans(request):
    rng = random.Random(request.param)
    return [drawn(rng, label) for label in range(4)]


def test_a_span_is_divided_into_what_lies_under_others_and_what_does_not(spans):
    one, *others = spans
    rest = without([one], others)
    assert cells(*rest) == sorted(set(cells(one)) - set(cells(*others)))
    assert set(cells(*under([one], *others))) == set(cells(one)) & set(cells(*others))
    assert one.overlaps(others[0]) == bool(one & others[0]) == bool(set(cells(one)) & set(cells(others[0])))
    assert set(one.days_under(others)) == {day for _, day in set(cells(one)) & set(cells(*others))}
    assert {each.sub_path for each in (*rest, *under([one], *others))} == {one.sub_path}


def test_spans_are_united_and_grouped_without_losing_a_cell(spans):
    halves = [
        each.on(days) for each in spans for days in (each.days & Days.of(WEEK[:3]), each.days - Days.of(WEEK[:3]))
    ]
    assert united(halves) == spans
    groups = list(by_days(spans, Days.of(WEEK)))
    assert cells(*(each.on(days) for days, chain in groups for each in chain)) == cells(*spans)
    assert len({tuple(chain) for _, chain in groups}) == len(groups)
    assert set(cells(*spans)) <= set(cells(hull(spans)))

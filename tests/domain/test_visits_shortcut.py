import random

from gateway.domain.path import Location, Timing
from gateway.domain.timetable import visits


def test_where_no_stop_has_a_choice_the_search_finds_the_same(monkeypatch):
    draw = random.Random(1)

    def stops():
        places = sorted(draw.choices("ABCDEFGHIJKL", k=draw.randint(1, 6)), key=lambda p: ord(p) + 2 * draw.random())
        return [Location(place, timings=(Timing("ALD", draw.randrange(90_000)),)) for place in places]

    cases = [(stops(), stops(), draw.random() < 0.5) for _ in range(2_000)]
    quick = [visits.matched(one, other, whole=whole) for one, other, whole in cases]
    monkeypatch.setattr(visits, "_without_choice", lambda *_: None)
    assert quick == [visits.matched(one, other, whole=whole) for one, other, whole in cases]

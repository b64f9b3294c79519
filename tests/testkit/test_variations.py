import pytest

from gateway.testkit import Variation
from gateway.testkit.errors import BadStep
from gateway.testkit.partners.variations import narrowed, section_of
from tests.domain.cases import case

TWO_TRACKS = case("two-tracks").path


def test_a_place_with_two_calls_must_be_numbered():
    with pytest.raises(BadStep, match="calls 2 times at DE16533"):
        narrowed(TWO_TRACKS, Variation(start="DE16533"))
    assert [narrowed(TWO_TRACKS, Variation(start=f"DE16533:{n}")).origin.track for n in (1, 2)] == ["101", "305"]
    with pytest.raises(BadStep, match="not on the path"):
        narrowed(TWO_TRACKS, Variation(start="DE16533:3"))


def test_a_section_states_the_time_of_the_call_that_it_means():
    section = section_of(TWO_TRACKS, Variation(start="DE16533:2"))
    assert (section.start.departure, section.end.timings) == (TWO_TRACKS.locations[2].departure, ())

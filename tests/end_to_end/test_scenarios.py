"""The shipped scenarios. Those under borders/ hold the five worked examples of the border rules."""

import pytest

from gateway.resources import FIXTURES
from gateway.testkit import replay
from gateway.testkit.scenarios.folders import scenario_folders
from tests.end_to_end.example import assert_officially_valid


@pytest.mark.parametrize("folder", scenario_folders(FIXTURES / "scenarios"), ids=lambda f: f"{f.parent.name}/{f.name}")
def test_scenario_passes_and_all_that_the_gateway_sends_is_valid(folder):
    result = replay(folder)
    assert result.passed, result.failure or result.error
    assert_officially_valid(result.messages)

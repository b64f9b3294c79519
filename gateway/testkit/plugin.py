"""The pytest fixtures. Installing the package is enough to have them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from pathlib import Path

    from gateway.testkit.harness.bench import Bench


@pytest.fixture
def pcs_settings() -> Path:
    """The settings file behind `pcs_bench`: the sample corridor's, until a suite overrides this fixture."""
    from gateway.testkit.harness.corridors import SAMPLE

    return SAMPLE


@pytest.fixture
def pcs_bench(pcs_settings: Path) -> Iterator[Bench]:
    """A throwaway gateway among simulated partners."""
    from gateway.testkit.harness.bench import Bench

    with Bench(pcs_settings) as bench:
        yield bench

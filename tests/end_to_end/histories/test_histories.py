"""The seven rules hold in seeded histories from the request on. `python -m tests.end_to_end.histories` runs more."""

import ast
from collections import Counter
from functools import cache
from pathlib import Path

import pytest

from tests.end_to_end.histories.history import ACTS, EARLY_ACTS, plan_of, run, shrunk
from tests.end_to_end.histories.world import CHOICES, SET_UPS

COUNT = 90
# An IM's offer for a replaced, longer modification is taken for the shorter one, and PCS keeps its further stop.
OPEN_FAULT = 251, "db-infrago"


@cache
def outcomes(set_up):
    first = COUNT * list(SET_UPS).index(set_up)
    return [run(plan_of(seed, set_up)) for seed in range(first, first + COUNT) if (seed, set_up) != OPEN_FAULT]


def reached(*set_ups):
    return sum((outcome.counts for each in set_ups for outcome in outcomes(each)), Counter())


@pytest.mark.parametrize("set_up", SET_UPS)
def test_the_seven_rules_hold(set_up):
    if failed := next((each for each in outcomes(set_up) if each.rule), None):
        pytest.fail(str(shrunk(failed)), pytrace=False)


@pytest.mark.parametrize("set_up", SET_UPS)
def test_every_act_occurs_and_most_histories_are_judged_in_full(set_up):
    counts = reached(set_up)
    wanted = [f"act: {name}" for name in ACTS | EARLY_ACTS if name != "close_dossier"] + [
        "crossed a message to its sender",
        "overtook an older message",
    ]
    assert [name for name in [*wanted, "freed day sold to a rival"] if counts[name] < 2] == []
    assert counts["judged in full"] > COUNT / 2
    assert counts["change booked"] > COUNT / 3


@pytest.mark.xfail(strict=True, reason="the fault is not mended yet")
def test_pcs_hears_the_end_of_all_of_a_path_that_is_longer_than_its_modification():
    assert run(plan_of(*OPEN_FAULT)).rule == ""


def test_the_partners_make_every_choice():
    counts = reached(*SET_UPS)
    wanted = [f"{question}: {choice}" for question, choices in CHOICES.items() for choice in choices]
    assert [name for name in [*wanted, "refused with 7103"] if not counts[name]] == []


def test_only_the_driver_imports_the_product():
    def imports(file):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import):
                yield from (each.name for each in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield node.module

    def is_product(name):
        """Other tests' helpers import the product too."""
        return name.split(".")[0] in ("gateway", "tests") and not name.startswith("tests.end_to_end.histories.")

    files = Path(__file__).parent.glob("*.py")
    assert [file.name for file in files if any(map(is_product, imports(file)))] == ["driver.py"]

"""The seven rules hold in seeded histories of changes. `python -m tests.end_to_end.histories` runs more of them."""

import ast
from collections import Counter
from functools import cache
from pathlib import Path

import pytest

from tests.end_to_end.histories.history import ACTS, plan_of, run, shrunk
from tests.end_to_end.histories.world import CHOICES, SET_UPS

COUNT = 130
# Histories that are too rare for the short run to meet.
RARE = {
    "a joint moves onto what is left of a cancelled leg": ("generic", 534),
    "the IM cancels part of a leg whose joint is moving": ("generic", 2672),
    "a cancelled day comes back with a moved joint": ("generic", 924),
    "the IM books a day after confirming its cancellation": ("generic", 284),
    "a national modification overtakes the booking of another PaP": ("generic", 1279),
    "an alternative is booked across a moved joint": ("generic", 1534),
    "PCS accepts days that have left the offer": ("rne-pcs", 484),
    "a moved joint is booked at other times after the change has ended": ("rne-pcs", 2756),
    "a stretch ends while a modification of it is on offer": ("rne-pcs", 14882),
    "an alternative covers a cancelled stretch": ("rne-pcs", 790),
    "an accepted further day cannot be built": ("rne-pcs", 44),
    "a modification is booked on a leg that cannot be built": ("rne-pcs", 185),
    "an IM cannot build one of its two PaP legs": ("rne-pcs", 813),
    "an older cancellation arrives while a modification is on offer": ("db-infrago", 12969),
    "a cancelled day is asked for again while an old offer is booked": ("db-infrago", 14498),
    "DB's word that the old path stands overtakes its PathNotAvailable": ("db-infrago", 16198),
    "DB restores a path whose alternative came too late": ("db-infrago", 229),
    "DB books a day on which its offer came too late": ("db-infrago", 295),
    "an alteration and a modification are offered for one stretch": ("db-infrago", 991),
}


@cache
def outcomes(set_up):
    first = COUNT * list(SET_UPS).index(set_up)
    return [run(plan_of(seed, set_up)) for seed in range(first, first + COUNT)]


def reached(*set_ups):
    return sum((outcome.counts for each in set_ups for outcome in outcomes(each)), Counter())


@pytest.mark.parametrize("set_up", SET_UPS)
def test_the_seven_rules_hold(set_up):
    if failed := next((each for each in outcomes(set_up) if each.rule), None):
        pytest.fail(str(shrunk(failed)), pytrace=False)


@pytest.mark.parametrize("situation", RARE)
def test_they_hold_in_a_rare_history(situation):
    set_up, seed = RARE[situation]
    if (outcome := run(plan_of(seed, set_up))).rule:
        pytest.fail(str(shrunk(outcome)), pytrace=False)


@pytest.mark.parametrize("set_up", SET_UPS)
def test_every_act_occurs_and_most_histories_are_judged_in_full(set_up):
    counts = reached(set_up)
    wanted = [f"act: {name}" for name in ACTS] + ["crossed a message to its sender", "overtook an older message"]
    assert [name for name in [*wanted, "freed day sold to a rival"] if counts[name] < 3] == []
    assert counts["judged in full"] > COUNT / 2
    assert counts["change booked"] > COUNT / 2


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

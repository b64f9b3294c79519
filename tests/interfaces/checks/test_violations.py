"""What holds for the rules of every partner. `python -m` on this module prints the manual's tables."""

import random
from collections import defaultdict
from datetime import datetime
from pathlib import Path

import pytest

from gateway.domain.errors import GatewayError
from gateway.interfaces.checks import RULES, violations
from gateway.taf.dialects import NAMESPACES
from gateway.testkit import Bench, Variation
from tests.interfaces.checks import messages as m
from tests.taf.sample import FILE

PAGE = Path(__file__).parents[3] / "docs/reference/partner-checks.md"
STRICT = ("db-infrago", "rne-pcs")


def table(interface):
    rows = [f"| `{rule.name}` | {rule.code} | {rule.demand} | {rule.source} |" for rule in RULES[interface]]
    return "\n".join(["| Rule | Code | Demand | Source |", "|---|---|---|---|", *rows, ""])


@pytest.mark.parametrize("interface", STRICT)
def test_the_manual_lists_exactly_the_rules(interface):
    assert f"\n{table(interface)}\n" in PAGE.read_text("utf-8")


def test_generic_has_no_rules_and_an_unknown_interface_is_named():
    assert violations("generic", m.parsed(m.RECEIPT)) == []
    with pytest.raises(GatewayError, match=r"'db' is no interface.*db-infrago"):
        violations("db", m.parsed(m.RECEIPT))


@pytest.mark.parametrize("namespace", sorted(NAMESPACES))
def test_a_violation_says_where_what_and_how_in_every_namespace(namespace):
    root = m.parsed(m.REQUEST.replace(m.NAMESPACE, namespace), "zggKurzbez", "zggKurzBez")
    found = violations("db-infrago", root)[0]
    assert found.xpath.endswith("/PathInformation/PlannedJourneyLocation[1]/NetworkSpecificParameter[3]/Name")
    assert "zggKurzbez" in m.REQUEST.splitlines()[found.line - 1]
    assert found.text.startswith("Name is 'zggKurzBez'. Is zggKurzbez meant?")
    assert found.remedy.startswith("Correct the name")


def test_a_damaged_message_gets_violations_and_no_exception():
    chance, junk, broken = random.Random(1), ["", "x", "-1", "9" * 5000, "0001-01-01", "9999-12-31", "²"], set()
    for _ in range(400):
        root = m.parsed(chance.choice([m.REQUEST, m.FRAMEWORK, m.CANCELLATION, m.INTERVAL, m.SUB_PATH]))
        for element in chance.sample(list(root.iterdescendants()), 8):
            if chance.random() < 0.5:
                element.getparent().remove(element)
            else:
                element.text = chance.choice(junk)
        for interface in STRICT:
            found = violations(interface, root)
            assert all(len(each.text) < 400 and each.xpath.startswith("/") for each in found)
            broken |= {each.rule for each in found}
    assert len(broken) > 30


def test_both_partners_would_refuse_the_generic_messages():
    changes = {
        "catalogue": str(FILE.with_name("reserve.csv")),
        "partners.0080.changes_via": "both",
        "sandbox.clock": datetime.fromisoformat("2027-11-01T09:00:00+01:00"),
    }
    with Bench(changes=changes) as bench:
        bench.simulate()
        bench.send(FILE, Variation(process="ad_hoc"))
        assert bench.dossier()["state"] == "booked"
        bench.send("cancellation", Variation(days="2028-02-07"), sender="0087")
        bench.send("cancellation")
    codes = defaultdict(set)
    for message in bench.received:
        if interface := {"0080": "db-infrago", "3178": "rne-pcs"}.get(message.header.recipient):
            codes[interface, message.kind] |= {each.code for each in violations(interface, message.root)}
    expected = {
        ("db-infrago", "request"): {6001, 6073, 6075, 6076, 6077, 6079},
        ("db-infrago", "pre_booked_leg"): {6001, 6064, 6073, 6075, 6076, 6077, 6079},
        ("db-infrago", "acceptance"): {6001},
        ("db-infrago", "cancellation"): {6001},
        ("rne-pcs", "receipt"): {7901},
        ("rne-pcs", "final_offer"): {7909},
        ("rne-pcs", "booked"): {7905, 7909},
    }
    assert {key: codes[key] & wanted for key, wanted in expected.items()} == expected
    # A mirrored cancellation goes to PCS as it does on `generic`, but for its ProcessType.
    assert dict(codes)["rne-pcs", "cancellation"] == {7906}


if __name__ == "__main__":
    print("\n".join(map(table, STRICT)))

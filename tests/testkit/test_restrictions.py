"""The simulators and the recorder beside restrictions."""

from gateway import safe_xml
from gateway.testkit import Bench
from gateway.testkit.partners.options import Behaviour
from gateway.testkit.partners.partner import SimulatedPartner
from gateway.testkit.scenarios.recording import record
from tests.works import CLOSURE, CORRIDOR, KOELN


def test_a_simulator_responds_to_a_restriction():
    partner = SimulatedPartner("3768", "im", behaviour=Behaviour())
    answers = [each for _ in range(2) for each in partner.answers(partner.message(safe_xml.parse(CLOSURE)))]
    assert [(each.kind, each.values("TCRMode")) for each in answers] == [
        ("restriction_response", ["NEW"]),
        ("restriction_response", ["UPDATE"]),
    ]


def test_a_dossier_that_was_warned_of_works_can_be_recorded(tmp_path):
    with Bench() as bench:
        bench.send(CORRIDOR / "request.xml")
        bench.send(CLOSURE)
        bench.operator("/restrictions/RENEWAL17/cancel")
        bench.expect("warning", code=7401)
        assert record(bench.gateway, KOELN, tmp_path / "recorded").result.passed

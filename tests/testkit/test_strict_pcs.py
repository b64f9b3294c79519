"""The simulated PCS of the rne-pcs interface: it passes the gateway on that interface, and fails what RNE forbids."""

import pytest
from msgspec.structs import replace

from gateway.domain.acts import Step
from gateway.domain.days import Days
from gateway.resources import FIXTURES
from gateway.testkit import Behaviour, Bench, Message, Variation
from gateway.testkit.partners.partner import SimulatedPartner
from tests.testkit.sample import REQUEST

SUB_PATHS = sorted((FIXTURES / "cases" / "sub-paths").glob("*.xml"))
STRICT = {"partners.3178.interface": "rne-pcs"}


def booked(bench, files):
    bench.simulate()
    for file in files:
        bench.send(file)
    for milestone in ("alternatives", "draft_offer", "final_offer"):
        bench.clock(milestone)
    assert bench.refused == []
    assert bench.dossier()["state"] == "booked"
    return [message for message in bench.received if message.header.recipient == "3178"]


def strict_pcs():
    pcs = SimulatedPartner("3178", "pcs", interface="rne-pcs", behaviour=Behaviour(answer="receipts"))
    for file in SUB_PATHS:
        pcs.system.learn(Message.load(file).act)
    return pcs


def codes(pcs, message):
    return {problem.code for answer in pcs.answers(message) for problem in answer.problems}


@pytest.fixture(scope="module")
def exchange():
    """What the gateway tells PCS on the way to booking."""
    with Bench(changes=STRICT) as bench:
        told = booked(bench, SUB_PATHS)
        said = [message for message in bench.sent if message.header.sender == "3178"]
        steps = "request", "draft_published", "elaboration", "final_published", "acceptance"
        assert [message.kind for message in said] == [step for step in steps for _ in SUB_PATHS]
        assert len({message.act.planned("PA") for message in said[5:]}) == 5
        return told


def test_the_generic_interface_fails_it():
    with Bench() as bench:
        told = booked(bench, SUB_PATHS)
    pcs, found = strict_pcs(), {}
    for message in told:
        found.setdefault(message.kind, set()).update(codes(pcs, message))
    assert found["receipt"] == {7901}
    assert {7909, 7912, 7913, 7914} <= found["draft_offer"] & found["final_offer"]
    assert 7905 in found["booked"]


def test_a_whole_run_under_one_pr_is_answered_as_one_and_can_be_changed():
    with Bench(changes=STRICT) as bench:
        booked(bench, [REQUEST])
        bench.send("modification", Variation(start="ES10500", end="ES33016", late=-5, days="2028-01-05"))
        bench.expect("final_offer", to="pcs")
        bench.send("cancellation", Variation(start="PT49460", days="2028-01-12"))
        bench.send("closure")
        assert bench.refused == []


def until(exchange, kind, without=lambda message: False):
    """A PCS that has had all before the first message of this kind, and that message."""
    pcs = strict_pcs()
    for message in exchange:
        if message.kind == kind and (message.act.path or kind == "green_light"):
            return pcs, message
        if not without(message):
            assert codes(pcs, message) == set()
    raise AssertionError(kind)


def rewritten(pcs, message, **changes):
    return pcs.system.written(replace(message.act, **changes), pcs._as_xml)


def with_id(message, identifier):
    return tuple(identifier if each.type == identifier.type else each for each in message.act.ids)


def test_it_refuses_a_path_before_the_release(exchange):
    pcs, path = until(exchange, "update", without=lambda message: message.kind != "pre_booking_result")
    assert codes(pcs, path) == {7915}


def test_it_refuses_a_path_that_does_not_fit_its_pr(exchange):
    pcs, path = until(exchange, "update")
    run, pr = path.act.path, path.act.planned("PR")
    assert codes(pcs, rewritten(pcs, path, ids=with_id(path, replace(pr, variant="77")))) == {7911}
    assert codes(pcs, rewritten(pcs, path, path=replace(run, locations=run.locations[:-1]))) == {7912}
    assert codes(pcs, rewritten(pcs, path, path=run.on(Days.between(run.days.first, run.days.last)))) == {7908}
    assert codes(pcs, path) == set()


def test_it_refuses_one_pa_for_two_prs(exchange):
    first, second, *_ = (message for message in exchange if message.kind == "update" and message.act.path)
    pcs, _ = until(exchange, "green_light")
    assert codes(pcs, rewritten(pcs, second, ids=with_id(second, first.act.planned("PA")))) == {7908}


def test_an_update_at_the_border_takes_the_neighbours_green(exchange):
    pcs, offer = until(exchange, "draft_offer")
    path = next(message for message in exchange if message.kind == "update" and message.act.path)
    assert codes(pcs, rewritten(pcs, path, path=path.act.path.shifted(-60))) == set()
    assert codes(pcs, rewritten(pcs, path, step=Step.GREEN_LIGHT, drafting=True, path=None)) == set()
    [error] = pcs.answers(offer)
    assert [(each.code, "applicant 2187 with IM 0087" in each.text) for each in error.problems] == [(7914, True)]


def test_it_takes_nothing_after_a_red_light(exchange):
    pcs, green = until(exchange, "green_light")
    assert codes(pcs, rewritten(pcs, green, step=Step.RED_LIGHT, texts=("No capacity.",))) == set()
    assert codes(pcs, green) == {7915}


@pytest.mark.parametrize(
    ("step", "name", "type"),
    [
        (Step.OBSERVATION, "PathRequestMessage", "12"),
        (Step.WITHDRAWAL, "PathRequestMessage", "29"),
        (Step.CLOSURE, "PathCoordinationMessage", "31"),
    ],
)
def test_it_speaks_path_by_path(exchange, step, name, type):
    pcs, offer = until(exchange, "draft_offer")
    assert codes(pcs, offer) == set()
    said = [pcs.write(act) for act in pcs.system.compose(step, offer.dossier, Variation(text="Why."))]
    assert [(each.header.name, each.values("TypeOfInformation"), each.kind) for each in said] == [
        (name, [type], step)
    ] * 5
    assert len({(each.act.planned("PR"), each.act.planned("PA")) for each in said}) == 5

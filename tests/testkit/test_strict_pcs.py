"""The simulated PCS of the rne-pcs interface: it passes the gateway on that interface, and fails what RNE forbids."""

from datetime import datetime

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


def through(exchange, kind):
    """A PCS that has had all up to the first message of this kind, and its dossier."""
    pcs, message = until(exchange, kind)
    assert codes(pcs, message) == set()
    return pcs, pcs.system.dossiers[message.dossier]


@pytest.mark.parametrize(("offer", "phase"), [("draft_offer", "Observations"), ("final_offer", "Acceptance")])
@pytest.mark.parametrize("step", [Step.YELLOW_LIGHT, Step.GREEN_LIGHT, Step.RED_LIGHT, Step.CLOSURE])
def test_it_takes_nothing_from_an_im_while_the_applicants_have_an_offer(exchange, offer, phase, step):
    pcs, dossier = through(exchange, offer)
    green = next(message for message in exchange if message.kind == "green_light")
    assert 7915 in codes(pcs, rewritten(pcs, green, step=step, drafting=False, texts=("Why.",)))
    assert dossier.phase.value == phase


def test_it_publishes_an_all_green_draft_by_itself_and_hands_it_on_after_the_observations(exchange):
    pcs, offer = until(exchange, "draft_offer")

    def says(moment):
        return [each.kind for each in pcs.own_steps(datetime.fromisoformat(moment))]

    assert says("2027-07-05T22:59+02:00") == []
    assert says("2027-07-05T23:00+02:00") == ["draft_published"] * 5
    assert says("2027-08-06T23:00+02:00") == []
    assert says("2027-08-08T00:00+02:00") == ["elaboration"] * 5
    # The lights are blue again, so the final offer's day passes.
    assert says("2027-09-30T00:00+02:00") == []
    assert pcs.system.dossiers[offer.dossier].phase.value == "Post-processing"


def test_a_new_path_takes_its_days_out_of_the_other_paths_of_its_territory(exchange):
    pcs, _ = until(exchange, "green_light")
    old = next(message for message in exchange if message.kind == "update" and message.act.path)
    path, pa = old.act.path, replace(old.act.planned("PA"), variant="99")
    new = rewritten(pcs, old, ids=with_id(old, pa), path=path.shifted(-60).on(one := Days.of([path.days.first])))
    assert [(each.act.planned("PA"), each.act.path.days) for each in pcs.answers(new)] == [
        (old.act.planned("PA"), path.days - one)
    ]


def test_it_refuses_a_light_that_names_no_path_where_there_is_one(exchange):
    pcs, green = until(exchange, "green_light")
    assert codes(pcs, rewritten(pcs, green, ids=tuple(each for each in green.act.ids if each.type != "PA"))) == {7907}

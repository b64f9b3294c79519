"""Where a message is refused or a code is set, the partners and the dossier must still agree. All goes over HTTP."""

import pytest
from msgspec.structs import replace

from gateway.domain.acts import Step
from gateway.domain.errors import GatewayError
from gateway.testkit import Behaviour, Bench, Variation
from gateway.testkit.demo.strict import STRICT_DB
from tests.domain.cases import DE_WEEK, DE_WEEKEND, FR_SATURDAY, FR_SUNDAY, FR_WEEK, SUB_PATHS, ad_hoc
from tests.testkit.sample import REQUEST

STRICT = {"partners.3178.interface": "rne-pcs"}
WEEK, WEEKEND = [DE_WEEK, FR_WEEK], [DE_WEEKEND, FR_SATURDAY, FR_SUNDAY]


def phase(bench):
    [dossier] = bench.system_of("pcs").dossiers.values()
    return dossier.phase.value


def later(act, days):
    return replace(act, path=act.path.on(act.path.days.shifted(days)), route=act.route.on(act.route.days.shifted(days)))


@pytest.mark.parametrize("short_first", [True, False])
def test_a_route_with_too_little_notice_beside_one_with_enough(short_first):
    short, enough = ad_hoc(WEEK), [later(each, 70) for each in ad_hoc(WEEKEND)]
    with Bench(changes=STRICT | {"sandbox.clock": "2027-12-20T09:00:00+01:00"}) as bench:
        bench.simulate(behaviour=Behaviour(answer="receipts"))
        for act in short + enough if short_first else enough + short:
            bench.send(act)
        asked = [each for each in bench.received if each.kind in ("request", "pre_booked_leg")]
        states = [each["state"] for each in bench.api("dossiers")["dossiers"]]
        assert bench.refused == []
        if short_first:
            assert (phase(bench), states, asked) == ("Closed", [], [])
        else:
            assert (phase(bench), states) == ("Path elaboration", ["forwarded"]) and asked
            assert any("7102" in each["text"] for each in bench.dossier()["attention"])


def told(bench, kind):
    return [each for each in bench.received if each.header.recipient == "3178" and each.kind == kind]


def booked(bench, requests):
    bench.simulate()
    for each in requests:
        bench.send(each)
    for milestone in ("alternatives", "draft_offer", "final_offer"):
        bench.clock(milestone)
    assert (bench.dossier()["state"], bench.refused) == ("booked", [])


def test_changes_have_their_process_types():
    with Bench(changes=STRICT) as bench:
        booked(bench, [REQUEST])
        first = len(bench.received)
        bench.send("modification", Variation(start="PT49460", late=5, days="2028-01-05"))
        bench.send("alteration_offer", Variation(late=10, days="2028-01-12"), sender="0094")
        bench.send("cancellation", Variation(days="2028-01-19"), sender="0080")
        own = [each for each in bench.received[first:] if each.header.recipient == "3178"]
        types = {each.kind: each.values("ProcessType") for each in own}
        assert [types[kind] for kind in ("final_offer", "alteration_offer", "cancellation")] == [["5"], ["6"], ["10"]]
        assert bench.refused == []


def test_the_lights_can_have_the_codes_of_the_schema():
    with Bench(changes=STRICT | {"partners.3178.lights": {"yellow": 2, "green": 4, "red": 3}}) as bench:
        booked(bench, SUB_PATHS)
        lights = [each for each in bench.received if each.header.name == "PathCoordinationMessage"]
        assert {code for each in lights for code in each.values("TypeOfInformation")} == {"7", "2", "4"}


@pytest.mark.parametrize("code", ["3", "15", "43"])
def test_each_code_for_red_is_read_as_red(code):
    with Bench(changes=STRICT) as bench:
        bench.simulate(behaviour=Behaviour(answer="receipts"))
        for each in SUB_PATHS:
            bench.send(each)
        bench.send(Step.RED_LIGHT, sender="pcs", elements={"TypeOfInformation": code})
        assert {each["kind"] for each in bench.dossier()["attention"]} == {"red_light"}


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        (STRICT | {"partners.3178.lights": {"blue": 2}}, "blue"),
        (STRICT | {"partners.3178.lights": {"green": "four"}}, "lights"),
        (STRICT | {"partners.3178.lights": {"green": 2, "yellow": 2}}, "lights"),
        (STRICT | {"partners.3178.lights": {"green": 7}}, "lights"),
        ({"partners.3178.lights": {"green": 4}}, 'interface = "rne-pcs" only'),
    ],
)
def test_lights_that_cannot_work_are_refused(changes, said):
    with pytest.raises(GatewayError, match=said):
        Bench(changes=changes)


def test_dbs_offer_that_crosses_our_withdrawal_is_rejected():
    with Bench(changes=STRICT_DB | {"sandbox.clock": "2027-10-20T09:00:00+02:00"}) as bench:
        bench.simulate(behaviour=Behaviour(answer="receipts"))
        bench.send(REQUEST, Variation(process="ad_hoc", pap="none", complete=True))
        db = bench.system_of("0080")
        [offer] = db.compose(Step.FINAL_OFFER, bench.current, Variation())
        db.learn(offer)
        bench.send("withdrawal", sender="pcs")
        bench.send(offer, sender="0080")
        assert bench.expect("rejection", to="0080").act.planned("PA") == offer.planned("PA")
        assert bench.dossier()["state"] == "withdrawn"

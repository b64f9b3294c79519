"""A study is worked out like a request, and takes nothing."""

from datetime import date

import pytest

from gateway.testkit import Behaviour, Bench, Variation
from gateway.testkit.demo.strict import STRICT_DB, STRICT_PCS
from gateway.testkit.demo.sub_paths import in_sub_paths
from gateway.testkit.partners.variations import varied
from tests.end_to_end.example import assert_officially_valid
from tests.testkit.sample import request

TRIPLE = ("MessageStatus", "TypeOfRequest", "TypeOfInformation")


class Corridor(Bench):
    def ask(self, **how):
        act = varied(request().act, Variation(complete=True, **how))
        first = len(self.received)
        for each in in_sub_paths(act) if self.is_strict else [act]:
            self.send(each)
        return self.received[first:]

    def state(self):
        return self.dossier()["state"]


def triples(messages, *kinds):
    return {"/".join(each.values(name)[0] for name in TRIPLE) for each in messages if each.kind in kinds}


@pytest.fixture(params=[{}, STRICT_PCS | STRICT_DB], ids=["generic", "strict"])
def bench(request):
    with Corridor(changes=request.param) as bench:
        bench.is_strict = bool(request.param)
        bench.simulate()
        yield bench
        assert not bench.refused
        assert not bench.api("messages?status=refused")["messages"] + bench.api("messages?status=failed")["messages"]
        assert_officially_valid(bench.received)


def test_study_is_relayed_at_once_and_needs_no_answer(bench):
    got = bench.ask(process="study")
    assert triples(got, "request", "pre_booked_leg") == {"1/1/5"}
    assert triples(got, "final_offer", "draft_offer") == {"1/1/16"}
    assert {each.kind for each in got} <= {"receipt", "request", "final_offer"}
    results = [each.act.path for each in got if each.kind == "final_offer"]
    assert {"DE15686", "PT34009"} <= {place for path in results for place in path.places}
    bench.clock("final_offer+30d")
    assert {each.kind for each in bench.unclaimed} == set()
    assert bench.state() == "studied"
    assert not bench.api("dossiers?overdue=true")["dossiers"]
    bench.clock("2028-07-09")
    assert bench.state() == "lapsed"


def test_study_takes_no_capacity_and_counts_nowhere(bench):
    bench.ask(process="study", train="STUDY")
    bench.ask(train="SMALLER", applicant="9901")
    bench.clock("alternatives+9h")
    assert {each["standing"] for each in bench.dossier()["sections"]} == {"held"}
    figures = {each.indicator: each.value for each in bench.gateway.reports.indicators(2028)}
    assert (figures["Volume of requests"], figures["Number of conflicts"]) == (1, 0)
    assert figures["Volume of requested capacity"] == figures["Volume of pre-booked capacity"]
    bench.ask(process="study", train="SOLDOUT")
    assert bench.state() == "studied"


def test_result_is_held_until_its_borders_meet(bench):
    bench.simulate("0094", Behaviour(late=-40))
    got = bench.ask(process="study")
    assert not triples(got, "final_offer")
    assert [each["code"] for each in bench.dossier()["findings"]][:1] == [7201]
    bench.send("final_offer", Variation(late=0), sender="0094")
    assert bench.state() == "studied"


def test_study_is_withdrawn_from_the_ims_that_work_on_it(bench):
    bench.simulate("0080", Behaviour(answer="receipts"))
    bench.ask(process="study")
    bench.send("withdrawal")
    assert bench.state() == "withdrawn"
    assert triples([each for each in bench.unclaimed if each.header.recipient == "0080"], "withdrawal") == {"3/1/29"}


def test_days_that_cannot_be_built_are_left_out_of_the_result(bench):
    bench.simulate("0080", Behaviour(answer="receipts"))
    bench.ask(process="study")
    bench.send("cannot_build", Variation(leg="DE15686", days="2028-01-03"), sender="0080")
    bench.send("final_offer", Variation(leg="DE15686", drop_day=date(2028, 1, 3)), sender="0080")
    assert bench.state() == "studied"
    assert min(each.act.path.days.first for each in bench.unclaimed if each.kind == "final_offer") == date(2028, 1, 5)


def test_study_that_cannot_be_built_ends(bench):
    bench.simulate("0094", Behaviour(refuse=True))
    bench.ask(process="study")
    bench.clock("+31d")
    assert bench.state() == "rejected"


@pytest.mark.parametrize("answer", ["all", "receipts"], ids=["after its result", "before it"])
def test_same_case_becomes_a_request(bench, answer):
    bench.simulate("0080", Behaviour(answer=answer))
    bench.ask(process="study")
    bench.simulate("0080")
    bench.clock("+1d")
    bench.ask()
    assert (bench.dossier()["process"], bench.state()) == ("annual", "requested")
    bench.clock("final_offer+9h")
    assert bench.state() == "booked"

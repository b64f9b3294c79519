"""The simulated partners by themselves, over real HTTP, with no gateway behind them."""

import http.client
import threading
from contextlib import ExitStack
from datetime import date

import pytest
import zeep
from msgspec.structs import replace

from gateway.domain.acts import Step
from gateway.domain.path import Timing, clock
from gateway.soap import request as soap_request
from gateway.soap.client import Client, Kind
from gateway.taf import Dialect
from gateway.testkit import Behaviour
from gateway.testkit.partners.endpoint import Endpoint
from gateway.testkit.partners.partner import SimulatedPartner
from gateway.testkit.partners.simulator import Simulator
from gateway.testkit.partners.variations import timed
from tests.testkit.test_comparison import LEG


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


def answers(behaviour, message=LEG):
    im = SimulatedPartner("0094", "im", behaviour=behaviour)
    return [answer.act for answer in im.answers(im.message(message.root))]


def offers(**faults):
    return [act.path for act in answers(Behaviour(offer="final", **faults))[1:]]


def served(stack, behaviour, **client):
    im = SimulatedPartner("0094", "im", behaviour=behaviour)
    endpoint = stack.enter_context(Endpoint("127.0.0.1", 0, lambda *_: im, threading.Event()))
    return im, stack.enter_context(Client(endpoint.url + "/LIServices/LIReceiveMessage", **client))


def test_annual_request_gets_receipt_draft_and_final_under_one_pa():
    receipt, draft, final = answers(Behaviour())
    assert [act.step for act in (receipt, draft, final)] == [Step.RECEIPT, Step.DRAFT_OFFER, Step.FINAL_OFFER]
    assert receipt.answers.identifier == LEG.header.identifier
    assert draft.ids == final.ids == (*LEG.act.ids, draft.planned("PA"))
    assert final.replaces
    assert final.path == LEG.act.path


def test_invalid_request_gets_an_error_that_names_the_element():
    (error,) = answers(Behaviour(), LEG.edited({"TrainLength": "long"}))
    assert error.problems[0].code == 7001
    assert error.problems[0].xpath.endswith("TrainLength")


def test_offer_moved_across_midnight_gets_the_calendar_of_that_day():
    (path,) = offers(late=-600)
    assert (path.start, path.offset, path.days.first) == (23 * 3600, 1, date(2028, 1, 4))


def test_dropped_day_is_missing():
    (path,) = offers(drop_day=date(2028, 4, 16))
    assert list(LEG.act.path.days - path.days) == [date(2028, 4, 16)]


def test_forgotten_midnight_keeps_the_reference_trains_dates():
    assert offers(forget_midnight=True)[0].days.weekdays == "Mon Wed Fri"


def test_split_calendar_has_two_pas_with_disjoint_days():
    _, first, second = answers(Behaviour(offer="final", split=10))
    assert first.planned("PA") != second.planned("PA")
    assert [(act.path.days.weekdays, clock(act.path.start)) for act in (first, second)] == [
        ("Wed Fri", "09:00"),
        ("Sun", "09:10"),
    ]


def test_refusing_im_cannot_build():
    assert answers(Behaviour(refuse=True))[1].step is Step.CANNOT_BUILD


def test_request_with_one_earliest_time_gets_actual_times_everywhere():
    first, last = LEG.act.path.locations
    asked = replace(LEG.act.path, locations=(replace(first, timings=(Timing("ELD", 3600),)), last.at(None, None)))
    assert [at.timings for at in timed(asked).locations] == [(Timing("ALD", 3600),), (Timing("ALA", 5400),)]


def test_nack_stores_nothing(stack):
    im, client = served(stack, Behaviour(nack=True))
    assert client.send(LEG.xml, "1").kind is Kind.NACK
    assert im.collect() == []


def test_slow_answer_outlasts_a_short_timeout(stack):
    _, client = served(stack, Behaviour(slow=30), timeout=0.05)
    assert "No answer in time" in client.send(LEG.xml, "1").detail


def test_message_is_stored_before_the_connection_drops_and_its_repeat_is_acknowledged(stack):
    im, client = served(stack, Behaviour(drop_connection=True))
    assert client.send(LEG.xml, "1").kind is Kind.RETRY
    assert len(im.collect()) == 1
    assert client.send(LEG.xml, "1").kind is Kind.ACK
    assert im.collect() == []


def test_heartbeat_and_wsdl_are_served(stack):
    _, client = served(stack, Behaviour())
    assert client.heartbeat().kind is Kind.ACK
    assert zeep.Client(client.url + "?wsdl").service.UICMessage


@pytest.mark.parametrize(("body", "status", "said"), [(LEG.xml, 200, b">ACK<"), (b"<a><b></a>", 500, b"well-formed")])
def test_chunked_body_is_read(stack, body, status, said):
    _, client = served(stack, Behaviour())
    envelope = soap_request.message(body, "1", "localhost")
    connection = http.client.HTTPConnection(client.url.split("/")[2])
    stack.callback(connection.close)
    connection.request("POST", "/", iter([envelope[:99], envelope[99:]]))
    response = connection.getresponse()
    assert response.status == status
    assert said in response.read()


def test_simulator_plays_whichever_im_is_addressed_and_delivers_its_answers(stack):
    lines = []
    caller, way_back = served(stack, Behaviour())
    simulator = Simulator(lines.append)
    url = simulator.listen(stack, "127.0.0.1", 0, "im", Dialect.ERA_3_4, Behaviour(offer="draft"))
    stack.enter_context(Client(url)).send(LEG.edited({"Recipient": "0088"}).xml, "1")
    simulator.answer(lambda _: way_back)
    assert [(m.kind, m.header.sender, m.header.version) for m in caller.collect()] == [
        ("receipt", "0088", "3.4.1.0"),
        ("draft_offer", "0088", "3.4.1.0"),
    ]
    assert [line.split()[0] for line in lines] == ["got", "sent", "sent"]

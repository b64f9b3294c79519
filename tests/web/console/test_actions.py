"""An operator's actions through their forms."""

from lxml import html

from gateway.queries import messages
from gateway.service import actions
from gateway.testkit import Behaviour
from tests.web.console.client import KOELN, REQUEST, Client, text_of

ACTIONS = f"/dossiers/{KOELN}/actions"


def test_every_action_has_a_form_with_its_fields_and_asks_first_if_it_is_final(reader):
    for name, kind in actions.ACTIONS.items():
        fields = set(reader.read(f"{ACTIONS}/{name}").xpath("//main//@name"))
        assert fields == {"csrf", *kind.model_fields, *(["confirmed"] if kind.final else [])}


def test_a_dossier_offers_only_the_actions_of_its_state(reader):
    offered = reader.read("/dossiers/SECONDTHOUGH").xpath("//details[@class='menu']//a/text()")
    assert offered == ["Add a note"]


def test_a_rejection_is_done_only_once_confirmed_and_is_recorded_with_its_operator(bench):
    desk = Client(bench, "desk")
    unconfirmed = desk.submit(f"{ACTIONS}/reject", reason="No <locomotive>.")
    assert (unconfirmed.status_code, bench.dossier()["state"]) == (400, "requested")
    assert html.fromstring(unconfirmed.text).xpath("string(//textarea)") == "No <locomotive>."
    done = desk.submit(f"{ACTIONS}/reject", reason="No <locomotive>.", confirmed="on")
    assert done.url.endswith(KOELN) and "The request is rejected: No <locomotive>." in text_of(done)
    assert bench.dossier()["state"] == "rejected"
    assert desk.read("/messages/log").xpath("//tbody/tr/td[1]/text()") == ["desk"]


def test_a_refused_or_ill_filled_form_comes_back_with_the_reason_and_changes_nothing(bench):
    desk, before = Client(bench, "desk"), bench.dossier()
    for name, fields, status, said in [
        ("note", {"text": " "}, 400, "This is needed."),
        ("note", {"text": "a\x01b"}, 400, "not in the right form"),
        ("consult", {"outcome": "Agreed", "pap": "NO SUCH PAP"}, 409, "offers none of this request's sections"),
        ("other-corridor", {"granted": "false"}, 409, "requested"),
    ]:
        answer = desk.submit(f"{ACTIONS}/{name}", confirmed="on", **fields)
        assert answer.status_code == status and said in text_of(answer) and "Nothing was done" in text_of(answer)
    too_early = desk.submit("/pre-booking/2028/run", confirmed="on")
    assert too_early.status_code == 409 and "48 hours after X-8" in text_of(too_early)
    assert bench.dossier() == before


def test_an_overdue_offer_leads_to_relaying_its_leg_again(bench):
    bench.simulate()
    bench.simulate("0094", Behaviour(answer="receipts"))
    desk = Client(bench, "desk")
    assert "2027-07-06 09:00" in text_of(desk.submit("/clock", to="2027-07-06T09:00", confirmed="on"))
    bench.settle()
    [remedy] = desk.read(f"/dossiers/{KOELN}").xpath("//div[@class='banner warn']/a/@href")
    bench.simulate("0094")
    desk.submit(remedy, im="0094")
    bench.settle()
    assert desk.read("/").xpath("//*[@id='overdue']") == []


def test_dead_letters_are_discarded_singly_or_resent_together(empty):
    empty.simulate("pcs", Behaviour(nack=True))
    empty.send(REQUEST)
    empty.send("withdrawal")
    first, second, *_ = empty.gateway.messages.dead_letters().messages
    empty.simulate("pcs", Behaviour())
    desk = Client(empty, "desk")
    assert desk.submit(f"/messages/{first.number}/discard").status_code == 400
    desk.submit(f"/messages/{first.number}/discard", confirmed="on")
    [resend] = desk.read("/messages/partners").xpath("//main//form/@action")
    assert desk.submit(resend, back="//127.0.0.1:1/").url == f"{empty.url}/messages/partners"
    empty.settle()
    statuses = [empty.gateway.messages.message(each.number).entry.status for each in (first, second)]
    assert statuses == ["discarded", "delivered"]


def test_a_refused_message_can_be_decided_again(empty):
    empty.send(REQUEST, sender="0080")
    [refused] = empty.gateway.messages.page(messages.Filter(status="refused")).messages
    answer = Client(empty, "desk").submit(f"/messages/{refused.number}/rerun", confirmed="on")
    assert "was decided again, and is refused" in text_of(answer) and "7101" in text_of(answer)

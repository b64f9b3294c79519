import base64
import zlib
from datetime import timedelta
from xml.sax.saxutils import escape

import pytest
from lxml import etree
from msgspec.structs import replace

from gateway import safe_xml, taf
from gateway.domain import dispatch
from gateway.domain.acts import Act, Step
from gateway.domain.errors import Code, Refusal
from gateway.service.decision import unit_of_work
from gateway.service.gateway import Gateway
from gateway.soap import request as soap
from gateway.store import dossiers
from gateway.store.database import Unavailable
from tests.service.rig import PCS, US, act_in, at, dossier_id, journal, request, send, sent, submit, written


def stored(gateway, n=1):
    with gateway.store.read() as connection:
        return dossiers.get(connection, dossier_id(n))


def total(gateway):
    with gateway.store.read() as connection:
        return dossiers.counts(connection).total


def as_one_group(gateway, xmls):
    """Intake's thread cannot take any of them before all are queued."""
    with gateway.intake._changed:
        futures = [submit(gateway, xml) for xml in xmls]
    for future in futures:
        future.result(20)


def withdrawal(n=1):
    return written(act_in(request(n)), step=Step.WITHDRAWAL)


def test_an_acknowledged_request_is_stored_with_its_bytes_and_its_receipt(on_both):
    xml = request(identifier="first")
    line = send(on_both, xml)
    with Gateway(on_both.settings) as other:
        assert other.messages.message(line.number).body == xml
        assert (line.status, line.step, line.dossier) == ("accepted", "request", dossier_id(1))
        assert stored(other).days == act_in(xml).path.days
        (receipt,) = sent(other)
        assert (receipt.step, receipt.recipient, receipt.answers.identifier) == (Step.RECEIPT, PCS, "first")


def in_envelope(xml, form):
    inline = soap.message(xml, "same", "host")
    bare = xml.partition(b"?>")[2].lstrip()
    return {
        "same bytes": xml,
        "inline": inline,
        "escaped": inline.replace(bare, escape(xml.decode()).encode()),
        "compressed": inline.replace(bare, base64.encodebytes(zlib.compress(xml))),
        "other prefix": xml.replace(b"<t:", b"<n:")
        .replace(b"</t:", b"</n:")
        .replace(b" t:", b" n:")
        .replace(b":t=", b":n="),
        "other layout": xml.replace(b"\n  ", b"\n"),
        "other encoding": etree.tostring(safe_xml.parse(xml), encoding="UTF-16"),
    }[form]


@pytest.mark.parametrize(
    "form", ["same bytes", "inline", "escaped", "compressed", "other prefix", "other layout", "other encoding"]
)
def test_a_repeat_has_no_second_effect_in_any_form(gateway, form):
    xml = request(identifier="same")
    send(gateway, xml)
    before = journal(gateway), stored(gateway)
    send(gateway, in_envelope(xml, form))
    assert (journal(gateway), stored(gateway)) == before


@pytest.mark.parametrize("together", [False, True])
def test_an_identifier_with_other_content_gets_7004_once(on_both, together):
    first, other = request(1, "same"), request(2, "same")
    for group in [[first, other, other, first]] if together else [[first], [other], [other], [first]]:
        as_one_group(on_both, group)
    assert [(e.status, e.code) for e in journal(on_both, direction="in")] == [("accepted", None), ("refused", 7004)]
    assert [act.step for act in sent(on_both)] == [Step.RECEIPT, Step.ERROR]
    assert total(on_both) == 1
    with pytest.raises(Refusal, match="identifier of its own"):
        on_both.message_actions.rerun(journal(on_both, status="refused")[0].number, "ann")


def test_two_senders_may_use_one_identifier(gateway):
    send(gateway, request(1, "same"))
    line = send(gateway, written(act_in(request(2)), sender="0080", identifier="same"), "0080")
    assert line.code == Code.WRONG_TOOL


def test_the_partners_role_tells_the_tool_whatever_sender_is_named(gateway):
    line = send(gateway, request(), "0080")
    assert (line.status, line.code) == ("refused", Code.WRONG_TOOL)
    assert (line.dossier, line.year, line.step, line.applicant) == (dossier_id(1), 2028, "request", "2180")
    assert [(act.step, act.recipient) for act in sent(gateway)] == [(Step.ERROR, "0080")]
    assert total(gateway) == 0


def test_an_invalid_message_is_kept_and_answered_with_an_error(on_both):
    xml = request(identifier="bad").replace(b"15:30:00", b"25:61:00")
    line = send(on_both, xml)
    (error,) = sent(on_both)
    assert (line.status, line.code, line.dossier) == ("refused", Code.INVALID, dossier_id(1))
    assert "25:61:00" in line.text
    assert (error.answers.identifier, error.problems[0].code) == ("bad", Code.INVALID)
    assert {each.type for each in error.ids} >= {"TR", "CR"}
    assert on_both.messages.message(line.number).body == xml
    assert total(on_both) == 0


def test_messages_without_an_identifier_are_told_apart_by_their_content(on_both):
    for xml in (b"<a/>", b"<b/>", b"<a />"):
        send(on_both, xml)
    assert [(e.name, e.code) for e in journal(on_both, direction="in")] == [("a", 7001), ("b", 7001)]
    assert len(sent(on_both)) == 2


def test_an_identifier_of_any_length_can_be_refused(on_both):
    identifier = "".join(f"{n:x}" for n in range(9_000))
    assert send(on_both, request(identifier=identifier)).code == Code.INVALID


def test_what_was_turned_away_is_kept_but_uses_up_no_identifier(on_both):
    xml = request(identifier="same")
    for original in (xml, b"\0\xff"):
        on_both.intake.keep(on_both.settings.pcs, original, "Not \0 for us.").result(5)
    send(on_both, xml)
    lines = journal(on_both, direction="in")
    assert [line.status for line in lines] == ["turned_away", "turned_away", "accepted"]
    assert on_both.messages.message(lines[1].number).body == b"\0\xff"


def test_a_readers_warning_goes_out_beside_the_receipt(gateway):
    line = send(gateway, request().replace(b"t:TimingQualifierCode", b"TimingQualifierCode"))
    receipt, warning = sent(gateway)
    assert (line.status, receipt.step, warning.step) == ("accepted", Step.RECEIPT, Step.ERROR)
    assert all(problem.warning for problem in warning.problems)
    assert "TimingQualifierCode" in line.remarks


def test_a_refusal_after_half_a_decision_changes_nothing(gateway, monkeypatch):
    send(gateway, request())
    before = stored(gateway)

    def half(decision, dossier, act):
        dossier.history.clear()
        decision.outgoing.append(Act(step=Step.RECEIPT, sender=US, recipient=PCS, answers=act.reference))
        raise Refusal(Code.WRONG_STATE, "No.")

    monkeypatch.setattr(dispatch, "receive", half)
    assert send(gateway, withdrawal()).text == "No."
    assert stored(gateway) == before
    assert [act.step for act in sent(gateway)] == [Step.RECEIPT, Step.ERROR]


def test_messages_about_one_dossier_in_one_group_build_on_each_other(on_both):
    by_train = act_in(withdrawal(2))
    by_train = written(by_train, ids=tuple(each for each in by_train.ids if each.type != "CR"))
    as_one_group(on_both, [request(1), request(2), withdrawal(1), by_train, request(3)])
    assert [stored(on_both, n).state for n in (1, 2, 3)] == ["withdrawn", "withdrawn", "requested"]
    with on_both.store.read() as connection:
        assert dossiers.counts(connection).by_state == {"requested": 1, "withdrawn": 2}


def test_a_message_that_overtook_the_one_it_needs_is_refused_and_can_be_run_again(on_both):
    early = send(on_both, withdrawal())
    assert (early.status, early.code) == ("refused", Code.UNKNOWN)
    assert on_both.message_actions.rerun(early.number, "ann").status == "refused"
    assert len(sent(on_both)) == 1, "the same refusal is not sent twice"
    send(on_both, request())
    assert stored(on_both).state == "requested"
    assert on_both.message_actions.rerun(early.number, "ann").status == "accepted"
    assert stored(on_both).state == "withdrawn"
    with pytest.raises(Refusal, match="is accepted"):
        on_both.message_actions.rerun(early.number, "ann")


@pytest.mark.parametrize("together", [False, True])
def test_a_withdrawal_that_overtakes_its_request_takes_effect_when_the_request_comes(on_both, together):
    older = written(act_in(request()), sent_at=act_in(withdrawal()).sent_at - timedelta(minutes=5))
    for group in [[withdrawal(), older]] if together else [[withdrawal()], [older]]:
        as_one_group(on_both, group)
    assert stored(on_both).state == "withdrawn" and not stored(on_both).capacity.bookings
    assert {act.recipient for act in sent(on_both)} == {PCS}
    send(on_both, request())
    assert stored(on_both).state == "requested", "a request that is no older than the withdrawal is a new one"


@pytest.mark.parametrize("where", ["deciding", "writing", "storing"])
def test_a_fault_of_ours_keeps_its_message_and_spares_its_group(on_both, monkeypatch, where):
    def spoil(real, spoiled):
        def call(*arguments, **options):
            result = real(*arguments, **options)
            return spoiled(result) if "TRAIN0000002" in repr(result) else result

        return call

    with monkeypatch.context() as patch:
        if where == "deciding":
            patch.setattr(dispatch, "receive", spoil(dispatch.receive, lambda _: 1 / 0))
        elif where == "writing":
            patch.setattr(taf, "write", spoil(taf.write, lambda _: 1 / 0))
        else:
            patch.setattr(
                unit_of_work, "summary_of", spoil(unit_of_work.summary_of, lambda s: replace(s, origin="", days=None))
            )
        as_one_group(on_both, [request(1), request(2), request(3)])

    lines = journal(on_both, direction="in")
    assert [line.status for line in lines] == ["accepted", "failed", "accepted"]
    assert ("IntegrityError" if where == "storing" else "ZeroDivisionError") in lines[1].text
    assert (total(on_both), len(sent(on_both))) == (2, 2)

    again = on_both.message_actions.rerun(lines[1].number, "ann")
    assert (again.number, again.status, again.text) == (lines[1].number, "accepted", "")
    assert (total(on_both), len(sent(on_both))) == (3, 3)
    assert [(each.operator, each.action) for each in on_both.messages.actions()] == [("ann", "rerun")]


def test_a_rerun_after_a_fault_of_ours_costs_no_deadline(gateway, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(dispatch, "receive", lambda *_: 1 / 0)
        line = send(gateway, request())
    gateway.move_clock(at("2027-04-16T09:00+02:00"))
    gateway.message_actions.rerun(line.number, "ann")
    assert stored(gateway).process == "annual"


def test_without_its_database_the_gateway_takes_nothing_and_later_recovers(gateway):
    xml, file = request(), gateway.store.file
    away = file.rename(file.with_name("away"))
    with pytest.raises(Unavailable) as raised:
        send(gateway, xml)
    assert str(file) not in str(raised.value)
    assert not gateway.ready()
    away.rename(file)
    assert gateway.ready()
    assert send(gateway, xml).status == "accepted"


def test_closing_commits_what_was_submitted_and_takes_no_more(open_gateway):
    with open_gateway() as closing:
        futures = [submit(closing, request(n)) for n in range(5)]
    assert [future.result(0) for future in futures] == [None] * 5
    with pytest.raises(Unavailable, match="stopping"):
        submit(closing, request()).result(0)
    assert total(open_gateway()) == 5

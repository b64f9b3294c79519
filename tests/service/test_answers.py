"""What a partner's receipts and errors do to the messages they answer."""

import pytest

from gateway.domain import dispatch
from gateway.domain.acts import Act, Reference, Step
from gateway.domain.errors import Problem
from tests.service.rig import ACK, US, at, dossier_id, journal, request, send, until, written

PRE_BOOKED = at("2027-04-27T00:00+02:00")


@pytest.fixture
def ours(gateway, peer, request):
    """A leg's request that the IM 0094 has acknowledged, at the first try or the one given."""
    tries = getattr(request, "param", 1)
    to_the_im = lambda: [call for call in peer.calls if call.company == "0094"]  # noqa: E731
    peer.answer = lambda call: (503, b"", {}) if call.company == "0094" and len(to_the_im()) < tries else ACK
    return relayed(gateway)


def relayed(gateway):
    send(gateway, request())
    gateway.move_clock(PRE_BOOKED)
    gateway.start()
    until(gateway.idle)
    gateway.stop()
    (line,) = journal(gateway, partner="0094")
    return line


@pytest.fixture
def heard(ours, monkeypatch):
    """The acts that reach the domain."""
    acts, real = [], dispatch.receive
    monkeypatch.setattr(
        dispatch, "receive", lambda decision, dossier, act: acts.append(act) or real(decision, dossier, act)
    )
    return acts


def answer(gateway, to, *problems, sender="0094"):
    step = Step.ERROR if problems else Step.RECEIPT
    reference = Reference("2006", to.identifier, PRE_BOOKED, "3.5.0.0")
    act = Act(step=step, sender=sender, recipient=US, answers=reference, problems=problems)
    line = send(gateway, written(act, sent_at=PRE_BOOKED), sender)
    assert not [each for each in journal(gateway, direction="out") if each.answers == line.identifier]
    return line, gateway.messages.message(to.number).entry


def test_a_receipt_that_does_not_come_shows_as_overdue_until_it_does(gateway, ours):
    def overdue():
        return ours.number in [line.number for line in gateway.messages.overdue_receipts().messages]

    gateway.move_clock(at("2027-04-27T23:59+02:00"))
    assert not overdue()
    gateway.move_clock(at("2027-04-28T00:00+02:00"))
    assert overdue()
    line, marked = answer(gateway, ours)
    assert (line.status, line.dossier, marked.answer) == ("accepted", dossier_id(1), "receipt")
    assert not overdue()


def test_only_the_recipient_can_answer_a_message(gateway, ours, heard):
    line, marked = answer(gateway, ours, Problem(6001, "No."), sender="0071")
    assert (line.dossier, marked.answer, heard) == ("", "", [])


def test_an_error_reaches_the_dossier_with_the_identifiers_of_our_message(gateway, ours, heard):
    line, marked = answer(gateway, ours, Problem(6001, "No such siding."))
    assert (marked.answer, marked.code, marked.text) == ("error", 6001, "No such siding.")
    assert line.status == "accepted"
    assert heard[0].planned("PR").company == US
    assert str(heard[0].planned("CR")) == dossier_id(1)
    assert answer(gateway, ours)[1].answer == "error", "a receipt that comes later hides no error"


@pytest.mark.parametrize(("ours", "meaning", "reaches"), [(1, "error", 1), (2, "already_had", 0)], indirect=["ours"])
def test_error_6088_after_a_retry_means_already_have_it(gateway, ours, heard, meaning, reaches):
    _, marked = answer(gateway, ours, Problem(6088, "MessageIdentifier is not unique."))
    assert (marked.answer, len(heard), marked.receipt_due) == (meaning, reaches, None)


def test_an_error_about_our_receipt_is_no_business_of_the_dossier(gateway, ours, heard):
    receipt = journal(gateway, direction="out")[0]
    _, marked = answer(gateway, receipt, Problem(6001, "Unexpected."), sender="3178")
    assert (marked.answer, heard) == ("error", [])


def test_an_invalid_receipt_is_kept_and_never_answered(gateway):
    xml = b'<ReceiptConfirmationMessage xmlns="http://www.era.europa.eu/schemes/TAFTSI/3.5"/>'
    assert send(gateway, xml).status == "refused"
    assert journal(gateway, direction="out") == []

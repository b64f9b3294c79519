"""A decision and its follow-ups on linked dossiers are stored together or not at all."""

import pytest

from gateway.domain.requests import linking
from gateway.store import dossiers, ledger
from tests.domain.test_links import NORTH, SOUTH, north, south
from tests.domain.world import cr
from tests.service.rig import journal, request, send, written
from tests.service.test_intake import as_one_group


def everything(gateway):
    with gateway.store.read() as connection:
        return dossiers.get(connection, str(cr(NORTH))), dossiers.counts(connection), ledger.booked(connection)


@pytest.fixture
def failing(monkeypatch):
    real = linking.look_again

    def look_again(decision, dossier):
        real(decision, dossier)
        if dossier.id == str(cr(NORTH)):
            raise RuntimeError("A fault of ours.")

    def switch(on):
        monkeypatch.setattr(linking, "look_again", look_again if on else real)

    return switch


def test_a_message_whose_follow_up_fails_has_no_effect_until_it_is_run_again(on_both, failing):
    send(on_both, written(north()))
    before, sent = everything(on_both), journal(on_both, direction="out")
    failing(True)
    line = send(on_both, written(south(NORTH)))
    assert line.status == "failed"
    assert (everything(on_both), len(journal(on_both, direction="out"))) == (before, len(sent))

    failing(False)
    assert on_both.message_actions.rerun(line.number, "ann").status == "accepted"
    assert everything(on_both)[0].linking.counted == [str(cr(SOUTH))]


def test_a_failed_follow_up_spares_the_other_messages_of_its_transaction(on_both, failing):
    send(on_both, written(north()))
    failing(True)
    as_one_group(on_both, [request(1), written(south(NORTH)), request(2)])
    assert [line.status for line in journal(on_both, direction="in")[1:]] == ["accepted", "failed", "accepted"]
    assert everything(on_both)[1].total == 3

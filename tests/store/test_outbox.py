from datetime import UTC, datetime, timedelta

import pytest

from gateway.store import journal, outbox
from gateway.store.journal import Answer, Direction, Entry, Status

T0 = datetime(2027, 3, 1, tzinfo=UTC)
SOON, LATER = T0 + timedelta(seconds=5), T0 + timedelta(hours=1)


def queue(database, *names, partner="0080", step="request"):
    """The first letter of a name is its dossier."""
    common = {"at": T0, "direction": Direction.OUT, "status": Status.QUEUED, "queued_at": T0, "next_try": T0}
    entries = [Entry(**common, partner=partner, identifier=name, dossier=name[0], step=step) for name in names]
    with database.write() as connection:
        journal.add(connection, [journal.row_of(e, e.identifier.encode(), lane=e.dossier) for e in entries])


def take(database, now=T0, node="one", partner="0080"):
    with database.write() as connection:
        letters = outbox.take(connection, partner, now, outbox.Room(10, 10))
        outbox.lease(connection, letters, node, now + timedelta(seconds=5))
    return {letter.identifier: letter for letter in letters}


def deliver(database, letter):
    database.transact(lambda connection: outbox.delivered(connection, [letter], T0, LATER))


def fail(database, letter, next_try, node="one"):
    database.transact(lambda connection: outbox.failed(connection, letter, node, T0, "HTTP 503.", next_try))


def entry(database, letter):
    with database.read() as connection:
        return journal.entry(connection, letter.number)


def test_only_the_first_message_of_each_dossier_is_taken(database):
    queue(database, "a1", "a2", "b1")
    queue(database, "a3", partner="0087")
    first = take(database)
    assert set(first) == {"a1", "b1"}
    assert first["a1"].body == b"a1"
    assert set(take(database, partner="0087")) == {"a3"}
    assert take(database) == {}
    deliver(database, first["a1"])
    assert set(take(database)) == {"a2"}


def test_a_retry_holds_back_its_own_dossier_only(database):
    queue(database, "a1", "a2")
    fail(database, take(database)["a1"], LATER)
    queue(database, "a3", "b1")
    others = take(database, SOON)
    assert set(others) == {"b1"}
    deliver(database, others["b1"])
    for name in ("a1", "a2", "a3"):
        (letter,) = take(database, LATER).values()
        assert letter.identifier == name
        deliver(database, letter)


def test_the_lease_of_a_dead_node_runs_out(database):
    queue(database, "a1")
    letter = take(database)["a1"]
    assert take(database, SOON - timedelta(seconds=1), "two") == {}
    assert set(take(database, SOON, "two")) == {"a1"}
    fail(database, letter, None, node="one")
    assert (entry(database, letter).status, entry(database, letter).attempts) == (Status.QUEUED, 2)


def test_a_renewed_lease_holds(database):
    queue(database, "a1")
    letters = list(take(database).values())
    database.transact(lambda connection: outbox.renew(connection, letters, "one", LATER))
    assert take(database, SOON, "two") == {}


@pytest.mark.parametrize(("remedy", "following"), [("resend", ["a1", "a2"]), ("discard", ["a2"])])
def test_a_dead_letter_holds_back_its_dossier_until_it_is_settled(database, remedy, following):
    queue(database, "a1", "a2")
    dead = take(database)["a1"]
    fail(database, dead, None)
    assert take(database, LATER) == {}
    with database.write() as connection:
        assert outbox.backlogs(connection) == {"0080": outbox.Backlog(queued=1, dead=1, oldest=T0)}
        assert not outbox.anything_to_deliver(connection, ["0080"])
        getattr(outbox, remedy)(connection, [dead.number] if remedy == "resend" else dead.number, LATER)
    for name in following:
        deliver(database, take(database, LATER)[name])


def test_a_dead_receipt_holds_back_nothing(database):
    queue(database, "a1", step="receipt")
    queue(database, "a2")
    fail(database, take(database)["a1"], None)
    assert set(take(database)) == {"a2"}


def test_a_receipt_is_awaited_unless_it_came_before_the_acknowledgement(database):
    queue(database, "a1", "b1")
    queue(database, "c1", step="receipt")
    letters = take(database)
    with database.write() as connection:
        journal.mark_answered(connection, [(letters["b1"].number, Answer.RECEIPT, None, "")])
        outbox.delivered(connection, list(letters.values()), T0, LATER)
        assert outbox.overdue_receipts(connection, SOON) == {}
        overdue = journal.entries(connection, journal.Filter(overdue_at=LATER), limit=10)
    assert [each.identifier for each in overdue] == ["a1"]


@pytest.mark.parametrize("url", ["postgresql"], indirect=True)
def test_a_node_skips_what_another_is_taking(database):
    queue(database, "a1", "a2", "b1")
    with database.write() as one, database.write() as two:
        taken = [
            [letter.identifier for letter in outbox.take(node, "0080", T0, outbox.Room(1, 1))] for node in (one, two)
        ]
    assert sorted(taken) == [["a1"], ["b1"]]

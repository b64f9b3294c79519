import sqlite3
import threading
import time
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import text

from gateway.domain.errors import GatewayError
from gateway.store import database as database_module
from gateway.store import facts, schema
from gateway.store.database import Database, Unavailable
from gateway.store.fair_lock import FairLock
from gateway.store.tables import metadata
from tests.store.databases import KINDS, new_url, postgres


def test_the_migrations_give_exactly_the_tables(database):
    with database.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def test_the_file_names_of_migrations_are_their_revisions():
    chain = [script.revision for script in ScriptDirectory(str(schema.MIGRATIONS)).walk_revisions()]
    assert chain[::-1] == schema.REVISIONS


def test_a_database_of_a_newer_release_is_refused(database):
    with database.write() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(GatewayError, match="format 9999, from a newer release"):
        schema.migrate(database)


@pytest.mark.parametrize("kind", KINDS)
def test_another_programs_database_is_left_alone(kind, tmp_path):
    with closing(Database(new_url(kind, tmp_path, with_tables=False))) as database:
        with database.write() as connection:
            connection.execute(text("CREATE TABLE messages (a text)"))
        with pytest.raises(GatewayError, match="another program's tables"):
            schema.migrate(database)


def test_a_transaction_that_raises_leaves_nothing(database):
    with pytest.raises(ZeroDivisionError), database.write() as connection:
        facts.put(connection, "a", "1")
        raise ZeroDivisionError
    with database.read() as connection:
        assert facts.get(connection, "a") is None


def test_a_snapshot_does_not_see_later_commits(database):
    with database.snapshot() as reading:
        assert facts.get(reading, "a") is None
        database.transact(lambda connection: facts.put(connection, "a", "1"))
        assert facts.get(reading, "a") is None
    with database.read() as reading:
        assert facts.get(reading, "a") == "1"


def test_a_commit_waits_for_the_disk(database):
    asked, expected = ("PRAGMA synchronous", 2) if database.file else ("SHOW synchronous_commit", "on")
    with database.write() as connection:
        assert connection.exec_driver_sql(asked).scalar() == expected


@pytest.mark.parametrize(
    ("url", "cause"),
    [("gateway.db", "not named by a URL"), ("mysql://x/y", "cannot use a mysql"), ("sqlite://", "in memory")],
)
def test_an_unusable_url_is_explained(url, cause):
    with pytest.raises(GatewayError, match=cause):
        Database(url)


def test_a_file_name_may_hold_blanks_and_signs(tmp_path):
    with closing(Database(f"sqlite:///{tmp_path}/Köln 100% #1/a%20b?.db")) as database:
        schema.migrate(database)
    assert (tmp_path / "Köln 100% #1" / "a%20b?.db").stat().st_size > 0


def test_a_file_that_is_no_database_is_named(tmp_path):
    (tmp_path / "a.db").write_text("pap_id,corridor\n" * 100)
    with pytest.raises(GatewayError, match=r"a\.db.*not a database"):
        schema.migrate(Database(f"sqlite:///{tmp_path}/a.db"))


def test_an_error_does_not_tell_the_password(tmp_path):
    with pytest.raises(Unavailable) as raised:
        schema.migrate(Database(f"postgresql://me:hunter2@/name?host={tmp_path}&password=hunter2"))
    assert "hunter2" not in str(raised.value)


def test_a_missing_file_takes_no_write_until_it_is_back(tmp_path):
    with closing(Database(f"sqlite:///{tmp_path}/a.db")) as database:
        schema.migrate(database)
        database.file.rename(tmp_path / "away")
        with pytest.raises(Unavailable):
            database.transact(facts.probe)
        (tmp_path / "away").rename(database.file)
        database.transact(facts.probe)
        assert not database.outage


def test_a_file_that_another_program_has_locked_is_a_passing_fault(tmp_path, monkeypatch):
    monkeypatch.setattr(database_module, "PATIENCE_SECONDS", 0.05)
    with closing(Database(f"sqlite:///{tmp_path}/a.db")) as database:
        schema.migrate(database)
        with closing(sqlite3.connect(database.file)) as other:
            other.execute("BEGIN IMMEDIATE")
            with pytest.raises(Unavailable, match="locked"):
                database.transact(facts.probe)
        database.transact(facts.probe)


def test_a_deadlock_between_nodes_is_settled_by_starting_again():
    with closing(Database(postgres().new_database() + "&options=-c deadlock_timeout=20ms")) as database:
        schema.migrate(database)
        both_hold_one, tries = threading.Barrier(2), []

        def cross(first, second):
            def work(connection):
                facts.put(connection, first, first)
                tries.append(first)
                if len(tries) <= 2:
                    both_hold_one.wait(5)
                facts.put(connection, second, first)

            database.transact(work)

        threads = [threading.Thread(target=cross, args=order) for order in ("ab", "ba")]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
        with database.read() as connection:
            assert len(tries) == 3
            assert facts.get(connection, "a") == facts.get(connection, "b") == tries[-1]


def test_a_busy_writer_cannot_jump_the_queue():
    turns, order = FairLock(), []

    def wait_for_turn():
        with turns:
            order.append("waiting")

    with turns:
        other = threading.Thread(target=wait_for_turn)
        other.start()
        while not turns._waiting:
            time.sleep(0.001)
    with turns:
        order.append("busy")
    other.join()
    assert order == ["waiting", "busy"]

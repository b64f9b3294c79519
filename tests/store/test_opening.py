"""Databases that a gateway must not start on: a moved one, one for another purpose, one that it may not write."""

import lzma
import uuid
from contextlib import closing

import psycopg
import pytest
from psycopg.conninfo import conninfo_to_dict
from sqlalchemy import make_url

from gateway.domain.errors import GatewayError
from gateway.service.gateway import Gateway
from gateway.store import nodes, schema, transfer
from gateway.store.database import Database, Unavailable
from tests.cli.test_doctor import doctor
from tests.config.files import SAMPLE
from tests.service.rig import Peer, journal, request, send, settings_for
from tests.store.databases import new_url, postgres
from tests.store.release import RELEASED
from tests.store.test_transfer import assert_carries_on, fill


@pytest.fixture(autouse=True)
def quick_renewals(monkeypatch):
    monkeypatch.setattr(nodes, "RENEW_SECONDS", 0.3)


def test_move_refuses_while_a_gateway_serves_and_goes_ahead_when_it_has_stopped(url, tmp_path):
    target = tmp_path / "new.db"
    with closing(Peer()) as peer, Gateway(settings_for(url, peer.url)) as gateway:
        gateway.start()
        with pytest.raises(GatewayError, match=r"is serving .*: process \d+ on .* Stop it first"):
            transfer.move(url, f"sqlite:///{target}")
        assert not target.exists()
        assert send(gateway, request(0, "request-0")).status == "accepted"
    transfer.move(url, f"sqlite:///{target}")
    assert_carries_on(f"sqlite:///{target}")


def test_a_node_that_was_frozen_during_the_move_acknowledges_nothing_after_it(url, tmp_path):
    fill(url)
    with Gateway(settings_for(url)) as frozen:
        with frozen.store.write() as connection:
            nodes.renew(connection, nodes.Node("1", "frozen", frozen.now(), frozen.now()))
        before = journal(frozen)
        transfer.move(url, new := new_url("sqlite", tmp_path))
        with pytest.raises(Unavailable, match="Send the message again"):
            send(frozen, request(8))
        with pytest.raises(Unavailable, match="was moved to"):
            frozen.start()
        assert (journal(frozen), frozen.ready()) == (before, False)
    with closing(Database(new)) as database, database.read() as connection:
        assert nodes.listed(connection) == []
    assert transfer.undo_move(url) == new.removeprefix("sqlite:///")
    assert_carries_on(url)


def test_a_move_that_fails_leaves_the_database_as_it_was(url, tmp_path):
    fill(url), fill(taken := new_url("sqlite", tmp_path))
    with pytest.raises(GatewayError, match="in use already"):
        transfer.move(url, taken)
    assert_carries_on(url)


def test_nothing_is_restored_under_a_gateway_that_serves(tmp_path):
    fill(url := new_url("sqlite", tmp_path))
    transfer.backup(url, tmp_path / "saved.db")
    with closing(Peer()) as peer, Gateway(settings_for(new_url("sqlite", tmp_path), peer.url)) as gateway:
        gateway.start()
        with pytest.raises(GatewayError, match="is serving"):
            transfer.restore(tmp_path / "saved.db", gateway.settings.database)


def test_a_sandboxs_database_does_not_become_productions_by_any_way(url, tmp_path):
    fill(url)
    transfer.backup(url, tmp_path / "saved.db")
    transfer.move(url, moved := new_url("sqlite", tmp_path))
    for each in (url, moved):
        with pytest.raises(GatewayError, match="is a sandbox's"):
            Gateway(settings_for(each, sandbox=None))
    with pytest.raises(GatewayError, match="is a sandbox's"):
        transfer.restore(tmp_path / "saved.db", new_url("sqlite", tmp_path), sandbox=False)


def test_a_sandbox_of_the_first_release_is_recognised_before_it_is_migrated(tmp_path):
    (file := tmp_path / "old.db").write_bytes(lzma.decompress((RELEASED / "0001.db.xz").read_bytes()))
    with pytest.raises(GatewayError, match="is a sandbox's"):
        Gateway(settings_for(f"sqlite:///{file}", sandbox=None))
    with closing(Database(f"sqlite:///{file}")) as database, database.read() as connection:
        assert schema.revision_of(connection, "") == "0001"


def test_production_becomes_a_sandbox_only_as_a_restored_copy(tmp_path):
    url, copy = new_url("sqlite", tmp_path), new_url("sqlite", tmp_path)
    with Gateway(settings_for(url, sandbox=None)) as gateway:
        send(gateway, request(0))
        lines = journal(gateway)
    with pytest.raises(GatewayError, match="is in production"):
        Gateway(settings_for(url))
    transfer.backup(url, tmp_path / "saved.db")
    transfer.restore(tmp_path / "saved.db", copy, sandbox=True)
    for settings in (settings_for(copy), settings_for(url, sandbox=None)):
        with Gateway(settings) as gateway:
            assert journal(gateway) == lines


def test_without_create_no_table_is_made(url, tmp_path):
    empty = new_url(url.partition(":")[0], tmp_path, with_tables=False)
    for _ in range(2):
        with pytest.raises(GatewayError, match="made by `serve`"):
            Gateway(settings_for(empty), create=False)


READ, WRITE = "GRANT SELECT ON ALL TABLES IN SCHEMA public TO {}", "GRANT ALL ON ALL TABLES IN SCHEMA public TO {}"
COUNT = "GRANT ALL ON ALL SEQUENCES IN SCHEMA public TO {}"


def user_with(statements, *, with_tables):
    url, user = postgres().new_database(with_tables=with_tables), f"user_{uuid.uuid4().hex}"
    with psycopg.connect(url, autocommit=True) as connection:
        for statement in ("CREATE ROLE {} LOGIN", "REVOKE CREATE ON SCHEMA public FROM PUBLIC", *statements):
            connection.execute(statement.format(user, database=conninfo_to_dict(url)["dbname"]))
    return make_url(url).set(username=user).render_as_string(hide_password=False)


def doctor_on(url, folder):
    return doctor(folder, SAMPLE.replace("sqlite:///gateway.db", url))


@pytest.mark.parametrize(
    ("with_tables", "statements", "cause"),
    [
        (False, [], "CREATE on the schema"),
        (False, ["REVOKE ALL ON SCHEMA public FROM PUBLIC"], "USAGE and CREATE on the schema"),
        (False, ["REVOKE CONNECT ON DATABASE {database} FROM PUBLIC"], "permission denied for database"),
        (True, [], "permission denied for table"),
        (True, [READ], "INSERT on"),
        (True, [WRITE], "USAGE on public."),
        (True, [WRITE, COUNT, "ALTER ROLE {} SET default_transaction_read_only = on"], "read-only"),
    ],
)
def test_a_user_without_rights_gets_one_line(tmp_path, with_tables, statements, cause):
    url = user_with(statements, with_tables=with_tables)
    with pytest.raises(Unavailable) as refused, Gateway(settings_for(url)) as gateway:
        gateway.start()
    assert "\n" not in str(refused.value)
    (line,) = (line for line in doctor_on(url, tmp_path).output.splitlines() if "database:" in line)
    assert (line.split()[0], cause in line) == ("FAILED", True), line


def test_granted_rights_are_enough_and_losing_one_is_an_outage(tmp_path):
    url = user_with([WRITE, COUNT], with_tables=True)
    assert doctor_on(url, tmp_path).exit_code == 0
    with Gateway(settings_for(url)) as gateway:
        send(gateway, request(0))
        owner = make_url(url).set(username="postgres").render_as_string(hide_password=False)
        with psycopg.connect(owner, autocommit=True) as connection:
            connection.execute(f"REVOKE INSERT ON messages FROM {make_url(url).username}")
        with pytest.raises(Unavailable, match="Send the message again"):
            send(gateway, request(1))
        assert "permission denied for table messages" in gateway.store.outage

"""PostgreSQL as other people run it: with another default isolation level, or behind PgBouncer."""

import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import pytest
from psycopg.conninfo import conninfo_to_dict
from sqlalchemy import text

from gateway.store.database import Database, Lock, lock
from tests.config.files import SAMPLE
from tests.programs import free_port, listening, needs
from tests.service.rig import until
from tests.soap.wire import wrapped
from tests.store.databases import postgres
from tests.web.served import outcome, post, renewed, served

ROUTES = ["direct", *(pytest.param(mode, marks=needs("pgbouncer")) for mode in ("session", "transaction"))]


@contextmanager
def pgbouncer(folder, server, mode):
    port = free_port()
    # PgBouncer refuses to run as root. The owner of the server's socket can reach it.
    owner = f"user = {(folder / server['host']).owner()}" if os.geteuid() == 0 else ""
    (folder / "pgbouncer.ini").write_text(
        f"[databases]\ngateway = {' '.join(f'{key}={value}' for key, value in server.items() if value)}\n"
        f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\nauth_type = any\n"
        f"pool_mode = {mode}\nserver_round_robin = 1\n{owner}\n"
    )
    with listening(port, "pgbouncer", "-q", folder / "pgbouncer.ini"):
        yield f"postgresql://gateway@127.0.0.1:{port}/gateway"


@pytest.fixture(params=ROUTES)
def address(request, tmp_path):
    """An empty database whose default is repeatable read."""
    url = postgres().new_database()
    server = conninfo_to_dict(url)
    postgres().run(f"ALTER DATABASE {server['dbname']} SET default_transaction_isolation = 'repeatable read'")
    if request.param == "direct":
        yield url
    else:
        with pgbouncer(tmp_path, server, request.param) as pooled:
            yield pooled


def test_every_transaction_has_our_isolation_level_and_timeouts(address):
    names = ("transaction_isolation", "lock_timeout", "idle_in_transaction_session_timeout")
    with closing(Database(address)) as database:
        for opened, level in 2 * [
            (database.write, "read committed"),
            (database.snapshot, "repeatable read"),
            (database.read, "read committed"),
        ]:
            with opened() as connection:
                assert [connection.scalar(text(f"SHOW {name}")) for name in names] == [level, "4s", "2min"]


def test_a_writer_that_waited_for_a_lock_sees_the_holders_work(address):
    def count(connection):
        lock(connection, Lock.LEDGER)
        return connection.scalar(text("UPDATE counter SET n = n + 1 RETURNING n"))

    with closing(Database(address)) as database, ThreadPoolExecutor(4) as pool:
        database.transact(lambda connection: connection.execute(text("CREATE TABLE counter AS SELECT 0 AS n")))
        assert sorted(pool.map(database.transact, [count] * 100)) == list(range(1, 101))


def test_a_gateway_migrates_takes_requests_and_delivers(address, tmp_path):
    lines = [line for line in SAMPLE.splitlines() if not line.startswith("database")]
    bodies = [renewed(wrapped()) for _ in range(12)]
    with served(tmp_path, "\n".join([f'database = "{address}"', *lines])) as server, ThreadPoolExecutor(4) as pool:
        assert set(pool.map(lambda body: outcome(post(server, body)), bodies)) == {(200, "ACK")}
        until(server.gateway.idle)
        statuses = [entry.status for entry in server.gateway.messages.page(limit=500).messages]
        assert (server.gateway.store.file, "failed" in statuses, statuses.count("delivered")) == (None, False, 12)


def test_a_timeout_in_the_address_overrides_ours():
    url = postgres().new_database() + "&options=-c lock_timeout=9s"
    with closing(Database(url)) as database, database.read() as connection:
        assert connection.scalar(text("SHOW lock_timeout")) == "9s"

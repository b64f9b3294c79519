"""Databases for tests: SQLite files, and a real PostgreSQL that is started when first needed."""

import atexit
import os
import shutil
import subprocess
import tempfile
import uuid
from contextlib import closing
from functools import cache, cached_property
from pathlib import Path

import psycopg
import pytest

from gateway.store import schema
from gateway.store.database import Database
from tests.programs import path_of, require

KINDS = ("sqlite", "postgresql")


class Postgres:
    """A server of its own, which listens only on a socket in its folder."""

    def __init__(self):
        require("pg_ctl")
        self._folder = Path(tempfile.mkdtemp(prefix="pg-"))
        # PostgreSQL refuses to run as root.
        self._user = "nobody" if os.geteuid() == 0 else None
        if self._user:
            shutil.chown(self._folder, self._user)
        self._control("init", "-o", "--username=postgres --auth=trust --encoding=UTF8 --locale=C --no-sync")
        self.start()

    def _control(self, *arguments, check=True):
        command = [path_of("pg_ctl"), "--silent", "--pgdata", self._folder / "data", *arguments]
        subprocess.run(command, cwd=self._folder, user=self._user, check=check)

    def _url(self, database="postgres"):
        return f"postgresql://postgres@/{database}?host={self._folder}"

    def run(self, statement):
        with psycopg.connect(self._url(), autocommit=True) as connection:
            connection.execute(statement)

    def new_database(self, *, with_tables=False):
        name = f"test_{uuid.uuid4().hex}"
        self.run(f"CREATE DATABASE {name} TEMPLATE {self._template if with_tables else 'template1'}")
        return self._url(name)

    @cached_property
    def _template(self):
        self.run("CREATE DATABASE with_tables")
        _migrate(self._url("with_tables"))
        return "with_tables"

    def stop(self):
        self._control("stop", "--mode", "fast")

    def start(self):
        self._control("start", "--log", self._folder / "log", "-o", f"-h '' -k '{self._folder}'")

    def close(self):
        self._control("stop", "--mode", "immediate", check=False)
        shutil.rmtree(self._folder, ignore_errors=True)


@cache
def postgres():
    server = Postgres()
    atexit.register(server.close)
    return server


def _migrate(url):
    with closing(Database(url)) as database:
        schema.migrate(database)


@cache
def _sqlite_with_tables():
    with tempfile.TemporaryDirectory() as folder:
        _migrate(f"sqlite:///{folder}/template.db")
        return Path(folder, "template.db").read_bytes()


def new_url(kind, folder, *, with_tables=True):
    """The tables are copied, because that is quicker than a migration for each test."""
    if kind == "postgresql":
        return postgres().new_database(with_tables=with_tables)
    file = folder / f"{uuid.uuid4().hex}.db"
    if with_tables:
        file.write_bytes(_sqlite_with_tables())
    return f"sqlite:///{file}"


@pytest.fixture(params=KINDS)
def url(request, tmp_path):
    """A database of each kind that holds nothing."""
    return new_url(request.param, tmp_path)


@pytest.fixture
def database(url):
    with closing(Database(url)) as opened:
        yield opened

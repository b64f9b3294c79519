"""SQLAlchemy's own execution of the same statement is the oracle."""

from datetime import date

import pytest
from sqlalchemy import Boolean, Column, Date, Integer, LargeBinary, MetaData, Table, Text, bindparam, exc, func, select

from gateway.store.database import Unavailable
from gateway.store.prepared import Prepared

TRAINS = Table(
    "trains",
    MetaData(),
    Column("number", Integer, primary_key=True, autoincrement=False),
    Column("name", Text),
    Column("day", Date),
    Column("runs", Boolean),
    Column("body", LargeBinary),
)
ROWS = [
    {"number": n, "name": f"100% '{n}' :x ?", "day": date(2028, 1, n + 1), "runs": n % 2 == 0, "body": bytes([n, 0])}
    for n in range(20)
] + [{"number": 20, "name": None, "day": None, "runs": None, "body": None}]


@pytest.fixture
def connection(database):
    with database.write() as opened:
        TRAINS.create(opened)
        Prepared(TRAINS.insert()).run(opened, ROWS[:1])
        Prepared(TRAINS.insert()).run(opened, ROWS[1:])
    with database.read() as opened:
        yield opened


def test_values_are_stored_and_read_as_sqlalchemy_does(connection):
    every = select(TRAINS).order_by(TRAINS.c.number)
    assert [dict(row) for row in connection.execute(every).mappings()] == ROWS
    assert [tuple(row) for row in Prepared(every)(connection)] == [tuple(row.values()) for row in ROWS]


def test_one_statement_serves_lists_of_any_length(connection):
    statement = (
        select(TRAINS.c.number)
        .where(TRAINS.c.number > 1, TRAINS.c.day.in_(bindparam("days", expanding=True)))
        .where(TRAINS.c.runs == bindparam("runs"))
        .order_by(TRAINS.c.number)
    )
    prepared = Prepared(statement, among="days")
    for length in (5, 0, 1, 8, 3, 17, 4):
        values = {"days": [row["day"] for row in ROWS[:length]], "runs": True}
        assert prepared.column(connection, **values) == list(connection.scalars(statement, values))
    assert prepared.column(connection, **values) == [2]


def test_it_is_undone_with_its_transaction(database, connection):
    with pytest.raises(ZeroDivisionError), database.write() as writing:
        Prepared(TRAINS.delete())(writing)
        raise ZeroDivisionError
    assert Prepared(select(func.count()).select_from(TRAINS)).scalar(connection) == len(ROWS)


def test_a_drivers_error_is_raised_as_sqlalchemys(connection):
    with pytest.raises(exc.IntegrityError):
        Prepared(TRAINS.insert()).run(connection, ROWS[:2])


@pytest.mark.parametrize("url", ["postgresql"], indirect=True)
def test_a_connection_that_the_server_has_dropped_is_not_used_again(database):
    backend = Prepared(select(func.pg_backend_pid()))
    with pytest.raises(Unavailable), database.read() as doomed:
        lost = backend.scalar(doomed)
        with database.read() as other:
            other.execute(select(func.pg_terminate_backend(lost, 5000)))
        backend.scalar(doomed)
    with database.read() as fresh:
        assert backend.scalar(fresh) != lost

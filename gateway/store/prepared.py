"""The statements that every message needs. SQLAlchemy compiles each once, and it then runs on the driver's cursor.

SQLAlchemy's own work for each execution is several times what SQLite needs for these statements.
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from sqlalchemy import Connection, Delete, Dialect, Insert, Select, Update, exc
from sqlalchemy.sql.compiler import SQLCompiler

Row = Mapping[str, Any]
Statement = Select[Any] | Insert | Update | Delete
# The places in a row whose values must be converted, each with its function.
Conversions = list[tuple[int, Callable[[Any], Any]]]


class _Compiled(NamedTuple):
    sql: str
    names: Sequence[str]
    is_positional: bool
    # The values that the statement itself states.
    constants: Row
    # The names that the members of an IN list have got.
    members: Sequence[str]
    to_database: Conversions
    from_database: Conversions

    def parameters(self, row: Row) -> Any:
        stated = {**self.constants, **row} if self.constants else row
        values = _converted([stated[name] for name in self.names], self.to_database)
        return values if self.is_positional else dict(zip(self.names, values, strict=True))


class Prepared:
    """A statement, or a function that makes it for a dialect's name. It must always be given the same keys.

    `among` names its one expanding parameter, for IN.
    """

    def __init__(self, statement: Statement | Callable[[str], Statement], among: str = "") -> None:
        self._statement = statement
        self._among = among
        self._compiled: dict[tuple[str, int], _Compiled] = {}

    def run(self, connection: Connection, rows: Sequence[Row]) -> None:
        """Execute it once for each row."""
        if rows:
            compiled = self._compiled_for(connection.dialect, rows[0], 0)
            execute(connection, compiled.sql, [compiled.parameters(row) for row in rows], many=True)

    def __call__(self, connection: Connection, **values: Any) -> list[Sequence[Any]]:
        """Execute it once, and return the rows that it selects. With an empty IN list nothing is executed."""
        members = _padded(values[self._among]) if self._among else []
        if self._among and not members:
            return []
        compiled = self._compiled_for(connection.dialect, values, len(members))
        values.update(zip(compiled.members, members, strict=True))
        rows = execute(connection, compiled.sql, compiled.parameters(values))
        return [_converted(list(row), compiled.from_database) for row in rows] if compiled.from_database else rows

    def column(self, connection: Connection, **values: Any) -> list[Any]:
        return [row[0] for row in self(connection, **values)]

    def scalar(self, connection: Connection, **values: Any) -> Any:
        """The first value of the first row, or None."""
        rows = self(connection, **values)
        return rows[0][0] if rows else None

    def _compiled_for(self, dialect: Dialect, keys: Iterable[str], members: int) -> _Compiled:
        if not (compiled := self._compiled.get((dialect.name, members))):
            compiled = self._compiled[dialect.name, members] = self._compile(dialect, list(keys), members)
        return compiled

    def _compile(self, dialect: Dialect, keys: list[str], members: int) -> _Compiled:
        statement = self._statement(dialect.name) if callable(self._statement) else self._statement
        compiled = statement.compile(dialect=dialect, column_keys=keys, for_executemany=True)
        assert isinstance(compiled, SQLCompiler)
        given = dict.fromkeys(keys) | ({self._among: list(range(members))} if self._among else {})
        expanded = compiled.construct_expanded_state(given)
        names = expanded.positiontup or list(expanded.parameters)
        listed = expanded.parameter_expansion.get(self._among, [])
        types = {name: bind.type for bind, name in compiled.bind_names.items()}
        selected = statement.selected_columns if isinstance(statement, Select) else ()
        return _Compiled(
            expanded.statement,
            names,
            dialect.positional,
            {name: value for name, value in expanded.parameters.items() if name not in {*keys, *listed}},
            listed,
            _places(
                types[self._among if name in listed else name].dialect_impl(dialect).bind_processor(dialect)
                for name in names
            ),
            _places(each.type.dialect_impl(dialect).result_processor(dialect, None) for each in selected),
        )


def _padded(members: Collection[Any]) -> list[Any]:
    """Repeats the last up to a power of two, so that a few statements serve lists of any length."""
    listed = list(members)
    return listed + listed[-1:] * ((1 << (len(listed) - 1).bit_length()) - len(listed))


def _places(functions: Iterable[Callable[[Any], Any] | None]) -> Conversions:
    return [(place, function) for place, function in enumerate(functions) if function]


def _converted(values: list[Any], conversions: Conversions) -> list[Any]:
    for place, convert in conversions:
        if values[place] is not None:
            values[place] = convert(values[place])
    return values


def execute(connection: Connection, sql: str, parameters: Any = (), *, many: bool = False) -> list[Sequence[Any]]:
    """It takes part in the connection's transaction, and fails as an execution by SQLAlchemy would."""
    if not connection.in_transaction():
        connection.begin()
    dialect, driver = connection.dialect, connection.connection
    try:
        cursor = driver.cursor()
        # psycopg sends many rows in a pipeline, which costs more than it saves for one.
        if many and len(parameters) > 1:
            cursor.executemany(sql, parameters)
        else:
            cursor.execute(sql, parameters[0] if many else parameters)
        return [] if many or cursor.description is None else list(cursor.fetchall())
    except dialect.loaded_dbapi.Error as error:
        if is_lost := dialect.is_disconnect(error, driver, None):
            connection.invalidate(error)
            # The server has probably dropped the idle connections too.
            connection.engine.pool.dispose()
        base = dialect.loaded_dbapi.Error
        raise exc.DBAPIError.instance(sql, None, error, base, connection_invalidated=is_lost) from error

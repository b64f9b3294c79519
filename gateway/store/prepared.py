"""Precompiles the statements that every message needs, to skip SQLAlchemy's work for each row."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from sqlalchemy import Connection, Dialect, Insert, Update

Row = Mapping[str, Any]


class _Compiled(NamedTuple):
    sql: str
    names: Sequence[str]
    conversions: list[tuple[int, Callable[[Any], Any]]]


class Prepared:
    """An INSERT or UPDATE whose rows always have the same keys."""

    def __init__(self, statement: Insert | Update | Callable[[str], Insert]) -> None:
        self._statement = statement
        self._compiled: dict[str, _Compiled] = {}

    def run(self, connection: Connection, rows: Sequence[Row]) -> None:
        if not rows:
            return
        dialect = connection.dialect
        if dialect.name not in self._compiled:
            self._compiled[dialect.name] = self._compile(dialect, list(rows[0]))
        sql, names, conversions = self._compiled[dialect.name]
        parameters: list[Any] = []
        for row in rows:
            values = [row[name] for name in names]
            for place, convert in conversions:
                if values[place] is not None:
                    values[place] = convert(values[place])
            parameters.append(tuple(values) if dialect.positional else dict(zip(names, values, strict=True)))
        connection.exec_driver_sql(sql, parameters)

    def _compile(self, dialect: Dialect, keys: list[str]) -> _Compiled:
        statement = self._statement(dialect.name) if callable(self._statement) else self._statement
        compiled = statement.compile(dialect=dialect, column_keys=keys, for_executemany=True)
        names = compiled.positiontup or list(compiled.params)
        converters = (compiled.binds[name].type.dialect_impl(dialect).bind_processor(dialect) for name in names)
        return _Compiled(str(compiled), names, [(n, each) for n, each in enumerate(converters) if each])

"""What a reader passed over or assumed, so that nothing happens to a user's file in silence."""

from collections.abc import Iterator, Sequence

from gateway.domain.spans import Value
from gateway.sheets.table import Row, Table

_NAMED = 8


class Note(Value, frozen=True):
    """A `warning` marks a reading that may well be wrong."""

    text: str
    warning: bool = False


def some(names: Sequence[str]) -> str:
    more = f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else ""
    return ", ".join(names[:_NAMED]) + more


def lines(rows: Sequence[Row]) -> str:
    return f"line{'s' * (len(rows) > 1)} {some([str(row.line) for row in rows])}"


def on_headings(table: Table) -> Iterator[Note]:
    for column, heading in table.synonyms.items():
        yield Note(f"The column {heading!r} is read as {column}.")
    if ignored := [*table.unknown, *table.ignored]:
        yield Note(f"Ignored column{'s' * (len(ignored) > 1)}: {', '.join(map(repr, ignored))}.")

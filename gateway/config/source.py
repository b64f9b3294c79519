"""Finds the line on which a TOML file states a key. tomllib keeps no positions."""

import tomllib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

Key = tuple[str | int, ...]


@dataclass(frozen=True)
class Source:
    name: str
    text: str = field(repr=False)

    def where(self, key: Key) -> str:
        """ "file:line" of the key, or of the nearest table around it."""
        parts = tuple(map(str, key))
        known = (self._lines.get(parts[:length]) for length in range(len(parts), 0, -1))
        return f"{self.name}:{next(filter(None, known), 1)}"

    @cached_property
    def _lines(self) -> dict[Key, int]:
        lines: dict[Key, int] = {}
        arrays: Counter[Key] = Counter()
        table: Key = ()
        for number, text, parsed in self._statements():
            key = _first_key(parsed)
            if text.startswith("[["):
                arrays[key] += 1
                key = table = (*key, str(arrays[key] - 1))
            elif text.startswith("["):
                table = key
            else:
                key = table + key
            for length in range(1, len(key) + 1):
                lines.setdefault(key[:length], number)
        return lines

    def _statements(self) -> Iterator[tuple[int, str, dict[str, Any]]]:
        """A statement is as many lines as it takes to parse."""
        start, text = 1, ""
        for number, line in enumerate(self.text.split("\n"), 1):
            text += line + "\n"
            try:
                parsed = tomllib.loads(text)
            except tomllib.TOMLDecodeError:
                continue
            if parsed:
                yield start, text.lstrip(), parsed
            start, text = number + 1, ""


def _first_key(value: object) -> Key:
    if isinstance(value, dict) and value:
        name, inner = next(iter(value.items()))
        return (name, *_first_key(inner))
    return ()

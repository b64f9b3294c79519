"""Long lists, stored in blocks. An unchanged block is neither encoded nor decoded again."""

from collections.abc import Callable, Hashable, Sequence
from functools import cache, partial
from typing import Any, Generic, TypeVar

from msgspec import Struct
from msgspec.structs import asdict, fields

T = TypeVar("T")

SIZE = 16
# Enough for a few of the largest dossiers at once.
_REMEMBERED = 256


class Blocks(Generic[T]):
    """What it remembers is keyed by content, so it is right on any node and after a rollback.

    `hint` finds the block that a value was last in. It keeps and gives out copies of mutable values.
    """

    def __init__(
        self,
        encode: Callable[[list[T]], bytes],
        decode: Callable[[bytes], list[T]],
        hint: Callable[[T], Hashable] = id,
    ) -> None:
        self._encode, self._decode, self._hint = encode, decode, hint
        self._values: dict[bytes, Callable[[], list[T]]] = {}
        self._stored: dict[Hashable, tuple[bytes, list[T]]] = {}

    def split(self, values: list[T]) -> tuple[list[bytes], list[T]]:
        """Return the whole blocks, and the values after them."""
        whole = len(values) - len(values) % SIZE
        return [self._block(values[n : n + SIZE]) for n in range(0, whole, SIZE)], values[whole:]

    def joined(self, blocks: Sequence[bytes], rest: Sequence[T]) -> list[T]:
        values: list[T] = []
        for block in blocks:
            values += (self._values.get(block) or self._remember(block, self._decode(block)))()
        return [*values, *rest]

    def _block(self, values: list[T]) -> bytes:
        block, known = self._stored.get(self._hint(values[0]), (b"", []))
        if known != values:
            self._remember(block := self._encode(values), values)
        return block

    def _remember(self, block: bytes, values: list[T]) -> Callable[[], list[T]]:
        if max(len(self._values), len(self._stored)) >= _REMEMBERED:
            self._values, self._stored = {}, {}
        self._values[block] = copy = _copier(values)
        self._stored[self._hint(values[0])] = block, copy()
        return copy


def _is_mutable(value: object) -> bool:
    return isinstance(value, list | dict) or (isinstance(value, Struct) and not value.__struct_config__.frozen)


def _copier(value: Any) -> Callable[[], Any]:
    """Return a function that makes copies of the value as it is now. They share only what is immutable."""
    if isinstance(value, list):
        if not any(map(_is_mutable, value)):
            return value[:].copy
        items = [_copier(each) for each in value]
        return lambda: [copy() for copy in items]
    if isinstance(value, dict):
        entries = {key: _copier(each) for key, each in value.items()}
        return lambda: {key: copy() for key, copy in entries.items()}
    if not _is_mutable(value):
        return lambda: value
    kind: Any = type(value)
    # The constructor makes the empty lists, which are most of the work.
    own = {name: each for name, each in asdict(value).items() if each != [] or name not in _empty_by_default(kind)}
    make = partial(kind, **{name: each for name, each in own.items() if not _is_mutable(each)})
    if mutable := {name: each for name, each in own.items() if _is_mutable(each)}:
        parts = _copier(mutable)
        return lambda: make(**parts())
    return make


@cache
def _empty_by_default(kind: Any) -> set[str]:
    return {each.name for each in fields(kind) if each.default_factory is list}

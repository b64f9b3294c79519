"""Long lists of immutable values, stored in blocks. An unchanged block is neither encoded nor decoded again."""

from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

T = TypeVar("T")

SIZE = 16
# Enough for a few of the largest dossiers at once.
_REMEMBERED = 256


class Blocks(Generic[T]):
    """What it remembers is keyed by content, so it is right on any node and after a rollback."""

    def __init__(self, encode: Callable[[list[T]], bytes], decode: Callable[[bytes], list[T]]) -> None:
        self._encode, self._decode = encode, decode
        self._values: dict[bytes, list[T]] = {}
        # By the values' identities. The entry holds the values, so that no other object can get those.
        self._stored: dict[tuple[int, ...], tuple[bytes, list[T]]] = {}

    def split(self, values: Sequence[T]) -> tuple[list[bytes], list[T]]:
        """The whole blocks, and the values after them."""
        whole = len(values) - len(values) % SIZE
        return [self._block(list(values[n : n + SIZE])) for n in range(0, whole, SIZE)], list(values[whole:])

    def joined(self, blocks: Sequence[bytes], rest: Sequence[T]) -> list[T]:
        values: list[T] = []
        for block in blocks:
            values += self._values.get(block) or self._remember(block, self._decode(block))[1]
        return [*values, *rest]

    def _block(self, values: list[T]) -> bytes:
        return (self._stored.get(tuple(map(id, values))) or self._remember(self._encode(values), values))[0]

    def _remember(self, block: bytes, values: list[T]) -> tuple[bytes, list[T]]:
        if len(self._stored) >= _REMEMBERED:
            self._values, self._stored = {}, {}
        self._values[block], self._stored[tuple(map(id, values))] = values, (block, values)
        return block, values

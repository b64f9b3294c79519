"""The stored form of domain values: JSON, compressed."""

import zlib
from functools import cache
from typing import Any, TypeVar

from msgspec import json

from gateway.domain.days import Days

T = TypeVar("T")


def _to_text(value: object) -> str:
    if isinstance(value, Days):
        return value.to_text()
    raise NotImplementedError(f"{type(value).__name__} has no stored form")


def _from_text(kind: type, text: Any) -> Days:
    if kind is Days:
        return Days.from_text(text)
    raise NotImplementedError(f"{kind.__name__} has no stored form")


to_json = json.Encoder(enc_hook=_to_text).encode


@cache
def _decoder(kind: Any) -> json.Decoder[Any]:
    return json.Decoder(kind, dec_hook=_from_text)


def from_json(kind: type[T], data: bytes | str) -> T:
    value: T = _decoder(kind).decode(data)  # type: ignore[arg-type]
    return value


def pack(data: bytes) -> bytes:
    return zlib.compress(data, 1)


def unpack(stored: bytes) -> bytes:
    return zlib.decompress(stored)


def encode(value: object) -> bytes:
    return pack(to_json(value))


def decode(kind: type[T], stored: bytes) -> T:
    return from_json(kind, unpack(stored))

"""The stored form of domain values: JSON, compressed.

A dossier of many sub-paths has those, its history, its routes and their outlines in blocks, so that one more message
costs about the same however many came before. That form is a zero byte, and then MessagePack of the rest and the lists
of blocks.
"""

from functools import cache, lru_cache, partial
from typing import Any, TypeVar

from msgspec import json, msgpack
from msgspec.structs import replace

from gateway.domain.days import Days
from gateway.domain.model.dossier import Dossier, Event
from gateway.domain.model.request import SubPath
from gateway.domain.model.route import Route
from gateway.domain.path import Path
from gateway.store import blocks
from gateway.store.compression import pack, unpack

T = TypeVar("T")

# No compressed stream starts so.
_IN_BLOCKS = b"\0"
# A dossier states the same few sets of days many times.
_days = lru_cache(1024)(Days.from_text)


def _to_text(value: object) -> str:
    if isinstance(value, Days):
        return value.to_text()
    raise NotImplementedError(f"{type(value).__name__} has no stored form")


def _from_text(kind: type, text: Any) -> Days:
    if kind is Days:
        return _days(text)
    raise NotImplementedError(f"{kind.__name__} has no stored form")


to_json = json.Encoder(enc_hook=_to_text).encode


@cache
def _decoder(kind: Any) -> json.Decoder[Any]:
    return json.Decoder(kind, dec_hook=_from_text)


def from_json(kind: type[T], data: bytes | str) -> T:
    value: T = _decoder(kind).decode(data)  # type: ignore[arg-type]
    return value


def encode(value: object) -> bytes:
    if not isinstance(value, Dossier) or len(value.request.sub_paths) < blocks.SIZE:
        return pack(to_json(value))
    (sub_paths, latest), (history, recent) = _SUB_PATHS.split(value.request.sub_paths), _HISTORY.split(value.history)
    outlines, others = _OUTLINES.split(list(value.request.outlines.items()))
    routes, last = _ROUTES.split(value.routes)
    request = replace(value.request, sub_paths=latest, outlines=dict(others))
    rest = pack(to_json(replace(value, request=request, history=recent, routes=last)))
    return _IN_BLOCKS + msgpack.encode((rest, sub_paths, history, outlines, routes))


def decode(kind: type[T], stored: bytes) -> T:
    if stored[:1] != _IN_BLOCKS:
        return from_json(kind, unpack(stored))
    rest, sub_paths, history, outlines, routes = msgpack.decode(stored[1:])
    dossier = from_json(kind, unpack(rest))
    assert isinstance(dossier, Dossier)
    dossier.request.sub_paths = _SUB_PATHS.joined(sub_paths, dossier.request.sub_paths)
    dossier.request.outlines = dict(_OUTLINES.joined(outlines, list(dossier.request.outlines.items())))
    dossier.history = _HISTORY.joined(history, dossier.history)
    dossier.routes = _ROUTES.joined(routes, dossier.routes)
    return dossier


_SUB_PATHS = blocks.Blocks[SubPath](encode, partial(decode, list[SubPath]))
_HISTORY = blocks.Blocks[Event](encode, partial(decode, list[Event]))
_OUTLINES = blocks.Blocks[tuple[str, Path]](encode, partial(decode, list[tuple[str, Path]]), lambda each: id(each[1]))
_ROUTES = blocks.Blocks[Route](encode, partial(decode, list[Route]), lambda each: id(each.run))

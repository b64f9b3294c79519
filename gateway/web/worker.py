"""A worker process. It opens the requests that come on its standard input, a socket, and ends when that closes.

The socket closes however the main process ends, so no worker outlives it. Only these two processes hold the socket,
which makes pickle safe on it.
"""

import gc
import logging
import pickle
import socket
import struct
from collections.abc import Iterator
from contextlib import suppress
from operator import attrgetter
from typing import Any, BinaryIO, get_type_hints

from gateway.config import Partner, Settings
from gateway.service.intake.incoming import IncomingMessage
from gateway.store import codec
from gateway.web.limits import Allowance, Memory
from gateway.web.opening import Opened, open_request

LENGTH = struct.Struct("!I")

# The fields of `IncomingMessage` that travel as JSON. Pickle would look up each of their classes by name, every time.
_TYPED = ("header", "act", "address", "readable", "warnings", "problems", "restriction")
_TYPES: Any = tuple[tuple(get_type_hints(IncomingMessage)[name] for name in _TYPED)]  # type: ignore[misc]


def frame(value: object) -> bytes:
    data = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
    return LENGTH.pack(len(data)) + data


def _frames(stream: BinaryIO) -> Iterator[Any]:
    while len(head := stream.read(LENGTH.size)) == LENGTH.size:
        (length,) = LENGTH.unpack(head)
        if len(data := stream.read(length)) == length:
            yield pickle.loads(data)


def answer(settings: Settings, memory: Memory, company: str, xml: bytes) -> bytes:
    """A costly request and a fault of ours are left to the main process, which has the budget and the log."""
    with suppress(Exception), Allowance(memory, company) as allowance:
        status, reply, incoming, reason = open_request(settings, settings.partner(company), xml, allowance.parse)
        if not (incoming and incoming.fault):
            read = incoming and (codec.to_json(attrgetter(*_TYPED)(incoming)), incoming.packed, incoming.content)
            return frame((status, reply, read, reason, allowance.taken))
    return frame(None)


def opened_by(answer: Any, partner: Partner, xml: bytes) -> tuple[Opened, int]:
    """What `answer` says of this request: how it was opened, and the memory that this took."""
    status, reply, read, reason, memory = answer
    incoming = None
    if read:
        typed, packed, content = read
        fields = dict(zip(_TYPED, codec.from_json(_TYPES, typed), strict=True))
        incoming = IncomingMessage(partner, xml, packed, content=content, **fields)
    return Opened(status, reply, incoming, reason), memory


def main() -> None:
    """The first frame has the settings, and its answer says that the worker is ready."""
    logging.disable()
    with suppress(ConnectionError), socket.socket(fileno=0) as channel, channel.makefile("rb") as stream:
        frames = _frames(stream)
        if settings := next(frames, None):
            memory = Memory.for_a_worker(settings.limits)
            gc.freeze()
            gc.set_threshold(10_000)
            channel.sendall(frame(None))
            for company, xml in frames:
                channel.sendall(answer(settings, memory, company, xml))


if __name__ == "__main__":
    main()

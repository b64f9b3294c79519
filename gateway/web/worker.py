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
from typing import Any, BinaryIO

from gateway.config import Settings
from gateway.web.limits import Allowance, Memory
from gateway.web.opening import Opened, open_request

LENGTH = struct.Struct("!I")

# The request as opened, and the memory that it took. None leaves the request to the main process.
Answer = tuple[Opened, int] | None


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
        opened = open_request(settings, settings.partner(company), xml, allowance.parse)
        if opened.incoming:
            # The main process has these already.
            del opened.incoming.partner, opened.incoming.original
        if not (opened.incoming and opened.incoming.fault):
            return frame((opened, allowance.taken))
    return frame(None)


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

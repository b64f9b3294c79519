"""The clients that send requests and the partner that takes receipts. Both are as light as can be, because they
share the machine with what is measured."""

import asyncio
import re
import statistics
import threading
import time
import uuid
from dataclasses import dataclass, field
from functools import cache

from gateway.soap import envelope
from gateway.soap import request as soap
from tests.benchmarks.receivers import ACKNOWLEDGEMENT, ENVELOPE
from tests.end_to_end.railway import on_own_pap, pap_of
from tests.service.rig import core

CLIENTS = 8
_LENGTH = re.compile(rb"content-length: *(\d+)", re.IGNORECASE)
_IDENTIFIER = "00000000-0000-0000-0000-000000000000"


@cache
def _sample():
    """The sample request in 15 KB: without indentation, and with only ends and handovers in its outline."""
    compact = re.sub(rb">\s+<", b"><", on_own_pap(0)).replace(b"<t:", b"<").replace(b"</t:", b"</")
    compact = re.sub(rb'xmlns:t=("[^"]+")', rb"xmlns=\1 xmlns:t=\1", compact, count=1)
    compact = re.sub(rb"(?<=MessageIdentifier>)[\w-]+", _IDENTIFIER.encode(), compact, count=1)
    outline, end, rest = compact.partition(b"</TrainInformation>")
    stops = re.split(b"(?=<PlannedJourneyLocation>)", outline)
    compact = b"".join(stop for stop in stops if b">02</JourneyLocationTypeCode>" not in stop) + end + rest
    return soap.message(compact, _IDENTIFIER, "benchmark")


def new_dossier(n, paps):
    """The envelope of a request that no other call gives. `paps` is how many requests the catalogue is for."""
    body = _sample().replace(_IDENTIFIER.encode(), str(uuid.uuid4()).encode())
    return body.replace(core(0).encode(), core(n).encode()).replace(pap_of(0).encode(), pap_of(n % paps).encode())


async def _body(reader):
    head = await reader.readuntil(b"\r\n\r\n")
    return await reader.readexactly(int(_LENGTH.search(head)[1]))


@dataclass
class Run:
    started: float = field(default_factory=time.perf_counter)
    ended: float = 0
    waits: list = field(default_factory=list)

    @property
    def rate(self):
        return len(self.waits) / (self.ended - self.started)

    def milliseconds(self, percentile):
        return 1000 * statistics.quantiles(self.waits, n=100, method="inclusive")[percentile - 1]


def send(port, bodies, per_second=None):
    """Each client sends its next message when the last is acknowledged, or at the time that the rate gives it.

    With a rate, a wait counts from that time, so a server that falls behind cannot hide it.
    """
    head = (
        f"POST {envelope.MESSAGE_PATHS[0]} HTTP/1.1\r\nHost: 127.0.0.1\r\nAuthorization: Bearer example-pcs-token\r\n"
        f'Content-Type: {envelope.CONTENT_TYPE}\r\nSOAPAction: ""\r\nContent-Length: %d\r\n\r\n'
    ).encode()
    numbered, run = enumerate(bodies), Run()

    async def client():
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        for n, body in numbered:
            since = run.started + n / per_second if per_second else time.perf_counter()
            if per_second:
                await asyncio.sleep(since - time.perf_counter())
            writer.write(head % len(body) + body)
            answer = await _body(reader)
            assert b">ACK<" in answer, answer
            run.waits.append(time.perf_counter() - since)
        writer.close()

    async def together():
        await asyncio.gather(*(client() for _ in range(CLIENTS)))

    asyncio.run(together())
    run.ended = time.perf_counter()
    return run


class Sink:
    """Every partner at once. It acknowledges all, and counts the receipts."""

    def __init__(self):
        self.receipts = self.others = 0
        self.latest = 0.0
        self._loop = asyncio.new_event_loop()
        self._server = self._loop.run_until_complete(asyncio.start_server(self._serve, "127.0.0.1", 0))
        self.url = f"http://127.0.0.1:{self._server.sockets[0].getsockname()[1]}"
        threading.Thread(target=self._loop.run_forever, daemon=True).start()

    async def _serve(self, reader, writer):
        body = ENVELOPE.format(ACKNOWLEDGEMENT.format("")).encode()
        answer = b"HTTP/1.1 200 OK\r\nContent-Type: text/xml\r\nContent-Length: %d\r\n\r\n%s" % (len(body), body)
        try:
            while True:
                is_receipt = b"ReceiptConfirmationMessage" in await _body(reader)
                self.receipts += is_receipt
                self.others += not is_receipt
                self.latest = time.perf_counter()
                writer.write(answer)
        except (asyncio.IncompleteReadError, ConnectionError):
            writer.close()

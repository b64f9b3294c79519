"""A gateway on the sample corridor, requests to feed it, and a partner whose answers a test scripts."""

import re
import threading
import time
import uuid
from datetime import datetime
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from msgspec.structs import replace

from gateway import config, taf
from gateway.queries.files import message_in, read_message
from gateway.queries.messages import Filter
from gateway.resources import FIXTURES
from gateway.soap import envelope

CORRIDOR = FIXTURES / "corridor"
PCS, US = "3178", "3768"
QUICK = config.Delivery(timeout_seconds=5, first_retry_seconds=0.02, max_retry_seconds=0.1)


def at(text):
    return datetime.fromisoformat(text)


def settings_for(database, partners_at=None, **changes):
    settings = config.load(CORRIDOR / "gateway.toml")
    if partners_at:
        moved = [p.model_copy(update={"url": f"{partners_at}/{p.company}"}) for p in settings.partners]
        changes = {"partners": tuple(moved), **changes}
    return settings.model_copy(update={"database": database, "listen": "127.0.0.1:0", "delivery": QUICK, **changes})


def core(n):
    return f"TRAIN{n:07}"


def dossier_id(n):
    return f"CR-3178-{core(n)}-00-2028"


@cache
def _example():
    return (CORRIDOR / "request.xml").read_bytes()


def request(n=1, identifier=None):
    """The sample request, as dossier number `n`."""
    identifier = str(uuid.uuid4()) if identifier is None else identifier
    renamed = _example().replace(b"KOELNENTRON1", core(n).encode())
    return re.sub(rb"(?<=MessageIdentifier>)[\w-]+", identifier.encode(), renamed, count=1)


def act_in(xml):
    return read_message(message_in(xml)).act


def written(act, **changes):
    act = replace(act, **{"identifier": str(uuid.uuid4()), "sent_at": at("2027-03-01T09:00+01:00"), **changes})
    return taf.write(act, taf.Dialect("sector-3.5"), pcs_link=PCS in (act.sender, act.recipient)).xml


def submit(gateway, xml, partner=PCS):
    return gateway.intake.submit(gateway.settings.partner(partner), message_in(xml), xml)


def send(gateway, xml, partner=PCS):
    """Gives the journal's newest incoming line once it is committed."""
    submit(gateway, xml, partner).result(20)
    return journal(gateway, direction="in")[-1]


def journal(gateway, **wanted):
    """Oldest first."""
    return gateway.messages.page(Filter(**wanted), limit=100_000).messages[::-1]


def sent(gateway, **wanted):
    """What the gateway has queued, read back as acts."""
    return [act_in(gateway.messages.message(e.number).body) for e in journal(gateway, direction="out", **wanted)]


def until(condition, seconds=20):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.01)
    return result


ACK, NACK = "ACK", "NACK"


class Call:
    def __init__(self, path, body):
        self.company = path.strip("/").partition("/")[0]
        self.body = body
        self.at = time.monotonic()

    @property
    def header(self):
        return taf.peek(message_in(self.body))

    @property
    def dossier(self):
        return next((str(each) for each in self.header.ids if each.type == "CR"), "")


class Peer(ThreadingHTTPServer):
    """Any HTTP endpoint. `answer(call)` gives ACK, NACK, or (status, body, headers)."""

    request_queue_size = 512

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.calls = []
        self.answer = lambda call: ACK
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def close(self):
        self.shutdown()
        self.server_close()

    def handle_error(self, *_):
        """The gateway hangs up on purpose in some tests."""


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_POST(self):
        length = int(self.headers["Content-Length"])
        call = Call(self.path, self.rfile.read(length))
        if len(call.body) < length:
            # The sender was killed halfway. No HTTP server would pass that on.
            self.close_connection = True
            return
        self.server.calls.append(call)
        answer = self.server.answer(call)
        if answer in (ACK, NACK):
            answer = 200, envelope.acknowledgement(call.header, accepted=answer == ACK), {}
        status, body, headers = answer
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **headers}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass

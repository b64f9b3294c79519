"""The test kit's PCS and IMs around gateway processes that may be down. They resend until they get an ACK."""

import itertools
import threading
import time
from collections import deque

from gateway.queries.files import message_in
from gateway.soap.client import Kind
from gateway.testkit.partners.options import Behaviour
from gateway.testkit.partners.partner import SimulatedPartner
from tests.service.rig import ACK, CORRIDOR, PCS, Peer, at, request, until

COMPANIES = (PCS, "0080", "0087", "0071", "0094")
# After pre-booking, the draft offer and the final offer of timetable 2028.
YEAR = ("2027-04-27T00:00+02:00", "2027-07-06T00:00+02:00", "2027-08-24T00:00+02:00")
_SAMPLE_PAP = "RFC04PAP0101"
_SHARING = 4


def catalogue_for(requests, folder):
    """A catalogue with room for `on_own_pap(0)` and following: a copy of the sample PaP for every four."""
    head, *rows = (CORRIDOR / "catalogue.csv").read_text(encoding="utf-8").splitlines()
    sample = "\n".join(row for row in rows if row.startswith(_SAMPLE_PAP)).replace("annual,1", f"annual,{_SHARING}")
    copies = [sample.replace(_SAMPLE_PAP, pap_of(n)) for n in range(0, requests, _SHARING)]
    file = folder / "catalogue.csv"
    file.write_text("\n".join([head, *copies]) + "\n", encoding="utf-8")
    return str(file)


def on_own_pap(n):
    return request(n).replace(_SAMPLE_PAP.encode(), pap_of(n).encode())


def pap_of(n):
    return f"RFC04P{n // _SHARING:06}"


class Railway:
    """`meddle(call, store)` decides what becomes of each call to a partner. Set `nodes` before anything is sent."""

    def __init__(self, behaviour=Behaviour()):  # noqa: B008
        self.partners = {
            company: SimulatedPartner(
                company, "pcs" if company == PCS else "im", behaviour=behaviour, is_fixed=lambda _: True
            )
            for company in COMPANIES
        }
        self.nodes = []
        self.meddle = lambda call, store: store()
        # Called after each try to send, with the reply.
        self.on_reply = lambda reply: None
        self.acknowledged = []
        self.peer = Peer()
        self.peer.answer = lambda call: self.meddle(call, lambda: self._store(call))
        self._unasked = {company: deque() for company in COMPANIES}
        # Odd while a partner is at work.
        self._turns = dict.fromkeys(COMPANIES, 0)
        self._called = {company: threading.Event() for company in COMPANIES}
        self._closing = threading.Event()
        self._threads = [threading.Thread(target=self._work, args=[c], daemon=True) for c in COMPANIES]
        for thread in self._threads:
            thread.start()

    def close(self):
        self._closing.set()
        for thread in self._threads:
            thread.join()
        self.peer.close()

    def apply(self, xmls):
        self._unasked[PCS].extend(xmls)
        self._called[PCS].set()

    def run_year(self, requests, seconds=120):
        """From the requests to the bookings."""
        self.apply(map(on_own_pap, range(requests)))
        self.settle(seconds)
        for moment in YEAR:
            self.move_clock(moment, seconds)

    def move_clock(self, moment, seconds=120):
        until(lambda: self._ask("/api/clock", {"now": at(moment).isoformat()}), seconds)
        self.settle(seconds)

    def settle(self, seconds=120):
        """Until the gateway's queues are empty while no partner has anything to do."""

        def resting():
            turns = dict(self._turns)
            busy = any(turn % 2 for turn in turns.values()) or any(e.is_set() for e in self._called.values())
            return not busy and turns

        def settled():
            assert all(thread.is_alive() for thread in self._threads)
            time.sleep(0.05)
            before = resting()
            queues = before and self._ask("/api/partners")
            return queues and not any(each["queued"] for each in queues["partners"]) and resting() == before

        until(settled, seconds)

    def _ask(self, path, body=None):
        return next(filter(None, (node.api(path, body) for node in self.nodes)), None)

    def _store(self, call):
        partner = self.partners[call.company]
        partner.store(partner.message(message_in(call.body)))
        self._called[call.company].set()
        return ACK

    def _work(self, company):
        partner, unasked, clients = self.partners[company], self._unasked[company], None
        while not self._closing.is_set():
            if not self._called[company].wait(0.05):
                continue
            self._turns[company] += 1
            self._called[company].clear()
            clients = clients or itertools.cycle([node.client(company) for node in self.nodes])
            while unasked:
                message = partner.message(message_in(unasked.popleft()))
                partner.system.learn(message.act)
                self._send(company, message, clients)
            for arrived in partner.collect():
                for message in partner.answers(arrived):
                    self._send(company, message, clients)
            self._turns[company] += 1

    def _send(self, company, message, clients):
        while not self._closing.is_set():
            reply = next(clients).send(message.xml, message.header.identifier)
            self.on_reply(reply)
            assert reply.kind is not Kind.NACK, reply
            if reply.kind is Kind.ACK:
                return self.acknowledged.append((company, message.header.identifier))
            time.sleep(0.02)
        return None

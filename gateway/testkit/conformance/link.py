"""The connection to the IM under test, in both directions, with a record of all that passes."""

import ssl
import threading
import time
from collections.abc import Callable
from typing import NamedTuple

import urllib3

from gateway.config import Partner
from gateway.soap import envelope, reply, request
from gateway.soap.client import Client, Kind, Reply
from gateway.testkit.errors import BadStep
from gateway.testkit.messages.message import Message
from gateway.testkit.partners.partner import SimulatedPartner


class Entry(NamedTuple):
    is_ours: bool
    summary: str
    reply: str
    xml: str


class Inbox(SimulatedPartner):
    """Stands for the gateway's endpoint. It keeps repeats too, because a case looks for them."""

    def __init__(self, im: Partner, transcript: list[Entry]) -> None:
        super().__init__(im.company, "im", times=im.times)
        self.new: list[Message] = []
        self.repeats: list[Message] = []
        self.arrival = threading.Event()
        self._transcript = transcript

    def store(self, message: Message) -> bool:
        is_new = super().store(message)
        outcome = "no reply, on purpose" if is_new and self.behaviour.drop_connection else "ACK"
        self._transcript.append(Entry(False, repr(message), outcome, message.pretty.decode()))
        (self.new if is_new else self.repeats).append(message)
        return is_new


class Link:
    """`wait` bounds, in seconds, how long an answer may take."""

    def __init__(self, client: Client, im: Partner, token: str | None, tls: ssl.SSLContext | None, wait: float) -> None:
        self.client, self.wait = client, wait
        self.transcript: list[Entry] = []
        self.inbox = Inbox(im, self.transcript)
        self.sent: list[Message] = []
        # The IM's failed TLS handshakes with us.
        self.troubles: list[str] = []
        self._headers = {"Content-Type": envelope.CONTENT_TYPE, "SOAPAction": '""'}
        self._headers |= {"Authorization": f"Bearer {token}"} if token else {}
        self._tls = tls

    def send(self, message: Message) -> Reply:
        """With the client that the gateway itself uses."""
        place = self._record(message)
        return self._replied(place, self.client.send(message.xml, message.header.identifier))

    def send_for_body(self, message: Message) -> tuple[Reply, bytes]:
        place = self._record(message)
        answer, body = self._post(request.message(message.xml, message.header.identifier, "localhost"))
        return self._replied(place, answer), body

    def send_raw(self, summary: str, body: bytes) -> Reply:
        self.transcript.append(Entry(True, summary, "", body.decode()))
        return self._replied(len(self.transcript) - 1, self._post(body)[0])

    def until(self, holds: Callable[[], object]) -> bool:
        """Whether the condition comes to hold in time. It is tried again whenever a message has arrived."""
        left = self.wait
        while True:
            self.inbox.arrival.clear()
            if holds():
                return True
            # The time that we take ourselves is not held against the IM.
            started = time.monotonic()
            if left <= 0 or not self.inbox.arrival.wait(left):
                return False
            left -= time.monotonic() - started

    def require_reachable(self) -> None:
        answer = self.client.heartbeat()
        if answer.kind is Kind.RETRY and answer.status in (None, 401, 403):
            raise BadStep(f"The IM's endpoint {self.client.url} cannot be used. {answer.detail}")

    def _record(self, message: Message) -> int:
        # The answer can arrive before the acknowledgement does.
        self.sent.append(message)
        self.transcript.append(entry := Entry(True, repr(message), "", message.pretty.decode()))
        return next(n for n, each in enumerate(self.transcript) if each is entry)

    def _replied(self, place: int, answer: Reply) -> Reply:
        said = "ACK" if answer.kind is Kind.ACK else answer.detail
        self.transcript[place] = self.transcript[place]._replace(reply=said)
        return answer

    def _post(self, body: bytes) -> tuple[Reply, bytes]:
        with urllib3.PoolManager(retries=False, timeout=self.wait, ssl_context=self._tls) as pool:
            try:
                response = pool.request("POST", self.client.url, body=body, headers=self._headers, redirect=False)
            except urllib3.exceptions.HTTPError as error:
                return Reply(Kind.RETRY, f"There was no HTTP answer: {error}"), b""
        return reply.of_message(response.status, response.data), response.data

"""The Common Interface's routes. They are plain ASGI, because every message takes them."""

import asyncio
import logging
from concurrent.futures import Future
from contextlib import nullcontext, suppress

from starlette.datastructures import URL
from starlette.types import Receive, Scope, Send

from gateway.config import Partner
from gateway.safe_xml import Unreadable
from gateway.service.gateway import Gateway
from gateway.soap import envelope
from gateway.soap.body import as_xml
from gateway.store.database import Unavailable
from gateway.web.exchange import Headers, Rejection, header, respond
from gateway.web.identity import Identities
from gateway.web.limits import LARGE_BODY_BYTES, Allowance, Memory, Rate, Turns, stated_length
from gateway.web.opening import open_request, unreadable
from gateway.web.workers import Workers

log = logging.getLogger(__name__)

PATHS = frozenset(envelope.MESSAGE_PATHS + envelope.HEARTBEAT_PATHS)
_COMMIT_SECONDS = 30
_RETRY_SECONDS = 5


class CommonInterface:
    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway
        self._settings = gateway.settings
        self._limits = gateway.settings.limits
        self._identities = Identities(gateway.settings)
        self._rate = Rate(self._limits.messages_per_second)
        self._turns = Turns()
        self._memory = Memory.for_messages(self._limits)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        headers: Headers = ()
        try:
            status, body = await self._answer(scope, receive)
        except Exception as error:
            status, body, headers = _as_fault(error, scope)
        await respond(send, status, envelope.CONTENT_TYPE, body, headers)

    async def _answer(self, scope: Scope, receive: Receive) -> tuple[int, bytes]:
        path = scope["path"].rstrip("/")
        if scope["method"] in ("GET", "HEAD") and scope["query_string"].lower().rstrip(b"=") == b"wsdl":
            return 200, envelope.wsdl(str(URL(scope={**scope, "path": path, "query_string": b""})))
        if scope["method"] != "POST":
            raise Rejection(405, "POST a SOAP envelope here. Add ?wsdl to the address for its description.")
        partner = self._identities.partner(scope)
        self._rate.admit(partner.company)
        is_large = LARGE_BODY_BYTES < stated_length(scope) <= self._limits.body_bytes
        async with self._turns.of(partner.company) if is_large else nullcontext():
            with Allowance(self._memory, partner.company) as allowance:
                body = await allowance.body(scope, receive, self._limits.body_bytes)
                if path in envelope.HEARTBEAT_PATHS:
                    return 200, envelope.heartbeat_reply()
                return await self._take_in(partner, body, scope, allowance)

    async def _take_in(self, partner: Partner, body: bytes, scope: Scope, allowance: Allowance) -> tuple[int, bytes]:
        try:
            body = self._as_xml(body, scope, allowance)
        except Unreadable as error:
            opened = unreadable(error)
        else:
            workers = Workers.of(scope)
            by_worker = await workers.open(partner, body, allowance) if workers else None
            opened = by_worker or open_request(self._settings, partner, body, allowance.parse)
        intake = self._gateway.intake
        await _committed(intake.take(opened.incoming) if opened.incoming else intake.keep(partner, body, opened.reason))
        return opened.status, opened.answer

    def _as_xml(self, body: bytes, scope: Scope, allowance: Allowance) -> bytes:
        """The journal keeps the result, because it can be read without the HTTP headers."""
        content_type, encoding = header(scope, b"content-type"), header(scope, b"content-encoding")
        xml = as_xml(body, content_type, encoding, self._limits.inflated_bytes)
        if xml is not body:
            allowance.take(len(xml))
        return xml


def _as_fault(error: Exception, scope: Scope) -> tuple[int, bytes, Headers]:
    if isinstance(error, Unavailable):
        error = Rejection(503, str(error), retry_after=_RETRY_SECONDS)
    elif not isinstance(error, Rejection):
        log.error("A message could not be taken in", exc_info=error)
        error = Rejection(503, "The gateway failed. Send the message again.", retry_after=_RETRY_SECONDS)
    if error.status in (401, 403, 413):
        log.warning("Turned away: %s", str(error), extra={"client": (scope.get("client") or [""])[0]})
    headers = [(b"allow", b"GET, HEAD, POST")] if error.status == 405 else error.headers
    return error.status, envelope.fault(str(error), ours=error.status in (408, 429, 503)), headers


async def _committed(commit: Future[None]) -> None:
    """Unlike asyncio.wrap_future this never cancels the commit. If it comes late, the repeat is harmless."""
    loop, done = asyncio.get_running_loop(), asyncio.Event()

    def wake(_: object) -> None:
        with suppress(RuntimeError):  # the loop has closed
            loop.call_soon_threadsafe(done.set)

    commit.add_done_callback(wake)
    timer = loop.call_later(_COMMIT_SECONDS, done.set)
    try:
        await done.wait()
    finally:
        timer.cancel()
    if not commit.done():
        raise Unavailable("The database did not answer in time. Send the message again.")
    commit.result()

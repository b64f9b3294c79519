"""Classifies a partner's answer: the message is stored, is refused for good, or must be sent again."""

import base64
import re
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from enum import StrEnum

from gateway import safe_xml
from gateway.safe_xml import Element, Unreadable
from gateway.soap.envelope import ALIVE

_MAX_RETRY_AFTER_SECONDS = 86_400.0
_ADVICE = {
    401: "The credentials were not accepted",
    403: "The credentials were not accepted",
    404: "There is no such path on that server",
    407: "The proxy did not accept the credentials",
    **dict.fromkeys((301, 302, 303, 307, 308), "A redirect is never followed; set the new address"),
}


class Kind(StrEnum):
    ACK = "ACK"
    NACK = "NACK"
    RETRY = "RETRY"


@dataclass(frozen=True)
class Reply:
    kind: Kind
    detail: str = ""
    retry_after: float | None = None
    # It was sent twice because a kept-alive connection broke, so the partner may have got it twice.
    repeated: bool = False
    # The HTTP status of an answer that was no ACK, if one came.
    status: int | None = None


def of_message(status: int, body: bytes, retry_after: str | None = None) -> Reply:
    root = _parsed(body)
    verdict = _verdict(root)
    if verdict == "ACK" and 200 <= status < 300:
        return Reply(Kind.ACK)
    if verdict == "NACK" and (200 <= status < 300 or status == 400):
        return Reply(
            Kind.NACK,
            "The partner answered NACK. It gives no reason; check Sender and Recipient.",
            status=status,
        )
    # Only a Client fault is final. Any other error may come from a proxy, or may pass.
    blamed_on_us = re.match(r"(\S+:)?(Client|Sender)\b", _find(root, "faultcode")) and status in (200, 400, 500)
    kind = Kind.NACK if blamed_on_us or status == 413 else Kind.RETRY
    return Reply(kind, _trouble(status, root, "acknowledgement"), _seconds(retry_after), status=status)


def of_heartbeat(status: int, body: bytes, retry_after: str | None = None) -> Reply:
    root = _parsed(body)
    if 200 <= status < 300 and root is not None and ALIVE in "".join([*root.itertext(), _returned(root)]):
        return Reply(Kind.ACK)
    return Reply(Kind.RETRY, _trouble(status, root, ALIVE), _seconds(retry_after), status=status)


def _parsed(data: bytes | str) -> Element | None:
    try:
        return safe_xml.parse(data.lstrip())
    except Unreadable:
        # The status is ASCII, so a wrong or missing charset need not hide it.
        return _parsed(data.decode(errors="replace")) if isinstance(data, bytes) else None


def _find(root: Element | None, name: str) -> str:
    found = None if root is None else next(root.iter(f"{{*}}{name}"), None)
    return "" if found is None else (found.text or "").strip()


def _returned(root: Element | None) -> str:
    """The text of `return`. It is in base64 if it came as an MTOM attachment."""
    text = _find(root, "return")
    try:
        return base64.b64decode("".join(text.split()), validate=True).decode(errors="replace")
    except ValueError:
        return text


def _verdict(root: Element | None) -> str:
    """Only ResponseStatus is read, because partners write the rest of an acknowledgement in many ways."""
    return (_find(root, "ResponseStatus") or _find(_parsed(_returned(root)), "ResponseStatus")).upper()


def _trouble(status: int, root: Element | None, expected: str) -> str:
    cause = " ".join(_find(root, "faultstring").split())[:500].rstrip(".")
    otherwise = f"The answer holds no {expected}" if 200 <= status < 300 else _ADVICE.get(status)
    return f"HTTP {status}: {cause or otherwise}." if cause or otherwise else f"HTTP {status}."


def _seconds(retry_after: str | None) -> float | None:
    """Retry-After is a number of seconds or a date."""
    text = (retry_after or "").strip()
    if re.fullmatch(r"[0-9]+(\.[0-9]+)?", text):
        return min(float(text), _MAX_RETRY_AFTER_SECONDS)
    try:
        then = parsedate_to_datetime(text)
    except (ValueError, OverflowError):
        return None
    wait = then.replace(tzinfo=then.tzinfo or UTC) - datetime.now(UTC)
    return min(max(wait.total_seconds(), 0), _MAX_RETRY_AFTER_SECONDS)

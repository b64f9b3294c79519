"""Messages in a user's files: bare, or in a SOAP envelope."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from gateway import safe_xml, taf
from gateway.domain.errors import GatewayError, Problem, Refusal
from gateway.safe_xml import Element, Unreadable

if TYPE_CHECKING:
    from gateway.config import Settings
    from gateway.taf.operations.reader import Operational

T = TypeVar("T")
PCS = "3178"


def message_in(data: bytes) -> Element:
    root = safe_xml.parse(data)
    if not str(root.tag).endswith("Envelope"):
        return root
    # Imported late, because `validate` must start quickly.
    from gateway.soap import envelope

    return envelope.open_message(root)


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise GatewayError(f"{path} cannot be read: {error.strerror}.") from None


def read_message(root: Element, settings: Settings | None = None, official: Path | None = None) -> taf.Reading:
    """Read a message as the gateway would on the link that its header names."""
    header = taf.peek(root)
    parties = (header.sender, header.recipient)
    if settings is None:
        return taf.read(root, pcs_link=PCS in parties, official=official)
    partner = next((p for party in parties for p in settings.partners if party in (p.company, *p.sends_for)), None)
    return taf.read(
        root,
        pcs_link=partner.role == "pcs" if partner else PCS in parties,
        times=partner.times if partner else None,
        official=official or settings.official_schemas,
        set_dates=settings.calendar,
    )


def read_operational(root: Element, settings: Settings | None = None, official: Path | None = None) -> Operational:
    """The same for a message about a restriction or a running train."""
    from gateway.taf.operations import reader

    if settings is None:
        return reader.read(root, official=official)
    sender = taf.peek(root).sender
    times = next((partner.times for partner in settings.partners if partner.may_send_for(sender)), None)
    return reader.read(root, times=times, official=official or settings.official_schemas)


def read_any(
    root: Element, settings: Settings | None = None, official: Path | None = None
) -> taf.Reading | Operational:
    return (read_operational if taf.peek(root).is_operational else read_message)(root, settings, official)


def read_file(path: Path, settings: Settings | None = None) -> taf.Reading:
    return read_with(read_message, path, settings)


def read_with(read: Callable[[Element, Settings | None], T], path: Path, settings: Settings | None = None) -> T:
    """The text of an error names the file, and every problem with its line."""
    try:
        return read(message_in(read_bytes(path)), settings)
    except Unreadable as error:
        raise Unreadable(f"{_place(path, error.line)}: {error.cause}") from None
    except Refusal as refusal:
        refusal.args = ("\n".join(format_problem(path, problem) for problem in refusal.problems),)
        raise


def format_problem(path: Path, problem: Problem) -> str:
    """Format a problem as FILE:LINE, which editors and CI systems turn into a link."""
    kind = "warning" if problem.warning else "error"
    at = f"\n    at {problem.xpath}" if problem.xpath else ""
    return f"{_place(path, problem.line)}: {kind} {problem.code:d}: {problem.text}{at}"


def _place(path: Path, line: int | None) -> str:
    return f"{path}:{line}" if line else str(path)

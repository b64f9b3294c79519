"""The record of what PCS holds of a dossier: its phase, its paths and its lights."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from datetime import datetime
from enum import StrEnum
from typing import Any

from msgspec import Struct
from msgspec.structs import replace

from gateway.domain.acts import Identifier, Step
from gateway.domain.path import Parameter, PathSpan
from gateway.domain.spans import Span, Value, under, without

# Writes that later ones hide are kept for an error to undo, until there are about this many.
_HIDDEN_WRITES = 50


class PcsPhase(StrEnum):
    REQUEST = "path_request"
    ELABORATION = "path_elaboration"
    OBSERVATIONS = "observations"
    POST_PROCESSING = "post_processing"
    ACCEPTANCE = "acceptance"
    ACTIVE_TIMETABLE = "active_timetable"
    CLOSED = "closed"


class Held(StrEnum):
    """How PCS holds a path."""

    OFFERED = "offered"
    BOOKED = "booked"
    # It is not available, and an alternative is promised.
    SUSPENDED = "suspended"
    GONE = "gone"


class PcsPath(PathSpan, frozen=True, kw_only=True):
    """A path for PCS: a whole run, or the part that answers a sub-path. A record has no stops, texts or parameters."""

    pa: Identifier | None = None
    sub_path: int | None = None
    # The digests of the whole timetable and of each hop, which also tell whether a part of it is still right.
    digest: str = ""
    hops: tuple[str, ...] = ()
    partial: bool = False
    held: Held = Held.OFFERED
    # It was sent while the request was withdrawn and placed again, so PCS may not have it.
    is_unsure: bool = False
    # The number of the change that it was offered for, and the MessageIdentifier under which it went.
    change: int = 0
    message: str = ""
    texts: tuple[str, ...] = ()
    parameters: tuple[Parameter, ...] = ()

    @property
    def stands(self) -> bool:
        return self.held in (Held.OFFERED, Held.BOOKED)

    @property
    def content(self) -> tuple[object, ...]:
        """Equal for the same timetable on the same days of the same sub-path."""
        return self.sub_path, self.days, self.digest

    def recorded(self, **known: Any) -> PcsPath:
        return replace(self, stops=(), texts=(), parameters=(), **known)


class Light(Value, frozen=True):
    """A territory's light, with the digest of its texts and the MessageIdentifier that set it."""

    step: Step
    drafting: bool = False
    digest: str = ""
    message: str = ""


class PcsRecord(Struct, omit_defaults=True, kw_only=True):
    """What PCS holds follows from our messages, less those that it has refused, and from its own."""

    phase: PcsPhase = PcsPhase.REQUEST
    # When PCS last spoke of its phase, by its own clock.
    heard_at: datetime | None = None
    # Our last message that changed the phase, and the phase before it for as long as PCS has not confirmed the change.
    moved_by: str = ""
    moved_from: PcsPhase | None = None
    # Oldest first. Where two overlap, the later holds.
    writes: list[PcsPath] = []
    # PCS's answers to the final offer so far, by PA: whether it has accepted.
    answers: dict[str, bool] = {}
    # The paths of changes, for as long as they are neither booked nor refused there.
    offers: list[PcsPath] = []
    lights: dict[str, Light] = {}
    # Why PCS has refused a message. It is not tried again before a partner or the staff have acted.
    error: str = ""

    @property
    def paths(self) -> list[PcsPath]:
        """What PCS holds now, disjoint by stretch and day. What is gone is among it, under the PA that it had."""
        found: list[PcsPath] = []
        later: dict[tuple[float, float], Span] = {}
        for write in reversed(self.writes):
            found += reversed(write.without(later.values()))
            stretch = write.start, write.end
            later[stretch] = write.span.on(write.days | later.get(stretch, write).days)
        return found[::-1]

    @property
    def standing(self) -> list[PcsPath]:
        return [each for each in self.paths if each.stands]

    def write(self, paths: Iterable[PcsPath], **known: Any) -> None:
        self.writes += [each.recorded(**known) for each in paths]

    def remove(self, spans: Sequence[Span], message: str = "") -> None:
        """Note that PCS has no path under these spans any more. Whether its offers still have them is not known."""
        self.end(under(self.paths, *spans), message)
        self.offers = [*without(self.offers, spans), *(replace(each, hops=()) for each in under(self.offers, *spans))]

    def end(self, paths: Iterable[PcsPath], message: str = "") -> None:
        self.write((each for each in paths if each.held is not Held.GONE), held=Held.GONE, hops=(), message=message)

    def put(self, path: PcsPath, **known: Any) -> None:
        """Note a path that takes the place of all that PCS had under its PA."""
        if any(each.pa == path.pa for each in self.writes):
            self.end(without((each for each in self.standing if each.pa == path.pa), [path]), path.message)
        self.write([path], **known)

    def compact(self) -> None:
        if len(self.writes) > _HIDDEN_WRITES and len(self.writes) > 3 * len(paths := self.paths) + _HIDDEN_WRITES:
            self.writes = paths

    def enter(self, phase: PcsPhase, message: str = "") -> None:
        """Change the phase, by a message of ours or by PCS's own doing. PCS then sets the lights back."""
        self.moved_by, self.moved_from = message or self.moved_by, self.phase if message else None
        if phase is not self.phase:
            self.phase, self.answers = phase, {}
            # They are kept in a locked phase, because PCS may yet refuse the message that began it.
            if phase not in (PcsPhase.OBSERVATIONS, PcsPhase.ACCEPTANCE):
                self.lights = {}

    def undo(self, message: str) -> bool:
        """Forget a message that PCS has refused. Returns whether the record had it."""
        if not message:
            return False
        before = len(self.writes), len(self.lights)
        self.writes = [each for each in self.writes if each.message != message]
        self.lights = {territory: each for territory, each in self.lights.items() if each.message != message}
        if message == self.moved_by and self.moved_from:
            self.phase, self.moved_from = self.moved_from, None
        return message == self.moved_by or before != (len(self.writes), len(self.lights))

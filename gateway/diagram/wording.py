"""Findings and borders in the few words for which a picture has room."""

from typing import NamedTuple

from gateway.diagram.journey import Crossing, Journey
from gateway.diagram.svg import Tone
from gateway.domain.corridor import Border
from gateway.domain.errors import Code
from gateway.domain.model.findings import Finding

_FAULTS = {
    Code.BORDER_TIME: "The times do not meet",
    Code.BORDER_TRAIN: "The offer cannot carry the train across",
    Code.BORDER_PLACE: "The legs do not meet",
    Code.PAP_MOVED: "The IM has moved the PaP",
    Code.NEIGHBOUR_CANCELLED: "The neighbouring leg is cancelled",
}


class Verdict(NamedTuple):
    """`brief` is for a narrow picture."""

    tone: Tone
    brief: str
    words: str
    advice: str = ""

    @property
    def sentence(self) -> str:
        return " ".join(f"{part}." for part in (self.words, self.advice) if part)


def duration(minutes: float) -> str:
    return f"{minutes:g} min".replace("-", "−")


def allowed(border: Border | None) -> str:
    low, high = (border.min_minutes, border.max_minutes) if border else (0, None)
    return f"at least {low}" if high is None else f"{low} to {high}"


def is_out_of_range(finding: Finding, border: Border | None) -> bool:
    """Otherwise a finding with a gap is about one event that the two legs state differently."""
    low, high = (border.min_minutes, border.max_minutes) if border else (0, None)
    gap = finding.gap_minutes
    return gap is not None and (gap < low or (high is not None and gap > high))


def fault(finding: Finding, journey: Journey) -> str:
    """What is wrong. `journey` is that of one of the finding's days."""
    crossing = journey.crossing_of(finding)
    if crossing and finding.gap_minutes is not None and is_out_of_range(finding, crossing.allowed):
        return f"Gap of {duration(finding.gap_minutes)}, where {allowed(crossing.allowed)} are needed"
    if finding.code is Code.BORDER_DAYS:
        stretch = next((each for each in journey.stretches if finding in each.findings), None)
        return "Offered, but not requested" if stretch and stretch.offered else "Requested, but not offered"
    if finding.code is Code.BORDER_PLACE and not crossing:
        return "The offer starts or ends elsewhere"
    return _FAULTS.get(finding.code, f"Finding {finding.code:d}")


def verdict(crossing: Crossing, journey: Journey) -> Verdict:
    sides = crossing.earlier, crossing.later
    gap = "" if crossing.gap is None else duration(round(crossing.gap / 60, 2))
    if crossing.findings:
        first, *more = sorted(crossing.findings, key=lambda finding: finding.note)
        brief = f"Gap {gap}" if is_out_of_range(first, crossing.allowed) else "Note" if first.note else "Does not fit"
        words = fault(first, journey) + (f" (and {len(more)} more)" if more else "")
        return Verdict(Tone.NOTE if first.note else Tone.FAULT, brief, words, first.remedy)
    if missing := next((side for side in sides if side.is_missing), None):
        advice = f"{journey.im(missing.leg)} should offer it"
        return Verdict(Tone.FAULT, "No offer", "No offer for this day on one side", advice)
    if any(side.cancelled for side in sides):
        return Verdict(Tone.OPEN, "Cancelled", "Cancelled on this day")
    if not journey.is_requested:
        return Verdict(Tone.OPEN, "Not requested", "Not requested on this day")
    offers = sum(side.offered is not None for side in sides)
    if offers == len(sides) and gap:
        needed = f" ({allowed(crossing.allowed)})" if crossing.allowed else ""
        return Verdict(Tone.GOOD, f"Gap {gap}", f"Gap {gap}{needed}")
    if offers or not gap:
        return Verdict(Tone.OPEN, "No offer yet", "No offer yet on one side" if offers else "No offer yet")
    return Verdict(Tone.OPEN, gap, f"Requested gap {gap}")

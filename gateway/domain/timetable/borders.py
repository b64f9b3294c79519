"""The border check: whether the legs' offers carry one train from end to end, on every running day."""

from collections.abc import Iterator
from itertools import pairwise

from gateway.domain.corridor import Corridor
from gateway.domain.days import Days
from gateway.domain.dossier import Dossier
from gateway.domain.errors import Code
from gateway.domain.findings import Finding
from gateway.domain.leg import Leg, Stage
from gateway.domain.path import DAY, Location
from gateway.domain.timetable.joints import Joint
from gateway.domain.timetable.legs import is_fixed
from gateway.domain.timetable.offers import Piece, at_published_times, standing, stretches


def check(dossier: Dossier, corridor: Corridor) -> list[Finding]:
    """In the order of the run. A leg that has no offer yet gives no finding."""
    by_stretch = [[standing(dossier, leg) for leg in legs] for legs in stretches(dossier.legs)]
    findings = [
        finding for legs in by_stretch for pieces in legs if pieces for finding in _of_leg(dossier, pieces, corridor)
    ]
    for before, after in pairwise([[piece for pieces in legs for piece in pieces] for legs in by_stretch]):
        for earlier in before:
            for later in after:
                days = earlier.days & earlier.leg.days & later.days & later.leg.days
                if days := days - dossier.cut_days(earlier.leg.end - 1) - dossier.cut_days(later.leg.start):
                    findings += Joint(dossier, corridor, earlier, later, days).findings()
    return sorted(findings, key=lambda finding: finding.leg)


def blocking(findings: list[Finding]) -> list[Finding]:
    return [finding for finding in findings if not finding.note]


def _of_leg(dossier: Dossier, pieces: list[Piece], corridor: Corridor) -> Iterator[Finding]:
    leg, at = pieces[0].leg, dossier.run.locations
    im = corridor.im_name(leg.im)
    stretch = f"from {at[leg.start].label} to {at[leg.end].label}"

    def finding(piece: Piece, code: Code, days: Days, reason: str, remedy: str = "") -> Finding:
        """One without a remedy is a note."""
        places, offer = (at[leg.start].place, at[leg.end].place), piece.offer
        return Finding(
            code=code,
            text=f"{im} should {remedy}. {reason}" if remedy else reason,
            remedy=remedy and f"{im} should {remedy}",
            places=places,
            days=days,
            im=leg.im,
            leg=leg.start,
            note=not remedy,
            pa=offer.pa,
            message=offer.message,
        )

    running = dossier.days_of(leg)
    if missing := running - Days.union(piece.days for piece in pieces):
        text = f"The leg {stretch} is not offered for the runs of {missing}."
        yield finding(
            pieces[-1], Code.BORDER_DAYS, missing, text + _own_dates(pieces[-1], missing), "offer the missing days"
        )
    for piece in pieces:
        if extra := piece.days - leg.days:
            text = f"The leg {stretch} is offered for runs of {extra}, which were not requested."
            yield finding(piece, Code.BORDER_DAYS, extra, text + _own_dates(piece, extra), "drop the extra days")
        if piece.offer.stage is Stage.CATALOGUE or not (days := piece.days & running):
            continue
        if is_fixed(leg, dossier.uses) and not at_published_times(dossier, piece):
            yield finding(piece, Code.PAP_MOVED, days, f"{im} has moved PaP {leg.pap} {stretch}.")
        untimed = [end.label for end in (piece.path.origin, piece.path.destination) if end.left is None]
        for label in {at[0].label, at[-1].label}.intersection(untimed):
            yield finding(piece, Code.BORDER_TIME, days, f"The offer of {im} has no time at {label}.")
        for verb, index, place in _run_ends(dossier, leg, piece):
            # Another terminal is for the applicant to judge; stopping short of the requested one is a hole.
            short = place.place in dossier.run.places[leg.start : leg.end + 1] and not dossier.allocated_at
            text = f"The offer of {im} {verb} at {place.label}, but the request at {at[index].label}."
            yield finding(
                piece,
                Code.BORDER_PLACE,
                days,
                text,
                f"offer the run {'from' if index == leg.start else 'to'} {at[index].label}" * short,
            )


def _run_ends(dossier: Dossier, leg: Leg, piece: Piece) -> Iterator[tuple[str, int, Location]]:
    """The ends of the whole run at which the offer is somewhere else."""
    if leg.start == dossier.legs[0].start and piece.path.origin.place != dossier.run.locations[leg.start].place:
        yield "starts", leg.start, piece.path.origin
    if leg.end == dossier.legs[-1].end and piece.path.destination.place != dossier.run.locations[leg.end].place:
        yield "ends", leg.end, piece.path.destination


def _own_dates(piece: Piece, days: Days) -> str:
    late = (piece.path.start or 0) // DAY
    return f" At {piece.path.origin.label} that is {days.shifted(late)}." if late else ""

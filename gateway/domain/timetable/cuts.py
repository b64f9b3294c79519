"""Between an AffectedSection, with its own dates, and a cut through the run on reference days."""

from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from gateway.domain.acts import AffectedSection
from gateway.domain.days import Days
from gateway.domain.dossier import Cut, Dossier
from gateway.domain.errors import Code, Refusal
from gateway.domain.leg import Leg
from gateway.domain.path import DAY, Location, Path
from gateway.domain.timetable.offers import Piece, standing
from gateway.domain.timetable.splicing import time_near


def overlap(leg: Leg, cut: Cut) -> Cut | None:
    start, end, days = max(leg.start, cut.start), min(leg.end, cut.end), leg.days & cut.days
    return Cut(start, end, days) if start < end and days else None


def cut_of(dossier: Dossier, section: AffectedSection) -> Cut:
    start = _index(dossier, section.start, 0, "StartOfSection")
    end = _index(dossier, section.end, start + 1, "EndOfSection")
    # Its dates are those at its start, where an offer may have moved the train across midnight.
    days, offered = Days(), Days()
    for piece in _pieces_from(dossier, start):
        days |= section.days.shifted(-_days_late(dossier, piece, start)) & piece.days
        offered |= piece.days
    days |= section.days.shifted(-(time_near(dossier.run, start) // DAY)) - offered
    return Cut(start, end, days & dossier.run.days)


def stretch_of(dossier: Dossier, leg: Leg, path: Path) -> tuple[int, int]:
    """The part of a leg that an IM's path covers. An end that lies off the requested run leaves its hop out."""
    places = dossier.run.places
    booked = [piece.path for piece in standing(dossier, leg)]
    inside = [n for n in range(leg.start, leg.end + 1) if places[n] in path.places]
    from_start = any(each.origin.place == path.origin.place for each in booked)
    to_end = any(each.destination.place == path.destination.place for each in booked)
    return leg.start if from_start else min(inside, default=leg.end), leg.end if to_end else max(
        inside, default=leg.start
    )


def _index(dossier: Dossier, location: Location, earliest: int, element: str) -> int:
    """Where the run passes a place. An IM's own terminal stands for the requested end that it has replaced."""
    places = dossier.run.places
    for leg in (dossier.legs[0], dossier.legs[-1]) if dossier.legs and location.place not in places else ():
        for piece in standing(dossier, leg):
            for index, at in ((leg.start, piece.path.origin), (leg.end, piece.path.destination)):
                if at.place == location.place and index >= earliest:
                    return index
    if location.place not in places[earliest:]:
        known = ", ".join(at.label for at in dossier.run.locations[earliest:]) or "no further place"
        text = f"{element} {location.label} is not on the requested run from there on, which passes {known}."
        raise Refusal(Code.UNKNOWN, text, f"AffectedSection/{element}")
    return places.index(location.place, earliest)


def _pieces_from(dossier: Dossier, index: int) -> Iterator[Piece]:
    for leg in dossier.legs:
        if leg.start <= index < leg.end:
            yield from standing(dossier, leg, with_change=False)


def _as_offered(dossier: Dossier, piece: Piece, index: int) -> Location:
    asked = dossier.run.locations[index]
    ends = {piece.leg.start: piece.path.origin, piece.leg.end: piece.path.destination}
    return ends.get(index) or next((at for at in piece.path.locations if at.place == asked.place), asked)


def _days_late(dossier: Dossier, piece: Piece, index: int) -> int:
    left = _as_offered(dossier, piece, index).left
    return (time_near(dossier.run, index) if left is None else left) // DAY


def section_of(dossier: Dossier, piece: Piece, cut: Cut) -> AffectedSection:
    late = _days_late(dossier, piece, cut.start)
    start, end = (_as_offered(dossier, piece, n).shifted(-late * DAY) for n in (cut.start, cut.end))
    start, end = (replace(at, parameters=(), train=None) for at in (start, end))
    return AffectedSection(start, end, cut.days.shifted(late), late)


def parts_of(dossier: Dossier, leg: Leg, cut: Cut) -> Iterator[tuple[Piece, Cut]]:
    for piece in standing(dossier, leg, with_change=False):
        if part := overlap(leg, replace(cut, days=cut.days & piece.days)):
            yield piece, part


def sections_of(dossier: Dossier, cuts: Sequence[Cut]) -> tuple[AffectedSection, ...]:
    return tuple(
        section_of(dossier, *each) for cut in cuts for leg in dossier.legs for each in parts_of(dossier, leg, cut)
    )


def still_running(dossier: Dossier, cuts: Sequence[Cut]) -> list[Cut]:
    running = (replace(cut, days=cut.days & dossier.running(cut.start, cut.end)) for cut in cuts)
    return [cut for cut in running if any(overlap(leg, cut) for leg in dossier.legs)]


def require_running(dossier: Dossier, cuts: Sequence[Cut]) -> list[Cut]:
    if running := still_running(dossier, cuts):
        return running
    text = f"Nothing of this still runs. The path leaves its origin on {dossier.run.days}, less what is cancelled."
    raise Refusal(Code.CONTRADICTORY, text, "AffectedSection/PlannedCalendar")

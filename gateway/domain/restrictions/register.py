"""Who may announce, change or cancel a restriction, and what that makes of the one that is stored."""

from datetime import datetime, timedelta
from enum import StrEnum
from typing import NamedTuple

from msgspec.structs import replace

from gateway.domain.calendar import GRACE
from gateway.domain.corridor import Corridor
from gateway.domain.errors import Code, Refusal
from gateway.domain.restrictions.restriction import Cancellation, Restriction

_JUST_BEGUN = timedelta(hours=24)


class Mode(StrEnum):
    """What a message did, in the words of TCRResponseMessage."""

    NEW = "NEW"
    UPDATE = "UPDATE"
    CANCEL = "CANCEL"
    IGNORE = "IGNORE"


class Outcome(NamedTuple):
    mode: Mode
    restriction: Restriction
    remark: str = ""


def enter(
    news: Restriction | Cancellation, stored: Restriction | None, corridor: Corridor, now: datetime, im: str = ""
) -> Outcome:
    """`im` is the partner that has proved itself. It is empty for the staff, who speak for any IM."""
    owner = stored.im if stored else news.im if isinstance(news, Restriction) else im
    if im and im != owner:
        raise Refusal(Code.ANOTHER_NETWORK, f"{news.id} belongs to {corridor.im_name(owner)}, who alone may change it.")
    # A date far ahead must not silence all that its sender says until then.
    at = news.stated_at if news.stated_at and news.stated_at <= now + GRACE else now
    if im and stored and stored.stated_at and at < stored.stated_at:
        return Outcome(Mode.IGNORE, stored, f"It has no effect: {news.id} was last stated at {stored.stated_at}.")
    if stored and stored.cancelled:
        if isinstance(news, Cancellation) or news.cancelled:
            return Outcome(Mode.IGNORE, stored, f"{news.id} was cancelled already.")
        raise Refusal(Code.WRONG_STATE, f"{news.id} is cancelled. Announce the works under a new identifier.")
    if isinstance(news, Cancellation):
        if stored is None:
            raise Refusal(Code.UNKNOWN, f"No restriction {news.id} is known.")
        return Outcome(Mode.CANCEL, replace(stored, cancelled=True, stated_at=at))
    if news.im != owner:
        raise Refusal(Code.ANOTHER_NETWORK, f"{news.id} belongs to {corridor.im_name(owner)}, not to {news.im}.")
    require_own_network(corridor, owner, news.start, news.end)
    since = stored.in_timetable_since if stored and stored.digest == news.digest else None
    new = replace(
        news,
        stated_at=at,
        in_timetable_since=(since or at) if news.in_timetable else None,
        disturbance=news.disturbance or (stored.disturbance if stored else bool(im) and _starts_now(news, now)),
    )
    if stored and not im and replace(new, stated_at=stored.stated_at) == stored:
        return Outcome(Mode.IGNORE, stored)
    return Outcome(Mode.CANCEL if new.cancelled else Mode.UPDATE if stored else Mode.NEW, new)


def _starts_now(restriction: Restriction, now: datetime) -> bool:
    """TAF TSI has no mark for a disturbance. Planned works are announced before they begin."""
    schedule = restriction.schedule
    if schedule.shift or schedule.rough or restriction.in_timetable or schedule.begins > now:
        return False
    return schedule.ends is None or (now - _JUST_BEGUN <= schedule.begins and now < schedule.ends)


def require_own_network(corridor: Corridor, im: str, *places: str) -> None:
    """One end may lie abroad, where a section of that IM or a border leads there."""
    if im not in corridor.ims:
        raise Refusal(Code.ANOTHER_NETWORK, f"{im} is none of the corridor's IMs: {', '.join(corridor.ims)}.")
    if not corridor.ims[im].countries:
        return
    abroad = [place for place in places if place[:2] not in corridor.ims[im].countries]
    foreign = [place for place in abroad if place not in handovers(corridor, im)]
    if foreign or len(abroad) == len(places):
        name = corridor.place_name((foreign or abroad)[0])
        raise Refusal(Code.ANOTHER_NETWORK, f"{name} is not on the network of {corridor.im_name(im)}.")


def handovers(corridor: Corridor, im: str) -> set[str]:
    """The ends of an IM's sections and borders, in whatever country."""
    countries = corridor.ims[im].countries
    sections = ((each.start, each.end) for each in corridor.catalogue if each.im == im)
    borders = (each.points for each in corridor.borders if any(point[:2] in countries for point in each.points))
    return {place for pair in (*sections, *borders) for place in pair}


def unknown_places(restriction: Restriction, corridor: Corridor) -> list[str]:
    """Most likely a mistake of its IM's. An offer or the table of lines may place it all the same."""
    unlisted = [place for place in dict.fromkeys((restriction.start, restriction.end)) if place not in corridor.places]
    return [place for place in unlisted if all(place not in (each.start, each.end) for each in corridor.catalogue)]

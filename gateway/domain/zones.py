"""The time zone of a location, and the instant that its clock means."""

from datetime import UTC, date, datetime, time, timedelta
from functools import cache
from zoneinfo import ZoneInfo

from gateway.domain.errors import Code, Refusal

_CENTRAL = "AD AL AT BA BE CH CZ DE DK ES FR HR HU IT LI LU MC ME MK NL NO PL RS SE SI SK VA XK"
_ZONES = {
    **dict.fromkeys(_CENTRAL.split(), "Europe/Brussels"),
    **dict.fromkeys(("BG", "EE", "EL", "FI", "GR", "LT", "LV", "RO"), "Europe/Athens"),
    **dict.fromkeys(("GB", "IE", "PT", "UK"), "Europe/Lisbon"),
    "BY": "Europe/Minsk",
    "MD": "Europe/Chisinau",
    "TR": "Europe/Istanbul",
    "UA": "Europe/Kyiv",
}


@cache
def zone_of(place: str) -> ZoneInfo:
    """The zone of a place or a country code."""
    if place[:2] not in _ZONES:
        raise Refusal(
            Code.UNKNOWN,
            f"CountryCodeISO {place[:2]!r} is no country of the European network, so its time zone is unknown.",
            "PathInformation/PlannedJourneyLocation/CountryCodeISO",
        )
    return ZoneInfo(_ZONES[place[:2]])


def clock_ahead(one: str, other: str, day: date) -> int:
    """The seconds by which the clock at `other` is ahead of that at `one`."""
    here, there = (zone_of(place).utcoffset(datetime.combine(day, time(12))) or timedelta() for place in (one, other))
    return int((there - here).total_seconds())


def instant(place: str, day: date, seconds: int) -> datetime:
    """When the wall clock at `place` shows `seconds` after the midnight that begins `day`."""
    wall = datetime.combine(day, time()) + timedelta(seconds=seconds)
    return wall.replace(tzinfo=zone_of(place)).astimezone(UTC)

"""The time zone of a location, and its distance from UTC on a given day."""

from datetime import UTC, date, datetime, time, timedelta
from functools import cache
from zoneinfo import ZoneInfo

from gateway.domain.days import Days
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


def instant(place: str, day: date, seconds: int) -> datetime:
    """When the wall clock at `place` shows `seconds` after the midnight that begins `day`."""
    wall = datetime.combine(day, time()) + timedelta(seconds=seconds)
    return wall.replace(tzinfo=zone_of(place)).astimezone(UTC)


@cache
def clock_changes(zone: ZoneInfo, year: int) -> Days:
    """The dates of a calendar year on which the zone's clocks are changed."""
    days = list(Days.between(date(year, 1, 1), date(year, 12, 31)))
    return Days.of(
        day
        for day in days
        if zone.utcoffset(datetime.combine(day, time.min)) != zone.utcoffset(datetime.combine(day, time.max))
    )

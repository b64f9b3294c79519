"""The ways in which a test names a time."""

import re
from datetime import datetime, timedelta

from gateway.domain.calendar import BRUSSELS, MILESTONES, Calendar
from gateway.testkit.errors import BadStep

_MOMENT = re.compile(r"(?P<milestone>[a-z_]*) ?(?:(?P<count>[-+][0-9]{1,4})(?P<unit>[dhm]))?")
_UNITS = {"d": "days", "h": "hours", "m": "minutes"}


def moment_in(text: str, now: datetime, calendar: Calendar) -> datetime:
    """An ISO date or time, a key of the X calendar, "+5d" or "draft_offer+2h". The zone is Brussels."""
    found = _MOMENT.fullmatch(text)
    if text and found and found["milestone"] in ("", *MILESTONES):
        start = calendar.start(found["milestone"]) if found["milestone"] else now
        span = timedelta(**{_UNITS[found["unit"]]: int(found["count"])}) if found["unit"] else timedelta()
        # Days are counted on the wall clock, as deadlines are.
        return (start.astimezone(BRUSSELS) if found["unit"] == "d" else start) + span
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise BadStep(
            f"{text!r} is no time. Write 2027-04-19, 2027-04-19T10:00, +5d, +2h or one of {', '.join(MILESTONES)}."
        ) from None
    return moment if moment.tzinfo else moment.replace(tzinfo=BRUSSELS)

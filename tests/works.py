"""Restrictions and reports to feed a gateway, and what it has made of them."""

import uuid
from datetime import date, datetime

from gateway.domain.restrictions.restriction import Restriction
from gateway.domain.restrictions.schedule import Schedule, Shift, weekly
from gateway.domain.zones import zone_of
from gateway.resources import FIXTURES
from gateway.taf import Dialect
from gateway.taf.operations import writer

CORRIDOR = FIXTURES / "corridor"
CLOSURE = (CORRIDOR / "closure.xml").read_bytes()
RENEWAL, KOELN = "TC-0087----RENEWAL17-00-2028", "CR-3178-KOELNENTRON1-00-2028"
VALENTON, ORLEANS, POITIERS, BORDEAUX = "FR27138", "FR54301", "FR57500", "FR58100"
PARIS = zone_of("FR")


def local(text, zone=PARIS):
    return datetime.fromisoformat(text).replace(tzinfo=zone)


def between(begins, ends):
    return Schedule.continuous(local(begins), ends and local(ends))


def nights(first, last, start, end, weekdays="1234567"):
    """`start` and `end` are hours from the midnight of each day."""
    days = weekly(date.fromisoformat(first), date.fromisoformat(last), weekdays)
    return Schedule.periodic(Shift(days, int(start * 3600), int(end * 3600)), PARIS)


def works(schedule=None, **changes):
    """The sample closure, with changes."""
    usual = {"id": RENEWAL, "im": "0087", "start": VALENTON, "end": BORDEAUX, "closure": True}
    return Restriction(schedule=schedule or between("2028-03-06", "2028-03-10 04:00"), **usual | changes)


def message(content, sender="0087", at="2027-03-01 09:00", dialect=Dialect.SECTOR_3_5):
    sent_at = local(at) if isinstance(at, str) else at
    return writer.write(writer.Heading(sender, "3768", str(uuid.uuid4()), sent_at, dialect), content)


def booked(bench):
    """Take the sample request through to its booking."""
    bench.simulate()
    bench.send(CORRIDOR / "request.xml")
    bench.clock("final_offer")
    assert bench.dossier()["state"] == "booked"
    return bench

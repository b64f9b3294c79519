"""Writes the messages about restrictions and running trains. The gateway sends only responses; simulators the rest."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime
from typing import NamedTuple, TypeVar

from gateway.domain.acts import Identifier, Reference
from gateway.domain.errors import Code, Problem
from gateway.domain.path import DAY
from gateway.domain.restrictions.restriction import Cancellation, Restriction
from gateway.domain.running.report import Report
from gateway.taf.answers import MAX_ERRORS, reference_xml
from gateway.taf.carried import escaped, tagged
from gateway.taf.dialects import ERA, Dialect
from gateway.taf.operation_names import DELAY_CAUSE, OPERATIONS, RUNNING, TCR, TCR_CANCELED, TCR_RESPONSE
from gateway.taf.operations import codes
from gateway.taf.times import suffix_text, time_text

T = TypeVar("T")

# The three checks of a response, and the codes that each reports. The last takes all others.
_CHECKS = {
    "SyntaxValidation": (Code.INVALID, Code.READ_LENIENTLY),
    "SemanticValidation": (Code.CONTRADICTORY,),
    "DataValidation": (),
}
_LIMITED_BY_ATTRIBUTES = {
    "ReducedTrackAvailability": ("LT", "ST"),
    "DimensionalRestriction": ("weigth", "length", "profile"),
}


class Heading(NamedTuple):
    sender: str
    recipient: str
    identifier: str
    sent_at: datetime
    dialect: Dialect


def sector(dialect: Dialect) -> Dialect:
    """Only the sector's schemas have the messages about restrictions."""
    if dialect not in ERA:
        return dialect
    return Dialect.SECTOR_3_4 if dialect is Dialect.ERA_3_4 else Dialect.SECTOR_3_5


def response(heading: Heading, restriction: Identifier, mode: str, problems: Sequence[Problem]) -> bytes:
    """The checks after one that failed are SKIPPED."""
    checks, failed = "", False
    for name, own in _CHECKS.items():
        others = {code for each in _CHECKS.values() for code in each}
        found = [each for each in problems if (each.code in own if own else each.code not in others)][:MAX_ERRORS]
        fails = any(not each.warning for each in found)
        status = "FAILED" if fails else "WARNING" if found else "SKIPPED" if failed else "PASSED"
        text = "\n".join(f"{each.code:d}: {each.text}" + f" At {each.xpath}" * bool(each.xpath) for each in found)
        checks += f'<{name} status="{status}"><message>{escaped(text)}</message></{name}>'
        failed |= fails
    job = "<TCRImportJobStatus>FINISHED</TCRImportJobStatus>" * (heading.dialect is Dialect.SECTOR_3_1)
    result = _identifier("TCRID", str(restriction)) + checks + tagged("TCRMode", mode)
    return _message(TCR_RESPONSE, heading, f"{job}<importResult>{result}</importResult>")


def write(heading: Heading, content: Restriction | Cancellation | Report) -> bytes:
    if isinstance(content, Report):
        return _message(DELAY_CAUSE if content.cause else RUNNING, heading, _report(content))
    heading = heading._replace(dialect=sector(heading.dialect))
    if isinstance(content, Cancellation):
        body = _identifier("TCRID", content.id) + tagged("Description", content.description)
        return _message(TCR_CANCELED, heading, body)
    contact = f"<AdministrativeContactInformation>{tagged('Name', content.im)}</AdministrativeContactInformation>"
    if heading.dialect is Dialect.SECTOR_3_1:
        before = contact + _identifier("TCRID", content.id) + tagged("CoordinatingIM", content.im)
        return _message(TCR, heading, f"{before}<TCR>{_restriction(content)}</TCR>")
    named = f"<Identifiers>{_identifier('PlannedTransportIdentifiers', content.id)}</Identifiers>"
    return _message(TCR, heading, f"<TCR>{named}{contact}{_restriction(content)}</TCR>")


def _message(name: str, heading: Heading, body: str) -> bytes:
    reference = Reference(OPERATIONS[name], heading.identifier, heading.sent_at, heading.dialect.release)
    header = reference_xml(reference) + tagged("Sender", heading.sender) + tagged("Recipient", heading.recipient)
    namespace = heading.dialect.namespace
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<{name} xmlns="{namespace}" xmlns:t="{namespace}">'
        f"<MessageHeader>{header}</MessageHeader>{body}</{name}>"
    ).encode()


def _identifier(name: str, id: str, start: date | None = None) -> str:
    parts = {"ObjectType": id[:2], "Company": id[3:7], "Core": id[8:20], "Variant": id[21:23], "TimetableYear": id[24:]}
    return _element(name, parts | {"StartDate": str(start or "")})


def _element(name: str, parts: Mapping[str, str]) -> str:
    return f"<{name}>{''.join(tagged(*part) for part in parts.items())}</{name}>"


def _place(name: str, place: str, called: str = "") -> str:
    parts = {"CountryCodeISO": place[:2], "LocationPrimaryCode": str(int(place[2:])), "PrimaryLocationName": called}
    return _element(name, parts)


def _code(table: Mapping[str, T], value: T) -> str:
    return next(code for code, each in table.items() if each == value)


def _restriction(restriction: Restriction) -> str:
    limited = {name for name, words in codes.LIMITS.items() if words in restriction.limits}
    effects = ""
    for name, keys in _LIMITED_BY_ATTRIBUTES.items():
        if limited.intersection(keys):
            effects += f"<{name}" + "".join(f' {key}="{str(key in limited).lower()}"' for key in keys) + "/>"
    effects += tagged("TotalClosure", str(restriction.closure).lower())
    effects += "".join(tagged(name, "true") for name in ("SpeedRestriction", "NoCatenary") if name in limited)
    percent = restriction.traffic_percent
    effects += tagged("AffectedTrafficVolume", "" if percent is None else str(percent))
    effects += tagged("TCRClassification", _code(codes.IMPACTS, restriction.stated_impact))
    effects += tagged("InYearlyTimetable", str(restriction.in_timetable).lower())
    return (
        tagged("ReasonForRestriction", _code(codes.REASONS, restriction.reason))
        + tagged("Description", restriction.description)
        + _place("StartLocation", restriction.start, restriction.names[0])
        + _place("EndLocation", restriction.end, restriction.names[1])
        + tagged("TCRDirection", _code(codes.DIRECTIONS, restriction.direction))
        + _expansion(restriction)
        + f"<OperationalConsequenes>{effects}</OperationalConsequenes>"
        + tagged("TCRStatus", codes.CANCELLED * restriction.cancelled)
    )


def _expansion(restriction: Restriction) -> str:
    schedule, bitmap, times = restriction.schedule, "", ""
    if shift := schedule.shift:
        first, last, bitmap = f"{shift.days.first}T00:00:00", f"{shift.days.last}T00:00:00", shift.days.bitmap
        suffix = "" if shift.east is None else suffix_text(shift.east)
        for name, seconds in (("StartTime", shift.start), ("EndTime", shift.end)):
            times += _element(name, {"Time": time_text(seconds) + suffix, "Offset": str(seconds // DAY)})
        times = f"<TCRTimeAtLocation>{times}</TCRTimeAtLocation>"
    else:
        begins, ends = (each and each.astimezone(restriction.zone) for each in (schedule.begins, schedule.ends))
        first, last = (each.isoformat() if each else "" for each in (begins, ends))
        if schedule.only and begins and ends:
            span = range(begins.toordinal(), ends.toordinal() + 1)
            bitmap = "".join(str(schedule.only.bits_from(day) & 1) for day in span)
    calendar = tagged("BitmapDays", bitmap) + _element("ValidityPeriod", {"StartDateTime": first, "EndDateTime": last})
    return (
        f'<TemporalExpansion t:ExpansionType="{"PERIODICAL" if shift else "CONTINUOUS"}">'
        f"<PlannedCalendar>{calendar}</PlannedCalendar>{times}</TemporalExpansion>"
    )


def _report(report: Report) -> str:
    named = "".join(_identifier("TransportOperationalIdentifiers", *each) for each in report.names)
    opening = (
        tagged("MessageStatus", "3" if report.deletes else "2" if report.replaces else "1")
        + f"<TrainOperationalIdentification>{named}</TrainOperationalIdentification>" * bool(named)
        + _element("OperationalTrainNumberIdentifier", {"OperationalTrainNumber": report.number or "0"})
    )
    status = tagged("TrainLocationStatus", report.status)
    booked = tagged("BookedLocationDateTime", report.booked.isoformat() if report.booked else "")
    if not report.cause:
        event = _place("Location", report.place) + tagged("LocationDateTime", report.at.isoformat()) + status
        return f"{opening}<TrainLocationReport>{event}{booked}</TrainLocationReport>"
    cause = {
        "DelayCause": report.cause,
        "DelayMinutes": str(report.minutes),
        "DelayEventDateTime": report.at.isoformat(),
        "InternalReferenceIdentifier": report.reference,
    }
    event = _place("DelayLocation", report.place) + status + _element("DelayCauseTime", cause)
    return f"{opening}<DelayEventReport>{event}{booked}</DelayEventReport>"

"""A message about a restriction or a running train to what it says."""

import re
from datetime import datetime, tzinfo
from pathlib import Path
from typing import NamedTuple

from gateway.domain.acts import Identifier
from gateway.domain.errors import Code, Problem
from gateway.domain.restrictions.restriction import Cancellation, Restriction
from gateway.domain.running import report as running
from gateway.domain.zones import zone_of
from gateway.safe_xml import Element
from gateway.taf import schema
from gateway.taf.header import peek
from gateway.taf.operation_names import OPERATIONS, TCR, TCR_CANCELED, TCR_RESPONSE
from gateway.taf.operations import codes
from gateway.taf.operations.expansion import schedule_in
from gateway.taf.operations.parts import children, moment_in, place_in, refusal
from gateway.taf.report import Report, name_of, quoted
from gateway.taf.values import fields_of, identifier_in, integer, is_true, is_well_formed, text_of

_LONGEST_DESCRIPTION = 2_000


class Result(NamedTuple):
    """What a TCRResponseMessage says of one restriction."""

    id: str
    mode: str
    failed: bool
    problems: tuple[Problem, ...]


Content = Restriction | Cancellation | running.Report | list[Result]


KINDS = {
    Restriction: "restriction",
    Cancellation: "restriction_cancelled",
    running.Report: "running_report",
    list: "restriction_response",
}


class Operational(NamedTuple):
    content: Content
    warnings: tuple[Problem, ...]

    @property
    def kind(self) -> str:
        """Its name, beside the steps of the path messages."""
        return KINDS[type(self.content)]


def read(root: Element, *, times: tzinfo | None = None, official: Path | None = None) -> Operational:
    """Raises a Refusal. The arguments are those of `taf.read`."""
    report = Report(root)
    if schema.is_supported(report, OPERATIONS):
        schema.check_profile(report)
    if official and not report.errors:
        schema.check_official(report, official)
    if report.errors:
        raise report.refusal()
    header, reference = peek(root, times=times), root[0][0]
    if header.type != OPERATIONS[header.name]:
        text = f"MessageType is {quoted(header.type)}, but must be {OPERATIONS[header.name]} in a {header.name}."
        report.error(Code.CONTRADICTORY, reference[0], text)
    if not header.identifier:
        report.error(Code.INVALID, reference[2], "MessageIdentifier is blank, but must identify the message.")
    content: Content
    if header.name == TCR:
        content = _restriction(root, header.sent_at, times, report)
    elif header.name == TCR_CANCELED:
        description = fields_of(root).get("Description", "")[:_LONGEST_DESCRIPTION]
        content = Cancellation(str(_own_identifier(root, report)), header.sent_at, description)
    elif header.name == TCR_RESPONSE:
        content = [_result(each) for each in root.iterchildren("{*}importResult")]
    else:
        content = _report(root, header.sent_at, times, report)
    if report.errors:
        raise report.refusal()
    return Operational(content, tuple(report.warnings))


def named_restriction(root: Element) -> Identifier | None:
    """What a response can refer to, however faulty the message is. Never raises."""
    stated = [*root.iterfind("{*}TCRID"), *root.iterfind("{*}TCR/{*}Identifiers/{*}PlannedTransportIdentifiers")]
    found = []
    for element in stated[:100]:
        try:
            found.append(identifier_in(element))
        except (KeyError, ValueError):
            continue
    return min(filter(is_well_formed, found), key=lambda each: each.type != "TC", default=None)


def _own_identifier(root: Element, report: Report) -> Identifier:
    identifier = named_restriction(root)
    if identifier is None or identifier.type != "TC":
        text = "The restriction needs an identifier with the ObjectType TC, in TCRID or in its Identifiers."
        raise refusal(report, Code.INVALID, root, text)
    return identifier


def _restriction(root: Element, sent_at: datetime | None, times: tzinfo | None, report: Report) -> Restriction:
    identifier, tcr = _own_identifier(root, report), children(root)["TCR"]
    parts, values = children(tcr), fields_of(tcr)
    ends = parts["StartLocation"], parts.get("EndLocation", parts["StartLocation"])
    start, end = (place_in(each, report) for each in ends)
    names = [fields_of(each).get("PrimaryLocationName", "") for each in ends]
    effects = children(parts["OperationalConsequenes"]) if "OperationalConsequenes" in parts else {}
    stated = list(parts.get("OperationalConsequenes", ()))
    true = {name_of(each) for each in stated if is_true(each)}
    true |= {key.rpartition("}")[2] for each in stated for key, text in each.items() if text.strip() in ("true", "1")}
    volume = effects.get("AffectedTrafficVolume")
    return Restriction(
        id=str(identifier),
        im=identifier.company,
        start=start,
        end=end,
        names=(names[0], names[1]),
        schedule=schedule_in(parts["TemporalExpansion"], zone_of(start), times, report),
        direction=codes.DIRECTIONS[values["TCRDirection"]],
        closure="TotalClosure" in true,
        limits=tuple(words for name, words in codes.LIMITS.items() if name in true),
        traffic_percent=None if volume is None else integer(volume.text),
        stated_impact=codes.IMPACTS[text_of(effects["TCRClassification"]) if effects else "50"],
        reason=codes.REASONS[values["ReasonForRestriction"]],
        description=" ".join(values.get("Description", "").split())[:_LONGEST_DESCRIPTION],
        in_timetable="InYearlyTimetable" in true,
        cancelled=values.get("TCRStatus") == codes.CANCELLED,
        stated_at=sent_at,
    )


def _result(element: Element) -> Result:
    checks = [each for each in element if name_of(each).endswith("Validation")]
    failed = [each for each in checks if "FAILED" in each.values()]
    lines = ((each, line) for each in checks for message in each for line in text_of(message).splitlines())
    problems = tuple(_problem(line, warning=each not in failed) for each, line in lines)
    return Result(str(identifier_in(element[0])), fields_of(element)["TCRMode"], bool(failed), problems)


def _problem(line: str, *, warning: bool) -> Problem:
    """The schema has no place for a code, so ours stand first in the text."""
    coded = re.fullmatch(r"(\d{4}): (.*)", line, re.ASCII)
    return Problem(int(coded[1]), coded[2], warning=warning) if coded else Problem(0, line, warning=warning)


def _report(root: Element, sent_at: datetime | None, times: tzinfo | None, report: Report) -> running.Report:
    parts = children(root)
    body = parts["TrainLocationReport" if "TrainLocationReport" in parts else "DelayEventReport"]
    place, event = place_in(body[0], report), children(body)
    event |= children(event["DelayCauseTime"]) if "DelayCauseTime" in event else {}
    values, zone = {name: text_of(each) for name, each in event.items()}, times or zone_of(place)
    identifiers = map(
        identifier_in, root.iterfind("{*}TrainOperationalIdentification/{*}TransportOperationalIdentifiers")
    )
    booked, status = event.get("BookedLocationDateTime"), text_of(parts["MessageStatus"])
    return running.Report(
        place=place,
        status=values["TrainLocationStatus"],
        at=moment_in(event["DelayEventDateTime" if "DelayCause" in event else "LocationDateTime"], zone, report),
        number=text_of(parts["OperationalTrainNumberIdentifier"][0]) or "0",
        names=tuple((str(each), each.start) for each in identifiers if each.type in ("TR", "PA")),
        booked=None if booked is None else moment_in(booked, zone, report),
        cause=values.get("DelayCause", ""),
        minutes=int(values.get("DelayMinutes", 0)),
        reference=values.get("InternalReferenceIdentifier", ""),
        replaces=status == "2",
        deletes=status == "3",
        stated_at=sent_at,
    )

"""A TAF TSI message to the act that it means."""

from datetime import tzinfo
from pathlib import Path
from typing import Any, NamedTuple

from msgspec.structs import replace

from gateway.domain.acts import Act, AffectedSection, Contact, Identifier, Reference, Relation, Step
from gateway.domain.calendar import BRUSSELS, FIRST_YEAR, LAST_YEAR
from gateway.domain.errors import Code, Problem
from gateway.domain.path import Parameter
from gateway.safe_xml import Element
from gateway.taf import checks, notices, schema, steps
from gateway.taf.calendars import carried_days
from gateway.taf.carried import attribute, by_name, fragment
from gateway.taf.codes import Codes
from gateway.taf.header import UNKNOWN_TIME
from gateway.taf.path_reader import Block, PathReader, parameter_in
from gateway.taf.report import Report, name_of, quoted
from gateway.taf.texts import rejoined
from gateway.taf.values import YEARS, fields_of, identifier_in, integer, sent_at_in, text_of

_ASKS = frozenset({Step.REQUEST, Step.MODIFICATION, Step.PRE_BOOKED_LEG})
_OFFERS = frozenset({Step.ALTERNATIVE, Step.DRAFT_OFFER, Step.FINAL_OFFER, Step.ALTERATION_OFFER, Step.BOOKED})
_NEED_DAYS = _ASKS | _OFFERS | {Step.CANCELLATION, Step.NOT_AVAILABLE}


class Reading(NamedTuple):
    act: Act
    warnings: tuple[Problem, ...]


def read(
    root: Element,
    *,
    pcs_link: bool,
    times: tzinfo | None = None,
    official: Path | None = None,
    set_dates: checks.SetDates | None = None,
) -> Reading:
    """Raises a Refusal with every problem. `times` is the one zone of a partner that uses no local times.

    `official` is a folder of official schemas, and `set_dates` the user's own dates of the X calendar.
    """
    report = Report(root)
    if notice := notices.notice_in(report, times):
        return Reading(notice, ())
    if not schema.is_supported(report):
        raise report.refusal()
    schema.check_profile(report)
    if official and not report.damaged:
        schema.check_official(report, official)
    message = _Message(report, times)
    for child in root:
        report.attempt(message.take, child)
    row = report.attempt(lambda _: message.codes.meaning(), root)
    message.check(row.step if row else None, pcs_link, set_dates)
    if report.errors or row is None:
        raise report.refusal()
    return Reading(message.act(row), tuple(report.warnings))


class _Message:
    """Collects the children of the root. `fields` are those of the Act."""

    def __init__(self, report: Report, times: tzinfo | None) -> None:
        self.report = report
        self.name = name_of(report.root)
        self.zone = times or BRUSSELS
        self.paths = PathReader(report, times)
        self.fields: dict[str, Any] = {}
        self.codes = Codes(report)
        self.blocks: dict[str, Block] = {}
        self.sections: list[AffectedSection] = []
        self.undated: list[Element] = []
        self.ids: list[Identifier] = []
        self.related: list[Relation] = []
        self.parameters: list[Parameter] = []
        self.texts: list[str] = []
        self.problems: list[Problem] = []
        self.carried = self.paths.carried

    def take(self, child: Element) -> None:
        match name := name_of(child):
            case "MessageHeader":
                self._header(child)
            case "AdministrativeContactInformation":
                part = fields_of(child)
                others = (fragment(e, self.report) for e in child if name_of(e) not in ("Name", "eMail"))
                self.fields["contact"] = Contact(part["Name"], part.get("eMail", ""), tuple(others))
            case "Identifiers":
                for identifier in child:
                    self.report.attempt(self.take, identifier)
            case "PlannedTransportIdentifiers":
                self.ids.append(self._identifier(child))
            case "RelatedPlannedTransportIdentifiers":
                self.related.append(Relation(self._identifier(child)))
            case "ReasonOfReference":
                self.related[-1] = Relation(self.related[-1].identifier, text_of(child))
            case _ if name in Codes.ELEMENTS:
                self.codes.stated[name] = child
            case "LeadRU":
                self.fields["lead_ru"] = text_of(child)
            case "CoordinatingIM":
                self.fields["coordinating_im"] = text_of(child)
            case "TrainInformation":
                self.blocks["route"] = self.paths.block(child)
            case "PathInformation":
                self.blocks["path"] = self.paths.block(child)
            case "AffectedSection":
                section, dated = self.paths.section(child)
                self.sections.append(section)
                if dated and not section.days:
                    self.undated.append(child)
            case "NetworkSpecificParameter":
                self.parameters.append(parameter_in(child))
            case "FreeTextField" | "Remarks":
                self.texts.append(child.text or "")
            case "Error":
                part = fields_of(child)
                code, warning = integer(part["ErrorCode"]), integer(part["Severity"]) == 1
                self.problems.append(Problem(code, child[-1].text or "", part.get("TagReference", ""), warning))
            case "ErrorCauseReference":
                self.fields["answers"] = self._reference(child[0])
            case "RelatedReference":
                part = fields_of(child)
                sent_at = sent_at_in(part["RelatedMessageDateTime"], self.zone) or UNKNOWN_TIME
                self.fields["answers"] = Reference(
                    str(integer(part["RelatedType"])), part["RelatedIdentifier"], sent_at
                )
            case "ReferenceTrainIDSubCalendar":
                self.carried.append(self.paths.side_calendar(child))
            case "InterruptionInformation" if not len(child):
                pass  # The schemas demand it even where there is nothing to say.
            case "ReceivedOnTime":
                pass  # It speaks of this message alone, and may hold anything.
            case _ if not self.report.damaged:
                self.carried.append(fragment(child, self.report))

    def _header(self, header: Element) -> None:
        parts = {name_of(child): child for child in header}
        stated = parts["MessageReference"]
        reference = self._reference(stated)
        if reference.type != (wanted := steps.MESSAGE_TYPES[self.name]) and len(reference.type) <= 4:
            text = f"MessageType is {quoted(reference.type)}, but must be {wanted} in a {self.name}."
            self.report.error(Code.CONTRADICTORY, stated[0], text)
        if not reference.identifier and not self.report.damaged:
            self.report.error(Code.INVALID, stated[2], "MessageIdentifier is blank, but must identify the message.")
        if reference.sent_at is UNKNOWN_TIME and not self.report.damaged:
            text = f"MessageDateTime must lie in the years {YEARS[0]} to {YEARS[-1]}."
            self.report.error(Code.CONTRADICTORY, stated[3], text)
        self.fields |= {
            "identifier": reference.identifier,
            "sent_at": reference.sent_at,
            "reference": reference,
        }
        if "MessageRoutingID" in parts:
            self.fields["routing_id"] = integer(parts["MessageRoutingID"].text)
        for party in ("Sender", "Recipient"):
            self.fields[party.lower()] = text_of(parts[party])
            if parts[party].attrib:
                attribute(parts[party], "CI_InstanceNumber", self.report)

    def _reference(self, element: Element) -> Reference:
        part = fields_of(element)
        sent_at = sent_at_in(part["MessageDateTime"], self.zone) or UNKNOWN_TIME
        return Reference(part["MessageType"], part["MessageIdentifier"], sent_at, part["MessageTypeVersion"])

    def _identifier(self, element: Element) -> Identifier:
        identifier = identifier_in(element)
        if identifier.start is None and len(element) > 5 and not self.report.damaged:
            text = f"StartDate must lie in the years {YEARS[0]} to {YEARS[-1]}."
            self.report.error(Code.CONTRADICTORY, element[5], text)
        return identifier

    def check(self, step: Step | None, pcs_link: bool, set_dates: checks.SetDates | None) -> None:
        # A partial offer is published for the very reason that its legs do not meet.
        in_order = not (pcs_link and self.name == steps.DETAILS and self.codes.partly_harmonised)
        year = min(self.ids, key=lambda id: id.type != "TR").year if self.ids else 0
        route = self.blocks.get("route")
        for block in self.blocks.values():
            checks.check_times(block, self.report, in_order=in_order)
            if block.dated and not block.path.days:
                self.undated.append(block.calendar)
            if FIRST_YEAR <= year <= LAST_YEAR:
                from_start = route and block.path.places[:1] == route.path.places[:1]
                exact = pcs_link and self.name == steps.REQUEST and (from_start or block.path.offset is not None)
                margin = 0 if exact else checks.LEG_MARGIN_DAYS
                checks.check_year(block, year, set_dates, self.report, margin=margin)
        for element in self.undated if step in _NEED_DAYS else ():
            self.report.error(Code.CONTRADICTORY, element, "BitmapDays has no running day: every digit is 0.")

    def act(self, row: steps.Row) -> Act:
        fields: dict[str, Any] = {name: block.path for name, block in self.blocks.items()}
        fields |= self.fields | self.codes.fields(row)
        self.carried += self.codes.carried(row)
        if row.step in _OFFERS and fields["path"].offset is None and self.carried:
            fields["path"] = replace(fields["path"], offset=self._implied_offset())
        return Act(
            step=row.step,
            ids=tuple(self.ids),
            related=tuple(self.related),
            construction_start=self.paths.construction_start,
            sections=tuple(self.sections),
            parameters=tuple(self.parameters),
            texts=tuple(self.texts),
            problems=rejoined(self.problems),
            carried=tuple(self.carried),
            **fields,
        )

    def _implied_offset(self) -> int | None:
        """An offer may give the reference train's days in place of OffsetToReference."""
        days = self.blocks["path"].path.days
        reference = carried_days(by_name(self.carried).get("ReferenceTrainIDSubCalendar", ""))
        offset = (days.first - reference.first).days if reference else 0
        return offset if abs(offset) <= checks.LEG_MARGIN_DAYS and reference.shifted(offset) == days else None

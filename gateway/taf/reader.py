"""A TAF TSI message to the act that it means."""

from datetime import tzinfo
from pathlib import Path
from typing import Any, NamedTuple

from msgspec.structs import replace

from gateway.domain.acts import Act, AffectedSection, Contact, Identifier, Reference, Relation, Step
from gateway.domain.calendar import BRUSSELS
from gateway.domain.errors import Code, Problem
from gateway.domain.path import Parameter
from gateway.safe_xml import Element
from gateway.taf import checks, schema, steps
from gateway.taf.calendars import carried_days
from gateway.taf.carried import attribute, by_name, fragment
from gateway.taf.header import UNKNOWN_TIME
from gateway.taf.path_reader import Block, PathReader, parameter_in
from gateway.taf.report import Report, name_of, namespace_of, quoted
from gateway.taf.texts import rejoined
from gateway.taf.values import YEARS, fields_of, identifier_in, instant_in, integer, is_true, text_of

_ASKS = frozenset({Step.REQUEST, Step.MODIFICATION, Step.PRE_BOOKED_LEG})
_OFFERS = frozenset(
    {Step.ALTERNATIVE, Step.DRAFT_OFFER, Step.FINAL_OFFER, Step.ALTERATION_OFFER, Step.BOOKED}
)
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
    if not schema.is_supported(report):
        raise report.refusal()
    schema.check_profile(report)
    if official and not report.damaged:
        schema.check_official(report, official)
    message = _Message(report, times)
    for child in root:
        report.attempt(message.take, child)
    row = report.attempt(message.meaning, root)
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
        self.codes: dict[str, Element] = {}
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
            case (
                "MessageStatus"
                | "TypeOfRequest"
                | "ProcessType"
                | "TypeOfInformation"
                | "TypeOfIMHarmonization"
            ):
                self.codes[name] = child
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
                self.problems.append(
                    Problem(code, child[-1].text or "", part.get("TagReference", ""), warning)
                )
            case "ErrorCauseReference":
                self.fields["answers"] = self._reference(child[0])
            case "RelatedReference":
                part = fields_of(child)
                sent_at = instant_in(part["RelatedMessageDateTime"], self.zone) or UNKNOWN_TIME
                self.fields["answers"] = Reference(
                    str(integer(part["RelatedType"])), part["RelatedIdentifier"], sent_at
                )
            case "ReferenceTrainIDSubCalendar":
                self.carried.append(self.paths.side_calendar(child))
            case "ReceivedOnTime":
                pass  # It speaks of this message alone, and may hold anything.
            case _ if not self.report.damaged:
                self.codes[name] = child
                self.carried.append(fragment(child, self.report))

    def _header(self, header: Element) -> None:
        parts = {name_of(child): child for child in header}
        stated = parts["MessageReference"]
        reference = self._reference(stated)
        if reference.type != (wanted := steps.MESSAGE_TYPES[self.name]) and len(reference.type) <= 4:
            text = f"MessageType is {quoted(reference.type)}, but must be {wanted} in a {self.name}."
            self.report.error(Code.CONTRADICTORY, stated[0], text)
        if not reference.identifier and not self.report.damaged:
            self.report.error(
                Code.INVALID, stated[2], "MessageIdentifier is blank, but must identify the message."
            )
        if reference.sent_at is UNKNOWN_TIME and not self.report.damaged:
            text = f"MessageDateTime must lie in the years {YEARS[0]} to {YEARS[-1]}."
            self.report.error(Code.CONTRADICTORY, stated[3], text)
        self.fields |= {
            "identifier": reference.identifier,
            "sent_at": reference.sent_at,
            "reference": reference,
        }
        for party in ("Sender", "Recipient"):
            self.fields[party.lower()] = text_of(parts[party])
            if parts[party].attrib:
                attribute(parts[party], "CI_InstanceNumber", f"{{{namespace_of(header)}}}", self.report)

    def _reference(self, element: Element) -> Reference:
        part = fields_of(element)
        sent_at = instant_in(part["MessageDateTime"], self.zone) or UNKNOWN_TIME
        return Reference(part["MessageType"], part["MessageIdentifier"], sent_at, part["MessageTypeVersion"])

    def _identifier(self, element: Element) -> Identifier:
        identifier = identifier_in(element)
        if identifier.start is None and len(element) > 5 and not self.report.damaged:
            text = f"StartDate must lie in the years {YEARS[0]} to {YEARS[-1]}."
            self.report.error(Code.CONTRADICTORY, element[5], text)
        return identifier

    def _code(self, name: str, default: int) -> int:
        return integer(self.codes[name].text) if name in self.codes else default

    def meaning(self, root: Element) -> steps.Row | None:
        status, kind = self._code("MessageStatus", steps.CREATION), self._code("TypeOfRequest", steps.NEW)
        code = self._code("TypeOfInformation", steps.ABSENT)
        if code == steps.ABSENT and "RevisedRequest" in self.codes and is_true(self.codes["RevisedRequest"]):
            code = steps.REVISION_WANTED
        row = steps.row_read(self.name, status, code, kind)
        if row is None:
            if not self.report.damaged:
                self._meaningless(status, code)
        elif self.name == steps.REQUEST or row.step not in (Step.UPDATE, Step.RECEIPT):
            self._refuse_other_processes(row, kind, code)
        return row

    def _meaningless(self, status: int, code: int) -> None:
        usual = ", ".join(map(str, steps.types_of(self.name, status)))
        if code and usual:
            text = f"TypeOfInformation {code} has no meaning in a {self.name} with MessageStatus {status}. These have: {usual}."
            self.report.error(Code.INVALID, self.codes["TypeOfInformation"], text)
        else:
            text = (
                f"MessageStatus {status} has no meaning in a {self.name}, which cannot be taken back. Use 1."
            )
            self.report.error(Code.INVALID, self.codes["MessageStatus"], text)

    def _refuse_other_processes(self, row: steps.Row, kind: int, code: int) -> None:
        if kind == steps.STUDY or (code == steps.STUDY_REQUEST and self.name == steps.REQUEST):
            name, wanted = ("TypeOfRequest", "2 for a request, or 3 for a modification")
            if kind != steps.STUDY:
                name, wanted = ("TypeOfInformation", "4 for a request")
            text = (
                f"{name} is {text_of(self.codes[name])}, a path study, which is not supported. Use {wanted}."
            )
            self.report.error(Code.INVALID, self.codes[name], text)
        process = self.codes.get("ProcessType")
        if row.step is Step.REQUEST and process is not None and text_of(process) not in steps.PROCESSES:
            text = (
                f"ProcessType {text_of(process)[:9]} is not supported in a request. Use 0 (annual), 1 (late) or "
                "2 (ad hoc). To modify a booked path, use TypeOfRequest 3."
            )
            if not self.report.damaged:
                self.report.error(Code.INVALID, process, text)

    @property
    def _partly_harmonised(self) -> bool:
        return (
            "TypeOfIMHarmonization" in self.codes and text_of(self.codes["TypeOfIMHarmonization"]) == "Part"
        )

    def check(self, step: Step | None, pcs_link: bool, set_dates: checks.SetDates | None) -> None:
        # A partial offer is published for the very reason that its legs do not meet.
        in_order = not (pcs_link and self.name == steps.DETAILS and self._partly_harmonised)
        year = min(self.ids, key=lambda id: id.type != "TR").year if self.ids else 0
        route = self.blocks.get("route")
        for block in self.blocks.values():
            checks.check_times(block, self.report, in_order=in_order)
            if block.dated and not block.path.days:
                self.undated.append(block.calendar)
            if 2012 <= year <= 2097:
                exact = route and (
                    block.path.offset is not None or block.path.places[:1] == route.path.places[:1]
                )
                margin = 0 if exact and self.name == steps.REQUEST and pcs_link else checks.LEG_MARGIN_DAYS
                checks.check_year(block, year, set_dates, self.report, margin=margin)
        for element in self.undated if step in _NEED_DAYS else ():
            self.report.error(Code.CONTRADICTORY, element, "BitmapDays has no running day: every digit is 0.")

    def act(self, row: steps.Row) -> Act:
        fields = self.fields | {name: block.path for name, block in self.blocks.items()}
        if row.flag:
            fields[row.flag] = True
        if row.message == steps.DETAILS and row.step is not Step.CANCELLATION_CONFIRMED:
            fields["partial"] = self._partly_harmonised
        elif "TypeOfIMHarmonization" in self.codes:
            self.carried.append(fragment(self.codes["TypeOfIMHarmonization"], self.report))
        if (code := self._code("TypeOfInformation", row.types[0])) != row.types[0]:
            self.carried.append(f"<TypeOfInformation>{code}</TypeOfInformation>")
        if "ProcessType" in self.codes:
            fields["process"] = steps.PROCESSES.get(text_of(self.codes["ProcessType"]))
        if row.step in _OFFERS and fields["path"].offset is None and self.carried:
            fields["path"] = replace(fields["path"], offset=self._implied_offset())
        return Act(
            step=row.step,
            ids=tuple(self.ids),
            related=tuple(self.related),
            replaces=self._code("MessageStatus", steps.CREATION) == steps.CHANGE,
            modifies=self._code("TypeOfRequest", steps.NEW) == steps.MODIFIES
            and row.step is not Step.MODIFICATION,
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

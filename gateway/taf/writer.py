"""An act to the TAF TSI message that says it, in a partner's dialect."""

from collections.abc import Callable
from datetime import tzinfo
from typing import NamedTuple

from msgspec.structs import replace

from gateway.domain.acts import (
    NAMES_A_PAP,
    Act,
    AffectedSection,
    Contact,
    Identifier,
    Process,
    Reference,
    Relation,
    Step,
)
from gateway.domain.path import Path
from gateway.taf import answers, downgrade, steps
from gateway.taf.calendars import calendar_xml, carried_days, carried_shifted
from gateway.taf.carried import by_name, tagged, value_in
from gateway.taf.dialects import BEFORE_3_2, BEFORE_3_3, ERA, Dialect
from gateway.taf.path_writer import PathWriter, place_xml, texts_xml
from gateway.taf.texts import MAX_TEXT
from gateway.taf.values import is_well_formed

_OPENING = "header contact identifiers sub_calendar status "
_HARMONISATION = "TypeOfRUHarmonization harmonisation "
_ANSWER = _OPENING + "kind coordinating_im lead_ru "
_PATH = _OPENING + _HARMONISATION + "coordinating_im lead_ru kind "
_COORDINATION = _OPENING + _HARMONISATION + "lead_ru coordinating_im kind "

# Each message's parts in schema order: a method of _Message, or in capitals an element that is carried.
_LAYOUTS = {
    steps.REQUEST: _PATH + "route path parameters texts",
    steps.DETAILS: _PATH + "path parameters texts",
    steps.CONFIRMED: _ANSWER + "sections",
    steps.REFUSED: _ANSWER + "RevisedRequest sections texts",
    steps.CANCELED: _ANSWER + "sections texts",
    steps.NOT_AVAILABLE: _ANSWER + "sections interruption texts",
    steps.COORDINATION: _COORDINATION + "route path parameters RevisedRequest texts",
    steps.RECEIPT: "header identifiers TypeOfRequest TypeOfInformation sections AffectedLocation remarks "
    "own_reference related_reference",
    steps.ERROR: "header status contact cause errors planned TransportOperationalIdentifiers",
}
_PARTS = {name: layout.split() for name, layout in _LAYOUTS.items()}
_PROCESS_TYPES = {process: code for code, process in steps.PROCESSES.items()}
_OF_THE_REQUEST = {"TR", "RO", "CR", "PR"}
_MERGED_OFFERS = (Step.DRAFT_OFFER, Step.FINAL_OFFER)


class Written(NamedTuple):
    """`losses` says, in a sentence each, what the act held and the message does not."""

    xml: bytes
    losses: tuple[str, ...]


def message_name(act: Act, dialect: Dialect = Dialect.SECTOR_3_5) -> str:
    name = steps.row_written(act, pcs_link=False).message
    if name == steps.COORDINATION and dialect in ERA:
        return steps.DETAILS if act.path else steps.ERROR
    if act.step is Step.CANNOT_BUILD and not (act.path or act.route or act.sections):
        return steps.ERROR
    return name


def write(act: Act, dialect: Dialect, *, pcs_link: bool, times: tzinfo | None = None) -> Written:
    """The caller has set the act's `identifier` and `sent_at`."""
    if dialect in ERA and steps.row_written(act, pcs_link).message == steps.COORDINATION:
        act = replace(act, step=Step.UPDATE)
    message = _Message(act, Dialect(dialect), pcs_link, times)
    return Written(message.xml().encode(), tuple(message.losses))


class _Message:
    def __init__(self, act: Act, dialect: Dialect, pcs_link: bool, times: tzinfo | None) -> None:
        if act.sent_at is None:
            raise ValueError("An act needs `sent_at` before it is written.")
        self.act, self.dialect, self.pcs_link, self.sent_at = act, dialect, pcs_link, act.sent_at
        self.name = message_name(act, dialect)
        self.losses: dict[str, None] = {}
        self.kept = by_name(act.carried)
        self.paths = PathWriter(dialect, times, act.sender, act.sent_at.date(), self.lose)

    def lose(self, what: str) -> None:
        self.losses[f"In this {self.name} of {self.dialect}, {what}."] = None

    def xml(self) -> str:
        # Backwards, because the identifiers must name the PaPs that the locations could not.
        parts = [self._part(name) for name in reversed(_PARTS[self.name])]
        body = downgrade.fitted("".join(reversed(parts)), self.dialect, self.lose)
        self._report_what_has_no_place()
        namespace = self.dialect.namespace
        return (
            f'<?xml version="1.0" encoding="UTF-8"?>\n'
            f'<{self.name} xmlns="{namespace}" xmlns:t="{namespace}">{body}</{self.name}>'
        )

    def _part(self, name: str) -> str:
        if name[0].isupper():
            return self.kept.get(name, "")
        method: Callable[[], str] = getattr(self, name)
        return method()

    def _report_what_has_no_place(self) -> None:
        act, parts = self.act, _PARTS[self.name]
        if act.texts and self.name == steps.CONFIRMED:
            self.lose(f"there is no place for the free text {' '.join(act.texts)[:120]!r}")
        if act.parameters and "parameters" not in parts and not ("sections" in parts and self._sections()):
            self.lose(f"there is no place for the parameters {', '.join(each.name for each in act.parameters)}")
        if act.path and self.name == steps.REFUSED:
            self.lose("there is no place for the path that the applicant proposes")
        if act.related and self.name == steps.ERROR:
            self.lose("there is no place for related identifiers")
        if act.step is Step.UPDATE and self.name == steps.ERROR:
            self.lose("an update became a warning, because ERA's schema has no PathCoordinationMessage")

    def header(self) -> str:
        own = Reference(steps.MESSAGE_TYPES[self.name], self.act.identifier, self.sent_at, self.dialect.release)
        routing = "" if self.act.routing_id is None else f"<MessageRoutingID>{self.act.routing_id}</MessageRoutingID>"
        parties = routing + tagged("Sender", self.act.sender) + tagged("Recipient", self.act.recipient)
        return f"<MessageHeader>{answers.reference_xml(own)}{parties}</MessageHeader>"

    def contact(self) -> str:
        contact = self.act.contact or Contact("")
        kept = by_name(contact.carried)
        if len(contact.email) > 70:
            self.lose(f"the address {contact.email!r} is longer than 70 characters and was left out")
        return (
            f"<AdministrativeContactInformation>{tagged('Name', contact.name[:MAX_TEXT] or self.act.sender)}"
            f"{kept.get('Address', '')}{tagged('eMail', contact.email) if len(contact.email) <= 70 else ''}"
            f"{kept.get('PhoneNumber') or tagged('PhoneNumber', contact.phone)}"
            f"{kept.get('FaxNumber', '')}{kept.get('FreeTextField', '')}"
            "</AdministrativeContactInformation>"
        )

    def identifiers(self) -> str:
        planned, related = self.planned(), ""
        vacant = set() if self.name == steps.REQUEST else _OF_THE_REQUEST - {id.type for id in self.act.ids}
        for relation in self._relations():
            reason = relation.reason if downgrade.has_reason(self.dialect, relation.reason) else ""
            if reason or self.dialect not in BEFORE_3_2:
                xml = self._identifier("RelatedPlannedTransportIdentifiers", relation.identifier)
                related += xml and xml + tagged("ReasonOfReference", reason)
                if reason != relation.reason:
                    self.lose(f"ReasonOfReference {relation.reason} of {relation.identifier} was left out")
            elif not relation.reason and relation.identifier.type in vacant:
                # An answer may name the request's identifiers either way, and 3.1 demands a reason.
                vacant.remove(relation.identifier.type)
                planned += self._identifier("PlannedTransportIdentifiers", relation.identifier)
            else:
                self.lose(f"the related {relation.identifier} has no known ReasonOfReference and was left out")
        return f"<Identifiers>{planned}{related}</Identifiers>" if planned or related else ""

    def _relations(self) -> list[Relation]:
        act = self.act
        named = {each.identifier.core.rstrip("-*") for each in act.related if each.reason == NAMES_A_PAP}
        year = act.ids[0].year if act.ids else self.sent_at.year
        cores = [pap.ljust(12, "-") for pap in self.paths.related_paps if pap.rstrip("-*") not in named]
        return [
            *act.related,
            *(Relation(Identifier("PA", act.sender, c, "00", year), NAMES_A_PAP) for c in sorted(cores)),
        ]

    def planned(self) -> str:
        return "".join([self._identifier("PlannedTransportIdentifiers", each) for each in self.act.ids])

    def _identifier(self, name: str, id: Identifier) -> str:
        if not (is_well_formed(id) and downgrade.has_object_type(self.dialect, id.type)):
            self.lose(f"the identifier {str(id)[:60]!r} is not valid there and was left out")
            return ""
        start = f"<StartDate>{id.start}</StartDate>" if id.start else ""
        return (
            f"<{name}><ObjectType>{id.type}</ObjectType><Company>{id.company}</Company><Core>{id.core}</Core>"
            f"<Variant>{id.variant}</Variant><TimetableYear>{id.year}</TimetableYear>{start}</{name}>"
        )

    def sub_calendar(self) -> str:
        """As it came, but narrowed where this message has only some of its days."""
        name = "ReferenceTrainIDSubCalendar"
        stated = self.kept.get(name, "")
        if stated and (path := self.act.path):
            days, whole = path.days.shifted(-(path.offset or 0)), carried_days(stated)
            if days != whole and days <= whole:
                return calendar_xml(name, days, None, self.sent_at.date())
        return stated

    def _row(self) -> steps.Row:
        return steps.row_written(self.act, self.pcs_link, self.name)

    def status(self) -> str:
        if self.pcs_link or self.name == steps.ERROR:
            return f"<MessageStatus>{steps.CREATION}</MessageStatus>"
        statuses = self._row().statuses
        status = steps.CHANGE if self.act.replaces and steps.CHANGE in statuses else statuses[0]
        return f"<MessageStatus>{status}</MessageStatus>"

    def kind(self) -> str:
        act, row = self.act, self._row()
        kind = steps.MODIFIES if act.modifies or act.step is Step.MODIFICATION else steps.NEW
        code = row.types[0]
        if act.process is Process.STUDY and kind == steps.NEW:
            kind, code = steps.STUDY, steps.STUDY_REQUEST if act.step is Step.REQUEST else code
        # The sender's own code is passed on where it means the same.
        stated = int(value_in(self.kept.get("TypeOfInformation", ""), "TypeOfInformation") or code)
        if stated != code and steps.passes_on(row, stated) and downgrade.has_information(self.dialect, stated):
            code = stated
        process = tagged("ProcessType", _PROCESS_TYPES[act.process]) if act.process else ""
        if not process and act.step is not Step.REQUEST:
            process = self.kept.get("ProcessType", "")
        return f"<TypeOfRequest>{kind}</TypeOfRequest>{process}<TypeOfInformation>{code}</TypeOfInformation>"

    def harmonisation(self) -> str:
        act = self.act
        if not self._row().is_offer:
            return self.kept.get("TypeOfIMHarmonization", "")
        whole = "Full" if self.pcs_link and act.step in _MERGED_OFFERS else ""
        return tagged("TypeOfIMHarmonization", "Part" if act.partial else whole)

    def coordinating_im(self) -> str:
        return tagged("CoordinatingIM", self.act.coordinating_im)

    def lead_ru(self) -> str:
        return tagged("LeadRU", self.act.lead_ru)

    def route(self) -> str:
        route = self.act.route or (self._path() if self.name == steps.REQUEST else None)
        if route is None:
            return ""
        start = self.act.construction_start or route.origin
        place = place_xml(start, by_name(start.carried))
        reference = f"<PathPlanningReferenceLocation>{place}</PathPlanningReferenceLocation>"
        return f"<TrainInformation>{self.paths.path(route)}{reference}</TrainInformation>"

    def path(self) -> str:
        path = self.act.path if self.name == steps.COORDINATION else self._path()
        if path is None:
            return ""
        requested = carried_shifted(self.kept.get("RequestedCalendar", ""), path.offset)
        return f"<PathInformation>{self.paths.path(path)}{requested}</PathInformation>"

    def _path(self) -> Path:
        act = self.act
        if act.path or not act.sections:
            if path := act.path or act.route:
                return path
            raise ValueError(f"A {self.name} needs a path.")
        first, *others = act.sections
        if others:
            self.lose(f"there is room for one section, so {len(others)} more were left out")
        return Path((first.start, first.end), first.days, first.offset)

    def _sections(self) -> tuple[AffectedSection, ...]:
        act = self.act
        if act.sections or self.name not in (steps.CANCELED, steps.NOT_AVAILABLE):
            return act.sections
        path = self._path()
        return (AffectedSection(path.origin, path.destination, path.days, path.offset),)

    def sections(self) -> str:
        # These messages have parameters in their sections only.
        return "".join([self.paths.section(section, self.act.parameters) for section in self._sections()])

    def interruption(self) -> str:
        return self.kept.get("InterruptionInformation", "<InterruptionInformation/>")

    def parameters(self) -> str:
        return self.paths.parameters(self.act.parameters)

    def texts(self) -> str:
        return texts_xml([*self.act.texts, *(f"{each.code:d}: {each.text}" for each in self.act.problems)])

    def remarks(self) -> str:
        text = " ".join(self.act.texts)
        if len(text) > MAX_TEXT:
            self.lose(f"Remarks ends before {text[MAX_TEXT:][:120]!r}")
        return tagged("Remarks", text[:MAX_TEXT])

    def own_reference(self) -> str:
        stated = self.kept.get("InternalReferenceIdentifier", "")
        if stated and self.dialect in BEFORE_3_3:
            self.lose("InternalReferenceIdentifier was left out")
            return ""
        return stated

    def related_reference(self) -> str:
        return answers.related_reference_xml(self.act.answers)

    def cause(self) -> str:
        cause = self.act.answers
        return f"<ErrorCauseReference>{answers.reference_xml(cause)}</ErrorCauseReference>" if cause else ""

    def errors(self) -> str:
        return answers.errors_xml(self.act)

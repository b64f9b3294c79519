"""Who sent what, read before anything is known to be valid."""

from contextlib import suppress
from datetime import UTC, datetime, tzinfo
from itertools import islice
from typing import Any, NamedTuple

from gateway.domain.acts import Contact, Identifier, Reference, Step
from gateway.domain.calendar import BRUSSELS
from gateway.safe_xml import Element
from gateway.taf import steps
from gateway.taf.operation_names import OPERATIONS, TCR_RESPONSE
from gateway.taf.report import name_of
from gateway.taf.values import fields_of, identifier_in, is_well_formed, sent_at_in, text_of

# Stands in a reference for a MessageDateTime that could not be read.
UNKNOWN_TIME = datetime(1970, 1, 1, tzinfo=UTC)
# Nothing has been validated yet, so the work must not grow with what a partner sends.
_MOST = 100


class Header(NamedTuple):
    name: str
    type: str
    version: str
    identifier: str
    sent_at: datetime | None
    sender: str
    recipient: str
    ids: tuple[Identifier, ...]

    @property
    def reference(self) -> Reference:
        type = self.type or (steps.MESSAGE_TYPES | OPERATIONS).get(self.name, "")
        return Reference(type, self.identifier, self.sent_at or UNKNOWN_TIME, self.version)

    @property
    def is_answer(self) -> bool:
        """A receipt, an error or a response, which is never answered."""
        return self.name in (steps.RECEIPT, steps.ERROR, TCR_RESPONSE)

    @property
    def is_operational(self) -> bool:
        """It is about a restriction or a running train, and belongs to no dossier."""
        return self.name in OPERATIONS


def peek(root: Element, *, times: tzinfo | None = None) -> Header:
    """Never raises. What is missing is "", and a malformed identifier is left out."""
    found: dict[str, str] = {}
    planned: list[Element] = []
    children = root.iterchildren("{*}MessageHeader", "{*}Identifiers", "{*}PlannedTransportIdentifiers")
    for child in islice(children, _MOST):
        if name_of(child) == "MessageHeader":
            for part in (child, *islice(child.iterchildren("{*}MessageReference"), 1)):
                found = fields_of(part) | found
        else:
            planned += islice(child.iter("{*}PlannedTransportIdentifiers"), _MOST - len(planned))
    ids = []
    for element in planned:
        with suppress(KeyError, ValueError):
            ids.append(identifier_in(element))
    return Header(
        name_of(root),
        found.get("MessageType", ""),
        found.get("MessageTypeVersion", ""),
        found.get("MessageIdentifier", ""),
        sent_at_in(found.get("MessageDateTime", ""), times or BRUSSELS),
        _company(found.get("Sender", "")),
        _company(found.get("Recipient", "")),
        tuple(filter(is_well_formed, ids)),
    )


def _company(code: str) -> str:
    return code and code.rjust(4, "0")


def sketch(root: Element) -> dict[str, Any]:
    """Fields of the Act that a refused message may have meant: whether it applies for a path, and whom to mail."""
    stated = {name_of(child): child for child in islice(root, _MOST)}
    code = {
        name: text_of(stated[name]) for name in ("TypeOfRequest", "ProcessType", "TypeOfInformation") if name in stated
    }
    contact = (
        fields_of(stated["AdministrativeContactInformation"]) if "AdministrativeContactInformation" in stated else {}
    )
    is_change = code.get("TypeOfRequest") == str(steps.MODIFIES) or code.get("ProcessType") in steps.CHANGE_PROCESSES
    applies = name_of(root) == steps.REQUEST and code.get("TypeOfInformation", "").lstrip("0") in ("4", "19")
    return {
        "step": Step.REQUEST if applies and not is_change else Step.UPDATE,
        "process": steps.PROCESSES.get(code.get("ProcessType", "")),
        "contact": Contact(contact.get("Name", ""), contact.get("eMail", "")[:_MOST]),
    }

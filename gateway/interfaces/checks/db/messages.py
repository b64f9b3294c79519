"""The kind of message, its header and contact, and the form of answers and cancellations."""

from itertools import product as combinations

from gateway.interfaces.checks.db.reading import DB, is_about_works, is_request, ordering, parameters, product
from gateway.interfaces.checks.node import Node
from gateway.interfaces.checks.rule import (
    CANCELED,
    CONFIRMED,
    ERROR,
    OBJECT_INFO,
    RECEIPT,
    REFUSED,
    REQUEST,
    UPDATE_LINK,
    Faults,
    Rule,
    always,
    each_of,
    is_a,
    listed,
    matches,
    needs,
    never,
)

Triple = tuple[int | None, ...]

_MESSAGE_TYPES = {
    CANCELED: 2001,
    CONFIRMED: 2002,
    REFUSED: 2004,
    REQUEST: 2006,
    RECEIPT: 2007,
    UPDATE_LINK: 8500,
    OBJECT_INFO: 8501,
    ERROR: 9000,
}

_PATH_REQUESTS = {*combinations((1, 2), (2, 3), (4, 19)), *combinations((3,), (2, 3), (29,))}
_STUDIES = {(1, 1, 5), (2, 1, 5), (3, 1, 29)}
# Table 1, as MessageStatus, TypeOfRequest and TypeOfInformation.
_REQUESTS = {
    "TRA": _PATH_REQUESTS,
    "RVK": {triple for triple in _PATH_REQUESTS if triple[2] != 19},
    "KFB": {(1, 1, 5)},
    "FZB": _STUDIES,
    "FPS": _STUDIES,
}
_TRIPLES = {
    REQUEST: _PATH_REQUESTS | _STUDIES,
    CONFIRMED: set(combinations((1,), (2, 3), (17, 18))),
    REFUSED: set(combinations((1,), (2, 3), (25, 26, 27, 28))),
    CANCELED: {(1, 3, 32), (1, 3, 33)},
}
# Table 1 of annex 10.
_WORKS = {REQUEST: {(1, 3, 28)}, CONFIRMED: {(1, 3, 18)}, REFUSED: {(1, 3, 26)}}

_QUALIFIED = {
    ".//Timing": "TimingQualifierCode",
    "MessageHeader/Sender|MessageHeader/Recipient": "CI_InstanceNumber",
    ".//LocationSubsidiaryCode": "LocationSubsidiaryTypeCode",
}
_REFERENCE = "MessageHeader/MessageReference"
_CONTACT = "AdministrativeContactInformation"


def _triple(message: Node) -> Triple:
    return tuple(map(message.number, ("MessageStatus", "TypeOfRequest", "TypeOfInformation")))


def _written(triple: Triple) -> str:
    return "/".join("-" if part is None else str(part) for part in triple)


def _unknown_message(message: Node) -> Faults:
    if message.name not in _MESSAGE_TYPES:
        yield message, f"This is {message.name}."


def _wrong_message_type(message: Node) -> Faults:
    for node in message.all(f"{_REFERENCE}/MessageType"):
        if node.number() != _MESSAGE_TYPES[message.name]:
            yield node, f"{node.stated} {message.name} has {_MESSAGE_TYPES[message.name]}."


def _unknown_triple(message: Node) -> Faults:
    known = (_WORKS if is_about_works(message) else _TRIPLES).get(message.name, set())
    if (triple := _triple(message)) not in known:
        others = listed(map(_written, sorted(known))) or "none"
        yield message.nearest("TypeOfInformation"), f"This is {_written(triple)}, where {message.name} has {others}."


def _unsupported_product(message: Node) -> Faults:
    triple = _triple(message)
    for node in parameters(message, "marktProdukt"):
        if product(message) not in _REQUESTS:
            yield node, node.nearest("Value").stated
        elif triple in _TRIPLES[REQUEST] and triple not in _REQUESTS[product(message)]:
            yield node, f"{product(message)} cannot be ordered with {_written(triple)}."


def _not_marked_as_works(message: Node) -> Faults:
    if product(message) != "BAU":
        yield message, "marktProdukt is not BAU."


def _unprefixed(message: Node) -> Faults:
    for path, name in _QUALIFIED.items():
        for node in message.all(path):
            if name in node.element.attrib:
                yield node, f"{name} has no prefix."


def _further_sections(message: Node) -> Faults:
    for node in message.all("AffectedSection")[1:]:
        yield node, "This is a further AffectedSection."


RULES = (
    Rule(
        "message", 6064, "2; annex 2, 2.1",
        "DB takes only requests, answers to offers, cancellations, receipts, errors, ObjectInfo and UpdateLink.",
        "Do not send it. An objection to an offer is a PathDetailsRefused 27.",
        always, _unknown_message,
    ),
    Rule(
        "triple", 6064, "2.1.3, table 1; annex 10, 4.1",
        "MessageStatus, TypeOfRequest and TypeOfInformation together are a case that DB knows.",
        "State all three, in one of the combinations named.",
        is_a(*_TRIPLES), _unknown_triple,
    ),
    Rule(
        "error-status", 6064, "2.2.8",
        "An error has MessageStatus 1.", "Write 1.",
        is_a(ERROR), matches("MessageStatus", "1"),
    ),
    Rule(
        "product", 6068, "2.1.3, table 1; 3.14.5",
        "marktProdukt is TRA or RVK for a request, and KFB, FZB or FPS for a study.",
        "Name the product that fits TypeOfRequest and TypeOfInformation.",
        is_request, _unsupported_product,
    ),
    Rule(
        "works", 6001, "annex 10, 1.2",
        "A request with MessageRoutingID 45 is about works, and has the product BAU.",
        "Write BAU, or leave the routing id out.",
        lambda message: message.name == REQUEST and is_about_works(message), _not_marked_as_works,
    ),
    Rule(
        "message-type", 6087, "3.16.1",
        "MessageType is that of the message.", "Write the number named.",
        is_a(*_MESSAGE_TYPES), _wrong_message_type,
    ),
    Rule(
        "version", 6087, "3.2.2; annex 3, 1",
        "DB reads only version 3.5.0.0.", "Write the message in the sector's schema 3.5.0.0.",
        always, matches(f"{_REFERENCE}/MessageTypeVersion", r"3\.5\.0\.0"),
    ),
    Rule(
        "prefix", 6087, "annex 2, 2.3.2",
        "Attributes are in the message's namespace where the schema says so.",
        "Declare a prefix for the namespace, and put it before the attribute.",
        always, _unprefixed,
    ),
    Rule(
        "recipient", 6087, "annex 2, 2.2",
        f"The Recipient is {DB}.", f"Write {DB}.",
        always, matches("MessageHeader/Recipient", DB),
    ),
    Rule(
        "uuid", 6097, "annex 9",
        "MessageIdentifier is a UUID.", "Make a new UUID for each message, with its four hyphens.",
        always, matches(f"{_REFERENCE}/MessageIdentifier", r"(?i)[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}"),
    ),
    Rule(
        "contact", 6001, "3.3.2",
        "The contact has a name, a valid e-mail address and a phone number.", "State Name, eMail and PhoneNumber.",
        always,
        each_of(
            needs(_CONTACT, "Name", "eMail", "PhoneNumber"), matches(f"{_CONTACT}/eMail", r"|[^@\s]+@[^@\s.]+\.[^@\s]+")
        ),
    ),
    Rule(
        "whole-answer", 6087, "2.2.3, 2.2.4, 2.2.7",
        "An acceptance, a rejection or a receipt holds for the whole.", "Leave AffectedSection out.",
        ordering(CONFIRMED, REFUSED, RECEIPT), never("AffectedSection"),
    ),
    Rule(
        "revised-request", 6087, "2.2.3",
        "RevisedRequest is not to be used.", "Leave it out. Reject and order anew, or accept and modify.",
        ordering(REFUSED), never("RevisedRequest"),
    ),
    Rule(
        "reason-for-revision", 6001, "2.2.3",
        "A rejection that asks for revision gives its reason.", "Write it in the message's FreeTextField.",
        lambda message: message.name == REFUSED and message.number("TypeOfInformation") in (27, 28),
        needs(".", "FreeTextField"),
    ),
    Rule(
        "one-section", 6087, "2.2.5, 3.12.1",
        "A cancellation has one AffectedSection.", "Send a message for each section.",
        is_a(CANCELED), _further_sections,
    ),
)  # fmt: skip

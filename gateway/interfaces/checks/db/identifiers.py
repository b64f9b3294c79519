"""Identifiers of objects, the reasons for related ones, and the train's number."""

from gateway.interfaces.checks.db.reading import DB, MODIFICATION, NEW, is_request, ordering, place, product
from gateway.interfaces.checks.node import PATH, PLANNED, RELATED, RUN, Node
from gateway.interfaces.checks.rule import (
    CANCELED,
    CONFIRMED,
    ERROR,
    REFUSED,
    REQUEST,
    Condition,
    Faults,
    Rule,
    is_a,
    matches,
    needs,
    needs_identifiers,
    never,
)

# A receipt or an error only repeats the identifiers that it got.
_names_objects = ordering(REQUEST, CONFIRMED, REFUSED, CANCELED)

# The reasons that are limited, and when a railway may give them.
_REASONS: dict[str, Condition] = {
    **dict.fromkeys(("1002", "1003", "1008", "1013", "5001"), lambda _: False),
    "1010": lambda message: message.name == REQUEST and message.number("TypeOfRequest") == NEW,
    "DE05": lambda message: message.number("TypeOfInformation") == 19,
}


def _modifies(message: Node) -> bool:
    return is_request(message) and message.number("TypeOfRequest") == MODIFICATION


def _is_about_a_path(message: Node) -> bool:
    starts_modification = _modifies(message) and message.number("MessageStatus") == 1
    return starts_modification or ordering(CONFIRMED, REFUSED, CANCELED)(message)


def _repeated(message: Node) -> Faults:
    for type in ("TR", "RO", "PR", "PA"):
        for node in message.identifiers(type)[1:]:
            yield node, f"This is a second {type}."


def _wrong_variant(message: Node) -> Faults:
    for type in ("TR", "RO", "PR"):
        for node in message.identifiers(type):
            if (node.value("Variant") == "00") != (type == "TR"):
                yield node.nearest("Variant"), f"The {type}'s {node.nearest('Variant').stated}"


def _foreign_path(message: Node) -> Faults:
    for node in message.identifiers("PA"):
        if node.value("Company") != DB:
            yield node.nearest("Company"), f"The PA's {node.nearest('Company').stated}"


def _other_company(message: Node) -> Faults:
    companies = [node.nearest("Company") for node in message.identifiers("PR")]
    applicants = [node for location in message.all(PATH)[:1] for node in location.all("ResponsibleApplicant")]
    for sender in message.all("MessageHeader/Sender"):
        for node in (*companies, *applicants):
            if node.text != sender.text:
                yield node, f"{node.stated} {sender.stated}"


def _wrong_reason(message: Node) -> Faults:
    for node in message.all("Identifiers/ReasonOfReference"):
        if node.text in _REASONS and not _REASONS[node.text](message):
            yield node, node.stated


def _no_train_number(message: Node) -> Faults:
    is_international = len({place(location)[0] for location in message.all(RUN)}) > 1
    if is_international or _modifies(message) or product(message) in ("FZB", "FPS"):
        for first in message.all(PATH)[:1]:
            yield from needs(".", "OperationalTrainNumber")(first)


def _second_train_number(message: Node) -> Faults:
    numbers = message.all(f"{PATH}/OperationalTrainNumber")
    yield from ((node, node.stated) for node in numbers if node.text != numbers[0].text)


RULES = (
    Rule(
        "request-identifiers", 6001, "2.2.1",
        "A request has a TR, an RO and a PR.", "Add it to PlannedTransportIdentifiers.",
        is_request, needs_identifiers("TR", "RO", "PR"),
    ),
    Rule(
        "path-identifier", 6001, "2.1.3, 2.2.3 to 2.2.5",
        "An answer, a cancellation or a modification names its path.", "Add DB's PA to PlannedTransportIdentifiers.",
        _is_about_a_path, needs_identifiers("PA"),
    ),
    Rule(
        "path-of-db", 6001, "3.4.1",
        "A planned PA is one that DB has given.", "Use the PA of DB's offer. A PaP goes among the related identifiers.",
        _names_objects, _foreign_path,
    ),
    Rule(
        "study-case", 6001, "3.4.2",
        "A request for the product FPS has a CR.", "Add the CR that groups the study's requests.",
        lambda message: is_request(message) and product(message) == "FPS", needs_identifiers("CR"),
    ),
    Rule(
        "error-identifiers", 6001, "2.2.8",
        "An error repeats the identifiers of the message that it answers.", "Copy them unchanged.",
        is_a(ERROR), needs(".", "PlannedTransportIdentifiers"),
    ),
    Rule(
        "identifier-once", 6001, "3.4.1",
        "TR, RO, PR and PA are each planned at most once.", "Move the others to RelatedPlannedTransportIdentifiers.",
        _names_objects, _repeated,
    ),
    Rule(
        "variant", 6001, "3.4.1",
        "The TR has variant 00, and an RO or PR has another.", "Write 00 for the TR, and count the others from 01.",
        _names_objects, _wrong_variant,
    ),
    Rule(
        "start-date", 6001, "3.4.1",
        "Identifiers have no StartDate in planning.", "Leave it out.",
        _names_objects, never(f"{PLANNED}/StartDate|{RELATED}/StartDate"),
    ),
    Rule(
        "one-company", 6079, "3.8.2; annex 9",
        "Sender, the PR's company and ResponsibleApplicant are one company.", "Write the applicant in all three.",
        _names_objects, _other_company,
    ),
    Rule(
        "reason", 6001, "3.16.1",
        "Reason 1010 is only for a first request, and DE05 only for type 19. "
        "1002, 1003, 1008, 1013 and 5001 are not a railway's to give.",
        "Give another reason, or leave the related identifier out.",
        _names_objects, _wrong_reason,
    ),
    Rule(
        "train-number", 6001, "3.8.2",
        "An international train, a modification and the products FZB and FPS have a train number.",
        "State it at the first location of PathInformation.",
        is_request, _no_train_number,
    ),
    Rule(
        "cancelled-train-number", 6001, "3.8.2, 3.12.2",
        "A cancellation has the train number.", "State that of the booked path in OperationalTrainNumberIdentifier.",
        is_a(CANCELED), needs("AffectedSection", "OperationalTrainNumberIdentifier/OperationalTrainNumber"),
    ),
    Rule(
        "train-number-form", 6001, "3.8.2, 3.12.2",
        "A train number has one to six digits.", "Write digits only.",
        _names_objects,
        matches(
            f"{PATH}//OperationalTrainNumber|{PATH}//AssociatedAttachedOTN|AffectedSection//OperationalTrainNumber",
            r"\d{1,6}",
        ),
    ),
    Rule(
        "one-train-number", 6001, "annex 3, 2",
        "The train number does not change within a request.", "Send a request of its own for each number.",
        is_request, _second_train_number,
    ),
)  # fmt: skip

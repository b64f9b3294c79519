"""What PCS takes from a leading IM, and the form of the requests that it sends to one.

"TTR" is RNE's TTR IT Landscape Technical Specification v3.0, and "PCS pages" are those on docs.rne.eu. PCS's own
codes for these faults are not known, so the codes are ours.
"""

from gateway.interfaces.checks.node import PATH, PLANNED, RELATED, Node
from gateway.interfaces.checks.rule import (
    CANCELED,
    COORDINATION,
    DETAILS,
    ERROR,
    NOT_AVAILABLE,
    RECEIPT,
    REQUEST,
    Faults,
    Rule,
    is_a,
    listed,
    matches,
    needs,
    needs_identifiers,
)

_RELEASE, _DRAFT_OFFER, _FINAL_OFFER, _NO_ALTERNATIVE, _CLOSE = 7, 9, 16, 21, 31
_DRAFT_LIGHTS = (8, 42, 43)
_FINAL_LIGHTS = (13, 14, 15)
_RED = (43, 15)
_MODIFICATION = 3
# ProcessType: late, ad hoc and modification.
_WITHOUT_DRAFT = (1, 2, 5)
# ProcessType: modification, alteration and cancellation.
_CHANGES = (5, 6, 10)

_PUBLISHED = {
    COORDINATION: (_RELEASE, *_DRAFT_LIGHTS, *_FINAL_LIGHTS, _NO_ALTERNATIVE, _CLOSE),
    DETAILS: (_DRAFT_OFFER, _FINAL_OFFER),
    NOT_AVAILABLE: (_NO_ALTERNATIVE,),
}
# No source shows a one-stop shop's own messages: pre-booking, alternative PaP, alteration and cancellation.
_ASSUMED = {DETAILS: (6, 10, 24, 32, 33), NOT_AVAILABLE: (23, 65), CANCELED: (32, 33)}
_TYPES = {name: sorted((*_PUBLISHED.get(name, ()), *_ASSUMED.get(name, ()))) for name in _PUBLISHED | _ASSUMED}

_is_taken = is_a(*_TYPES)
_RNE = "3178"


def _is_its_request(message: Node) -> bool:
    parties = message.value("MessageHeader/Sender"), message.value("MessageHeader/Recipient")
    return message.name == REQUEST and parties[0] == _RNE != parties[1]


def _is_of_a_dossier(message: Node) -> bool:
    return _is_taken(message) or _is_its_request(message)


def _type(message: Node) -> int | None:
    return message.number("TypeOfInformation")


def _is_about_a_territory(message: Node) -> bool:
    return _is_of_a_dossier(message) and not (message.name == COORDINATION and _type(message) in (_RELEASE, _CLOSE))


def _is_about_a_path(message: Node) -> bool:
    if message.name == COORDINATION:
        # A modification that cannot be built has no path. Its PathInformation only says which one is meant.
        return message.has("PathInformation") and _type(message) != _NO_ALTERNATIVE
    return _type(message) in _PUBLISHED.get(message.name, ())


def _requests(message: Node) -> list[Node]:
    return message.identifiers("PR") or message.identifiers("PR", RELATED)


def _this_message(message: Node) -> Faults:
    yield message, f"This is {message.name}."


def _unknown_type(message: Node) -> Faults:
    if _type(message) not in _TYPES[message.name]:
        fact = f"TypeOfInformation is {_type(message)}, where {message.name} has {listed(_TYPES[message.name])}."
        yield message.nearest("TypeOfInformation"), fact


def _type_of_another_process(message: Node) -> Faults:
    type, modifies = _type(message), message.number("TypeOfRequest") == _MODIFICATION
    has_no_draft = modifies or message.number("ProcessType") in _WITHOUT_DRAFT
    if type in (*_DRAFT_LIGHTS, _DRAFT_OFFER) and has_no_draft:
        yield message.nearest("TypeOfInformation"), f"Type {type} stands in a process without a draft offer."
    if type == _NO_ALTERNATIVE and message.name == COORDINATION and not modifies:
        yield message.nearest("TypeOfInformation"), f"Type {type} stands outside a modification."


def _unmarked_change(message: Node) -> Faults:
    if message.number("TypeOfRequest") == _MODIFICATION and message.number("ProcessType") not in (None, *_CHANGES):
        yield message.nearest("ProcessType"), f"TypeOfRequest is 3, and ProcessType is {message.number('ProcessType')}."


def _no_request(message: Node) -> Faults:
    if not _requests(message):
        yield message.nearest("Identifiers"), "There is no PR identifier."


def _several_objects(message: Node) -> Faults:
    if paths := message.identifiers("PA", PLANNED):
        for node in (*paths[1:], *_requests(message)[1:]):
            yield node, f"This is a second {node.value('ObjectType')}."


def _several_territories(message: Node) -> Faults:
    # The last location names who takes over there.
    stretch = message.all(PATH)[:-1]
    for role in ("ResponsibleIM", "ResponsibleApplicant"):
        named = [node for location in stretch for node in location.all(role)]
        if other := next((node for node in named if node.text != named[0].text), None):
            yield other, f"{role} changes within the path."


RULES = (
    Rule(
        "no-receipt-or-error", 7901, "TTR 1.11.9.11",
        "PCS takes neither receipts nor errors.", "Do not send it. To reject a dossier, set the red light.",
        is_a(RECEIPT, ERROR), _this_message,
    ),
    Rule(
        "message", 7902, "TTR 1.11.9",
        f"From an IM, PCS takes only {listed(_TYPES)}.", "Send one of these.",
        lambda message: message.name not in (*_TYPES, RECEIPT, ERROR) and not _is_its_request(message), _this_message,
    ),
    Rule(
        "recipient", 7903, "TTR 1.11.9.7; PCS pages",
        "The Recipient is RNE, 3178.", "Write 3178, also where the message is meant for an applicant.",
        lambda message: not _is_its_request(message), matches("MessageHeader/Recipient", _RNE),
    ),
    Rule(
        "status", 7904, "TTR 1.11.9.8; PCS pages",
        "MessageStatus is always 1.", "Write 1. A path is changed by sending its PA again.",
        _is_of_a_dossier, matches("MessageStatus", "1"),
    ),
    Rule(
        "type", 7905, "TTR 1.11.9.8; PCS pages",
        "TypeOfInformation is one that PCS knows for this message.",
        "Send paths and lights as PathCoordination, and the offer as PathDetails. Send nothing for a booking.",
        _is_taken, _unknown_type,
    ),
    Rule(
        "process", 7906, "TTR 1.11.9.8; PCS pages",
        "Types 8, 9, 42 and 43 are not for late or ad hoc requests or modifications. "
        "PathCoordination 21 is only for modifications.",
        "Without a draft offer, use 13, 14 and 15 for yellow, green and red, and 16 for the offer.",
        is_a(COORDINATION, DETAILS), _type_of_another_process,
    ),
    Rule(
        "change", 7906, "PCS pages",
        "A message about a change has no other ProcessType than that change's.",
        "Write 5 for a modification, 6 for an alteration and 10 for a cancellation.",
        _is_taken, _unmarked_change,
    ),
    Rule(
        "dossier", 7907, "TTR 1.11.9.1",
        "Every message names the dossier's CR and TR.", "Send both back as they came.",
        _is_of_a_dossier, needs_identifiers("CR", "TR"),
    ),
    Rule(
        "sub-path", 7907, "TTR 1.11.9.8",
        "A path or a light names a PR.", "Add the PR of the sub-path. For a light, any PR of the territory will do.",
        _is_about_a_territory, _no_request,
    ),
    Rule(
        "path", 7907, "TTR 1.11.9.8",
        "A path that is sent, offered or deleted has a PA.", "Add the path's PA as a planned identifier.",
        _is_about_a_path, needs_identifiers("PA"),
    ),
    Rule(
        "one-path-one-request", 7908, "TTR 1.11.9.7",
        "A message is about one PA, and one PA never answers two PRs.", "Send a path of its own for each PR.",
        _is_taken, _several_objects,
    ),
    Rule(
        "territory", 7909, "TTR 1.11.9.7; PCS pages",
        "A path lies in one territory: one applicant with one IM.", "Cut the run, and send each sub-path by itself.",
        _is_of_a_dossier, _several_territories,
    ),
    Rule(
        "reason-for-red", 7910, "TTR 1.11.9.8",
        "A red light has a reason.", "Write it in the message's FreeTextField.",
        lambda message: message.name == COORDINATION and _type(message) in _RED, needs(".", "FreeTextField"),
    ),
)  # fmt: skip

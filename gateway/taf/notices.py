"""Messages that only inform: ObjectInfo, UpdateLink, and DB InfraGO's consultations on works.

Only the header, the identifiers and the texts are read. A consultation need not be valid against the schema, and its
times may run backwards (DB's annex 2, 3.3, and annex 10).
"""

from contextlib import suppress
from datetime import tzinfo
from itertools import islice

from gateway.domain.acts import Act, Identifier, Relation, Step
from gateway.domain.errors import Code
from gateway.safe_xml import Element
from gateway.taf import steps
from gateway.taf.carried import tagged
from gateway.taf.dialects import NAMESPACES
from gateway.taf.header import peek
from gateway.taf.report import Report, name_of, namespace_of
from gateway.taf.texts import MAX_TEXT
from gateway.taf.values import fields_of, identifier_in, is_well_formed, text_of

ABOUT_OBJECTS = ("ObjectInfoMessage", "UpdateLinkMessage")

# Any other partner may have agreed on this routing id for its ordinary messages.
_DB, _WORKS_ROUTING = "0080", "45"
_WORKS_PRODUCT = {"Name": "marktProdukt", "Value": "BAU"}
_STAGES = {"9": "a draft", "45": "a draft", "29": "called off"}
_TEXTS = ("{*}FreeTextField", "{*}InterruptionDescription")
# Nothing has been validated, so the work must not grow with what a partner sends.
_MOST = 100


def notice_in(report: Report, times: tzinfo | None) -> Act | None:
    """The message as information, if it is one of these."""
    root, name = report.root, name_of(report.root)
    is_works = name in (steps.DETAILS, steps.NOT_AVAILABLE) and _is_about_works(root)
    if not (is_works or name in ABOUT_OBJECTS) or namespace_of(root) not in NAMESPACES:
        return None
    header = peek(root, times=times)
    stated = {"MessageIdentifier": header.identifier, "MessageDateTime": header.sent_at, "Sender": header.sender}
    if lacking := [element for element, value in stated.items() if not value]:
        report.error(Code.INVALID, root, f"The MessageHeader of this {name} has no usable {' or '.join(lacking)}.")
        raise report.refusal()
    code, routing = _number(root, "{*}TypeOfInformation"), _routing(root)
    title = f"Consultation on works: {_STAGES.get(code, f'type {code}')}." if is_works else f"{name}."
    texts = (text_of(each)[:MAX_TEXT] for each in islice(root.iter(*_TEXTS), _MOST))
    planned, related = _identifiers(root)
    return Act(
        step=Step.UPDATE,
        sender=header.sender,
        recipient=header.recipient,
        identifier=header.identifier,
        sent_at=header.sent_at,
        routing_id=int(routing) if routing else None,
        reference=header.reference,
        ids=tuple(planned),
        related=tuple(map(Relation, related)),
        modifies=is_works,
        texts=(title, *dict.fromkeys(filter(None, texts))),
        carried=(tagged("TypeOfInformation", code),) if is_works and code else (),
    )


def _number(holder: Element, path: str) -> str:
    """A code of up to two digits, or nothing."""
    text = (holder.findtext(path) or "").strip().lstrip("0")
    return text if text.isascii() and text.isdigit() and len(text) <= 2 else ""


def _routing(root: Element) -> str:
    return _number(root, "{*}MessageHeader/{*}MessageRoutingID")


def _is_about_works(root: Element) -> bool:
    if _routing(root) == _WORKS_ROUTING and peek(root).sender == _DB:
        return True
    return any(fields_of(each) == _WORKS_PRODUCT for each in root.iterchildren("{*}NetworkSpecificParameter"))


def _identifiers(root: Element) -> tuple[dict[Identifier, None], dict[Identifier, None]]:
    planned: dict[Identifier, None] = {}
    related: dict[Identifier, None] = {}
    for element in (each.getparent() for each in islice(root.iter("{*}ObjectType"), _MOST)):
        with suppress(KeyError, ValueError):
            if element is not None and is_well_formed(identifier := identifier_in(element)):
                (related if name_of(element).startswith("Related") else planned)[identifier] = None
    return planned, related

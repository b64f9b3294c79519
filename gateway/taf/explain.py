"""Says in plain sentences why the profile refused a message.

libxml2 stops at the first misplaced child of an element, and xmlschema goes on. It is slow to import and
to run, so it is used only after a refusal.
"""

import threading
from collections.abc import Iterator
from difflib import get_close_matches
from functools import cache
from itertools import islice
from typing import Any

import xmlschema

from gateway import safe_xml
from gateway.domain.errors import Code
from gateway.safe_xml import Element
from gateway.taf.report import MAX_PROBLEMS, Report, name_of, namespace_of, quoted

_XSI = "{http://www.w3.org/2001/XMLSchema-instance}"
_lock = threading.Lock()


def explain(report: Report, profile: str) -> None:
    with _lock:
        schema = _schema(profile)
        errors = islice(schema.iter_errors(report.root, use_location_hints=False), 3 * MAX_PROBLEMS)
        faulty = dict.fromkeys(error.elem for error in errors if isinstance(error.elem, Element))
    for element in faulty:
        type = _type_of(schema, report.root, element)
        for place, text in _faults(element, type) if type is not None else ():
            report.error(Code.INVALID, place, text)


@cache
def _schema(profile: str) -> Any:
    source: Any = safe_xml.parse(profile)
    return xmlschema.XMLSchema10(source, allow="none")


def _type_of(schema: Any, root: Element, element: Element) -> Any:
    parent = element.getparent()
    if element is root or parent is None:
        return schema.elements[name_of(element)].type
    declared = _children_of(_type_of(schema, root, parent)).get(str(element.tag))
    return None if declared is None else declared.type


def _children_of(type: Any) -> dict[str, Any]:
    """The declared children by tag, in their order."""
    if type is None or type.is_simple() or type.has_simple_content():
        return {}
    return {child.name: child for child in type.content.iter_elements() if child.name}


def _faults(element: Element, type: Any) -> Iterator[tuple[Element, str]]:
    name = name_of(element)
    attributes = {} if type.is_simple() else type.attributes
    for key, value in element.items():
        attribute = key.rpartition("}")[2][:80]
        if key in attributes:
            if not attributes[key].type.is_valid(value):
                yield element, f"{attribute} is {quoted(value)}, but must be {_wanted(attributes[key].type)}."
        elif key not in (_XSI + "schemaLocation", _XSI + "noNamespaceSchemaLocation"):
            yield element, f"{name} has an attribute {attribute}, which is not allowed there."
    if type.is_simple() or type.has_simple_content():
        simple = type if type.is_simple() else type.content
        if len(element):
            yield element, f"{name} holds the element {name_of(element[0])}, but must be {_wanted(simple)}."
        elif not simple.is_valid(element.text or ""):
            yield element, f"{name} is {quoted(element.text)}, but must be {_wanted(simple)}."
    elif declared := _children_of(type):
        for text in (element.text, *(child.tail for child in element)):
            if text and text.strip(" \t\r\n"):
                yield (
                    element,
                    f"{name} holds the text {quoted(text.strip() or text)}, but may hold only elements.",
                )
        yield from _misplaced(element, declared)


def _misplaced(parent: Element, declared: dict[str, Any]) -> Iterator[tuple[Element, str]]:
    name = name_of(parent)
    tags = {tag.rpartition("}")[2]: tag for tag in declared}
    # Members of a repeated group, such as a related identifier and its reason, take turns.
    repeated = {tag for tag, child in declared.items() if child.parent.max_occurs is None}
    rank = {tag: len(declared) if tag in repeated else n for n, tag in enumerate(declared)}
    counts = dict.fromkeys(declared, 0)
    previous = None
    for child in parent:
        tag, own = str(child.tag), name_of(child)
        if tag not in declared:
            meant = get_close_matches(own, tags, 1, 0.8)
            if own in tags:
                yield child, f"{own} is not in the message's namespace, {namespace_of(parent)}."
            else:
                yield child, f"{own} is not allowed in {name}." + "".join(f" Is {m} meant?" for m in meant)
            for each in meant:
                # It is not reported again as missing.
                counts[tags[each]] += declared[tags[each]].min_occurs > 0
            continue
        counts[tag] += 1
        if counts[tag] > 1 and declared[tag].max_occurs == 1 and tag not in repeated:
            yield child, f"{own} may stand only once in {name}."
        elif previous is not None and rank[tag] < rank[str(previous.tag)]:
            yield child, f"{own} must come before {name_of(previous)} in {name}."
        elif own == "ReasonOfReference" and (previous is None or not name_of(previous).startswith("Related")):
            yield child, f"{own} must follow a RelatedPlannedTransportIdentifiers."
        previous = child
    for own, tag in tags.items():
        least = 0 if tag in repeated else declared[tag].min_occurs
        if counts[tag] < least:
            several = f"{name} needs at least {least} of {own}, but has {counts[tag]}."
            yield parent, several if least > 1 else f"{name} lacks {own}, which is required."


def _wanted(simple: Any) -> str:
    return str(simple.annotation).strip() if simple.annotation is not None else "a text"

"""Compares two messages by meaning. Prefixes, layout, timestamps and generated identifiers do not count."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from difflib import SequenceMatcher
from itertools import zip_longest
from pathlib import Path

from lxml import etree

from gateway import taf
from gateway.queries.files import message_in
from gateway.safe_xml import Element
from gateway.testkit.messages.message import Message

_MESSAGE_IDENTIFIERS = ("MessageIdentifier", "RelatedIdentifier")
_TIMESTAMPS = ("MessageDateTime", "RelatedMessageDateTime")
_OBJECTS = ("PlannedTransportIdentifiers", "RelatedPlannedTransportIdentifiers")
# Elsewhere a leading zero may be part of a code.
_NUMBERS = re.compile(
    "LocationPrimaryCode|Offset|OffsetToReference|DwellTime|Train(Weight|Length|MaxSpeed)|ErrorCode|Severity"
    "|MessageStatus|TypeOf(Request|Information|Error)|TimetableYear"
)
_BOOLEANS = re.compile(r"\w+Harmonized|RevisedRequest")
_SCHEMA_INSTANCE = "{http://www.w3.org/2001/XMLSchema-instance}"
_NOTHING = "(nothing)"

# Maps an identifier in a file to the one that the system under test has generated in its place.
Aliases = dict[str, str]


@dataclass(frozen=True)
class Difference:
    xpath: str
    expected: str
    actual: str

    def __str__(self) -> str:
        expected, actual, at = self.expected, self.actual, ""
        if max(len(expected), len(actual)) > 90:
            same = next((n for n, (a, b) in enumerate(zip_longest(expected, actual)) if a != b), 0)
            start = max(same - 30, 0)
            expected, actual = (_excerpt(text, start) for text in (expected, actual))
            at = f", from character {same + 1}" if start else ""
        return f"at {self.xpath}{at}\n  expected  {expected}\n  actual    {actual}"


def _excerpt(text: str, start: int) -> str:
    return f"{'…' if start else ''}{text[start : start + 88]}{'…' if len(text) > start + 88 else ''}"


def differences(expected: Message | Path | bytes, actual: Message | Path | bytes) -> list[Difference]:
    """List the differences in meaning. The list is empty if the two messages mean the same."""
    return Comparison(_root(expected), _root(actual), {}).differences


def _root(message: Message | Path | bytes) -> Element:
    if isinstance(message, bytes):
        return message_in(message)
    return (Message.load(message) if isinstance(message, Path) else message).root


class Comparison:
    """A PR or PA that the sender issued may have any Core and Variant, but must then keep them."""

    def __init__(self, expected: Element, actual: Element, aliases: Mapping[str, str]) -> None:
        header = taf.peek(expected)
        self._sender = header.sender
        self.aliases = dict(aliases)
        self.differences = list(self._compare(expected, actual, f"/{_name(expected)}"))
        self.aliases[header.identifier] = taf.peek(actual).identifier

    def _compare(self, expected: Element, actual: Element, xpath: str) -> Iterator[Difference]:
        name = _name(expected)
        if expected.tag != actual.tag:
            shown = _name if name != _name(actual) else _in_namespace
            yield Difference(xpath, shown(expected), shown(actual))
            return
        wanted, found = _attributes(expected), _attributes(actual)
        for key in sorted(wanted.keys() | found.keys()):
            if wanted.get(key) != found.get(key):
                yield Difference(f"{xpath}/@{key}", wanted.get(key, _NOTHING), found.get(key, _NOTHING))
        if name in _MESSAGE_IDENTIFIERS + _TIMESTAMPS:
            return
        if _value(expected) != _value(actual):
            yield Difference(xpath, _text(expected) or _NOTHING, _text(actual) or _NOTHING)
        generated = name in _OBJECTS and self._is_alias(expected, actual)
        for one, other in _paired(list(expected), list(actual)):
            if one is not None and other is not None:
                if not (generated and _name(one) == _name(other) in ("Core", "Variant")):
                    yield from self._compare(one, other, _below(xpath, one))
            elif one is not None:
                yield Difference(_below(xpath, one), _summary(one), _NOTHING)
            elif other is not None:
                yield Difference(_below(xpath, other), _NOTHING, _summary(other))

    def _is_alias(self, expected: Element, actual: Element) -> bool:
        wanted, found = _object(expected), _object(actual)
        type, company, *_ = wanted.split(" ")
        if type not in ("PR", "PA") or company != self._sender or not found.startswith(f"{type} {company} "):
            return False
        if wanted not in self.aliases and found in self.aliases.values():
            return False
        return self.aliases.setdefault(wanted, found) == found


def with_aliases(message: Message, aliases: Mapping[str, str]) -> Message:
    """Replace the identifiers in a message from a file by those that the system under test has generated."""
    copy = message.copy()
    for element in copy.root.iter(*(f"{{*}}{name}" for name in _OBJECTS)):
        if (alias := aliases.get(_object(element))) not in (None, _object(element)):
            for name, value in zip(("Core", "Variant"), str(alias).split(" ")[2:], strict=False):
                for part in element.iterchildren(f"{{*}}{name}"):
                    part.text = value
    for element in copy.find("ErrorCauseReference/MessageReference/MessageIdentifier") + copy.find("RelatedIdentifier"):
        element.text = aliases.get(_text(element), element.text)
    return copy


def _object(element: Element) -> str:
    parts = ("ObjectType", "Company", "Core", "Variant")
    return " ".join((element.findtext(f"{{*}}{name}") or "").strip() for name in parts)


def _paired(expected: list[Element], actual: list[Element]) -> Iterator[tuple[Element | None, Element | None]]:
    """Pair the elements so that one extra or missing element does not make all later ones differ."""
    wanted, found = [_label(each) for each in expected], [_label(each) for each in actual]
    if wanted == found:
        yield from zip(expected, actual, strict=True)
        return
    for _, start, end, other_start, other_end in SequenceMatcher(None, wanted, found, False).get_opcodes():
        for one, other in zip_longest(expected[start:end], actual[other_start:other_end]):
            if one is None or other is None or _name(one) == _name(other):
                yield one, other
            else:
                yield from ((one, None), (None, other))


def _label(element: Element) -> tuple[str, str]:
    key = next(element.iterchildren("{*}LocationPrimaryCode", "{*}ObjectType"), None)
    return _name(element), "" if key is None else _value(key)


def _name(element: Element) -> str:
    return etree.QName(element).localname


def _in_namespace(element: Element) -> str:
    namespace = etree.QName(element).namespace
    return f"{_name(element)} in {f'the namespace {namespace}' if namespace else 'no namespace'}"


def _below(xpath: str, child: Element) -> str:
    before = sum(1 for _ in child.itersiblings(f"{{*}}{_name(child)}", preceding=True))
    alone = not before and next(child.itersiblings(f"{{*}}{_name(child)}"), None) is None
    return f"{xpath}/{_name(child)}" + ("" if alone else f"[{before + 1}]")


def _attributes(element: Element) -> dict[str, str]:
    """An attribute is named by its local name only if it is in its element's namespace."""
    own = f"{{{etree.QName(element).namespace}}}"
    return {
        key.removeprefix(own) if key.startswith("{") else f"{key} (in no namespace)": value.strip()
        for key, value in element.attrib.items()
        if not key.startswith(_SCHEMA_INSTANCE)
    }


def _text(element: Element) -> str:
    return " ".join(" ".join([element.text or "", *(child.tail or "" for child in element)]).split())


def _value(element: Element) -> str:
    text, name = _text(element), _name(element)
    if _NUMBERS.fullmatch(name) and re.fullmatch(r"[-+]?[0-9]+(\.[0-9]*)?", text):
        return repr(float(text) + 0.0)
    return {"1": "true", "0": "false"}.get(text, text) if _BOOLEANS.fullmatch(name) else text


def _summary(element: Element) -> str:
    return f"<{_name(element)}> {' '.join(' '.join(element.itertext()).split())}".strip()

"""What the gateway does not interpret, as the strings in the domain's `carried` fields.

These are stored with dossiers, so every later release must read them. Each is one XML element in the shape
of version 3.5, without namespace or indentation. The prefix `t` marks a qualified attribute.
"""

import re
from collections.abc import Iterable

from gateway.domain.errors import Code
from gateway.safe_xml import Element
from gateway.taf.report import Report, name_of
from gateway.taf.schema import QUALIFIED_ATTRIBUTES

# Space is part of these values. Around any other it is padding.
_VERBATIM = frozenset(
    {"FreeTextField", "InterruptionDescription", "Address", "TrainActivityType", "HazardIdentificationNumber"}
)
# All their children are optional, so indentation may be all that they hold.
_MAY_BE_EMPTY = frozenset(
    {
        "TypeofService",
        "DangerousGoodsIndication",
        "CombinedTrafficLoadProfile",
        "InterruptionInformation",
        "TimingAtLocation",
    }
)
# The writer finds its way in carried train data by these, so the profile's laxity must not hide one deeper.
_NEVER_INSIDE = frozenset(
    {
        "PlannedTrainTechnicalData",
        "ExceptionalGaugingIdent",
        "DangerousGoodsIndication",
        "CombinedTrafficLoadProfile",
    }
)
_FORBIDDEN = "\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff"
_SPECIAL = re.compile(f"[&<>\r{_FORBIDDEN}]")
_ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", "\r": "&#13;"}
_NAME = re.compile(r"<([^ />]+)")


def escaped(text: str) -> str:
    """A character that XML cannot hold becomes the replacement character."""
    if not _SPECIAL.search(text):
        return text
    return _SPECIAL.sub(lambda found: _ESCAPES.get(found[0], "\ufffd"), text)


def tagged(name: str, text: str) -> str:
    """An element with a text, or nothing if there is no text."""
    return f"<{name}>{text if text.isalnum() else escaped(text)}</{name}>" if text else ""


def fragment(element: Element, report: Report, above: tuple[str, ...] = ()) -> str:
    """`above` names the carried elements around it."""
    tag, text = str(element.tag), element.text or ""
    name = tag.removeprefix(report.own)
    if name == tag:
        fault = f"{name_of(element)} is not in the message's namespace, {report.own[1:-1]}."
    elif name in above or (above and name in _NEVER_INSIDE):
        fault = f"{name} is not allowed in {above[-1]}."
    elif len(element) and (text.strip() or any(child.tail and child.tail.strip() for child in element)):
        fault = f"{name} holds text between its elements, which is not allowed."
    else:
        if len(element):
            inside = "".join([fragment(child, report, (*above, name)) for child in element])
        elif name in _VERBATIM:
            inside = escaped(text)
        else:
            inside = escaped(text.strip() or ("" if name in _MAY_BE_EMPTY else text))
        return f"<{name}{_attributes(element, report) if element.attrib else ''}>{inside}</{name}>"
    report.error(Code.INVALID, element, fault)
    return ""


def attribute(element: Element, name: str, report: Report) -> str:
    """The value of an attribute that belongs in the message's namespace, with or without its prefix."""
    qualified, bare = element.get(report.own + name), element.get(name)
    if bare is None:
        return (qualified or "").strip()
    report.unprefixed(element, name)
    if qualified is not None and qualified.strip() != bare.strip():
        text = f"{name} is {qualified[:20]!r} with a prefix and {bare[:20]!r} without one. State it once."
        report.error(Code.CONTRADICTORY, element, text)
    return bare.strip()


def _attributes(element: Element, report: Report) -> str:
    out = ""
    for name in dict.fromkeys(key.removeprefix(report.own) for key in element.attrib):
        if name in QUALIFIED_ATTRIBUTES:
            value = escaped(attribute(element, name, report)).replace('"', "&quot;")
            out += f' t:{name}="{value}"'
        elif "XMLSchema-instance}" not in name:
            text = f"{name_of(element)} has an attribute {name.rpartition('}')[2]}, which is not allowed there."
            report.error(Code.INVALID, element, text)
    return out


def by_name(fragments: Iterable[str]) -> dict[str, str]:
    """Fragments of one name joined, so that a writer can put each where its schema wants it."""
    found: dict[str, str] = {}
    for each in fragments:
        if name := _NAME.match(each):
            found[name[1]] = found.get(name[1], "") + each
    return found


def value_in(fragment: str, name: str) -> str:
    """The text, still escaped, of the first element of that name."""
    return fragment.partition(f"<{name}>")[2].partition("<")[0]

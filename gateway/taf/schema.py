"""Validation against our profile, and against the official schemas where the user holds them."""

import re
import threading
from collections.abc import Collection
from copy import deepcopy
from functools import cache
from pathlib import Path

from lxml import etree

from gateway import safe_xml
from gateway.domain.errors import Code, GatewayError
from gateway.resources import XSD
from gateway.safe_xml import Element
from gateway.taf.dialects import FAMILY, NAMESPACES, VERSIONS
from gateway.taf.operation_names import OPERATIONS
from gateway.taf.report import MAX_PROBLEMS, Report, name_of, namespace_of, quoted
from gateway.taf.steps import MESSAGE_TYPES

QUALIFIED_ATTRIBUTES = ("TimingQualifierCode", "CI_InstanceNumber", "LocationSubsidiaryTypeCode")

# xmlschema is slow, so a larger message is explained in libxml2's words.
_MAX_ELEMENTS_EXPLAINED = 5_000
# The longest freight runs pass about a thousand timing points.
MAX_LOCATIONS = 2_000
# The work on a message grows with the square of its longest list, of children or of attributes.
MAX_CHILDREN = 2_500
_SIZE = etree.XPath("count(descendant-or-self::*)")
_CROWDED = etree.XPath("descendant-or-self::*/@*[9]/..")
_TARGET = re.compile(rb"""targetNamespace\s*=\s*["']([^"']+)""")


class _Schema:
    def __init__(self, source: Element) -> None:
        self._schema = etree.XMLSchema(source)
        # Threads that share a schema would mix their error logs.
        self._lock = threading.Lock()

    def faults(self, root: Element) -> list[tuple[str, str]]:
        """Each as libxml2's path and message."""
        with self._lock:
            if self._schema.validate(root):
                return []
            return [(entry.path or "", entry.message) for entry in self._schema.error_log]


def is_supported(report: Report, names: Collection[str] = MESSAGE_TYPES) -> bool:
    """Whether the root is one of these messages, in a version that we read."""
    name, namespace = name_of(report.root), namespace_of(report.root)
    wanted = f"Versions {VERSIONS[0]} to {VERSIONS[-1]} are read, in a namespace such as {FAMILY}{VERSIONS[-1]}."
    if name in OPERATIONS and name not in names:
        text = f"{name} is no path message, and only those can be used here."
    elif name not in names:
        text = f"{name} is not a supported message. These are: {', '.join(sorted(MESSAGE_TYPES | OPERATIONS))}."
    elif namespace in NAMESPACES:
        return True
    elif namespace.startswith(FAMILY):
        text = f"TAF TSI version {quoted(namespace.removeprefix(FAMILY))} is not supported. {wanted}"
    elif namespace:
        text = f"The namespace {namespace[:100]!r} is not that of TAF TSI. {wanted}"
    else:
        text = f"{name} has no namespace, so its version is unknown. {wanted}"
    report.error(Code.INVALID, report.root, text)
    return False


def check_profile(report: Report) -> None:
    namespace, operations = namespace_of(report.root), name_of(report.root) in OPERATIONS
    size = _SIZE(report.root)
    _refuse_excess(report, size)
    faults = _profile(namespace, operations).faults(report.root)
    if not faults:
        return
    report.damaged = True
    if size <= _MAX_ELEMENTS_EXPLAINED:
        from gateway.taf.explain import explain

        explain(report, profile_source(namespace, operations))
    if not report.errors:
        _tell(report, faults, "The message is not valid")


def _refuse_excess(report: Report, size: int) -> None:
    if size > MAX_CHILDREN and len(longest := max(report.root.iter(), key=len)) > MAX_CHILDREN:
        text = f"{name_of(longest)} holds {len(longest)} elements. At most {MAX_CHILDREN} are supported"
        report.error(Code.INVALID, longest, f"{text}, and {MAX_LOCATIONS} locations in a path.")
    for crowded in _CROWDED(report.root):
        text = f"{name_of(crowded)} has {len(crowded.attrib)} attributes, far more than TAF TSI defines."
        report.error(Code.INVALID, crowded, text)
    if report.errors:
        raise report.refusal()


def check_official(report: Report, folder: Path) -> None:
    """ERA's schema and the sector's share a namespace, so either may accept the message."""
    namespace = namespace_of(report.root)
    files = [file for file in _official_files(folder).get(namespace, []) if _may_judge(file, name_of(report.root))]
    if not files:
        return
    tidy = _tidied(report.root, namespace)
    if all(_official(file).faults(tidy) for file in files):
        _tell(report, _official(files[0]).faults(tidy), f"The official schema {files[0].name} refuses this")


@cache
def _may_judge(file: Path, message: str) -> bool:
    """ERA's schemas lack the messages about restrictions."""
    return message not in OPERATIONS or f'name="{message}"'.encode() in file.read_bytes()


@cache
def profile_source(namespace: str, operations: bool = False) -> str:
    text = (XSD / "profile.xsd").read_text(encoding="utf-8")
    if operations:
        more = (XSD / "operations.xsd").read_text(encoding="utf-8").partition('"qualified">')[2]
        text = text.rpartition("</xs:schema>")[0] + more
    return text.replace("<xs:schema ", f'<xs:schema targetNamespace="{namespace}" xmlns="{namespace}" ', 1)


@cache
def _profile(namespace: str, operations: bool = False) -> _Schema:
    return _Schema(safe_xml.parse(profile_source(namespace, operations)))


@cache
def _official_files(folder: Path) -> dict[str, list[Path]]:
    """The schemas that define path messages, by namespace, the sector's first."""
    files: dict[str, list[Path]] = {}
    for file in sorted(folder.rglob("*.xsd"), key=lambda file: ("sector" not in file.name, file)):
        source = file.read_bytes()
        if b'name="PathRequestMessage"' in source and (target := _TARGET.search(source)):
            files.setdefault(target[1].decode(errors="replace"), []).append(file)
    if not files.keys() & NAMESPACES:
        raise GatewayError(
            f"{folder} holds no TAF TSI schema of versions {VERSIONS[0]} to {VERSIONS[-1]}. "
            "Name the folder with taf_cat_complete.xsd or taf_cat_complete_sector.xsd."
        )
    return files


@cache
def _official(file: Path) -> _Schema:
    try:
        source = safe_xml.parse(file.read_bytes())
        # Its includes lie beside it.
        source.getroottree().docinfo.URL = file.resolve().as_uri()
        return _Schema(source)
    except (safe_xml.Unreadable, etree.XMLSchemaParseError) as error:
        raise GatewayError(f"The official schema {file} cannot be loaded: {error}") from None


def _tidied(root: Element, namespace: str) -> Element:
    """A copy without the liberties that we allow: missing prefixes, and space around a time."""
    tidy = deepcopy(root)
    for element in tidy.iter():
        for name in element.keys():  # noqa: SIM118
            if name in QUALIFIED_ATTRIBUTES:
                element.set(f"{{{namespace}}}{name}", element.attrib.pop(name))
        if element.text and str(element.tag).endswith(("Time", "Date", "TimeCreated")):
            element.text = element.text.strip()
    return tidy


def _tell(report: Report, faults: list[tuple[str, str]], opening: str) -> None:
    for path, message in faults[: MAX_PROBLEMS + 1]:
        plain = re.sub(r"\{http[^}]*\}|\[facet '\w+'\] ", "", message).strip()
        plain = plain if len(plain) <= 300 else plain[:300] + "..."
        report.error(Code.INVALID, _element_at(report.root, path), f"{opening}. {plain}")


def _element_at(root: Element, path: str) -> Element:
    """Follows a path of libxml2, which counts among all siblings where it writes an asterisk."""
    element = root
    for step in path.split("/")[2:]:
        name, _, position = step.rstrip("]").partition("[")
        name = name.rpartition(":")[2]
        children = [child for child in element if name in ("*", name_of(child))]
        if len(children) < int(position or 1):
            break
        element = children[int(position or 1) - 1]
    return element

"""The names that elements can have. No message has a misspelt one, so expecting its absence would test nothing."""

import re
from collections import defaultdict
from collections.abc import Iterable
from functools import cache
from itertools import pairwise
from pathlib import Path

from gateway import safe_xml
from gateway.resources import XSD
from gateway.taf.report import name_of
from gateway.testkit.errors import BadStep
from gateway.testkit.messages.message import Message
from gateway.testkit.partners.options import unknown

Children = dict[str, set[str]]
_XS = "{http://www.w3.org/2001/XMLSchema}"


def require_possible(path: str, seen: Iterable[Message], official: Path | None = None) -> None:
    """A path is possible if the profile or an official schema has it, or a message of this run."""
    children: Children = defaultdict(set)
    files = (XSD / "profile.xsd", *(sorted(official.rglob("*.xsd")) if official else ()))
    for parent, names in _declared(files).items():
        children[parent] |= names
    for element in (each for message in seen for each in message.root.iter("{*}*")):
        children[name_of(element)].update(map(name_of, element.iterchildren("{*}*")))
    steps = re.sub(r"\[\d+\]", "", path.removeprefix("/")).split("/")
    known = sorted(set(children).union(*children.values()))
    for name in (each for each in steps if each not in known):
        advice = unknown("element", name, known).partition(" There are:")[0]
        raise BadStep(f"{advice} Only the profile, `official_schemas` and this run's messages make a name known.")
    for parent, name in (pair for pair in pairwise(steps) if pair[1] not in children[pair[0]]):
        holders = sorted(each for each in known if name in children[each])
        raise BadStep(f"{parent} never holds {name}." + f" It stands in {', '.join(holders)}." * bool(holders))


@cache
def _declared(files: tuple[Path, ...]) -> Children:
    roots = [safe_xml.parse(file.read_bytes()) for file in files]
    definitions = defaultdict(list)
    for each in (each for root in roots for each in root.iterchildren(f"{_XS}complexType", f"{_XS}group")):
        definitions[each.get("name")].append(each)

    def inside(node: safe_xml.Element) -> Iterable[str]:
        named = node.get("type") or node.get("base") or (node.get("ref") if node.tag == f"{_XS}group" else "") or ""
        for child in (*node.iterchildren(f"{_XS}*"), *definitions.get(named.rpartition(":")[2], ())):
            if child.tag == f"{_XS}element":
                yield (child.get("name") or child.get("ref") or "").rpartition(":")[2]
            else:
                yield from inside(child)

    children: Children = defaultdict(set)
    for element in (each for root in roots for each in root.iter(f"{_XS}element") if each.get("name")):
        children[element.get("name", "")].update(inside(element))
    return children

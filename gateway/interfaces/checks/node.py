"""Reads XML by local names. Whatever is missing or malformed reads as nothing, so that no check can crash."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cache

from gateway.safe_xml import Element
from gateway.taf.report import name_of, quoted

PLANNED = "Identifiers/PlannedTransportIdentifiers"
RELATED = "Identifiers/RelatedPlannedTransportIdentifiers"
PATH = "PathInformation/PlannedJourneyLocation"
RUN = "TrainInformation/PlannedJourneyLocation"


@dataclass(frozen=True, slots=True)
class Node:
    element: Element

    @property
    def name(self) -> str:
        return name_of(self.element)

    @property
    def text(self) -> str:
        return (self.element.text or "").strip()

    @property
    def stated(self) -> str:
        """A sentence that says what the element holds."""
        return f"{self.name} is {quoted(self.text)}."

    def all(self, path: str) -> list[Node]:
        """`path` is such as "Timing/Time" or ".//Time". "|" joins several."""
        return [Node(found) for each in path.split("|") for found in self.element.iterfind(_in_any_namespace(each))]

    def first(self, path: str) -> Node | None:
        return next(iter(self.all(path)), None)

    def nearest(self, path: str) -> Node:
        """The element to blame: the one at `path`, or this one if it lacks that."""
        return self.first(path) or self

    def values(self, path: str) -> list[str]:
        return [node.text for node in self.all(path)]

    def value(self, path: str) -> str:
        return next(iter(self.values(path)), "")

    def has(self, path: str) -> bool:
        """An empty element counts as absent."""
        return any(node.text or len(node.element) for node in self.all(path))

    def number(self, path: str = ".") -> int | None:
        text = self.value(path)
        return int(text) if re.fullmatch(r"[+-]?[0-9]{1,18}", text) else None

    def attribute(self, name: str) -> str:
        return next((value.strip() for key, value in self.element.items() if key.rpartition("}")[2] == name), "")

    def identifiers(self, type: str, path: str = PLANNED) -> list[Node]:
        return [node for node in self.all(path) if node.value("ObjectType") == type]


@cache
def _in_any_namespace(path: str) -> str:
    return re.sub(r"[A-Za-z]\w*", r"{*}\g<0>", path)

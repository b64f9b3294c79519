"""A rule, and the shapes that most rules have."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from gateway.interfaces.checks.node import Node

# The element at fault, and a sentence that says what was found there.
Fault = tuple[Node, str]
Faults = Iterator[Fault]
Finder = Callable[[Node], Iterable[Fault]]
Condition = Callable[[Node], bool]

# Spelt again on purpose: the checks take nothing from the table of steps that the writers use.
REQUEST = "PathRequestMessage"
DETAILS = "PathDetailsMessage"
CONFIRMED = "PathConfirmedMessage"
REFUSED = "PathDetailsRefusedMessage"
CANCELED = "PathCanceledMessage"
NOT_AVAILABLE = "PathNotAvailableMessage"
COORDINATION = "PathCoordinationMessage"
RECEIPT = "ReceiptConfirmationMessage"
ERROR = "ErrorMessage"
OBJECT_INFO = "ObjectInfoMessage"
UPDATE_LINK = "UpdateLinkMessage"


class Rule(NamedTuple):
    name: str
    code: int
    source: str
    demand: str
    remedy: str
    applies: Condition
    faults: Finder


def always(message: Node) -> bool:
    return True


def is_a(*names: str) -> Condition:
    return lambda message: message.name in names


def needs(path: str, *children: str) -> Finder:
    """Each element at `path` has all these children."""
    return lambda message: (
        (node, f"{child.rpartition('/')[2]} is missing.")
        for node in message.all(path)
        for child in children
        if not node.has(child)
    )


def needs_identifiers(*types: str) -> Finder:
    return lambda message: (
        (message.nearest("Identifiers"), f"There is no planned {type} identifier.")
        for type in types
        if not message.identifiers(type)
    )


def never(path: str) -> Finder:
    return lambda message: ((node, f"{node.name} is present.") for node in message.all(path))


def matches(path: str, pattern: str) -> Finder:
    return lambda message: (
        (node, node.stated) for node in message.all(path) if not re.fullmatch(pattern, node.text, re.ASCII)
    )


def each_of(*finders: Finder) -> Finder:
    return lambda message: (fault for finder in finders for fault in finder(message))


def listed(items: Iterable[object]) -> str:
    return ", ".join(map(str, items))

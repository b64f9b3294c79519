"""The partners' own rules, as checks of one message that is sent to them.

They are written from the partners' documents and share no table with our writers, so that they can fail them.
"""

from itertools import islice
from typing import NamedTuple

from gateway.domain.errors import GatewayError
from gateway.interfaces.checks import db, pcs
from gateway.interfaces.checks.node import Node
from gateway.interfaces.checks.rule import Rule
from gateway.safe_xml import Element
from gateway.taf.report import MAX_PROBLEMS, Report

RULES: dict[str, tuple[Rule, ...]] = {"generic": (), "rne-pcs": pcs.RULES, "db-infrago": db.RULES}


class Violation(NamedTuple):
    code: int
    xpath: str
    line: int | None
    text: str
    remedy: str
    # The name of the rule, and where the partner states it.
    rule: str
    source: str


def rules_of(interface: str) -> tuple[Rule, ...]:
    if interface not in RULES:
        raise GatewayError(f"{interface!r} is no interface. These are: {', '.join(RULES)}.")
    return RULES[interface]


def violations(interface: str, root: Element) -> list[Violation]:
    """In the order of the rules. The schema is not checked, and the message need not be valid against it."""
    message, path_of = Node(root), Report(root).path_of
    return [
        Violation(
            rule.code,
            path_of(node.element),
            node.element.sourceline,
            f"{fact} {rule.demand}",
            rule.remedy,
            rule.name,
            rule.source,
        )
        for rule in rules_of(interface)
        if rule.applies(message)
        for node, fact in islice(rule.faults(message), MAX_PROBLEMS)
    ]

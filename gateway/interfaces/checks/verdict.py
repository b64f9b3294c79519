"""A partner's whole verdict on a message: the schema's faults under the partner's code, and its own rules."""

from contextlib import suppress
from pathlib import Path

from gateway.domain.errors import Problem, Refusal
from gateway.interfaces.checks import Violation, db, violations
from gateway.safe_xml import Element, Unreadable
from gateway.taf import schema
from gateway.taf.dialects import NAMESPACES
from gateway.taf.report import Report, name_of, namespace_of
from gateway.taf.steps import MESSAGE_TYPES

# The codes for what is no XML, and for what the schema refuses, of the partners that publish them.
_FORM_CODES = {"db-infrago": (db.UNREADABLE, db.AGAINST_SCHEMA)}


def has_own_verdict(interface: str) -> bool:
    """Whether the partner's rules are whole enough to replace the gateway's checks of content."""
    return interface in _FORM_CODES


def unreadable(interface: str, error: Unreadable) -> Violation:
    code, _ = _FORM_CODES[interface]
    return Violation(code, "", error.line, error.cause, "Send well-formed XML in UTF-8.", "xml", "annex 9")


def verdict(interface: str, root: Element, official: Path | None = None) -> list[Violation]:
    """`official` is a folder of official schemas."""
    _, code = _FORM_CODES[interface]
    remedy = "Make the message valid against the schema."
    return [
        *(
            Violation(code, p.xpath, p.line, p.text, remedy, "schema", "annex 9")
            for p in _faults_of_form(root, official)
        ),
        *violations(interface, root),
    ]


def _faults_of_form(root: Element, official: Path | None) -> list[Problem]:
    report = Report(root)
    # A message may be the partner's and not the gateway's. Then only the official schema describes it.
    is_beyond_profile = name_of(root) not in MESSAGE_TYPES and namespace_of(root) in NAMESPACES
    # The report keeps the faults of a message that is refused for its size.
    with suppress(Refusal):
        if not is_beyond_profile and schema.is_supported(report):
            schema.check_profile(report)
    if official and not report.errors:
        schema.check_official(report, official)
    return report.errors

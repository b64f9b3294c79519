"""Results in the JUnit XML that CI systems read."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from lxml import etree

from gateway.testkit.scenarios.runner import Result

_NOT_XML = re.compile("[^\t\n\r -\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_TOTALS = {"failures": "failure", "errors": "error", "skipped": "skipped"}


class Case(NamedTuple):
    """`outcome` is "failure", "error" or "skipped", or empty for a case that has passed."""

    group: str
    name: str
    seconds: float
    outcome: str
    details: str


def report(results: Sequence[Result]) -> bytes:
    cases = []
    for result in results:
        folder, outcome = result.folder.resolve(), "failure" if result.failure else "error" if result.error else ""
        cases.append(Case(folder.parent.name, folder.name, result.seconds, outcome, result.failure or result.error))
    return document("pcs-gateway replay", cases)


def document(name: str, cases: Sequence[Case]) -> bytes:
    totals = {"name": name, "tests": str(len(cases)), "time": f"{sum(case.seconds for case in cases):.3f}"}
    totals |= {key: str(sum(case.outcome == outcome for case in cases)) for key, outcome in _TOTALS.items()}
    root = etree.Element("testsuites", {key: value for key, value in totals.items() if key != "skipped"})
    suite = etree.SubElement(root, "testsuite", totals)
    for case in cases:
        names = {"classname": _text(case.group), "name": _text(case.name)}
        element = etree.SubElement(suite, "testcase", names, time=f"{case.seconds:.3f}")
        if case.outcome:
            details = _text(case.details)
            etree.SubElement(element, case.outcome, message=details.partition("\n")[0]).text = details
    return etree.tostring(root, encoding="UTF-8", xml_declaration=True, pretty_print=True)


def _text(text: str) -> str:
    return _NOT_XML.sub("?", text)

"""Results in the JUnit XML that CI systems read."""

import re
from collections.abc import Sequence

from lxml import etree

from gateway.testkit.scenarios.runner import Result

_NOT_XML = re.compile("[^\t\n\r -\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def report(results: Sequence[Result]) -> bytes:
    totals = {
        "name": "pcs-gateway replay",
        "tests": str(len(results)),
        "failures": str(sum(bool(result.failure) for result in results)),
        "errors": str(sum(bool(result.error) for result in results)),
        "time": f"{sum(result.seconds for result in results):.3f}",
    }
    root = etree.Element("testsuites", totals)
    suite = etree.SubElement(root, "testsuite", totals, skipped="0")
    for result in results:
        folder = result.folder.resolve()
        names = {"classname": _text(folder.parent.name), "name": _text(folder.name)}
        case = etree.SubElement(suite, "testcase", names, time=f"{result.seconds:.3f}")
        if details := _text(result.failure or result.error):
            tag = "failure" if result.failure else "error"
            etree.SubElement(case, tag, message=details.splitlines()[0]).text = details
    return etree.tostring(root, encoding="UTF-8", xml_declaration=True, pretty_print=True)


def _text(text: str) -> str:
    return _NOT_XML.sub("?", text)

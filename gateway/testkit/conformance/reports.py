"""The suite's outcomes as JUnit XML, and as one HTML page that needs no other file."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from jinja2 import Environment, StrictUndefined

from gateway.testkit.conformance.groups import GROUPS
from gateway.testkit.conformance.suite import Outcome
from gateway.testkit.scenarios import junit

_ELEMENTS = {"passed": "", "failed": "failure", "error": "error", "skipped": "skipped"}
_WORDS = {"passed": "passed", "failed": "failed", "error": "could not be run", "skipped": "skipped"}


def summary(outcomes: Sequence[Outcome]) -> str:
    counts: Counter[str] = Counter(outcome.verdict for outcome in outcomes)
    return ", ".join(f"{counts[key]} {words}" for key, words in _WORDS.items() if key in ("passed", "failed", *counts))


def as_junit(outcomes: Sequence[Outcome]) -> bytes:
    cases = [junit.Case(o.group, o.name, o.seconds, _ELEMENTS[o.verdict], o.reason) for o in outcomes]
    return junit.document("pcs-gateway conformance", cases)


def as_html(outcomes: Sequence[Outcome], im: str, facts: Mapping[str, str]) -> bytes:
    """`facts` say what was tested, and when."""
    source = Path(__file__).with_name("report.html").read_text("utf-8")
    template = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True).from_string(source)
    groups = {group.title: own for name, group in GROUPS.items() if (own := [o for o in outcomes if o.group == name])}
    faults = [outcome for outcome in outcomes if outcome.verdict in ("failed", "error")]
    page = template.render(im=im, facts=facts, groups=groups, faults=faults, summary=summary(outcomes))
    return page.encode("utf-8", "backslashreplace")

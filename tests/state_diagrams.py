"""Draws the manual's state diagrams from the tables that the code runs on: python -m tests.state_diagrams"""

import re
from pathlib import Path

from gateway.domain.model.states import DAY_TRANSITIONS, PENDING, TRANSITIONS, DayState, State

DOCS = Path(__file__).parents[1] / "docs/design"
DIAGRAMS = {
    "process.md": ("dossier", TRANSITIONS, [State.INCOMPLETE], {"pending": PENDING}),
    "changes.md": (
        "change",
        DAY_TRANSITIONS,
        [DayState.AWAITS_OFFER, DayState.IN_NATIONAL_TOOL, DayState.CANCELLING],
        {},
    ),
}


def mermaid(transitions, first, groups):
    """A trigger that leaves every state of a group has one arrow, from the group."""
    lines = [f"[*] --> {state}" for state in first]
    for name, states in groups.items():
        lines += [f"state {name} {{", *(f"    {state}" for state in sorted(states)), "}"]
    for trigger, (sources, target) in transitions.items():
        named = [name for name, states in groups.items() if states == sources] or sorted(sources - {target})
        lines += [f"{source} --> {target}: {trigger}" for source in named]
    return "```mermaid\nstateDiagram-v2\n" + "".join(f"    {line}\n" for line in lines) + "```\n"


def as_it_should_be(page):
    name, *table = DIAGRAMS[page]
    block = f"<!-- generated: {name} -->\n{mermaid(*table)}<!-- end -->"
    text, count = re.subn(f"(?s)<!-- generated: {name} -->.*?<!-- end -->", block, (DOCS / page).read_text("utf-8"))
    assert count == 1
    return text


if __name__ == "__main__":
    for page in DIAGRAMS:
        (DOCS / page).write_text(as_it_should_be(page), "utf-8")

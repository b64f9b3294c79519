"""The code blocks of the README and of every page under docs/, however deep."""

import re
from pathlib import Path
from textwrap import dedent
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
_FENCED = re.compile(r"(?ms)^ *```(\w*)[^\n]*\n(.*?)^ *``` *$")
_STEP = re.compile(r"(?m)^(send|expect) ")
_SAVED_AS = {
    "csv": (r"`([\w/-]+\.csv)`", "{}"),
    "toml": (r"Save this as `([\w/-]+\.toml)`", "{}"),
    "steps": (r"folder `([\w/-]+)`", "{}/steps.txt"),
}


class Block(NamedTuple):
    page: Path
    line: int
    # The fence's language. Without one it is "steps" for a scenario, and else "output".
    kind: str
    text: str
    # The page up to here, which says what a file is called.
    before: str

    def __str__(self):
        return f"{self.page.name}:{self.line}"

    @property
    def file(self):
        """Where the page tells the reader to save it, if it does."""
        pattern, name = _SAVED_AS.get(self.kind, ("(?!)", ""))
        named = re.findall(pattern, self.before.rstrip().rpartition("\n\n")[2])
        return name.format(named[-1]) if named else None

    @property
    def commands(self):
        """Each command, with the output that a console block shows for it."""
        text = self.text.replace("\\\n", " ")
        if self.kind == "console":
            return [tuple(part.split("\n", 1)) for part in re.split(r"(?m)^\$ ", text)[1:]]
        lines = (re.sub(r"(^|\s+)#.*", "", line) for line in text.splitlines())
        return [(line, None) for line in lines if line]


def blocks_under(root):
    for page in [root / "README.md", *sorted((root / "docs").rglob("*.md"))]:
        text = page.read_text("utf-8")
        for found in _FENCED.finditer(text):
            code, before = dedent(found[2]), text[: found.start()]
            kind = found[1] if found[1] not in ("", "text") else "steps" if _STEP.search(code) else "output"
            yield Block(page, before.count("\n") + 1, kind, code, before)


BLOCKS = list(blocks_under(ROOT))

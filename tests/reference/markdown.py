"""The little Markdown that generated pages need."""

import re
from os.path import relpath
from pathlib import Path
from textwrap import fill

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"


def sentences(text):
    """On one line. A page that the text names by its path becomes a link, as seen from the reference's folder."""

    def link(found):
        page = ROOT / found[1]
        title = page.read_text("utf-8").partition("\n")[0].removeprefix("# ")
        return f"[{title}]({relpath(page, DOCS / 'reference')}{found[2] or ''})"

    return re.sub(r"(docs/[\w/-]+\.md)(#[\w-]+)?", link, " ".join(text.split()))


def paragraph(text):
    return fill(sentences(text), 120, break_long_words=False, break_on_hyphens=False) + "\n"


def table(headings, rows):
    lines = [headings, *([sentences(cell).replace("|", r"\|") for cell in row] for row in rows)]
    head, *body = (f"| {' | '.join(line)} |\n" for line in lines)
    return "".join([head, "|---" * len(headings) + "|\n", *body])


def one_of(words):
    *others, last = words
    return f"{', '.join(others)} or {last}" if others else last

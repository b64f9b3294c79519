"""The pages that have a generated part, which stands between two comments."""

import re

from tests.reference import commands, errors, settings, state_diagrams
from tests.reference.markdown import DOCS

GENERATED = {
    "reference/commands.md": commands.commands,
    "reference/settings.md": settings.settings,
    "reference/errors.md": errors.codes,
    "design/process.md": state_diagrams.dossier,
    "design/changes.md": state_diagrams.change,
}


def as_it_should_be(page):
    text = (DOCS / page).read_text("utf-8")
    before, _, after = re.split(r"(?s)(?<=-->\n)(.*?)(?=<!-- end -->)", text, maxsplit=1)
    return before + GENERATED[page]() + after

"""Writes the generated parts of the manual anew from the code: python -m tests.reference"""

from tests.reference.markdown import DOCS
from tests.reference.pages import GENERATED, as_it_should_be

for page in GENERATED:
    text = as_it_should_be(page)
    if text != (DOCS / page).read_text("utf-8"):
        (DOCS / page).write_text(text, "utf-8")
        print(f"Wrote docs/{page}")

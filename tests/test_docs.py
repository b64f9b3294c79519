"""The manual names only what exists, and leaves out nothing that users script against."""

import re
from pathlib import Path

import pytest

from gateway.domain.model.states import State

ROOT = Path(__file__).parents[1]
PAGES = {page: page.read_text("utf-8") for page in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]}


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("design/process.md", [f"`{state}`" for state in State]),
        ("README.md", [f"({page.relative_to(ROOT / 'docs')})" for page in PAGES if page.name != "README.md"]),
    ],
)
def test_a_list_is_complete(page, names):
    text = PAGES[(ROOT / "docs" / page).resolve()]
    assert [name for name in names if name not in text] == []


def test_every_test_that_a_page_names_exists():
    source = "".join(file.read_text("utf-8") for file in (ROOT / "tests").rglob("test_*.py"))
    named = {name for text in PAGES.values() for name in re.findall(r"`(test_\w+)`", text)}
    assert named
    assert named - set(re.findall(r"def (test_\w+)", source)) == set()


@pytest.mark.parametrize("page", ["design/architecture.md", "design/contributing.md"])
def test_every_source_file_that_a_guide_to_the_code_names_exists(page):
    named = re.findall(r"`([\w/]+/(?:\w+\.\w+)?)`", PAGES[ROOT / "docs" / page])
    assert named
    assert [path for path in named if not ((ROOT / path).exists() or (ROOT / "gateway" / path).exists())] == []


def test_every_link_leads_to_a_page_and_a_heading():
    def leads_somewhere(page, file, anchor):
        target = (page.parent / file).resolve() if file else page
        headings = re.findall(r"(?m)^#+ (.*)", PAGES.get(target, ""))
        anchors = {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}
        return target.exists() and anchor in {"", *anchors}

    links = [
        (page, *link) for page, text in PAGES.items() for link in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text)
    ]
    assert [link for link in links if not leads_somewhere(*link)] == []

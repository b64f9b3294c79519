import pytest

from gateway.config.values import Table
from tests.reference.docstrings import docstring_of
from tests.reference.markdown import DOCS
from tests.reference.pages import GENERATED, as_it_should_be


@pytest.mark.parametrize("page", GENERATED)
def test_a_generated_page_is_that_of_the_code(page):
    stale = (DOCS / page).read_text("utf-8") != as_it_should_be(page)
    assert not stale, f"docs/{page} is stale. Run `python -m tests.reference`."


def test_a_key_without_a_docstring_is_named():
    with pytest.raises(AssertionError, match=r"Write a docstring under model_config in .*Table"):
        docstring_of(Table, "model_config")

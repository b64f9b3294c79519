"""The error codes, from the docstrings of `Code`."""

import re

from gateway.domain.errors import Code
from tests.reference.docstrings import docstring_of
from tests.reference.markdown import table


def codes():
    refusals, warnings = [], []
    for code in sorted(Code):
        found = re.fullmatch(r"(?:Refusal|Warning to ([^:]+)): (.)(.*)", docstring_of(Code, code.name))
        assert found, f'Begin the docstring of {code.name} with "Refusal:" or "Warning to WHOM:".'
        recipient, meaning = found[1], found[2].upper() + found[3]
        if recipient:
            warnings.append((str(code.value), recipient, meaning))
        else:
            refusals.append((str(code.value), meaning))
    return "\n".join(
        [
            "## Refusals\n",
            table(("Code", "Meaning"), refusals),
            "## Warnings\n",
            table(("Code", "Goes to", "Meaning"), warnings),
        ]
    )

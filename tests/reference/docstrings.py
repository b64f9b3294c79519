"""The docstrings of attributes, which Python does not keep."""

import ast
import inspect
from functools import cache
from itertools import pairwise


@cache
def _docstrings(owner):
    (definition,) = ast.parse(inspect.getsource(owner)).body
    found = {}
    for statement, following in pairwise(definition.body):
        match statement, following:
            case (
                ast.AnnAssign(target=ast.Name(name)) | ast.Assign(targets=[ast.Name(name)]),
                ast.Expr(ast.Constant(str(text))),
            ):
                found[name] = " ".join(text.split())
    return found


def docstring_of(owner, attribute):
    text = _docstrings(owner).get(attribute)
    assert text, f"Write a docstring under {attribute} in {owner.__module__}.{owner.__name__}. The manual prints it."
    return text

"""Texts that are longer than a FreeTextField."""

from collections.abc import Iterable

from msgspec.structs import replace

from gateway.domain.errors import Problem

MAX_TEXT = 255

# Ends a part of an error's text and begins the next.
_GOES_ON = "..."
_MAX_REJOINED = 20_000


def pieces(text: str, limit: int = MAX_TEXT) -> list[str]:
    """Cut after a space where there is one. Joined, the pieces are the text."""
    parts = []
    while len(text) > limit:
        cut = text.rfind(" ", limit // 2, limit) + 1 or limit
        parts.append(text[:cut])
        text = text[cut:]
    return [*parts, text] if text else parts


def continued(text: str) -> list[str]:
    """The pieces of an error's text, marked so that they read as one."""
    if len(text) <= MAX_TEXT:
        return [text]
    parts = pieces(text, MAX_TEXT - 2 * len(_GOES_ON))
    return [_GOES_ON * (n > 1) + part + _GOES_ON * (n < len(parts)) for n, part in enumerate(parts, 1)]


def rejoined(problems: Iterable[Problem]) -> tuple[Problem, ...]:
    whole: list[Problem] = []
    for problem in problems:
        last = whole[-1] if whole else None
        marked = last and last.text.endswith(_GOES_ON) and problem.text.startswith(_GOES_ON)
        if last and marked and len(last.text) < _MAX_REJOINED and replace(problem, text=last.text) == last:
            whole[-1] = replace(last, text=last.text.removesuffix(_GOES_ON) + problem.text.removeprefix(_GOES_ON))
        else:
            whole.append(problem)
    return tuple(whole)

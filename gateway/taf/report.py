"""What is wrong with one message: every problem with its line and path."""

from collections.abc import Callable
from typing import TypeVar

from gateway.domain.errors import Code, Problem, Refusal
from gateway.safe_xml import Element

T = TypeVar("T")

# Enough to mend a file by, and a bound on the work that one bad message can cause.
MAX_PROBLEMS = 200


class Report:
    def __init__(self, root: Element) -> None:
        self.root = root
        # How the tags of the message's namespace begin.
        self.own = f"{{{namespace_of(root)}}}"
        self.errors: list[Problem] = []
        self.warnings: list[Problem] = []
        # The schema has refused the message, so any part of it may be missing or malformed.
        self.damaged = False
        self._unprefixed: set[str] = set()

    def error(self, code: Code, element: Element, text: str) -> None:
        if len(self.errors) < MAX_PROBLEMS:
            self.errors.append(Problem(code, text, self.path_of(element), line=element.sourceline))
        elif len(self.errors) == MAX_PROBLEMS:
            self.errors.append(Problem(code, f"There are more than {MAX_PROBLEMS} errors. Mend these first."))

    def warn(self, element: Element, text: str) -> None:
        if len(self.warnings) < MAX_PROBLEMS:
            path = self.path_of(element)
            self.warnings.append(Problem(Code.READ_LENIENTLY, text, path, warning=True, line=element.sourceline))

    def unprefixed(self, element: Element, attribute: str) -> None:
        """One warning for each attribute, however often its prefix is missing."""
        if attribute not in self._unprefixed:
            self._unprefixed.add(attribute)
            self.warn(
                element,
                f"The attribute {attribute} has no namespace prefix. It was read all the same, "
                "but the standard wants it in the message's namespace.",
            )

    def attempt(self, read: Callable[[Element], T], element: Element) -> T | None:
        """Reads a part if it can be read, so that faults of content are told beside those of form."""
        try:
            return read(element)
        except (ValueError, LookupError, TypeError, ArithmeticError):
            if not self.damaged:
                raise
            return None

    def refusal(self) -> Refusal:
        problems = sorted(dict.fromkeys(self.errors), key=lambda p: (not p.xpath, p.line or 0))
        refusal = Refusal(Code(problems[0].code), problems[0].text)
        refusal.problems = tuple(problems)
        return refusal

    def path_of(self, element: Element) -> str:
        """An XPath of local names from the message's root, whatever envelope is around it."""
        steps = []
        while element is not self.root and (parent := element.getparent()) is not None:
            alike = list(parent.iterchildren(str(element.tag)))
            steps.append(name_of(element) + (f"[{alike.index(element) + 1}]" if len(alike) > 1 else ""))
            element = parent
        return "/" + "/".join([name_of(element), *reversed(steps)])


def name_of(element: Element) -> str:
    """The local name. No name of the standard is so long that it is cut."""
    return str(element.tag).rpartition("}")[2][:80]


def namespace_of(element: Element) -> str:
    return str(element.tag).rpartition("}")[0][1:]


def quoted(value: str | None) -> str:
    """A value as an error shows it."""
    if not value:
        return "empty"
    return repr(value) if len(value) <= 40 else f"{value[:30]!r}... ({len(value)} characters)"

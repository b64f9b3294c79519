"""A message as a tester handles it: XML that may or may not be valid."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress
from copy import deepcopy
from datetime import tzinfo
from functools import cached_property
from pathlib import Path

from lxml import etree

from gateway import taf
from gateway.domain.acts import Act, Step
from gateway.domain.errors import Problem, Refusal
from gateway.queries.files import message_in, read_bytes
from gateway.safe_xml import Element, Unreadable
from gateway.taf.operations import reader as operations
from gateway.taf.operations.reader import Operational
from gateway.testkit.errors import BadStep

_STEP_OF_XPATH = re.compile(r"([A-Za-z_][\w-]*)(\[[1-9][0-9]*\])?")


class Message:
    """`pcs_link` and `times` are those of the partner that sends or gets it."""

    def __init__(self, root: Element, *, pcs_link: bool = False, times: tzinfo | None = None) -> None:
        self.root = root
        self.header = taf.peek(root, times=times)
        self._pcs_link, self._times = pcs_link, times

    @classmethod
    def load(cls, file: Path) -> Message:
        """A bare message, or one in a SOAP envelope."""
        try:
            return cls(message_in(read_bytes(file)))
        except Unreadable as error:
            raise BadStep(f"{file}{f':{error.line}' if error.line else ''}: {error.cause}") from None

    @property
    def xml(self) -> bytes:
        return etree.tostring(self.root, encoding="utf-8", with_tail=False)

    @property
    def pretty(self) -> bytes:
        root = deepcopy(self.root)
        etree.cleanup_namespaces(root)
        etree.indent(root)
        return etree.tostring(root, encoding="UTF-8", xml_declaration=True, with_tail=False) + b"\n"

    @cached_property
    def reading(self) -> Act | Operational | Refusal:
        try:
            if self.header.is_operational:
                return operations.read(self.root, times=self._times)
            return taf.read(self.root, pcs_link=self._pcs_link, times=self._times).act
        except Refusal as refusal:
            return refusal

    @property
    def act(self) -> Act | None:
        """The message as an act, or None if it is invalid or about a restriction or a running train."""
        return self.reading if isinstance(self.reading, Act) else None

    @property
    def problems(self) -> tuple[Problem, ...]:
        """The entries of an ErrorMessage, or the faults and warnings of a TCRResponseMessage."""
        if isinstance(self.reading, Operational) and isinstance(results := self.reading.content, list):
            return tuple(problem for result in results for problem in result.problems)
        return self.act.problems if self.act else ()

    @property
    def kind(self) -> str:
        """The message's step, such as "draft_offer". An ErrorMessage with nothing but warnings is a "warning"."""
        if isinstance(self.reading, Operational):
            return self.reading.kind
        if not self.act:
            return "invalid"
        is_warning = self.act.step is Step.ERROR and all(problem.warning for problem in self.problems)
        return "warning" if is_warning else self.act.step.value

    @property
    def dossier(self) -> str:
        """The message's CR identifier, or else its TR."""
        if self.act:
            return str(self.act.dossier_identifier or "")
        return next((str(id) for type in ("CR", "TR") for id in self.header.ids if id.type == type), "")

    @property
    def train(self) -> str:
        """The Core of `dossier`, without its padding."""
        return core_of(self.dossier)

    def find(self, path: str) -> list[Element]:
        """The elements at a path of local names, such as "PathInformation/PlannedJourneyLocation[2]"."""
        steps = [_STEP_OF_XPATH.fullmatch(step) for step in path.removeprefix("/").split("/")]
        if not all(steps):
            raise BadStep(f"{path!r} is no path of elements. Write names without prefixes, as in Timing[1]/Time.")
        tests = "/".join(f"*[local-name()='{step[1]}']{step[2] or ''}" for step in steps if step)
        found: list[Element] = self.root.xpath(f"descendant-or-self::{tests}")
        return found

    def values(self, path: str) -> list[str]:
        return [(element.text or "").strip() for element in self.find(path)]

    def edited(self, values: Mapping[str, str]) -> Message:
        """A copy in which the elements at each path have another text. An empty text removes them."""
        copy = self.copy()
        for path, value in values.items():
            if not (elements := copy.find(path)):
                raise BadStep(f"The {self.header.name} has no element {path}.")
            for element in elements:
                _set(element, path, value)
        return Message(copy.root, pcs_link=self._pcs_link, times=self._times)

    def copy(self) -> Message:
        return Message(deepcopy(self.root), pcs_link=self._pcs_link, times=self._times)

    def __repr__(self) -> str:
        """Such as "draft_offer from 0094 to 3768 (Vilar Formoso–Entroncamento)"."""
        text = f"{self.kind} from {self.header.sender} to {self.header.recipient}"
        if isinstance(self.reading, Refusal):
            return f"{text} ({self.header.name}): {self.reading}"
        if self.act and (path := self.act.path):
            text += f" ({path.origin.label}–{path.destination.label})"
        return text + "".join(f": {problem.code:d} {problem.text}" for problem in self.problems[:1])


def core_of(dossier: str) -> str:
    return dossier[8:-8].rstrip("-")


def _set(element: Element, path: str, value: str) -> None:
    parent = element.getparent()
    if not value and parent is not None:
        return parent.remove(element)
    if not len(element):
        with suppress(ValueError):
            element.text = value
            return None
    raise BadStep(f"{path} cannot be set to {value!r}: it holds other elements, or that is no text for XML.")

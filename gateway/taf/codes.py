"""What a message's status, types and process say together."""

from typing import Any

from gateway.domain.acts import Process, Step
from gateway.domain.errors import Code
from gateway.safe_xml import Element
from gateway.taf import steps
from gateway.taf.carried import tagged
from gateway.taf.report import Report, name_of
from gateway.taf.values import integer, is_true, text_of

_STATUS, _KIND, _PROCESS, _TYPE = "MessageStatus", "TypeOfRequest", "ProcessType", "TypeOfInformation"
_HARMONISATION, _REVISED = "TypeOfIMHarmonization", "RevisedRequest"


class Codes:
    ELEMENTS = frozenset({_STATUS, _KIND, _PROCESS, _TYPE, _HARMONISATION, _REVISED})

    def __init__(self, report: Report) -> None:
        self.stated: dict[str, Element] = {}
        self._report = report
        self._message = name_of(report.root)

    def _text(self, name: str) -> str:
        return text_of(self.stated[name]) if name in self.stated else ""

    def _number(self, name: str, default: int) -> int:
        return integer(self.stated[name].text) if name in self.stated else default

    def _refuse(self, name: str, text: str) -> None:
        # In a damaged message the code itself may be what the schema has refused.
        if not any(error.xpath.endswith(name) for error in self._report.errors):
            self._report.error(Code.INVALID, self.stated[name], text)

    @property
    def partly_harmonised(self) -> bool:
        return self._text(_HARMONISATION) == "Part"

    def _kind(self) -> int:
        process = self._text(_PROCESS)
        changes = (steps.MODIFICATION_PROCESS,) if self._is_application() else steps.CHANGE_PROCESSES
        return steps.MODIFIES if process in changes else self._number(_KIND, steps.NEW)

    def _is_application(self) -> bool:
        return self._message == steps.REQUEST and self._number(_TYPE, steps.ABSENT) in (4, steps.STUDY_REQUEST, 19)

    def _process(self, row: steps.Row) -> Process | None:
        asks_for_a_study = row.step is Step.REQUEST and self._number(_TYPE, 0) == steps.STUDY_REQUEST
        is_study = asks_for_a_study or self._kind() == steps.STUDY
        return Process.STUDY if is_study else steps.PROCESSES.get(self._text(_PROCESS))

    def meaning(self) -> steps.Row | None:
        """The row of the table of steps. What has none, or is not supported, is reported."""
        status, kind = self._number(_STATUS, steps.CREATION), self._kind()
        code = self._number(_TYPE, steps.ABSENT)
        if code == steps.ABSENT and _REVISED in self.stated and is_true(self.stated[_REVISED]):
            code = steps.REVISION_WANTED
        row = steps.row_read(self._message, status, code, kind)
        if row is None:
            self._refuse_combination(status, code)
        else:
            self._refuse_other_processes(row)
        return row

    def _refuse_combination(self, status: int, code: int) -> None:
        if self._report.damaged:
            return
        if usual := ", ".join(map(str, steps.types_of(self._message, status))):
            where = f"a {self._message} with MessageStatus {status}"
            self._refuse(_TYPE, f"TypeOfInformation {code} has no meaning in {where}. These have: {usual}.")
        else:
            self._refuse(_STATUS, f"MessageStatus is {status}, but a {self._message} cannot be taken back. Use 1.")

    def _refuse_other_processes(self, row: steps.Row) -> None:
        if row.step is Step.REQUEST and (process := self._text(_PROCESS)) not in ("", *steps.PROCESSES):
            self._refuse(
                _PROCESS,
                f"ProcessType {process} is not supported in a request. Use 0 (annual), 1 (late), 2 (ad hoc) or "
                "4 (study). To modify a booked path, use TypeOfRequest 3.",
            )

    def fields(self, row: steps.Row) -> dict[str, Any]:
        """The fields of the Act that these codes set."""
        fields = {
            "process": self._process(row),
            "replaces": self._number(_STATUS, steps.CREATION) == steps.CHANGE,
            "modifies": self._kind() == steps.MODIFIES and row.step is not Step.MODIFICATION,
            "partial": row.is_offer and self.partly_harmonised,
        }
        return fields | {row.flag: True} if row.flag else fields

    def carried(self, row: steps.Row) -> list[str]:
        """What the codes say beyond those fields."""
        code, process = self._number(_TYPE, row.types[0]), self._text(_PROCESS)
        beyond = {
            _HARMONISATION: "" if row.is_offer else self._text(_HARMONISATION),
            _PROCESS: "" if process in steps.PROCESSES else process,
            _TYPE: "" if code == row.types[0] or (row.step, code) == (Step.REQUEST, steps.STUDY_REQUEST) else str(code),
            _REVISED: self._text(_REVISED),
        }
        return [tagged(name, value) for name, value in beyond.items() if value]

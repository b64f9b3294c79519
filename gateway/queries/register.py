"""The path register (2.4.1)."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import overload

from gateway.domain.calendar import BRUSSELS
from gateway.domain.corridor import Corridor
from gateway.domain.errors import GatewayError
from gateway.domain.model.dossier import Dossier
from gateway.queries.history import history_of
from gateway.queries.views import name_of
from gateway.store import arrivals, journal
from gateway.store.database import Database

ANONYMOUS = "another applicant"
_AT_A_TIME = 100


@dataclass(frozen=True, kw_only=True)
class RegisterRow:
    """A dossier, or a message that was refused. Times are those of Brussels."""

    received: str
    year: int | None
    dossier: str
    applicant: str
    applicant_name: str = ""
    process: str = ""
    state: str
    origin: str = ""
    destination: str = ""
    paps: str = ""
    first_day: date | None = None
    last_day: date | None = None
    running_days: int | None = None
    documents: str
    incidents: str


class Register(Sequence[RegisterRow]):
    """Oldest first. With `applicant`, as that company may see it.

    It holds only the order of its rows, and reads a row when it is asked for, without a transaction.
    """

    def __init__(self, store: Database, corridor: Corridor, year: int | None, applicant: str) -> None:
        self._store = store
        self._corridor = corridor
        self._viewer = applicant.strip().upper().zfill(4) if applicant.strip() else ""
        if self._viewer and not re.fullmatch("[0-9A-Z]{4}", self._viewer):
            raise GatewayError(
                f"The applicant {applicant!r} is no company code. Give four digits or letters, such as 2180."
            )
        self._agreed = {company for company, known in corridor.applicants.items() if known.disclose}
        with store.read() as connection:
            self._order = arrivals.in_order(connection, year)

    def __len__(self) -> int:
        return len(self._order)

    def __iter__(self) -> Iterator[RegisterRow]:
        return self._rows(self._order)

    @overload
    def __getitem__(self, index: int) -> RegisterRow: ...
    @overload
    def __getitem__(self, index: slice) -> list[RegisterRow]: ...
    def __getitem__(self, index: int | slice) -> RegisterRow | list[RegisterRow]:
        if isinstance(index, slice):
            return list(self._rows(self._order[index]))
        return next(self._rows([self._order[index]]))

    def _rows(self, wanted: Sequence[arrivals.Arrival]) -> Iterator[RegisterRow]:
        for first in range(0, len(wanted), _AT_A_TIME):
            with self._store.read() as connection:
                rows = list(map(self._row, arrivals.read(connection, wanted[first : first + _AT_A_TIME])))
            yield from rows

    def _row(self, source: Dossier | journal.Entry) -> RegisterRow:
        if isinstance(source, Dossier):
            row, owners = _of_dossier(source, self._corridor), list(source.applicants)
        else:
            row, owners = _of_refusal(source, self._corridor), [source.applicant]
        return row if not self._viewer or self._viewer in owners else _of_another(row, self._agreed.issuperset(owners))


def _of_dossier(dossier: Dossier, corridor: Corridor) -> RegisterRow:
    run, history = dossier.runs[0].on(dossier.days), dossier.history
    # A warning is an incident, and so is whatever an operator has done or noted.
    incidents = [event for event in history if event.code or not (event.message or event.by == "clock")]
    return RegisterRow(
        received=_stamp(dossier.received),
        year=dossier.year,
        dossier=dossier.id,
        applicant=" ".join(dossier.applicants),
        applicant_name=", ".join(filter(None, (_name(company, corridor) for company in dossier.applicants))),
        process=dossier.process.value,
        state=dossier.state.value,
        origin=name_of(run.origin, corridor),
        destination=name_of(run.destination, corridor),
        paps=" ".join(dict.fromkeys(use.section.pap for use in dossier.uses)),
        first_day=run.days.first,
        last_day=run.days.last,
        running_days=len(run.days),
        documents=" ".join(dict.fromkeys(event.message for event in history if event.by == corridor.pcs)),
        incidents="\n".join(f"{_stamp(event.at)} {event.text}" for event in history_of(dossier, corridor, incidents)),
    )


def _of_refusal(entry: journal.Entry, corridor: Corridor) -> RegisterRow:
    what = entry.step.replace("_", " ") or "message"
    return RegisterRow(
        received=_stamp(entry.at),
        year=entry.year,
        dossier=entry.dossier,
        applicant=entry.applicant,
        applicant_name=_name(entry.applicant, corridor),
        state="refused",
        documents=entry.identifier,
        incidents=f"{_stamp(entry.at)} Refused a {what} from {entry.partner} with {entry.code}: {entry.text}",
    )


def _of_another(row: RegisterRow, disclosed: bool) -> RegisterRow:
    """Identifiers, terminals and texts would each tell whose it is, and an agreement covers the name only."""
    row = replace(row, dossier="", origin="", destination="", documents="", incidents="")
    return row if disclosed else replace(row, applicant=ANONYMOUS, applicant_name="")


def _name(company: str, corridor: Corridor) -> str:
    return corridor.applicants[company].name if company in corridor.applicants else ""


def _stamp(instant: datetime) -> str:
    return f"{instant.astimezone(BRUSSELS):%Y-%m-%d %H:%M}"

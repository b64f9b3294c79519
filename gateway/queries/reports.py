"""The path register (2.4.1) and the indicators of the allocation framework's Annex 3."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import astuple, dataclass, fields, replace
from datetime import date, datetime
from enum import StrEnum

from gateway.domain.calendar import BRUSSELS
from gateway.domain.catalogue import Product
from gateway.domain.corridor import Corridor
from gateway.domain.errors import GatewayError, NotFound
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.year import Year
from gateway.queries import messages
from gateway.queries.evidence import EvidenceFile, evidence_file
from gateway.queries.history import history_of
from gateway.queries.messages import MessageQueries
from gateway.queries.views import name_of
from gateway.queries.years import Outcome, YearQueries
from gateway.sheets import export
from gateway.store import dossiers
from gateway.store.clock import Clock
from gateway.store.database import Database

ANONYMOUS = "another applicant"


class Format(StrEnum):
    CSV = "csv"
    XLSX = "xlsx"

    @property
    def media_type(self) -> str:
        xlsx = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
        return xlsx if self is Format.XLSX else "text/csv; charset=utf-8"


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


@dataclass(frozen=True)
class Indicator:
    """`final` is false while the figure can still change."""

    indicator: str
    timing: str
    value: float
    unit: str
    final: bool


class Reports:
    def __init__(
        self, store: Database, corridor: Corridor, clock: Clock, messages: MessageQueries, years: YearQueries
    ) -> None:
        self._store = store
        self._corridor = corridor
        self._clock = clock
        self._messages = messages
        self._years = years

    def register(self, year: int | None = None, applicant: str = "") -> list[RegisterRow]:
        """Oldest first. With `applicant`, as that company may see it."""
        corridor = self._corridor
        viewer = applicant.strip().upper().zfill(4) if applicant.strip() else ""
        if viewer and not re.fullmatch("[0-9A-Z]{4}", viewer):
            raise GatewayError(
                f"The applicant {applicant!r} is no company code. Give four digits or letters, such as 2180."
            )
        agreed = {company for company, known in corridor.applicants.items() if known.disclose}
        entries = [
            (each.received, _of_dossier(each, corridor), each.applicants)
            for each, _ in dossiers.stream(self._store, year)
        ]
        entries += ((entry.at, _of_refusal(entry, corridor), [entry.applicant]) for entry in self._refusals(year))
        return [
            row if not viewer or viewer in owners else _of_another(row, agreed.issuperset(owners))
            for _, row, owners in sorted(entries, key=lambda entry: entry[0])
        ]

    def indicators(self, year: int) -> list[Indicator]:
        """Each is that of its date. One that is marked final never changes."""
        try:
            record = self._years.get(year)
            figures = record.figures or self._years.figures(self._years.outcome(year))
        except NotFound:
            record = Year(year, "")
            figures = self._years.figures(Outcome(record, [], {}, []))
        final, reserve = record.figures is not None, self._years.offered(year, Product.RESERVE)
        published = self._clock.now() >= self._corridor.calendar(year).start("reserve_publication")
        return [
            Indicator("Volume of offered capacity", "X-11", figures.offered / 1000, "km × days", final),
            Indicator(
                "Volume of offered capacity",
                "X-2",
                (reserve or 0) / 1000,
                "km × days",
                published and reserve is not None,
            ),
            Indicator("Volume of requested capacity", "X-8", figures.requested / 1000, "km × days", final),
            Indicator("Volume of requests", "X-8", figures.requests, "requests", final),
            Indicator(
                "Volume of pre-booked capacity",
                "X-7.5",
                figures.pre_booked / 1000,
                "km × days",
                final and not record.figures_open,
            ),
            Indicator("Number of conflicts", "X-8", figures.in_conflict, "requests", final),
        ]

    def evidence(self, name: str) -> EvidenceFile:
        return evidence_file(self._store, self._corridor, self._clock, name)

    def _refusals(self, year: int | None) -> Iterator[messages.Entry]:
        wanted, before = messages.Filter(status=messages.Status.REFUSED, year=year), None
        pages = []
        while True:
            pages.append(page := self._messages.page(wanted, before=before, limit=1000))
            if not (before := page.next):
                return (entry for page in reversed(pages) for entry in reversed(page.messages))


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


def _of_refusal(entry: messages.Entry, corridor: Corridor) -> RegisterRow:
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


def as_file(kind: type[RegisterRow | Indicator], rows: Sequence[RegisterRow | Indicator], format: Format) -> bytes:
    columns, cells = [field.name for field in fields(kind)], map(astuple, rows)
    if format is Format.CSV:
        return export.as_csv(columns, cells)
    return export.as_xlsx(columns, cells, "Register" if kind is RegisterRow else "Indicators")

"""A dossier in one line: what lists show, filters test and timers wait for."""

from datetime import date, datetime

from gateway.domain.acts import Process
from gateway.domain.corridor import Corridor
from gateway.domain.dossier import CLOSED, Dossier, State
from gateway.domain.path import Value
from gateway.domain.timers import next_due
from gateway.domain.waiting import attention, awaited


class Summary(Value, frozen=True, kw_only=True):
    """`attention` is "", "border", "cannot_build", "pcs_error" or "other_corridor". `trouble` puts it in words.

    `awaiting` says whose answer is overdue from `overdue_at` on. Timers that are `due` at the same
    instant must run in order of `received`, then of arrival: late requests are served in that order.
    """

    id: str
    year: int
    process: Process
    state: State
    applicant: str
    origin: str
    destination: str
    paps: str
    first_day: date
    last_day: date
    days: int
    received: datetime
    updated: datetime
    findings: int
    attention: str
    trouble: str
    awaiting: str
    overdue_at: datetime | None
    due: datetime | None


def summary_of(dossier: Dossier, corridor: Corridor) -> Summary:
    run = dossier.run
    is_open = dossier.state not in CLOSED
    kind, trouble = attention(dossier, corridor) if is_open else ("", "")
    overdue_at, awaiting = awaited(dossier, corridor) if is_open else (None, "")
    whole = dossier.request.route if dossier.state is State.INCOMPLETE and dossier.request.route else run
    return Summary(
        id=dossier.id,
        year=dossier.year,
        process=dossier.process,
        state=dossier.state,
        applicant=dossier.applicant,
        origin=whole.origin.name or corridor.place_name(whole.origin.place),
        destination=whole.destination.name or corridor.place_name(whole.destination.place),
        paps=" ".join(dict.fromkeys(use.section.pap for use in dossier.uses)),
        first_day=run.days.first,
        last_day=run.days.last,
        days=len(run.days),
        received=dossier.received,
        updated=dossier.history[-1].at,
        findings=sum(not finding.note for finding in dossier.findings),
        attention=kind,
        trouble=trouble,
        awaiting=awaiting,
        overdue_at=overdue_at,
        due=next_due(dossier, corridor),
    )

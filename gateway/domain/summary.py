"""A dossier in one line: what lists show, filters test and timers wait for."""

from datetime import date, datetime

from gateway.domain.acts import Process
from gateway.domain.attention import awaited, troubles
from gateway.domain.corridor import Corridor
from gateway.domain.deadlines import next_due
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.states import State
from gateway.domain.spans import Value


class Summary(Value, frozen=True, kw_only=True):
    """`attention` is "" or a value of `Attention`. `trouble` puts it in words.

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
    trouble = next(iter(troubles(dossier, corridor)), None)
    overdue_at, awaiting = awaited(dossier, corridor)
    whole, days = dossier.runs[0], dossier.days
    return Summary(
        id=dossier.id,
        year=dossier.year,
        process=dossier.process,
        state=dossier.state,
        applicant=dossier.applicant,
        origin=whole.origin.name or corridor.place_name(whole.origin.place),
        destination=whole.destination.name or corridor.place_name(whole.destination.place),
        paps=" ".join(dict.fromkeys(use.section.pap for use in dossier.uses)),
        first_day=days.first,
        last_day=days.last,
        days=len(days),
        received=dossier.received,
        updated=dossier.history[-1].at,
        findings=sum(not finding.note for finding in dossier.findings),
        attention=trouble.kind.value if trouble else "",
        trouble=trouble.text if trouble else "",
        awaiting=awaiting,
        overdue_at=overdue_at,
        due=next_due(dossier, corridor),
    )

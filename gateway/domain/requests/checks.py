"""The plausibility checks on a complete request (3.2, 3.3, 3.4.9, 3.8)."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from gateway.domain.acts import Process
from gateway.domain.corridor import Corridor
from gateway.domain.errors import Code, Refusal
from gateway.domain.model.year import Use
from gateway.domain.path import DESTINATION, ORIGIN, Path
from gateway.domain.timetable.pap_limits import off_times, within_limits
from gateway.domain.timetable.retiming import retimed

_FREIGHT = 2


class Outcome(NamedTuple):
    """Without reasons the request is accepted. With them it is `corrected`, or else forwarded to the IMs."""

    reasons: Sequence[str] = ()
    corrected: Path | None = None


def check(run: Path, uses: Sequence[Use], process: Process, corridor: Corridor) -> Outcome:
    if reasons := list(_not_ours(run, uses, process)):
        return Outcome(reasons)
    lighter, reasons, minor = within_limits(run, uses, corridor)
    off = list(off_times(run, uses, process))
    reasons += [reason for _, _, reason in off]
    if not reasons or not minor:
        return Outcome(reasons)
    times = {stretch: published for stretch, published, _ in off}
    return Outcome(reasons, retimed(lighter, times, uses, corridor) if times else lighter)


def require_terms(run: Path, uses: Sequence[Use], lead: str, year: int, corridor: Corridor) -> None:
    """Only an applicant that asks for a PaP section must have accepted them."""
    for company in dict.fromkeys(run.locations[use.start].applicant or lead for use in uses):
        known = corridor.applicants.get(company)
        if corridor.rules.require_terms and not (known and year in known.terms_accepted):
            raise Refusal(
                Code.TERMS_NOT_ACCEPTED,
                f"Applicant {company} has not accepted the terms of {corridor.id} for timetable {year}. "
                "Accept them, tell the one-stop shop, and send the request again.",
                "PathInformation/PlannedJourneyLocation/ResponsibleApplicant",
            )


def _not_ours(run: Path, uses: Sequence[Use], process: Process) -> Iterator[str]:
    trains = [at.train for at in run.locations if at.train]
    if any(train.type not in (None, _FREIGHT) for train in trains):
        yield "It is no freight train."
    if any(train.exceptional for train in trains):
        yield "It is an exceptional transport, which no PaP can carry."
    if not uses:
        yield f"It uses no whole PaP section that is on offer to {process.replace('_', ' ')} requests on its days."
    if len({at.country for at in run.locations}) < 2:
        yield "It crosses no border."


def doubts(run: Path) -> Iterator[str]:
    """What is allowed in a request, and is more likely a mistake."""
    if not run.origin.train:
        yield (
            f"The request has no PlannedTrainData at {run.origin.label}, so the train cannot be checked against "
            "the limits of a PaP, and an IM may refuse it."
        )
    for at in run.locations[1:-1]:
        for type in sorted({ORIGIN, DESTINATION}.intersection(at.types)):
            yield f"{at.label} has the location type {type}, which marks an end of the run, but lies in the middle."
    stated = [(at, at.train) for at in run.locations[:-1] if at.train]
    for (_, before), (at, after) in pairwise(stated):
        if before.dangerous_goods and not after.dangerous_goods:
            yield f"The train is stated again at {at.label} without its dangerous goods. The later IMs get none."

"""The plausibility checks on a complete request (3.2, 3.3, 3.4.9, 3.8)."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from gateway.domain.acts import Process
from gateway.domain.corridor import Corridor
from gateway.domain.model.year import Use
from gateway.domain.path import DESTINATION, ORIGIN, Path
from gateway.domain.timetable.pap_limits import not_carried, off_times, within_limits
from gateway.domain.timetable.retiming import moved_onto, retimed


class Outcome(NamedTuple):
    """Without reasons the request is accepted. With them it is `corrected`, or else forwarded to the IMs."""

    reasons: Sequence[str] = ()
    corrected: Path | None = None


def check(run: Path, uses: Sequence[Use], process: Process, corridor: Corridor, crosses_border: bool = True) -> Outcome:
    if reasons := list(_not_ours(run, uses, process, crosses_border)):
        return Outcome(reasons)
    lighter, reasons, minor = within_limits(run, uses, corridor)
    off = list(off_times(run, uses, process))
    reasons += [reason for _, _, reason in off]
    if not reasons or not minor:
        return Outcome(reasons)
    if not (times := {stretch: published for stretch, published, _ in off}):
        return Outcome(reasons, lighter)
    # A section at its published times may miss a flexible neighbour, which then takes its own published times too.
    corrected = retimed(lighter, times, uses, corridor) or moved_onto(lighter, uses, uses, corridor)
    return Outcome(reasons, corrected if corrected and not any(off_times(corrected, uses, process)) else None)


def _not_ours(run: Path, uses: Sequence[Use], process: Process, crosses_border: bool) -> Iterator[str]:
    yield from not_carried(run)
    if not uses:
        yield f"It uses no whole PaP section that is on offer to {process.replace('_', ' ')} requests on its days."
    if not crosses_border:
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

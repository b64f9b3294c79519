"""The plausibility checks on a complete request (3.2, 3.3, 3.4.9, 3.8)."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from gateway.domain.acts import Process
from gateway.domain.catalogue import Kind
from gateway.domain.corridor import Corridor
from gateway.domain.errors import Code, Refusal
from gateway.domain.path import TRAIN_LIMITS, Location, Path, clock
from gateway.domain.timetable.retiming import Stretch, retimed
from gateway.domain.timetable.uses import by_stretch
from gateway.domain.year import Use

_FREIGHT = 2


class Outcome(NamedTuple):
    """Without reasons the request is accepted. With them it is `corrected`, or else forwarded to the IMs."""

    reasons: Sequence[str] = ()
    corrected: Path | None = None


def check(run: Path, uses: Sequence[Use], process: Process, corridor: Corridor) -> Outcome:
    if reasons := list(_not_ours(run, uses, process)):
        return Outcome(reasons)
    lighter, reasons, minor = _within_limits(run, uses, corridor)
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


def _within_limits(run: Path, uses: Sequence[Use], corridor: Corridor) -> tuple[Path, list[str], bool]:
    """The run with its trains cut down to the PaPs' limits, what was too much, and whether that is minor."""
    at, reasons, minor = list(run.locations), [], True
    stated = [n for n, each in enumerate(at) if each.train]
    for use in uses:
        section = use.section
        in_force = [n for n in stated if n <= use.start][-1:] + [n for n in stated if use.start < n < use.end]
        for n in in_force:
            for name, unit in TRAIN_LIMITS.items():
                limit, train = getattr(section, f"max_{name}"), at[n].train
                if limit and train and getattr(train, name) > limit:
                    asked = getattr(run.locations[n].train, name)
                    reasons.append(
                        f"Its {name} of {asked} {unit} is above the {limit} {unit} of {section.pap} "
                        f"from {at[use.start].label}."
                    )
                    minor &= asked * 100 <= limit * (100 + corridor.rules.minor_excess_percent)
                    at[n] = replace(at[n], train=replace(train, **{name: limit}))
    return replace(run, locations=tuple(at)), reasons, minor


def off_times(run: Path, uses: Sequence[Use], process: Process) -> Iterator[tuple[Stretch, tuple[int, int], str]]:
    for stretch, rows in by_stretch(uses).items():
        use, start, end = rows[0], run.locations[stretch[0]], run.locations[stretch[1]]
        departure, arrival, section = start.departure, end.arrival, use.section
        if departure is None or arrival is None:
            continue
        if use.departure is None or use.arrival is None:
            standard = (section.running_minutes or 0) * 60
            # Reserve capacity asks for the standard running time only as far as possible (3.6.1).
            if process is Process.AD_HOC or start.country != end.country or arrival - departure >= standard:
                continue
            times, published = (departure, departure + standard), f"takes {standard // 60} minutes"
        elif any(_keeps_to(row, start, end) for row in rows):
            continue
        else:
            leeway = f", give or take {section.flex_minutes} minutes" * (section.kind is Kind.FLEX)
            times, published = (
                (use.departure, use.arrival),
                f"runs {clock(use.departure)} to {clock(use.arrival)}{leeway}",
            )
        asked = f"{start.label} {clock(departure)} to {end.label} {clock(arrival)}"
        yield stretch, times, f"It asks for {asked}, but {section.pap} {published}."


def _keeps_to(use: Use, start: Location, end: Location) -> bool:
    """An earliest or a latest time only bounds the published one."""
    leeway = use.section.flex_minutes * 60 if use.section.kind is Kind.FLEX else 0
    for at, published, (exact, earliest, latest) in (
        (start, use.departure, ("ALD", "ELD", "LLD")),
        (end, use.arrival, ("ALA", "ELA", "LLA")),
    ):
        for timing in at.timings if published is not None else ():
            late = timing.seconds - (published or 0)
            if timing.qualifier in (exact, "ART", earliest, "ERT") and late > leeway:
                return False
            if timing.qualifier in (exact, "ART", latest, "LRT") and late < -leeway:
                return False
    return True

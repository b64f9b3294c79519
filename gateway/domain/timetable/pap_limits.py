"""Whether a run keeps to the limits and the times of its PaP sections."""

from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from gateway.domain.acts import Process
from gateway.domain.catalogue import Kind
from gateway.domain.corridor import Corridor
from gateway.domain.model.claim import Allowance
from gateway.domain.model.year import Use
from gateway.domain.path import TRAIN_LIMITS, Location, Path, clock
from gateway.domain.timetable.gaps import gap_without_clock_change
from gateway.domain.timetable.retiming import Stretch
from gateway.domain.timetable.uses import by_stretch

_FREIGHT = 2
_TRAIN_FIELDS = [(field, f"max_{field}") for field in TRAIN_LIMITS]
_STOP_LIMITS = {"max_stops": "stops", "max_stop_minutes": "minutes of stops"}


def breaches(run: Path, uses: Sequence[Use], process: Process, corridor: Corridor) -> list[str]:
    """Every reason why the run cannot have these sections. Call it before granting a PaP."""
    off = (reason for _, _, reason in off_times(run, uses, process))
    return [*not_carried(run), *within_limits(run, uses, corridor)[1], *off]


def not_carried(run: Path) -> Iterator[str]:
    trains = [at.train for at in run.locations if at.train]
    if any(train.type not in (None, _FREIGHT) for train in trains):
        yield "It is no freight train."
    if any(train.exceptional for train in trains):
        yield "It is an exceptional transport, which no PaP can carry."


def within_limits(run: Path, uses: Sequence[Use], corridor: Corridor) -> tuple[Path, list[str], bool]:
    """The run with its trains cut down to the PaPs' limits, what was too much, and whether that is minor.

    Only the applicant knows which stop it can do without, so too many stops are never minor.
    """
    at, reasons, minor = list(run.locations), [], True
    for use in uses:
        if not (over := excess(run, use)):
            continue
        where = f"of {use.section.pap} from {at[use.start].label}"
        for name, unit in TRAIN_LIMITS.items():
            if asked := over.get(f"max_{name}"):
                limit = getattr(use.section, f"max_{name}")
                minor &= asked * 100 <= limit * (100 + corridor.rules.minor_excess_percent)
                for n in _in_force(run, use):
                    if (train := at[n].train) and getattr(train, name) > limit:
                        reasons.append(f"Its {name} of {asked} {unit} is above the {limit} {unit} {where}.")
                        at[n] = replace(at[n], train=replace(train, **{name: limit}))
        for name, words in _STOP_LIMITS.items():
            if name in over:
                reasons.append(f"Its {over[name]} {words} are more than the {getattr(use.section, name)} {where}.")
                minor = False
    return replace(run, locations=tuple(at)) if reasons else run, reasons, minor


def excess(run: Path, use: Use) -> dict[str, int]:
    """The section's limits that the run exceeds, each with what the run needs."""
    section, over = use.section, dict[str, int]()
    for n in _in_force(run, use):
        for field, name in _TRAIN_FIELDS:
            limit, need = getattr(section, name), getattr(run.locations[n].train, field)
            if limit is not None and need > over.get(name, limit):
                over[name] = need
    if section.max_stops is not None or section.max_stop_minutes is not None:
        stops = _stops(run, use)
        for name, need in (("max_stops", len(stops)), ("max_stop_minutes", -(-sum(stops) // 60))):
            if (limit := getattr(section, name)) is not None and need > limit:
                over[name] = need
    return over


def with_exceptions(uses: list[Use], allowances: Sequence[Allowance]) -> list[Use]:
    """The uses with the limits that their IMs have allowed this dossier."""
    for each in allowances:
        uses = [replace(u, section=replace(u.section, **each.limits)) if u.section.key == each.key else u for u in uses]
    return uses


def _in_force(run: Path, use: Use) -> list[int]:
    """The locations that state the train for this section."""
    stated: list[int] = []
    for n in range(use.end - 1, -1, -1):
        if run.locations[n].train:
            stated.insert(0, n)
            if n <= use.start:
                break
    return stated


def _stops(run: Path, use: Use) -> list[int]:
    """The seconds of each stop between the section's ends."""

    def stands(at: Location) -> int:
        timed = 0 if at.arrival is None or at.departure is None else at.departure - at.arrival
        return max(timed, at.dwell_seconds or 0)

    return [seconds for at in run.locations[use.start + 1 : use.end] if (seconds := stands(at))]


def off_times(run: Path, uses: Sequence[Use], process: Process) -> Iterator[tuple[Stretch, tuple[int, int], str]]:
    """Each section whose times the run does not keep, with the times that it could have, and the reason."""
    for stretch, rows in by_stretch(uses).items():
        use, start, end = rows[0], run.locations[stretch[0]], run.locations[stretch[1]]
        departure, arrival, section = start.departure, end.arrival, use.section
        if departure is None or arrival is None or not section.listed:
            continue
        short = 0 if section.kind is Kind.FIX else _too_fast_by(run, use)
        takes = "" if not short else f"takes {(arrival - departure + short) // 60} minutes"
        if short and section.running_minutes and _stops(run, use):
            takes += " with these stops"
        if use.departure is None or use.arrival is None:
            # Reserve capacity asks for the standard running time only as far as possible (3.6.1).
            if process is Process.AD_HOC or not short:
                continue
            times, published = (departure, arrival + short), takes
        elif not any(_keeps_to(row, start, end) for row in rows):
            leeway = f", give or take {section.flex_minutes} minutes" * (section.kind is Kind.FLEX)
            times = use.departure, use.arrival
            published = f"runs {clock(use.departure)} to {clock(use.arrival)}{leeway}"
        elif short and _states(start, "ALD", "ART", "ELD", "ERT") and _states(end, "ALA", "ART", "LLA", "LRT"):
            times, published = (use.departure, use.arrival), takes
        else:
            continue
        asked = f"{start.label} {clock(departure)} to {end.label} {clock(arrival)}"
        yield stretch, times, f"It asks for {asked}, but {section.pap} {published}."


def _too_fast_by(run: Path, use: Use) -> int:
    """By how many seconds the run is below the section's standard running time (3.4.3)."""
    start, end, minutes = run.locations[use.start], run.locations[use.end], use.section.running_minutes
    departure, arrival = start.departure or 0, end.arrival or 0
    if minutes:
        takes = gap_without_clock_change(run.days.first, start.place, departure, end.place, arrival)
        return max(minutes * 60 + sum(_stops(run, use)) - takes, 0)
    if use.departure is None or use.arrival is None:
        return 0
    return max(use.arrival - use.departure - (arrival - departure), 0)


def _states(at: Location, *qualifiers: str) -> bool:
    return any(timing.qualifier in qualifiers for timing in at.timings)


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

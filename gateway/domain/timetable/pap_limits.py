"""Whether a run keeps to the limits and the times of its PaP sections."""

from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from gateway.domain.acts import Process
from gateway.domain.catalogue import Kind
from gateway.domain.corridor import Corridor
from gateway.domain.model.year import Use
from gateway.domain.path import TRAIN_LIMITS, Location, Path, clock
from gateway.domain.timetable.retiming import Stretch
from gateway.domain.timetable.uses import by_stretch


def within_limits(run: Path, uses: Sequence[Use], corridor: Corridor) -> tuple[Path, list[str], bool]:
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

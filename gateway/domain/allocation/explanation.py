"""A decision in words: for the applicant without naming others, and for a regulator with every figure."""

from collections.abc import Iterable, Iterator
from itertools import accumulate, groupby, pairwise

from gateway.domain.acts import Process
from gateway.domain.allocation.claims import claim_of
from gateway.domain.allocation.priority import STEPS, feeder_and_outflow
from gateway.domain.corridor import Corridor
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.route import Route
from gateway.domain.model.year import Award, Contender, Standing, Use, Verdict, Year
from gateway.domain.timetable.uses import by_stretch
from gateway.words import counted


def km_days(metre_days: int) -> str:
    """Exact, as the values are compared."""
    return f"{metre_days // 1000:,}.{metre_days % 1000:03}".rstrip("0").rstrip(".")


def result_for_applicant(dossier: Dossier, route: Route, alternative: bool) -> list[str]:
    ranked = dossier.capacity.award is not None
    lost = "went to a request with higher priority" if ranked else "is already taken"
    outcomes = {
        Standing.WANTED: "is not decided yet",
        Standing.HELD: "is pre-booked",
        Standing.LOST: lost if alternative else f"{lost}, and goes to the IM as tailor-made",
        Standing.SET_ASIDE: "lies beyond a tailor-made interruption, and goes to the IM as tailor-made",
        Standing.ELSEWHERE: "is allocated by another corridor",
        Standing.GRANTED: "was granted by another corridor",
        Standing.STUDIED: "is studied at its published times, and not held",
    }
    at, lines = route.run.locations, []
    # Sections that do not follow each other are not told as one stretch.
    sections = [rows[0] for rows in by_stretch(route.uses).values()]
    gaps = accumulate((one.end + 1 < other.start for one, other in pairwise(sections)), initial=0)
    told = groupby(zip(sections, gaps, strict=False), lambda each: (each[0].section.pap, each[0].standing, each[1]))
    for (pap, standing, _), alike in told:
        uses = [use for use, _ in alike]
        lines.append(f"PaP {pap} from {at[uses[0].start].label} to {at[uses[-1].end].label} {outcomes[standing]}.")
    for leg, beside in pairwise(route.legs):
        if leg.stretch == beside.stretch:
            lines.append(
                f"PaP {leg.pap} is not on offer all the way from {at[leg.start].label} to {at[leg.end].label} for the "
                f"runs of {beside.days}. They go to the IM as tailor-made."
            )
    if dossier.capacity.award and dossier.capacity.award.verdicts:
        k = dossier.capacity.award.contender.priority
        lines.append(f"Your K value is {km_days(k.pap)}, and {km_days(k.total)} with feeder and outflow.")
    return lines or ["No requested PaP is in the catalogue any more. The request goes to the IMs as tailor-made."]


def explain(dossier: Dossier, year: Year | None, corridor: Corridor) -> list[str]:
    """Why a dossier holds what it holds, from the figures that were kept with the decision."""
    head = f"Dossier {dossier.id} of applicant {dossier.applicant}, placed {dossier.placed:%Y-%m-%d %H:%M %Z}."
    award = dossier.capacity.award
    if not dossier.uses and not award:
        return [head, f"It is {dossier.state.words} and holds no PaP section, so it was not ranked."]
    if not award:
        rule = "priority at pre-booking" if dossier.process is Process.ANNUAL else "first come, first served"
        results = (
            line for route in dossier.routes if route.uses for line in result_for_applicant(dossier, route, False)
        )
        return [head, f"Its sections are given by {rule}.", *dict.fromkeys(results)]
    lines = [head, *_k_values(award, dossier, corridor)]
    for verdict in award.verdicts:
        lines += _verdict(verdict, award, corridor)
    if not award.verdicts:
        lines.append("It was in no conflict.")
    if award.alternative:
        lines.append("Offered instead: " + "; ".join(_sections(award.alternative, corridor)) + ".")
    if year and year.pre_booked_at and any(verdict.step == "lots" for verdict in award.verdicts):
        lines.append(
            f"A lot is SHA-256 of '{year.secret}:' followed by the request's name, and the lowest wins. "
            f"The secret's own hash, {year.commitment}, was published before the draw."
            + (" A lot with # is a place in the physical draw." if year.draw else "")
        )
    return lines


def _k_values(award: Award, dossier: Dossier, corridor: Corridor) -> Iterator[str]:
    yield f"It is ranked as request {award.contender.holder}."
    for link in award.links:
        yield f"  {link.one} and {link.other} are one request, because {link.case.words}. K is their sum."
    for use, name in zip(award.uses, _sections(award.uses, corridor), strict=True):
        metres, days = use.section.metres, len(use.days)
        estimate = "" if use.section.listed else "; not in the catalogue, so measured as the crow flies"
        yield f"  {name}: {km_days(metres)} km × {days} days = {km_days(metres * days)} ({use.standing}{estimate})"
    for each in feeder_and_outflow(claim_of(dossier, corridor), corridor) if award.beyond is None else award.beyond:
        value = "not counted, as a position is missing"
        if each.metres is not None:
            value = f"{km_days(each.metres)} km × {each.days} days = {km_days(each.metres * each.days)}"
        yield f"  {corridor.place_name(each.start)} to {corridor.place_name(each.end)} as the crow flies: {value}"
    yield f"Its figures: {_figures(award.contender, bool(award.contender.priority.network))}."


def _verdict(verdict: Verdict, award: Award, corridor: Corridor) -> Iterator[str]:
    use = next(use for use in award.uses if use.section.key == verdict.key)
    how = (
        f" on {STEPS[verdict.step]}"
        if verdict.step
        else ""
        if verdict.won
        else " to a booking that is earlier or overlaps it"
    )
    yield (
        f"{'Won' if verdict.won else 'Lost'} {next(_sections([use], corridor))}{how}, ranked {verdict.rank}. "
        f"More requests than its {counted(use.section.capacity, 'path')} on {verdict.days}."
    )
    for rival in verdict.rivals:
        yield f"  {'Ahead of' if verdict.won else 'Behind'} {rival.holder}: {_figures(rival, verdict.network)}"


def _figures(contender: Contender, network: bool) -> str:
    k = contender.priority
    values = {"network": k.network if network else None, "pap": k.pap, "total": k.total}
    stated = [f"{STEPS[step]} {km_days(value)}" for step, value in values.items() if value is not None]
    return ", ".join([*stated, f"placed {contender.placed:%Y-%m-%d %H:%M:%S %Z}", f"lot {contender.lot}"])


def _sections(uses: Iterable[Use], corridor: Corridor) -> Iterator[str]:
    for section in (use.section for use in uses):
        yield f"{section.pap} {corridor.place_name(section.start)} to {corridor.place_name(section.end)}"

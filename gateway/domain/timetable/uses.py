"""Which catalogue sections a run uses, and on which days they are on offer."""

from collections.abc import Iterable, Iterator, Sequence
from operator import attrgetter

from msgspec.structs import replace

from gateway.domain.acts import NAMES_A_PAP, Act, Process
from gateway.domain.catalogue import Product, Section
from gateway.domain.corridor import Corridor
from gateway.domain.errors import Code, Refusal
from gateway.domain.model.year import Standing, Use
from gateway.domain.path import DAY, Path, Timing
from gateway.domain.timetable.omitted import with_section_points
from gateway.domain.timetable.other_corridors import corridor_of_unlisted, unlisted_use
from gateway.domain.timetable.splicing import border_hops, time_near

_START = attrgetter("start")
_PRODUCTS = {
    Process.ANNUAL: (Product.ANNUAL,),
    Process.LATE: (Product.LATE,),
    Process.AD_HOC: (Product.RESERVE,),
    Process.STUDY: tuple(Product),
}


def products(process: Process, corridor: Corridor) -> tuple[Product, ...]:
    """What is on offer in a process, the product made for it first."""
    takes_left_overs = process is Process.LATE and corridor.rules.unused_paps == "keep"
    return (Product.LATE, Product.ANNUAL) if takes_left_overs else _PRODUCTS[process]


def related_paps(parts: Iterable[Act]) -> list[str]:
    relations = (relation for part in parts for relation in part.related)
    named = (each.identifier for each in relations if each.reason == NAMES_A_PAP)
    return list(dict.fromkeys(each.core.strip("-*") for each in named if each.type == "PA"))


def named_paps(run: Path) -> list[str]:
    """For each hop, the PaP that its locations put it on."""
    return [one.pap if other.pap else "" for one, other in zip(run.locations, run.locations[1:], strict=False)]


def refuse_unknown_paps(run: Path, related: Sequence[str], corridor: Corridor) -> None:
    stated = {at.pap: "PathInformation/PlannedJourneyLocation/RFCPaP" for at in run.locations if at.pap}
    for pap, xpath in (stated | dict.fromkeys(related, "Identifiers")).items():
        if pap not in corridor.catalogue and not corridor_of_unlisted(pap, corridor):
            raise Refusal(Code.UNKNOWN, f"PaP {pap} is not in the catalogue. Name a published PaP, or none.", xpath)


def resolve(run: Path, related: Sequence[str], corridor: Corridor, process: Process) -> tuple[Path, list[Use]]:
    """The sections that a run uses, and the run with the points and times of theirs that it leaves out."""
    run = with_section_points(run, [[pap] if pap else related for pap in named_paps(run)], corridor)
    uses = uses_of(run, related, corridor, process)
    return with_published_times(run, uses), uses


def uses_of(run: Path, related: Sequence[str], corridor: Corridor, process: Process) -> list[Use]:
    """A section counts only if the run covers it from end to end."""
    named, places, borders = named_paps(run), run.places, border_hops(run, corridor)
    uses: list[Use] = []
    hop = 0
    while hop < len(named):
        earliest = uses[-1].arrival if uses else None
        options = [
            found
            for pap in ([named[hop]] if named[hop] else related)
            for end, rows in _reachable(corridor.catalogue.leaving(pap, places[hop]), places, hop)
            if hop not in borders and (not named[hop] or set(named[hop:end]) == {pap})
            if (found := offered(run, hop, end, rows, corridor, process, earliest))
        ]
        if len(options) > 1:
            wanted = time_near(run, hop)
            options.sort(key=lambda found: abs((found[0].departure or wanted) - wanted))
        best = options[0] if options else unlisted_use(run, hop, named, borders, corridor)
        uses += best
        hop = best[0].end if best else hop + 1
    return uses


def _reachable(rows: list[Section], places: list[str], start: int) -> Iterator[tuple[int, list[Section]]]:
    """A section starts at the last of two calls at its first place, and ends at the first call at its last."""
    by_end: dict[str, list[Section]] = {}
    for row in rows:
        by_end.setdefault(row.end, []).append(row)
    for place, own in by_end.items():
        if place in places[start + 1 :]:
            end = places.index(place, start + 1)
            if places[start] not in places[start + 1 : end]:
                yield end, own


def offered(
    run: Path,
    start: int,
    end: int,
    rows: list[Section],
    corridor: Corridor,
    process: Process,
    earliest: int | None = None,
) -> list[Use]:
    """The uses of one section's rows, with disjoint days. The row that serves the most days comes first."""
    uses, days = [], run.days
    for product in products(process, corridor):
        for row in rows:
            if row.product is product:
                shift = _shift(run, start, end, row, earliest)
                if served := days & row.days.shifted(-shift):
                    standing = Standing.WANTED if row.corridor == corridor.id else Standing.ELSEWHERE
                    uses.append(Use(row, start, end, shift, served, standing))
                    days -= served
    return sorted(uses, key=lambda use: -len(use.days)) if len(uses) > 1 else uses


def _shift(run: Path, start: int, end: int, row: Section, earliest: int | None) -> int:
    """How many days after the reference day the section departs."""
    if row.departure is None or row.arrival is None:
        return time_near(run, start) // DAY
    if (departure := run.locations[start].departure) is not None:
        return round((departure - row.departure) / DAY)
    if (arrival := run.locations[end].arrival) is not None:
        return round((arrival - row.arrival) / DAY)
    before = [time for at in run.locations[: start + 1] if (time := at.left) is not None]
    return -((row.departure - max([*before, earliest or 0])) // DAY)


def by_stretch(uses: Iterable[Use]) -> dict[tuple[int, int], list[Use]]:
    """The uses of each section, in the order of the run."""
    stretches: dict[tuple[int, int], list[Use]] = {}
    for use in sorted(uses, key=_START):
        stretches.setdefault((use.start, use.end), []).append(use)
    return stretches


def with_published_times(run: Path, uses: Iterable[Use]) -> Path:
    """A request may leave a PaP's times out: it then asks for the published ones."""
    at = list(run.locations)
    for (start, end), (use, *_) in by_stretch(uses).items():
        if at[start].departure is None and use.departure is not None:
            at[start] = replace(at[start], timings=(*at[start].timings, Timing("ALD", use.departure)))
        if at[end].arrival is None and use.arrival is not None:
            at[end] = replace(at[end], timings=(Timing("ALA", use.arrival), *at[end].timings))
    return replace(run, locations=tuple(at))


def with_pap_names(run: Path, uses: Iterable[Use]) -> Path:
    """The run with exactly the PaPs that it is on named at their locations."""
    names: dict[int, str] = {}
    for use in sorted(uses, key=_START):
        if use.on_pap:
            names |= dict.fromkeys(range(use.start, use.end + 1), use.section.pap)
    named = (at if at.pap == (pap := names.get(n, "")) else replace(at, pap=pap) for n, at in enumerate(run.locations))
    return replace(run, locations=tuple(named))

"""Pre-booking a year: every section decided alone, in order of rank (3.4.10 to 3.4.17)."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice

from msgspec.structs import replace

from gateway.domain.allocation.alternatives import alternative
from gateway.domain.allocation.capacity import bookings_of
from gateway.domain.allocation.claims import holder_name, of_route, on_route
from gateway.domain.allocation.links import links_within, requests_among
from gateway.domain.allocation.occupancy import Occupancy
from gateway.domain.allocation.priority import deciding_step, feeder_and_outflow, priority_of, rank_key
from gateway.domain.corridor import Corridor
from gateway.domain.days import NO_DAYS, Days
from gateway.domain.model.claim import Claim
from gateway.domain.model.year import Award, Booking, Contender, Link, Standing, Use, Verdict, Year

_RIVALS_KEPT = 5


@dataclass(slots=True)
class _Entry:
    """One request's claim to one path of a section. Its trains that meet on a date there have an entry each."""

    contender: Contender
    uses: list[Use] = field(default_factory=list)
    dates: Days = NO_DAYS
    won: bool = False
    verdict: Verdict | None = None


def pre_book(claims: Iterable[Claim], booked: Sequence[Booking], year: Year, corridor: Corridor) -> list[Award]:
    """One award for each claim, in order of rank. The order of `claims` has no effect."""
    groups, links = requests_among(claims, corridor)
    contenders = [
        Contender(holder, own[0].applicant, priority_of(own, corridor), year.lot(holder), min(c.placed for c in own))
        for holder, own in groups.items()
    ]
    contenders.sort(key=lambda contender: rank_key(contender, False, corridor.rules))
    # By dossier, the entry of each of its uses.
    entries: dict[str, list[_Entry | None]] = {}
    in_order: list[tuple[str, _Entry]] = []
    for contender in contenders:
        own: dict[str, list[_Entry]] = defaultdict(list)
        for claim in groups[contender.holder]:
            entries[claim.dossier] = [_enter(use, contender, own) for use in claim.uses]
        in_order += ((key, entry) for key, trains in own.items() for entry in trains)

    # All sections are booked in one order, so that rank also decides between rows that overlap.
    network = {key for key, entry in in_order if any(use.section.network for use in entry.uses)}
    in_order.sort(key=lambda each: -each[1].contender.priority.network * (each[0] in network))
    taken, demand = Occupancy(corridor.catalogue, booked), Occupancy(corridor.catalogue, booked)
    by_section: dict[str, list[_Entry]] = defaultdict(list)
    for key, entry in in_order:
        by_section[key].append(entry)
        demand.book(entry.uses)
        entry.won = taken.admits(entry.uses)
        if entry.won:
            taken.book(entry.uses)
    for key, ranked in by_section.items():
        _give_verdicts(key, key in network, ranked, demand, corridor)
    return [
        _award(claim, contender, entries[claim.dossier], links_within(groups[contender.holder], links), taken, corridor)
        for contender in contenders
        for claim in groups[contender.holder]
    ]


def _enter(use: Use, contender: Contender, own: dict[str, list[_Entry]]) -> _Entry | None:
    if use.standing is not Standing.WANTED:
        return None
    dates, trains = use.dates, own[use.section.key]
    if not (entry := next((each for each in trains if not each.dates & dates), None)):
        trains.append(entry := _Entry(contender))
    entry.uses.append(use)
    entry.dates |= dates
    return entry


def _give_verdicts(key: str, network: bool, ranked: list[_Entry], demand: Occupancy, corridor: Corridor) -> None:
    """To each entry that was in conflict on this section."""
    conflicts = [(entry, days) for entry in ranked if (days := in_conflict(entry.uses, demand))]
    winners: list[tuple[_Entry, Days]] = []
    losers = [(entry, days) for entry, days in conflicts if not entry.won]
    beaten = 0
    for rank, (entry, days) in enumerate(conflicts, 1):
        others = islice(losers, beaten, None) if entry.won else reversed(winners)
        rivals = tuple(islice((other.contender for other, theirs in others if theirs & days), _RIVALS_KEPT))
        step = deciding_step(entry.contender, rivals[0], network, corridor.rules) if rivals else ""
        entry.verdict = Verdict(key, network, days, rank, entry.won, step, rivals)
        if entry.won:
            winners.append((entry, days))
        else:
            beaten += 1


def in_conflict(uses: Iterable[Use], demand: Occupancy) -> Days:
    """The dates on which more trains ask for these sections than they have paths."""
    return Days.union(use.dates & demand.at_least(use.section.key, use.section.capacity + 1) for use in uses)


def _award(
    claim: Claim,
    contender: Contender,
    entries: list[_Entry | None],
    links: list[Link],
    taken: Occupancy,
    corridor: Corridor,
) -> Award:
    uses = tuple(
        replace(use, standing=Standing.HELD if entry.won else Standing.LOST) if entry else use
        for use, entry in zip(claim.uses, entries, strict=True)
    )
    instead = tuple(_alternatives(claim, uses, taken, corridor))
    bookings = bookings_of((*uses, *instead), holder_name(claim.applicant, claim.dossier))
    verdicts = dict.fromkeys(entry.verdict for entry in entries if entry and entry.verdict)
    beyond = tuple(feeder_and_outflow(claim, corridor))
    return Award(claim.dossier, contender, uses, tuple(bookings), tuple(verdicts), instead, tuple(links), beyond)


def _alternatives(claim: Claim, uses: Sequence[Use], taken: Occupancy, corridor: Corridor) -> Iterator[Use]:
    for n, run in enumerate(claim.runs):
        found = alternative(run, of_route(uses, n), taken, corridor)
        taken.book(found)
        yield from on_route(found, n)

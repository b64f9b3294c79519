"""Pre-booking a year: every section decided alone, in order of rank (3.4.10 to 3.4.17)."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from gateway.domain.allocation.alternatives import alternative
from gateway.domain.allocation.capacity import bookings_of
from gateway.domain.allocation.claims import Sharing, holder_name, of_route, on_route
from gateway.domain.allocation.links import links_within, requests_among
from gateway.domain.allocation.occupancy import Occupancy
from gateway.domain.allocation.priority import deciding_step, feeder_and_outflow, priority_of, rank_key
from gateway.domain.corridor import Corridor
from gateway.domain.days import Days
from gateway.domain.model.claim import Claim
from gateway.domain.model.year import Award, Booking, Contender, Link, Standing, Use, Verdict, Year
from gateway.domain.spans import Value

_RIVALS_KEPT = 5


class _Entry(Struct, gc=False):
    """One request's claim to one path of a section. Its trains that meet on a date there have an entry each."""

    contender: Contender
    uses: tuple[Use, ...] = ()
    won: bool = False
    # Among those in conflict on its section, from 1.
    rank: int = 0
    step: str = ""
    rivals: tuple[Contender, ...] = ()

    @property
    def key(self) -> str:
        return self.uses[0].section.key


class _Ranked(Value, frozen=True):
    """A claim with the entry of each of its uses, and the links of its whole request."""

    claim: Claim
    contender: Contender
    entries: tuple[_Entry | None, ...]
    links: tuple[Link, ...]


class _Sections(NamedTuple):
    """What is taken and what is asked for, and the keys of those that count as Network PaPs."""

    taken: Occupancy
    demand: Occupancy
    network: set[str]

    def verdict(self, entry: _Entry) -> Verdict:
        key, days = entry.key, in_conflict(entry.uses, self.demand)
        return Verdict(key, key in self.network, days, entry.rank, entry.won, entry.step, entry.rivals)


def pre_book(claims: Iterable[Claim], booked: Sequence[Booking], year: Year, corridor: Corridor) -> list[Award]:
    """One award for each claim, in order of rank. The order of `claims` has no effect."""
    return list(each_award(claims, booked, year, corridor))


def each_award(claims: Iterable[Claim], booked: Sequence[Booking], year: Year, corridor: Corridor) -> Iterator[Award]:
    """The same, one at a time. A claim's memory is freed as its award is given."""
    ranked, entries = _rank(claims, year, corridor)
    sections = _decide(entries, booked, corridor)
    del entries
    while ranked:
        yield _award(ranked.popleft(), sections, corridor)


def _rank(claims: Iterable[Claim], year: Year, corridor: Corridor) -> tuple[deque[_Ranked], list[_Entry]]:
    groups, links = requests_among(claims, corridor)
    contenders = [
        Contender(holder, own[0].applicant, priority_of(own, corridor), year.lot(holder), min(c.placed for c in own))
        for holder, own in groups.items()
    ]
    contenders.sort(key=lambda contender: rank_key(contender, False, corridor.rules))
    ranked: deque[_Ranked] = deque()
    entries: list[_Entry] = []
    for contender in contenders:
        group, own = groups.pop(contender.holder), defaultdict[str, list[_Entry]](list)
        within = tuple(links_within(group, links))
        for claim in group:
            ranked.append(_Ranked(claim, contender, tuple([_enter(use, contender, own) for use in claim.uses]), within))
        entries += chain.from_iterable(own.values())
    return ranked, entries


def _enter(use: Use, contender: Contender, own: dict[str, list[_Entry]]) -> _Entry | None:
    if use.standing is not Standing.WANTED:
        return None
    trains = own[use.section.key]
    for entry in trains:
        if not any(each.dates & use.dates for each in entry.uses):
            entry.uses += (use,)
            return entry
    trains.append(entry := _Entry(contender, (use,)))
    return entry


def _decide(entries: list[_Entry], booked: Sequence[Booking], corridor: Corridor) -> _Sections:
    """Say of each entry whether it has won, and against whom."""
    # All sections are booked in one order, so that rank also decides between rows that overlap.
    network = {use.section.key for entry in entries for use in entry.uses if use.section.network}
    if network:
        entries.sort(key=lambda entry: -entry.contender.priority.network * (entry.key in network))
    taken, demand = Occupancy(corridor.catalogue, booked), Occupancy(corridor.catalogue, booked)
    by_section: dict[str, list[_Entry]] = defaultdict(list)
    for entry in entries:
        by_section[entry.key].append(entry)
        demand.book(entry.uses)
        entry.won = taken.admits(entry.uses)
        if entry.won:
            taken.book(entry.uses)
    for key, ranked in by_section.items():
        conflicts = [(entry, days) for entry in ranked if (days := in_conflict(entry.uses, demand))]
        _find_rivals(key in network, conflicts, corridor)
    return _Sections(taken, demand, network)


def _find_rivals(network: bool, conflicts: list[tuple[_Entry, Days]], corridor: Corridor) -> None:
    """`conflicts` are the entries that are in conflict on one section, each with the days on which it is."""
    winners: list[tuple[_Entry, Days]] = []
    losers = [(entry, days) for entry, days in conflicts if not entry.won]
    beaten, shared = 0, Sharing()
    for rank, (entry, days) in enumerate(conflicts, 1):
        others = islice(losers, beaten, None) if entry.won else reversed(winners)
        rivals = tuple(islice((other.contender for other, theirs in others if theirs & days), _RIVALS_KEPT))
        entry.rank, entry.rivals = rank, shared(rivals)
        entry.step = deciding_step(entry.contender, rivals[0], network, corridor.rules) if rivals else ""
        if entry.won:
            winners.append((entry, days))
        else:
            beaten += 1


def in_conflict(uses: Iterable[Use], demand: Occupancy) -> Days:
    """The dates on which more trains ask for these sections than they have paths."""
    return Days.union(use.dates & demand.at_least(use.section.key, use.section.capacity + 1) for use in uses)


def _award(ranked: _Ranked, sections: _Sections, corridor: Corridor) -> Award:
    claim, entries = ranked.claim, ranked.entries
    uses = tuple(
        replace(use, standing=Standing.HELD if entry.won else Standing.LOST) if entry else use
        for use, entry in zip(claim.uses, entries, strict=True)
    )
    instead = tuple(_alternatives(claim, uses, sections.taken, corridor))
    bookings = bookings_of((*uses, *instead), holder_name(claim.applicant, claim.dossier))
    verdicts = dict.fromkeys(sections.verdict(entry) for entry in entries if entry and entry.rank)
    beyond = tuple(feeder_and_outflow(claim, corridor))
    return Award(claim.dossier, ranked.contender, uses, tuple(bookings), tuple(verdicts), instead, ranked.links, beyond)


def _alternatives(claim: Claim, uses: Sequence[Use], taken: Occupancy, corridor: Corridor) -> Iterator[Use]:
    for n, run in enumerate(claim.runs):
        found = alternative(run, of_route(uses, n), taken, corridor)
        taken.book(found)
        yield from on_route(found, n)

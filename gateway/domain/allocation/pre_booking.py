"""Pre-booking a year: every section decided alone, in order of rank (3.4.10 to 3.4.17)."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from msgspec.structs import replace

from gateway.domain.allocation.alternatives import alternative
from gateway.domain.allocation.claims import Claim, by_holder, of_route, on_route
from gateway.domain.allocation.occupancy import Occupancy
from gateway.domain.allocation.priority import deciding_step, priority_of, rank_key
from gateway.domain.corridor import Corridor
from gateway.domain.days import Days
from gateway.domain.model.year import Award, Booking, Contender, Standing, Use, Verdict, Year

_RIVALS_KEPT = 5


def pre_book(claims: Iterable[Claim], booked: Sequence[Booking], year: Year, corridor: Corridor) -> list[Award]:
    """One award for each claim, in order of rank. The order of `claims` has no effect."""
    groups = by_holder(claims)
    contenders = [
        Contender(holder, own[0].applicant, priority_of(own, corridor), year.lot(holder), min(c.placed for c in own))
        for holder, own in groups.items()
    ]
    contenders.sort(key=lambda contender: rank_key(contender, False, corridor.rules))
    wanted: dict[str, dict[Contender, list[Use]]] = defaultdict(dict)
    for contender in contenders:
        for use in (use for claim in groups[contender.holder] for use in claim.uses):
            if use.standing is Standing.WANTED:
                wanted[use.section.key].setdefault(contender, []).append(use)

    taken, demand = Occupancy(booked), Occupancy(booked)
    verdicts: dict[str, dict[str, Verdict]] = defaultdict(dict)
    for key, requests in wanted.items():
        for holder, verdict in _decide(key, requests, taken, demand, corridor):
            verdicts[holder][key] = verdict
    return [
        _award(claim, contender, verdicts[contender.holder], taken, corridor)
        for contender in contenders
        for claim in groups[contender.holder]
    ]


def _decide(
    key: str, requests: dict[Contender, list[Use]], taken: Occupancy, demand: Occupancy, corridor: Corridor
) -> Iterator[tuple[str, Verdict]]:
    """Book one section, and give a verdict to each request that was in conflict on it."""
    network = any(use.section.network for uses in requests.values() for use in uses)
    ranked = sorted(requests, key=lambda contender: rank_key(contender, network, corridor.rules))
    results = []
    for contender in ranked:
        demand.book(requests[contender], contender.holder)
        results.append(taken.admits(requests[contender], contender.holder))
        if results[-1]:
            taken.book(requests[contender], contender.holder)

    conflicts = [
        (contender, days, won)
        for contender, won in zip(ranked, results, strict=True)
        if (days := _in_conflict(requests[contender], demand))
    ]
    winners: list[tuple[Contender, Days]] = []
    losers = [(contender, days) for contender, days, won in conflicts if not won]
    beaten = 0
    for rank, (contender, days, won) in enumerate(conflicts, 1):
        others = islice(losers, beaten, None) if won else reversed(winners)
        rivals = tuple(islice((other for other, theirs in others if theirs & days), _RIVALS_KEPT))
        step = deciding_step(contender, rivals[0], network, corridor.rules) if rivals else ""
        yield contender.holder, Verdict(key, network, days, rank, won, step, rivals)
        if won:
            winners.append((contender, days))
        else:
            beaten += 1


def _in_conflict(uses: list[Use], demand: Occupancy) -> Days:
    return Days.union(use.dates & demand.at_least(use.section.key, use.section.capacity + 1) for use in uses)


def _award(
    claim: Claim, contender: Contender, verdicts: dict[str, Verdict], taken: Occupancy, corridor: Corridor
) -> Award:
    def decided(use: Use) -> Use:
        if use.standing is not Standing.WANTED:
            return use
        verdict = verdicts.get(use.section.key)
        return replace(use, standing=Standing.LOST if verdict and not verdict.won else Standing.HELD)

    uses = tuple(map(decided, claim.uses))
    instead = [
        use
        for n, run in enumerate(claim.runs)
        for use in on_route(alternative(run, of_route(uses, n), contender.holder, taken, corridor), n)
    ]
    taken.book(instead, contender.holder)
    keys = dict.fromkeys(use.section.key for use in uses)
    own = tuple(verdicts[key] for key in keys if key in verdicts)
    return Award(claim.dossier, contender, uses, bookings_of((*uses, *instead), contender.holder), own, tuple(instead))


def bookings_of(uses: Iterable[Use], holder: str) -> tuple[Booking, ...]:
    """One for each section that is held."""
    dates: dict[str, Days] = {}
    for use in uses:
        if use.standing is Standing.HELD and use.days:
            dates[use.section.key] = dates.get(use.section.key, Days()) | use.dates
    return tuple(Booking(key, holder, days) for key, days in dates.items())

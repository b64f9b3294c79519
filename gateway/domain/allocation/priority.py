"""The priority rule: the K values, and the order in which they count (3.4.13 to 3.4.15)."""

from collections.abc import Iterator, Sequence

from gateway.domain.allocation.claims import Claim, of_route
from gateway.domain.corridor import Corridor, Rules
from gateway.domain.days import NO_DAYS, Days
from gateway.domain.model.year import Contender, Priority

STEPS = {
    "network": "K on Network PaPs",
    "pap": "K on PaPs",
    "total": "K with feeder and outflow",
    "first_come": "the time of the request",
    "lots": "lots",
    "own": "the order of the request's own trains",
}


def priority_of(claims: Sequence[Claim], corridor: Corridor) -> Priority:
    """Of one request. A section, feeder or outflow that two of its linked dossiers use on one day counts once."""
    counted: dict[str, Days] = {}
    beyond: dict[tuple[str, str], Days] = {}
    network = pap = 0
    for claim in claims:
        for use in claim.uses:
            section, dates = use.section, use.dates
            before = counted.get(section.key, NO_DAYS)
            counted[section.key] = before | dates
            value = section.metres * len(dates - before)
            pap += value
            network += value * section.network
        for ends, days in feeder_and_outflow(claim):
            beyond[ends] = beyond.get(ends, NO_DAYS) | days
    direct = sum((corridor.crow_flies(*ends) or 0) * len(days) for ends, days in beyond.items())
    return Priority(network, pap, pap + direct)


def feeder_and_outflow(claim: Claim) -> Iterator[tuple[tuple[str, str], Days]]:
    """The ends of each route's feeder and outflow, with the days on which any of its PaPs is on offer."""
    for n, run in enumerate(claim.runs):
        if uses := of_route(claim.uses, n):
            places, days = run.places, Days.union(use.days for use in uses)
            yield (places[0], places[uses[0].start]), days
            yield (places[uses[-1].end], places[-1]), days


def rank_key(contender: Contender, network: bool, rules: Rules) -> tuple[int, int, int, float, str]:
    """One value for each of STEPS but the last. The lowest key goes first."""
    k = contender.priority
    placed = contender.placed.timestamp() if rules.tie_break == "first_come" else 0
    return -k.network * network, -k.pap, -k.total, placed, contender.lot


def deciding_step(one: Contender, other: Contender, network: bool, rules: Rules) -> str:
    pairs = zip(STEPS, rank_key(one, network, rules), rank_key(other, network, rules), strict=False)
    return next((step for step, mine, theirs in pairs if mine != theirs), "own")

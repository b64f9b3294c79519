"""The priority rule: the K values, and the order in which they count (3.4.13 to 3.4.15)."""

from collections.abc import Sequence

from gateway.domain.allocation.claims import Claim
from gateway.domain.corridor import Corridor, Rules
from gateway.domain.days import NO_DAYS, Days
from gateway.domain.year import Contender, Priority

STEPS = {
    "network": "K on Network PaPs",
    "pap": "K on PaPs",
    "total": "K with feeder and outflow",
    "first_come": "the time of the request",
    "lots": "lots",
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
        for ends in feeder_and_outflow(claim):
            beyond[ends] = Days.union([beyond.get(ends, NO_DAYS), *(use.days for use in claim.uses)])
    direct = sum((corridor.crow_flies(*ends) or 0) * len(days) for ends, days in beyond.items())
    return Priority(network, pap, pap + direct)


def feeder_and_outflow(claim: Claim) -> list[tuple[str, str]]:
    if not claim.uses:
        return []
    places = claim.run.places
    return [(places[0], places[claim.uses[0].start]), (places[claim.uses[-1].end], places[-1])]


def rank_key(contender: Contender, network: bool, rules: Rules) -> tuple[int, int, int, float, str]:
    """One value for each of STEPS. The lowest key goes first."""
    k = contender.priority
    placed = contender.placed.timestamp() if rules.tie_break == "first_come" else 0
    return -k.network * network, -k.pap, -k.total, placed, contender.lot


def deciding_step(one: Contender, other: Contender, network: bool, rules: Rules) -> str:
    pairs = zip(STEPS, rank_key(one, network, rules), rank_key(other, network, rules), strict=True)
    return next(step for step, mine, theirs in pairs if mine != theirs)

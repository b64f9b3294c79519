"""The priority rule: the K values, and the order in which they count (3.4.13 to 3.4.15)."""

from collections.abc import Sequence
from math import asin, cos, radians, sin, sqrt

from gateway.domain.allocation.claims import Claim
from gateway.domain.days import NO_DAYS, Days
from gateway.domain.office import Office, Rules
from gateway.domain.year import Contender, Priority

_EARTH_RADIUS_METRES = 6_371_000

STEPS = {
    "network": "K on Network PaPs",
    "pap": "K on PaPs",
    "total": "K with feeder and outflow",
    "first_come": "the time of the request",
    "lots": "lots",
}


def priority_of(claims: Sequence[Claim], office: Office) -> Priority:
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
    direct = sum((crow_flies(*ends, office) or 0) * len(days) for ends, days in beyond.items())
    return Priority(network, pap, pap + direct)


def feeder_and_outflow(claim: Claim) -> list[tuple[str, str]]:
    if not claim.uses:
        return []
    places = claim.run.places
    return [(places[0], places[claim.uses[0].start]), (places[claim.uses[-1].end], places[-1])]


def crow_flies(one: str, other: str, office: Office) -> int | None:
    """In whole metres. None where the location list lacks a position."""
    if one == other:
        return 0
    a, b = office.places.get(one), office.places.get(other)
    if not a or not b or a.lat is None or a.lon is None or b.lat is None or b.lon is None:
        return None
    north, east = sin(radians(b.lat - a.lat) / 2), sin(radians(b.lon - a.lon) / 2)
    haversine = north**2 + cos(radians(a.lat)) * cos(radians(b.lat)) * east**2
    return round(2 * _EARTH_RADIUS_METRES * asin(sqrt(haversine)))


def rank_key(contender: Contender, network: bool, rules: Rules) -> tuple[int, int, int, float, str]:
    """One value for each of STEPS. The lowest key goes first."""
    k = contender.priority
    placed = contender.placed.timestamp() if rules.tie_break == "first_come" else 0
    return -k.network * network, -k.pap, -k.total, placed, contender.lot


def deciding_step(one: Contender, other: Contender, network: bool, rules: Rules) -> str:
    pairs = zip(STEPS, rank_key(one, network, rules), rank_key(other, network, rules), strict=True)
    return next(step for step, mine, theirs in pairs if mine != theirs)

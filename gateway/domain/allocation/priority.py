"""The priority rule: the K values, and the order in which they count (3.4.13 to 3.4.15)."""

from collections.abc import Iterator, Sequence

from gateway.domain.allocation.claims import of_route
from gateway.domain.corridor import Corridor, Rules
from gateway.domain.days import Days
from gateway.domain.model.claim import Claim
from gateway.domain.model.year import Beyond, Contender, Priority

STEPS = {
    "network": "K on Network PaPs",
    "pap": "K on PaPs",
    "total": "K with feeder and outflow",
    "first_come": "the time of the request",
    "lots": "lots",
    "own": "the order of the request's own trains",
}


def priority_of(claims: Sequence[Claim], corridor: Corridor) -> Priority:
    """Of one request: the sum over its dossiers and their routes."""
    values = [(use.section.metres * len(use.days), use.section.network) for claim in claims for use in claim.uses]
    pap = sum(value for value, _ in values)
    direct = sum((each.metres or 0) * each.days for claim in claims for each in feeder_and_outflow(claim, corridor))
    return Priority(sum(value for value, network in values if network), pap, pap + direct)


def feeder_and_outflow(claim: Claim, corridor: Corridor) -> Iterator[Beyond]:
    """Those of each route, for the days on which any of its PaPs is on offer."""
    for n, run in enumerate(claim.runs):
        if uses := of_route(claim.uses, n):
            at, days = run.locations, len(Days.union(use.days for use in uses))
            for start, end in ((at[0], at[uses[0].start]), (at[uses[-1].end], at[-1])):
                if start.place != end.place:
                    yield Beyond(start.place, end.place, corridor.crow_flies(start.place, end.place), days)


def rank_key(contender: Contender, network: bool, rules: Rules) -> tuple[int, int, int, float, str]:
    """One value for each of STEPS but the last. The lowest key goes first."""
    k = contender.priority
    placed = contender.placed.timestamp() if rules.tie_break == "first_come" else 0
    return -k.network * network, -k.pap, -k.total, placed, contender.lot


def deciding_step(one: Contender, other: Contender, network: bool, rules: Rules) -> str:
    pairs = zip(STEPS, rank_key(one, network, rules), rank_key(other, network, rules), strict=False)
    return next((step for step, mine, theirs in pairs if mine != theirs), "own")

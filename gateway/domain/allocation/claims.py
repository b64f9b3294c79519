"""A request as allocation sees it."""

from collections.abc import Iterable, Sequence
from datetime import datetime

from msgspec.structs import replace

from gateway.domain.corridor import Corridor
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.year import Standing, Use
from gateway.domain.path import Location, Path, Value
from gateway.domain.timetable.splicing import is_border_hop
from gateway.domain.timetable.uses import by_stretch, related_paps, uses_of


class Claim(Value, frozen=True):
    """`names` are the identifiers by which others may link to it, and `links` those that it names itself."""

    dossier: str
    applicant: str
    names: tuple[str, ...]
    links: tuple[str, ...]
    placed: datetime
    # One for each route. Each use says which it is on.
    runs: tuple[Path, ...]
    uses: tuple[Use, ...]


def claim_of(dossier: Dossier, corridor: Corridor) -> Claim:
    """Against the catalogue as it is now. Only places and times are kept, so a year of claims is small."""
    related, runs = related_paps(dossier.messages), []
    uses: list[Use] = []
    for n, route in enumerate(dossier.routes):
        run = route.run
        runs.append(replace(run, locations=tuple(Location(at.place, timings=at.timings) for at in run.locations)))
        own = [] if route.forwarded else uses_of(run, related, corridor, dossier.process)
        uses += on_route(_set_aside(run, own, route.construction_start, corridor), n)
    names = dossier.id, dossier.train
    return Claim(dossier.id, dossier.applicant, names, links_of(dossier), dossier.placed, tuple(runs), tuple(uses))


def on_route(uses: Iterable[Use], route: int) -> list[Use]:
    return [use if use.route == route else replace(use, route=route) for use in uses]


def of_route(uses: Iterable[Use], route: int) -> list[Use]:
    return [use for use in uses if use.route == route]


def links_of(dossier: Dossier) -> tuple[str, ...]:
    related = (relation.identifier for message in dossier.messages for relation in message.related)
    return tuple(str(identifier) for identifier in related if identifier.type in ("CR", "TR"))


def holder_name(applicant: str, dossier: str) -> str:
    """It holds the applicant, so that nobody shares a path by linking to another's dossier."""
    return f"{applicant}/{dossier}"


def by_holder(claims: Iterable[Claim]) -> dict[str, list[Claim]]:
    """Linked dossiers of one applicant are one request (3.3), named after the first of them."""
    ordered = sorted(claims, key=lambda claim: claim.dossier)
    known = {(claim.applicant, name): n for n, claim in enumerate(ordered) for name in claim.names}
    leader = list(range(len(ordered)))

    def first(n: int) -> int:
        while leader[n] != n:
            n = leader[n]
        return n

    for n, claim in enumerate(ordered):
        for link in claim.links:
            low, high = sorted((first(n), first(known.get((claim.applicant, link), n))))
            leader[high] = low
    groups: dict[str, list[Claim]] = {}
    for n, claim in enumerate(ordered):
        groups.setdefault(holder_name(claim.applicant, ordered[first(n)].dossier), []).append(claim)
    return groups


def blocks(run: Path, uses: Iterable[Use], corridor: Corridor) -> list[list[list[Use]]]:
    """The sections, each with its rows, in runs that nothing but a border interrupts."""
    found: list[list[list[Use]]] = []
    reached = -2
    for (start, end), rows in by_stretch(uses).items():
        at_border = start == reached + 1 and is_border_hop(run.locations[reached], run.locations[start], corridor)
        if start != reached and not at_border:
            found.append([])
        found[-1].append(rows)
        reached = end
    return found


def _set_aside(run: Path, uses: Sequence[Use], construction_start: int, corridor: Corridor) -> list[Use]:
    """Of PaP, tailor-made, PaP only one block is pre-booked (3.4.16)."""
    parts = blocks(run, uses, corridor)
    if len(parts) < 2:
        return list(uses)
    if construction_start <= uses[0].start:
        kept = parts[0]
    elif construction_start >= uses[-1].end:
        kept = parts[-1]
    else:
        kept = max(parts, key=lambda block: sum(rows[0].section.metres for rows in block))
    starts = {rows[0].start for rows in kept}
    return [use if use.start in starts else replace(use, standing=Standing.SET_ASIDE) for use in uses]

"""Which dossiers are one request: those that are linked in one of the three cases of 3.3."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from gateway.domain.allocation.claims import claim_of, holder_name
from gateway.domain.corridor import Corridor
from gateway.domain.days import NO_DAYS, Days
from gateway.domain.decision import Decision
from gateway.domain.model.claim import Claim
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.states import CLOSED
from gateway.domain.model.year import Link, LinkCase
from gateway.domain.path import DAY, Path
from gateway.domain.timetable.gaps import gap_without_clock_change

# The load leaves on the onward train within so many days of its arrival.
_TRANSSHIPMENT_DAYS = 2
_MOST_DOSSIERS = 50


def named_pairs(claims: Iterable[Claim]) -> list[tuple[Claim, Claim]]:
    """The dossiers of which one names the other, in order of id."""
    claims = list(claims)
    known: dict[str, list[Claim]] = defaultdict(list)
    for claim in claims:
        for name in claim.names:
            known[name].append(claim)
    named = ((claim, other) for claim in claims for link in claim.links for other in known.get(link, ()))
    ordered = ((one, other) if one.dossier < other.dossier else (other, one) for one, other in named)
    pairs = {(one.dossier, other.dossier): (one, other) for one, other in ordered}
    return [pairs[ids] for ids in sorted(pairs)]


def requests_among(claims: Iterable[Claim], corridor: Corridor) -> tuple[dict[str, list[Claim]], list[Link]]:
    """The requests, each named after its first dossier, and the links that count."""
    groups = {claim.dossier: [claim] for claim in sorted(claims, key=lambda claim: claim.dossier)}
    links = []
    for one, other in named_pairs(own[0] for own in groups.values()):
        ours, theirs, case = groups[one.dossier], groups[other.dossier], _case(one, other, corridor)
        # Two trains of one day do not become one because each is linked to that of another day.
        if not case or (case is LinkCase.BY_DAY and ours is not theirs and meet_on_a_section(ours, theirs)):
            continue
        links.append(Link(one.dossier, other.dossier, case))
        if ours is not theirs:
            joined = sorted([*ours, *theirs], key=lambda claim: claim.dossier)
            groups.update({claim.dossier: joined for claim in joined})
    return {holder_name(own[0].applicant, own[0].dossier): own for own in groups.values()}, links


def meet_on_a_section(ours: Sequence[Claim], theirs: Sequence[Claim]) -> bool:
    """Whether both ask for one section on one date, which takes two trains."""
    dates: dict[str, Days] = defaultdict(Days)
    for use in (use for claim in ours for use in claim.uses):
        dates[use.section.key] |= use.dates
    return any(dates[use.section.key] & use.dates for claim in theirs for use in claim.uses)


def _case(one: Claim, other: Claim, corridor: Corridor) -> LinkCase | None:
    rulings = one.rulings.get(other.dossier), other.rulings.get(one.dossier)
    if False in rulings:
        return None
    is_confirmed = all(rulings)
    # Without this, anybody could borrow the K value of another applicant's long train.
    is_agreed = is_confirmed or one.applicant == other.applicant or (_names(one, other) and _names(other, one))
    if _transships(one, other, is_agreed, corridor) or _transships(other, one, is_agreed, corridor):
        return LinkCase.TRANSSHIPMENT
    if is_agreed and _differs_by_day(one, other):
        return LinkCase.BY_DAY
    return LinkCase.SPLIT if is_confirmed else None


def _names(one: Claim, other: Claim) -> bool:
    return not set(one.links).isdisjoint(other.names)


def _differs_by_day(one: Claim, other: Claim) -> bool:
    """Another origin or destination on other days, with the same PaP sections of at least one IM."""
    days = [Days.union(run.days for run in claim.runs) for claim in (one, other)]
    ends = [{(run.origin.place, run.destination.place) for run in claim.runs} for claim in (one, other)]
    return not days[0] & days[1] and ends[0] != ends[1] and not _sections_by_im(one).isdisjoint(_sections_by_im(other))


def _sections_by_im(claim: Claim) -> set[frozenset[str]]:
    ims = {use.section.im for use in claim.uses}
    return {frozenset(use.section.key for use in claim.uses if use.section.im == im) for im in ims}


def _transships(first: Claim, onward: Claim, is_agreed: bool, corridor: Corridor) -> bool:
    """Most runs of both connect. Where both agree, one side is enough, as one train can feed several."""
    arriving = leaving = NO_DAYS
    for run, following in ((run, following) for run in first.runs for following in onward.runs):
        for later in _connections(run, following, corridor):
            both = run.days.shifted(later) & following.days
            arriving, leaving = arriving | both.shifted(-later), leaving | both
    most = [
        2 * len(connecting) > sum(len(run.days) for run in claim.runs)
        for connecting, claim in ((arriving, first), (leaving, onward))
    ]
    return any(most) if is_agreed else all(most)


def _connections(run: Path, onward: Path, corridor: Corridor) -> range:
    """How many days after the run's reference day the onward train's can lie. The way back is no onward train."""
    end, start = run.destination, onward.origin
    meets = end.place == start.place or corridor.border(end.place, start.place)
    if not meets or set(run.places) & set(onward.places) - {end.place, start.place}:
        return range(0)
    gap = gap_without_clock_change(run.days.first, end.place, end.reached or 0, start.place, start.left or 0)
    return range(-(gap // DAY), _TRANSSHIPMENT_DAYS - gap // DAY)


def dossiers_around(decision: Decision, dossier: Dossier) -> list[Dossier]:
    """The open requests of its year and process that it names or that name it, and so on from those."""
    found = [dossier]
    for each in found:
        for other in decision.ledger.linked(each) if len(found) < _MOST_DOSSIERS else ():
            is_alike = (other.year, other.process) == (dossier.year, dossier.process)
            if is_alike and other.routes and other.state not in CLOSED and all(other.id != d.id for d in found):
                found.append(other)
    return found[1:]


def request_of(dossier: Dossier, others: Iterable[Dossier], corridor: Corridor) -> tuple[list[Claim], list[Link]]:
    """The dossiers that are one request with this one, itself among them, and their links."""
    groups, links = requests_among((claim_of(each, corridor) for each in (dossier, *others)), corridor)
    own = next(own for own in groups.values() if any(claim.dossier == dossier.id for claim in own))
    return own, links_within(own, links)


def links_within(own: Sequence[Claim], links: Iterable[Link]) -> list[Link]:
    ids = {claim.dossier for claim in own}
    return [link for link in links if link.one in ids] if len(ids) > 1 else []


def countries_of_its_other_parts(dossier: Dossier, others: Iterable[Dossier], corridor: Corridor) -> Iterator[str]:
    """A train of other days is no part of this train's way, so it takes it across no border."""
    own, links = request_of(dossier, others, corridor)
    parts = [dossier.id]
    for id in parts:
        pairs = ((link.one, link.other) for link in links if link.case is not LinkCase.BY_DAY)
        parts += {each for pair in pairs if id in pair for each in pair} - set(parts)
    return (at.country for claim in own if claim.dossier in parts[1:] for run in claim.runs for at in run.locations)

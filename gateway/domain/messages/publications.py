"""Merged paths on their way to PCS: whole or by sub-path, each under a PA of ours that it keeps."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from msgspec.structs import replace

from gateway.domain.acts import REPLACES, Identifier, Relation, Step
from gateway.domain.corridor import Corridor
from gateway.domain.decision import Decision
from gateway.domain.digests import timetable_digest
from gateway.domain.messages.sending import to_pcs
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.publication import Published
from gateway.domain.model.route import Route
from gateway.domain.path import Path, Span
from gateway.domain.timetable.merging import folded
from gateway.domain.timetable.reference import on_own_calendar
from gateway.domain.timetable.segments import Segment
from gateway.domain.timetable.splicing import within


class PathForPcs(NamedTuple):
    """A path as one message to PCS holds it. `sub_path` is None for a whole run."""

    route: Route
    path: Path
    sub_path: int | None = None
    texts: tuple[str, ...] = ()


def for_pcs(route: Route, paths: Iterable[Path], corridor: Corridor) -> list[PathForPcs]:
    """The paths as they are, or divided among the sub-paths where PCS works with those."""
    if not corridor.pcs_conventions.by_sub_path:
        return [PathForPcs(route, path) for path in paths]
    parts = defaultdict(list)
    for path in paths:
        for share in route.shares_of(path.span):
            if own := within(path, share):
                parts[share.sub_path].append(_ending_in_its_territory(own))
    return [PathForPcs(route, path, number) for number, own in parts.items() for path in folded(own)]


def _ending_in_its_territory(path: Path) -> Path:
    *before, last = path.locations
    if last.im != before[-1].im:
        last = replace(last, parameters=(), carried=(), track="", train_number="", activities=())
    last = replace(last, im=before[-1].im, applicant=before[-1].applicant, ru=before[-1].ru, pap=before[-1].pap)
    return replace(path, locations=(*before, last))


def with_remarks(paths: Iterable[PathForPcs], segments: Sequence[Segment], corridor: Corridor) -> list[PathForPcs]:
    """Each with what the IMs wrote in the offers that make it up."""
    written = [each for each in segments if each.offer.texts]

    def remarks(span: Span) -> Iterator[str]:
        own = (each for each in written if each.span & span)
        return (f"{corridor.im_name(each.leg.im)}: {text}" for each in own for text in each.offer.texts)

    return [each._replace(texts=(*each.texts, *dict.fromkeys(remarks(each.path.span)))) for each in paths]


def differs(published: Sequence[Published], paths: Sequence[PathForPcs]) -> bool:
    return {(each.days, each.digest) for each in published} != {
        (each.path.days, timetable_digest(each.path)) for each in paths
    }


def numbered(
    decision: Decision, dossier: Dossier, paths: Sequence[PathForPcs], before: Sequence[Published]
) -> tuple[list[Published], list[Published]]:
    """Each path under the earlier PA with its times, or with most of its days; and the PAs left over."""
    digests, by_sub_path = [timetable_digest(each.path) for each in paths], defaultdict(list)
    for m, old in enumerate(before):
        by_sub_path[old.sub_path].append((m, old))
    likeness = sorted(
        (old.digest != digests[n], -len(shared.days), n, m)
        for n, each in enumerate(paths)
        for m, old in by_sub_path[each.sub_path]
        if (shared := old.span & each.path.span)
    )
    heirs: dict[int, Identifier] = {}
    used: set[Identifier] = set()
    for _, _, n, m in likeness:
        if n not in heirs and before[m].pa not in used:
            heirs[n] = before[m].pa
            used.add(before[m].pa)
    published = []
    for n, each in enumerate(paths):
        pa, span = heirs.get(n) or dossier.issue("PA", decision.corridor.company), each.path.span
        published.append(Published(pa, span.days, digests[n], False, span.start, span.end, each.sub_path))
    return published, [old for old in before if old.pa not in used]


def send_path(
    decision: Decision,
    dossier: Dossier,
    step: Step,
    each: PathForPcs,
    pa: Identifier | None,
    *,
    replaced: Iterable[Published] = (),
    texts: Iterable[str] = (),
    **content: Any,
) -> None:
    """A whole run goes under the PR of its route's first sub-path, and a sub-path on the calendar of its own start.

    `replaced` PAs are named where they overlap.
    """
    first = next(each.route.shares_of(each.path.span), each.route.shares[0])
    gone = dict.fromkeys(old.pa for old in replaced if old.span & each.path.span and old.pa != pa)
    to_pcs(
        decision,
        dossier,
        step,
        pa,
        sub_path=first.sub_path if each.sub_path is None else each.sub_path,
        path=each.path if each.sub_path is None else on_own_calendar(each.path),
        related=tuple(Relation(old, REPLACES) for old in gone),
        texts=(*each.texts, *texts),
        **content,
    )


def held_by_pcs(dossier: Dossier, span: Span) -> Iterator[tuple[Published | None, Span]]:
    """A span of an allocated path, divided among the PAs under which PCS holds it."""
    rest = [span]
    for path in dossier.publication.paths if dossier.publication else ():
        yield from ((path, both) for each in rest if (both := each & path.span))
        rest = [part for each in rest for part in each.without([path.span])]
    yield from ((None, each) for each in rest)

"""Merged paths on their way to PCS, each under a PA of ours that it keeps."""

from collections.abc import Sequence
from datetime import date

from gateway.domain.acts import REPLACES, Relation, Step
from gateway.domain.desk import Desk
from gateway.domain.dossier import Dossier, Publication, Published
from gateway.domain.path import Path
from gateway.domain.steps.sending import to_pcs
from gateway.domain.timetable.merging import digest


def differs(publication: Publication, paths: Sequence[Path]) -> bool:
    return [(each.days, each.digest) for each in publication.paths] != [(path.days, digest(path)) for path in paths]


def publish(
    desk: Desk,
    dossier: Dossier,
    step: Step,
    paths: Sequence[Path],
    before: Publication | None,
    *,
    answer_by: date | None = None,
    faults: Sequence[str] = (),
    only_new: bool = False,
) -> Publication:
    """With `only_new`, a path that PCS already has from the same step is not sent again."""
    published, unused = _numbered(desk, dossier, paths, before.paths if before else [])
    known = before.paths if before and before.step is step and only_new else []
    is_change = step is not Step.BOOKED and dossier.allocated_at is not None
    if is_change and dossier.publication:
        unused += dossier.publication.paths
    texts = [*faults, *([f"Accept or reject by {answer_by}."] if answer_by else [])]
    for path, each in zip(paths, published, strict=True):
        if each not in known:
            related = tuple(Relation(old.pa, REPLACES) for old in unused if old.days & path.days)
            modifies = is_change and step is Step.FINAL_OFFER
            content = {
                "related": related,
                "partial": bool(faults),
                "texts": tuple(texts),
                "modifies": modifies,
            }
            to_pcs(desk, dossier, step, each.pa, path=path, **content)
            what = f"{'partial ' * bool(faults)}{'booking' if step is Step.BOOKED else step.replace('_', ' ')}"
            desk.record(dossier, f"Published the {what} {each.pa} for {path.days}.")
    repeated = before is not None and before.step is step
    return Publication(step, desk.now, published, answer_by, partial=bool(faults), repeated=repeated)


def _numbered(
    desk: Desk, dossier: Dossier, paths: Sequence[Path], before: Sequence[Published]
) -> tuple[list[Published], list[Published]]:
    """Each path under the earlier PA with its times, or with most of its days; and the PAs left over."""
    digests = [digest(path) for path in paths]
    likeness = sorted(
        ((old.digest != digests[n], -len(shared), n, m))
        for n, path in enumerate(paths)
        for m, old in enumerate(before)
        if (shared := old.days & path.days)
    )
    heirs: dict[int, int] = {}
    for _, _, n, m in likeness:
        if n not in heirs and m not in heirs.values():
            heirs[n] = m
    published = [
        Published(
            before[heirs[n]].pa if n in heirs else dossier.issue("PA", desk.office.company),
            path.days,
            digests[n],
        )
        for n, path in enumerate(paths)
    ]
    return published, [old for m, old in enumerate(before) if m not in heirs.values()]

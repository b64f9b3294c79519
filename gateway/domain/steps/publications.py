"""Merged paths on their way to PCS, each under a PA of ours that it keeps."""

from collections.abc import Sequence
from datetime import date

from msgspec.structs import replace

from gateway.domain.acts import REPLACES, Relation, Step
from gateway.domain.corridor import Corridor
from gateway.domain.decision import Decision
from gateway.domain.dossier import Dossier, Publication, Published
from gateway.domain.path import Path
from gateway.domain.steps.sending import to_pcs
from gateway.domain.timetable.borders import blocking
from gateway.domain.timetable.merging import digest
from gateway.domain.timetable.offers import standing


def differs(publication: Publication, paths: Sequence[Path]) -> bool:
    return [(each.days, each.digest) for each in publication.paths] != [(path.days, digest(path)) for path in paths]


def publish(
    decision: Decision,
    dossier: Dossier,
    step: Step,
    paths: Sequence[Path],
    before: Publication | None,
    *,
    answer_by: date | None = None,
    faults: Sequence[str] = (),
) -> Publication:
    """`faults` make an offer partial. A booking is partial on the days of a finding, and is sent only where new."""
    numbered, unused = _numbered(decision, dossier, paths, before.paths if before else [])
    is_booking, repeated = step is Step.BOOKED, before is not None and before.step is step
    is_change = not is_booking and dossier.allocated_at is not None
    if is_change and dossier.publication:
        unused += dossier.publication.paths
    published = []
    for path, each in zip(paths, numbered, strict=True):
        own = [found.text for found in blocking(dossier.findings) if found.days & path.days] if is_booking else faults
        published.append(each := replace(each, partial=bool(own)))
        if is_booking and before and repeated and each in before.paths:
            continue
        texts = [*own, *_cancelled(dossier, path), *_remarks(dossier, path, decision.corridor, is_change)]
        if is_booking and before and not repeated and each.digest not in {old.digest for old in before.paths}:
            texts.append("The booked path differs from the offer that was accepted.")
        to_pcs(
            decision,
            dossier,
            step,
            each.pa,
            path=path,
            related=tuple(Relation(old.pa, REPLACES) for old in unused if old.days & path.days),
            partial=each.partial,
            texts=(*texts, f"Accept or reject by {answer_by}.") if answer_by else tuple(texts),
            modifies=is_change and step is Step.FINAL_OFFER,
        )
        what = f"{'partial ' * each.partial}{'booking' if is_booking else step.replace('_', ' ')}"
        decision.record(dossier, f"Published the {what} {each.pa} for {path.days}.")
    partial = any(each.partial for each in published)
    return Publication(step, decision.now, published, answer_by, partial=partial, repeated=repeated)


def _cancelled(dossier: Dossier, path: Path) -> list[str]:
    """A path cannot show a hole in its middle, so that is said in words."""
    at = dossier.run.locations
    return [
        f"{at[cut.start].label} to {at[cut.end].label} is cancelled for the runs of {cut.days & path.days}."
        for cut in dossier.cuts
        if cut.days & path.days
    ]


def _remarks(dossier: Dossier, path: Path, corridor: Corridor, with_change: bool) -> list[str]:
    """What the IMs wrote with the offers that make up this path."""
    legs = (leg for leg in dossier.legs if leg.offers or leg.change)
    pieces = (each for leg in legs for each in standing(dossier, leg, with_change=with_change) if each.days & path.days)
    return list(
        dict.fromkeys(f"{corridor.im_name(each.leg.im)}: {text}" for each in pieces for text in each.offer.texts)
    )


def _numbered(
    decision: Decision, dossier: Dossier, paths: Sequence[Path], before: Sequence[Published]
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
            before[heirs[n]].pa if n in heirs else dossier.issue("PA", decision.corridor.company),
            path.days,
            digests[n],
        )
        for n, path in enumerate(paths)
    ]
    return published, [old for m, old in enumerate(before) if m not in heirs.values()]

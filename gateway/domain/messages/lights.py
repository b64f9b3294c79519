"""Where PCS works by sub-path: keeping its copy of each path, and each territory's light, up to date."""

from collections.abc import Iterable, Sequence
from hashlib import blake2b
from typing import Any

from gateway.domain.acts import AffectedSection, Step
from gateway.domain.decision import Decision
from gateway.domain.messages.publications import PathForPcs, numbered, send_path
from gateway.domain.messages.sending import to_pcs
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.publication import Published
from gateway.domain.path import DAY


def territory(dossier: Dossier, sub_path: int) -> str:
    """An applicant and an IM, which share one light."""
    origin = dossier.request.sub_paths[sub_path].path.origin
    return f"{origin.applicant}/{origin.im}"


def release_to_elaboration(decision: Decision, dossier: Dossier) -> None:
    if not dossier.pcs.released:
        dossier.pcs.released = True
        to_pcs(decision, dossier, Step.ELABORATION)


def set_lights(
    decision: Decision, dossier: Dossier, step: Step, texts: dict[int, list[str]], *, drafting: bool = False
) -> None:
    """One message for each territory of these sub-paths, unless its light already says the same."""
    by_territory: dict[str, tuple[int, list[str]]] = {}
    for sub_path, own in texts.items():
        by_territory.setdefault(territory(dossier, sub_path), (sub_path, []))[1].extend(own)
    for name, (sub_path, own) in by_territory.items():
        said = tuple(dict.fromkeys(own))
        light = f"{step} {drafting} {blake2b(repr(said).encode(), digest_size=4).hexdigest()}"
        if dossier.pcs.lights.get(name) != light:
            dossier.pcs.lights[name] = light
            to_pcs(decision, dossier, step, sub_path=sub_path, texts=said, drafting=drafting)


def is_green(dossier: Dossier, sub_path: int, drafting: bool) -> bool:
    return dossier.pcs.lights.get(territory(dossier, sub_path), "").startswith(f"{Step.GREEN_LIGHT} {drafting}")


def show(
    decision: Decision, dossier: Dossier, paths: Sequence[PathForPcs], before: Sequence[Published], **content: Any
) -> list[Published]:
    """Give PCS the paths that are new or changed, and delete those that no longer hold."""
    published, unused = numbered(decision, dossier, paths, before)
    delete(decision, dossier, unused, **content)
    known = set(before)
    for each, entry in zip(paths, published, strict=True):
        if entry not in known and entry.sub_path is not None:
            _lose_green(dossier, entry.sub_path)
            send_path(decision, dossier, Step.YELLOW_LIGHT, each, entry.pa, **content)
    return published


def _lose_green(dossier: Dossier, sub_path: int) -> None:
    """A changed path turns its territory's light yellow in PCS, and a change at a border the neighbour's too."""
    own = territory(dossier, sub_path)
    dossier.pcs.lights = {
        name: light
        for name, light in dossier.pcs.lights.items()
        if name != own and not light.startswith(Step.GREEN_LIGHT)
    }


def delete(decision: Decision, dossier: Dossier, paths: Iterable[Published], **content: Any) -> None:
    for path in paths:
        if path.sub_path is not None:
            asked = dossier.request.sub_paths[path.sub_path].path
            late = (asked.start or 0) // DAY
            origin, destination = asked.origin.at(None, None), asked.destination.at(None, None)
            section = AffectedSection(origin, destination, path.days.shifted(late), late)
            _lose_green(dossier, path.sub_path)
            content = {"modifies": False, **content, "sections": (section,), "no_alternative": True}
            to_pcs(decision, dossier, Step.NOT_AVAILABLE, path.pa, sub_path=path.sub_path, **content)

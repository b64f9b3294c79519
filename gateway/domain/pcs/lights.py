"""The light that each territory should have in PCS."""

from collections.abc import Sequence

from gateway.domain.acts import Step
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.pcs import PcsRecord
from gateway.domain.timetable.readiness import Fault


def territory(dossier: Dossier, sub_path: int) -> str:
    """Return the name of an applicant and an IM, which share one light."""
    origin = dossier.request.sub_paths[sub_path].path.origin
    return f"{origin.applicant}/{origin.im}"


def lights_for(
    dossier: Dossier, faults: Sequence[Fault], is_early: bool
) -> dict[str, tuple[int, Step, tuple[str, ...]]]:
    """Return the lights to set, by territory, each with one of its sub-paths and the texts.

    All are green if there is no fault. If it `is_early`, an offer that is still to come is no news, and only takes
    a green light back.
    """
    found: dict[str, tuple[int, Step, tuple[str, ...]]] = {}
    for sub_path in () if faults or dossier.request.adapting else range(len(dossier.request.sub_paths)):
        found.setdefault(territory(dossier, sub_path), (sub_path, Step.GREEN_LIGHT, ()))
    for fault in faults:
        for sub_path in fault.sub_paths:
            light = dossier.pcs.lights.get(name := territory(dossier, sub_path))
            if not (fault.awaited and is_early) or (light and light.step is Step.GREEN_LIGHT and not light.drafting):
                first, _, texts = found.get(name, (sub_path, Step.YELLOW_LIGHT, ()))
                found[name] = first, Step.YELLOW_LIGHT, texts if fault.text in texts else (*texts, fault.text)
    return found


def take_greens_back(record: PcsRecord, changed: str = "") -> None:
    """Forget the green lights, and any light of one territory. A change of a path turns its neighbours' yellow too."""
    kept = ((name, light) for name, light in record.lights.items() if light.step is not Step.GREEN_LIGHT)
    record.lights = {name: light for name, light in kept if name != changed}

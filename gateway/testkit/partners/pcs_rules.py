"""What PCS refuses because of what it holds. The codes are ours, and go on from those of `validate --interface`."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from gateway.domain.acts import Act, Process, Step
from gateway.interfaces.checks import Violation
from gateway.testkit.partners.pcs_dossier import (
    LIGHTS,
    OFFERS,
    PcsDossier,
    Phase,
    ends,
    is_deletion,
    pr_of,
    reference_days,
)

# What the leading IM can do in each phase. In Observations and Acceptance the dossier is with the applicants.
_EDITING = (Step.YELLOW_LIGHT, Step.GREEN_LIGHT, Step.NOT_AVAILABLE, Step.FINAL_OFFER, Step.CLOSURE)
_ALLOWED: dict[Phase, tuple[Step, ...]] = {
    Phase.PATH_REQUEST: (Step.ELABORATION, Step.RED_LIGHT),
    Phase.ELABORATION: (*_EDITING, Step.DRAFT_OFFER, Step.RED_LIGHT),
    Phase.POST_PROCESSING: _EDITING,
    Phase.ACTIVE_TIMETABLE: (Step.CLOSURE,),
}


class _Rule(NamedTuple):
    name: str
    code: int
    source: str
    xpath: str
    remedy: str
    faults: Callable[[PcsDossier, Act], Iterator[str]]


def _unknown_request(dossier: PcsDossier, act: Act) -> Iterator[str]:
    if dossier.sub_paths and (pr := pr_of(act)) and not dossier.asked(act):
        yield f"{pr} is no sub-path of this dossier."


def _other_identifiers(dossier: PcsDossier, act: Act) -> Iterator[str]:
    if request := dossier.sub_paths.get(pr_of(act)):
        for stated in (each for each in act.ids if each.type in ("TR", "RO") and each not in request.ids):
            yield f"{pr_of(act)} did not come with {stated}."


def _second_request(dossier: PcsDossier, act: Act) -> Iterator[str]:
    pa, pr = act.planned("PA"), pr_of(act)
    if pa and dossier.answered.get(pa, pr) != pr:
        yield f"{pa} answers {dossier.answered[pa]}, so it cannot answer {pr} too."
    if act.path and not act.modifies and (own := dossier.asked(act)) and own[0].offset is not None:
        beyond = reference_days(act.path) - reference_days(own[0])
        for other, request in dossier.sub_paths.items() if beyond else ():
            if (
                request.path
                and ends(request.path) == ends(act.path)
                and (days := beyond & reference_days(request.path))
            ):
                yield f"The path for {pr} also runs on {days}, for which {other} asks."


def _other_stretch(dossier: PcsDossier, act: Act) -> Iterator[str]:
    if act.path and (asked := dossier.asked(act)):
        # A modification may name a part of the sub-path that its answer covers, or move one of its ends.
        known = [*asked, *(each.path for each in dossier.sub_paths.values() if each.path and act.modifies)]
        origins, destinations = zip(*map(ends, known), strict=True)
        if act.path.origin.place not in origins or act.path.destination.place not in destinations:
            yield (
                f"The path runs from {act.path.origin.label} to {act.path.destination.label}, "
                f"but {pr_of(act)} from {asked[0].origin.label} to {asked[0].destination.label}."
            )


def _unknown_path(dossier: PcsDossier, act: Act) -> Iterator[str]:
    pa = act.planned("PA")
    # A path whose days have all gone to others is still there to be deleted.
    known = dossier.answered if is_deletion(act) else dossier.timetable(act).paths
    if (act.step in OFFERS or is_deletion(act)) and pa not in known:
        yield f"{pa} is no path of this dossier."


def _not_green(dossier: PcsDossier, act: Act) -> Iterator[str]:
    if act.step in OFFERS:
        yield from (
            f"The light of {territory} is not green." for territory in dossier.not_green(dossier.timetable(act))
        )


def _light_without_a_path(dossier: PcsDossier, act: Act) -> Iterator[str]:
    if act.step in LIGHTS and not act.planned("PA"):
        own = dossier.territory(act)
        if any(dossier.territory(each) == own for each in dossier.timetable(act).paths.values()):
            yield f"The light of {own} names no PA, although the territory has a path."


def _out_of_phase(dossier: PcsDossier, act: Act) -> Iterator[str]:
    if not dossier.sub_paths:
        return
    if act.modifies and dossier.phase is not Phase.ACTIVE_TIMETABLE:
        yield f"The dossier is in the phase {dossier.phase.value}, and has no path to modify."
    elif not act.modifies and act.step not in _ALLOWED.get(dossier.phase, ()):
        yield f"The dossier is in the phase {dossier.phase.value}, which does not allow this."
    elif act.drafting and dossier.phase is Phase.POST_PROCESSING:
        yield "The draft offer has been published already."


_RULES = (
    _Rule(
        "known-request", 7911, "TTR 1.11.9.1", "Identifiers",
        "Answer under the PR that came.", _unknown_request,
    ),
    _Rule(
        "identifiers-as-sent", 7911, "TTR 1.11.9.1", "Identifiers",
        "Send each sub-path's identifiers back as they came.", _other_identifiers,
    ),
    _Rule(
        "one-path-one-request", 7908, "TTR 1.11.9.7", "Identifiers",
        "Send a path of its own for each PR.", _second_request,
    ),
    _Rule(
        "stretch", 7912, "TTR 1.11.9.7; PCS pages", "PathInformation",
        "Cover the PR's stretch exactly.", _other_stretch,
    ),
    _Rule(
        "known-path", 7913, "TTR 1.11.9.8", "Identifiers",
        "Send the path as PathCoordination first.", _unknown_path,
    ),
    _Rule(
        "light-names-a-path", 7907, "TTR 1.11.9.8", "Identifiers",
        "Name one of the territory's paths by its PR and PA.", _light_without_a_path,
    ),
    _Rule(
        "all-green", 7914, "TTR 1.11.9.8", "TypeOfInformation",
        "Set every light to green after the last path.", _not_green,
    ),
    _Rule(
        "phase", 7915, "TTR 1.11.9.7 to 1.11.9.10", "TypeOfInformation",
        "Send what the dossier's phase allows.", _out_of_phase,
    ),
)  # fmt: skip


def violations_of(dossier: PcsDossier, act: Act) -> list[Violation]:
    """No source shows a one-stop shop's own messages, such as a pre-booking result, so these need only a known PR."""
    is_published = act.step in (*LIGHTS, *OFFERS, Step.ELABORATION, Step.CLOSURE) or is_deletion(act)
    rules = _RULES if is_published and act.process is not Process.STUDY else _RULES[:2]
    return [
        Violation(rule.code, rule.xpath, None, text, rule.remedy, rule.name, rule.source)
        for rule in rules
        for text in rule.faults(dossier, act)
    ]

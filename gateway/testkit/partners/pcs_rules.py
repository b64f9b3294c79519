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
        yield from (f"The light of {territory} is not green." for territory in dossier.not_green(act))


def _out_of_phase(dossier: PcsDossier, act: Act) -> Iterator[str]:
    if not dossier.sub_paths:
        return
    is_active = dossier.phase is Phase.ACTIVE_TIMETABLE
    if dossier.phase is Phase.CLOSED:
        yield "The dossier is closed."
    elif act.step in (Step.RED_LIGHT, Step.CLOSURE, Step.CHANGE_REFUSED):
        return
    elif is_active != act.modifies:
        yield "The path is allocated, and this is no modification." if is_active else "Nothing is allocated to modify."
    elif dossier.phase is Phase.PATH_REQUEST and act.process is Process.ANNUAL and act.step is not Step.ELABORATION:
        yield "The dossier has not been released to elaboration."
    elif dossier.had_draft and (act.drafting or act.step is Step.DRAFT_OFFER):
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
        "all-green", 7914, "TTR 1.11.9.8", "TypeOfInformation",
        "Set every light to green after the last path.", _not_green,
    ),
    _Rule(
        "phase", 7915, "TTR 1.11.9.7, 1.11.9.8", "TypeOfInformation",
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

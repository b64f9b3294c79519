"""Receipts, refusals and warnings."""

from collections.abc import Iterable

from msgspec.structs import replace

from gateway.domain.acts import PCS_COMPANY, Act, Identifier, Reference, Step
from gateway.domain.corridor import Corridor
from gateway.domain.errors import Problem
from gateway.domain.model.dossier import Dossier


def receipt(corridor: Corridor, act: Act, dossier: Dossier) -> Act:
    ids = _ids(corridor, act.sender, act.ids, dossier)
    return Act(step=Step.RECEIPT, sender=corridor.company, recipient=act.sender, ids=ids, answers=act.reference)


def refusal(
    corridor: Corridor,
    sender: str,
    reference: Reference | None,
    ids: Iterable[Identifier],
    problems: Iterable[Problem],
    dossier: Dossier | None,
) -> Act:
    """The ErrorMessage for a message of `sender` that carried these identifiers."""
    return Act(
        step=Step.ERROR,
        sender=corridor.company,
        recipient=sender,
        ids=_ids(corridor, sender, ids, dossier),
        contact=corridor.contact,
        answers=reference,
        problems=tuple(problems),
    )


def warning(
    corridor: Corridor,
    sender: str,
    reference: Reference | None,
    ids: Iterable[Identifier],
    problems: Iterable[Problem],
    dossier: Dossier | None,
) -> Act:
    return refusal(corridor, sender, reference, ids, (replace(each, warning=True) for each in problems), dossier)


def _ids(
    corridor: Corridor, partner: str, stated: Iterable[Identifier], dossier: Dossier | None
) -> tuple[Identifier, ...]:
    """The partner's own identifiers, completed with the dossier's. A stranger to it learns none of them."""
    # Of several CRs, PCS's names the dossier.
    ranked = sorted(stated, key=lambda each: each.type == "CR" and each.company != PCS_COMPANY)
    by_type = {identifier.type: identifier for identifier in reversed(ranked)}
    known: tuple[Identifier, ...] = ()
    if dossier and partner == corridor.pcs:
        known = dossier.ids("TR", "CR", "PR")
        if "PR" in by_type and by_type["PR"].company == corridor.company:
            del by_type["PR"]
    elif dossier and any(leg.im == partner for leg in dossier.legs):
        known = dossier.ids("TR", "CR")
    by_type = {identifier.type: identifier for identifier in known} | by_type
    return tuple(by_type[type] for type in ("TR", "RO", "CR", "PR", "PA") if type in by_type)

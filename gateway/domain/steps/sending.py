"""The messages that a dossier sends, with the identifiers that each recipient expects."""

from typing import Any

from msgspec.structs import replace

from gateway.domain.acts import Act, Identifier, Reference, Step
from gateway.domain.decision import Decision, Mail
from gateway.domain.dossier import Dossier
from gateway.domain.errors import Code, Problem
from gateway.domain.leg import Leg


def to_pcs(decision: Decision, dossier: Dossier, step: Step, pa: Identifier | None = None, **content: Any) -> None:
    ids = dossier.ids("TR", "RO", "CR", "PR") + ((pa,) if pa else ())
    _send(decision, dossier, step, decision.corridor.pcs, ids, content)


def to_im(
    decision: Decision, dossier: Dossier, leg: Leg, step: Step, pa: Identifier | None = None, **content: Any
) -> None:
    """Nothing goes to an IM that has not had the leg, such as one that only another corridor works with."""
    if leg.pr and leg.im in decision.corridor.ims:
        ids = dossier.ids("TR", "RO", "CR") + (leg.pr,) + ((pa,) if pa else ())
        _send(decision, dossier, step, leg.im, ids, content)


def _send(
    decision: Decision,
    dossier: Dossier,
    step: Step,
    recipient: str,
    ids: tuple[Identifier, ...],
    content: dict[str, Any],
) -> None:
    corridor = decision.corridor
    content = {"contact": corridor.contact, "lead_ru": dossier.request.lead_ru, **content}
    decision.outgoing.append(
        Act(step=step, sender=corridor.company, recipient=recipient, ids=ids, process=dossier.process, **content)
    )


def words_of(act: Act) -> dict[str, Any]:
    """What an applicant or an IM wrote, to travel on with the message that we make of it."""
    return {"texts": act.texts, "carried": act.carried} | ({"contact": act.contact} if act.contact else {})


def words_for(dossier: Dossier, leg: Leg, act: Act) -> dict[str, Any]:
    """The same from an applicant's answer or cancellation, with the parameters that are meant for this leg's IM."""
    ims = {place: each.im for each in dossier.legs for place in dossier.run.places[each.start : each.end]}
    sections = [(ims.get(section.start.place), section.parameters) for section in act.sections]
    addressee = act.coordinating_im or (sections[0][0] if sections else dossier.legs[0].im)
    stated = [(addressee, act.parameters), *sections]
    return {**words_of(act), "parameters": tuple(each for im, own in stated if im == leg.im for each in own)}


def warn_pcs(decision: Decision, dossier: Dossier, code: Code, text: str, xpath: str = "") -> None:
    answers = _cause_from(decision, decision.corridor.pcs)
    to_pcs(decision, dossier, Step.ERROR, problems=(Problem(code, text, xpath, warning=True),), answers=answers)


def warn_im(
    decision: Decision,
    dossier: Dossier,
    leg: Leg,
    problems: list[Problem],
    pa: Identifier | None = None,
    about: Reference | None = None,
) -> None:
    warnings = tuple(replace(problem, warning=True) for problem in problems)
    to_im(decision, dossier, leg, Step.ERROR, pa, problems=warnings, answers=about or _cause_from(decision, leg.im))


def _cause_from(decision: Decision, partner: str) -> Reference | None:
    """A receipt or an error is never answered, so no message of ours refers to one."""
    cause = decision.cause
    if cause and cause.sender == partner and cause.step not in (Step.RECEIPT, Step.ERROR):
        return cause.reference
    return None


def mail(decision: Decision, dossier: Dossier, subject: str, text: str) -> None:
    """To the request's contacts, and to its applicants as the settings know them."""
    known = (decision.corridor.applicants.get(company) for company in dossier.applicants)
    contacts = (message.contact for message in dossier.messages)
    for address in dict.fromkeys(each.email for each in (*contacts, *known) if each and each.email):
        decision.mail.append(Mail(address, f"{decision.corridor.id}: {subject} for {dossier.id}", text))


def notify(decision: Decision, dossier: Dossier, code: Code, text: str) -> None:
    """Tell the applicant through PCS, and keep it in the history."""
    decision.record(dossier, text, code)
    warn_pcs(decision, dossier, code, text)

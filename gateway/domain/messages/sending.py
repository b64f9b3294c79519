"""The messages that a dossier sends, with the identifiers that each recipient expects."""

from collections.abc import Iterable
from typing import Any
from uuid import uuid4

from msgspec.structs import replace

from gateway.domain.acts import Act, Identifier, Reference, Step
from gateway.domain.decision import Decision, Mail
from gateway.domain.errors import Code, Problem
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.leg import Leg
from gateway.domain.model.route import Route

# These exist only after allocation, so they always have TypeOfRequest 3.
_CHANGES = frozenset({Step.CANCELLATION, Step.CANCELLATION_CONFIRMED, Step.NOT_AVAILABLE, Step.ALTERATION_OFFER})


def to_pcs(
    decision: Decision,
    dossier: Dossier,
    step: Step,
    pa: Identifier | None = None,
    *,
    sub_path: int | None = None,
    pr: Identifier | None = None,
    **content: Any,
) -> str:
    """Send under the identifiers of one sub-path, or of the first, and return the MessageIdentifier.

    `pr` is the applicant's own for a change.
    """
    ids = dossier.ids("TR", "RO", "CR", sub_path=sub_path) + ((pr,) if pr else dossier.ids("PR", sub_path=sub_path))
    return send(decision, dossier, step, decision.corridor.pcs, ids + ((pa,) if pa else ()), content)


def to_im(
    decision: Decision,
    dossier: Dossier,
    route: Route,
    leg: Leg,
    step: Step,
    pa: Identifier | None = None,
    /,
    *,
    pr: Identifier | None = None,
    **content: Any,
) -> str:
    """Returns the MessageIdentifier. Nothing goes to an IM that has not had the leg, such as another corridor's."""
    if not leg.pr or leg.im not in decision.corridor.ims:
        return ""
    ids = dossier.ids("TR", "RO", "CR", sub_path=route.shares[0].sub_path) + (pr or leg.pr,) + ((pa,) if pa else ())
    applicant = route.run.locations[leg.start].applicant or dossier.applicant
    return send(decision, dossier, step, leg.im, ids, {"on_behalf_of": applicant, **content})


def send(
    decision: Decision, dossier: Dossier, step: Step, to: str, ids: tuple[Identifier, ...], content: dict[str, Any]
) -> str:
    corridor, identifier = decision.corridor, str(uuid4())
    usual: dict[str, Any] = {
        "contact": corridor.contact,
        "lead_ru": dossier.request.lead.lead_ru,
        "modifies": step in _CHANGES,
    }
    parties: dict[str, Any] = {
        "sender": corridor.company,
        "recipient": to,
        "identifier": identifier,
        "process": dossier.process,
    }
    decision.outgoing.append(Act(step=step, ids=ids, **parties | usual | content))
    return identifier


def words_of(act: Act) -> dict[str, Any]:
    """What an applicant or an IM wrote, to travel on with the message that we make of it."""
    return {"texts": act.texts, "carried": act.carried} | ({"contact": act.contact} if act.contact else {})


def words_for(route: Route, leg: Leg, act: Act) -> dict[str, Any]:
    """The same from an applicant's answer or cancellation, with the parameters that are meant for this leg's IM."""
    ims = {place: each.im for each in route.legs for place in route.run.places[each.start : each.end]}
    # A place that is passed twice may be left with two IMs. Each of them that gets the message gets its parameters.
    ims |= dict.fromkeys(route.run.places[leg.start : leg.end], leg.im)
    ims |= {at.place: leg.im for offer in leg.booked or leg.offers for at in offer.stops[:-1]}
    sections = [(ims.get(section.start.place), section.parameters) for section in act.sections]
    addressee = act.coordinating_im or (sections[0][0] if sections else route.legs[0].im)
    stated = [(addressee, act.parameters), *sections]
    return {**words_of(act), "parameters": tuple(each for im, own in stated if im == leg.im for each in own)}


def warn_pcs(decision: Decision, dossier: Dossier, code: Code, text: str, xpath: str = "") -> None:
    answers = _cause_from(decision, decision.corridor.pcs)
    to_pcs(decision, dossier, Step.ERROR, problems=(Problem(code, text, xpath, warning=True),), answers=answers)


def warn_im(
    decision: Decision,
    dossier: Dossier,
    route: Route,
    leg: Leg,
    problems: Iterable[Problem],
    pa: Identifier | None = None,
    about: Reference | None = None,
    pr: Identifier | None = None,
) -> None:
    warnings = tuple(replace(problem, warning=True) for problem in problems)
    about = about or _cause_from(decision, leg.im)
    to_im(decision, dossier, route, leg, Step.ERROR, pa, pr=pr, problems=warnings, answers=about)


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


def superseded(decision: Decision, dossier: Dossier, route: Route, leg: Leg, text: str) -> None:
    """Tell an IM that its message has no effect, and keep that in the history."""
    decision.record(dossier, text, Code.SUPERSEDED)
    pa = decision.cause.planned("PA") if decision.cause else None
    warn_im(decision, dossier, route, leg, [Problem(Code.SUPERSEDED, text)], pa)

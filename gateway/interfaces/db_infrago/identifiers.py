"""Writing in the applicant's name: Sender and the PR's company are the applicant's (3.4.1, 3.8.2; error 6079)."""

import re
from collections.abc import Callable

from msgspec.structs import replace

from gateway.domain.acts import Act, Identifier, Step
from gateway.domain.errors import Code, Refusal
from gateway.domain.model.dossier import CODE_LENGTH, Dossier, code_of
from gateway.domain.model.leg import Statement

# DB keeps variant 00 for trains. This one is unlikely to be that of another route.
_ROUTE_FOR_00 = "99"
_OUR_CORE = re.compile(rf"[A-Z2-7]{{{CODE_LENGTH}}}[0-9A-Z]{{2}}")


def _mapped(act: Act, change: Callable[[Identifier], Identifier]) -> Act:
    related = tuple(replace(each, identifier=change(each.identifier)) for each in act.related)
    return replace(act, ids=tuple(map(change, act.ids)), related=related)


def sent_by(act: Act, applicant: str) -> Act:
    """With the applicant in place of the sender, in the header and in the sender's PRs."""

    def theirs(id: Identifier) -> Identifier:
        return replace(id, company=applicant) if (id.type, id.company) == ("PR", act.sender) else id

    return replace(_mapped(act, theirs), sender=applicant)


def in_applicants_name(act: Act) -> Act:
    """A message that we begin, with the identifiers that DB demands."""

    def for_planning(id: Identifier) -> Identifier:
        return replace(id, start=None, variant=_ROUTE_FOR_00 if (id.type, id.variant) == ("RO", "00") else id.variant)

    if (train := act.planned("TR")) and not act.planned("RO"):
        act = replace(act, ids=(*act.ids, replace(train, type="RO", variant="01")))
    return sent_by(_mapped(act, for_planning), act.on_behalf_of)


def as_we_know_them(act: Act, company: str) -> Act:
    """Our PRs under our own company again. Those of the applicant's own orders stay as they are."""
    codes = {code_of(str(each)) for each in (*act.named("CR"), *act.named("TR"))}

    def ours(id: Identifier) -> Identifier:
        is_ours = id.core[:CODE_LENGTH] in codes or (not act.named("CR") and _OUR_CORE.fullmatch(id.core))
        return replace(id, company=company) if id.type == "PR" and is_ours else id

    return _mapped(act, ours)


def offers_in(dossier: Dossier) -> list[Statement]:
    """All that the IMs have offered or booked."""
    return [each for route in dossier.routes for leg in route.legs for each in route.paths_of(leg)]


def may_speak_for(applicant: str, dossier: Dossier | None) -> bool:
    return dossier is not None and applicant in dossier.applicants


def require_ours(act: Act, dossier: Dossier, company: str) -> None:
    """The applicant may order further paths for the same train by itself. What DB says of those is not for us."""
    if act.recipient == company:
        return
    prs, pas = act.named("PR"), set(map(str, act.named("PA")))
    is_of_a_leg = any(pr.company == company for pr in prs) or any(str(each.pa) in pas for each in offers_in(dossier))
    if not may_speak_for(act.recipient, dossier) or not (is_of_a_leg or not prs or act.step is Step.UPDATE):
        text = f"This message to {act.recipient} names no request or path that {company} has placed for it."
        raise Refusal(Code.UNKNOWN, text, "Identifiers")

"""Which leg an IM's message is about, and which paths an applicant's."""

from collections.abc import Sequence

from gateway.domain.acts import Act, Identifier
from gateway.domain.corridor import Corridor
from gateway.domain.errors import Code, Refusal
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.leg import Leg
from gateway.domain.model.pcs import PcsPath
from gateway.domain.model.route import Route
from gateway.domain.timetable.reference import on_reference


def named_leg(dossier: Dossier, act: Act, corridor: Corridor) -> tuple[Route, Leg] | None:
    """Return the leg that the message names by our PR or by the IM's PA. It must be the sender's."""
    own = [(route, leg) for route in dossier.routes for leg in route.legs if leg.im == act.sender]
    if pr := our_pr(act, corridor):
        for route, leg in own:
            if str(pr) in (str(leg.pr), *(str(part.pr) for _, part in route.parts_of(leg))):
                return route, leg
        text = f"{pr} is no open request to {corridor.im_name(act.sender)} in dossier {dossier.id}."
        raise Refusal(Code.UNKNOWN, text + " Answer with the PR that was sent to you.", "Identifiers")
    pas = set(map(str, act.named("PA")))
    own = [(route, leg) for route, leg in own if any(str(each.pa) in pas for each in route.paths_of(leg))]
    return own[0] if len(own) == 1 else None


def our_pr(act: Act, corridor: Corridor) -> Identifier | None:
    return next((each for each in act.named("PR") if each.company == corridor.company), None)


def leg_of(dossier: Dossier, act: Act, corridor: Corridor) -> tuple[Route, Leg]:
    """Without a PR or a known PA, the places and then the days tell, if they leave no doubt."""
    if found := named_leg(dossier, act, corridor):
        return found
    own = [(route, leg) for route in dossier.routes for leg in route.legs if leg.im == act.sender]
    if path := act.path:
        ends = path.origin.place, path.destination.place
        own = [(route, leg) for route, leg in own if (route.run.places[leg.start], route.run.places[leg.end]) == ends]
        if len(own) > 1:
            own = [(r, leg) for r, leg in own if on_reference(path, r.run, near=leg.start).days & leg.days]
    if len(own) != 1:
        text = f"It is not clear which leg of {dossier.id} this is about. Name the PR that was sent to you."
        raise Refusal(Code.UNKNOWN, text, "Identifiers")
    return own[0]


def own_pa(act: Act, corridor: Corridor) -> Identifier | None:
    """The PA under which an IM sends a path."""
    return next((each for each in act.named("PA") if each.company != corridor.company), None)


def our_pas(act: Act, corridor: Corridor) -> list[str]:
    """The PAs of ours that a message from PCS is about. A related one counts only if it names no other."""
    planned = [each for each in act.ids if each.type == "PA"]
    return list(dict.fromkeys(str(pa) for pa in planned or act.named("PA") if pa.company == corridor.company))


def named_sub_paths(dossier: Dossier, act: Act) -> list[int]:
    """Those whose PR the message names, if the request has several PRs to choose from."""
    prs, named = [each.message.planned("PR") for each in dossier.request.sub_paths], act.named("PR")
    return [n for n, pr in enumerate(prs) if pr in named] if len(set(prs)) > 1 else []


def answered_paths(dossier: Dossier, offered: Sequence[PcsPath], act: Act, corridor: Corridor) -> list[PcsPath]:
    """Return the paths that an answer covers: the PAs of ours that it names, else its sub-path's, else all."""
    if named := our_pas(act, corridor):
        return [path for path in offered if str(path.pa) in named]
    own = named_sub_paths(dossier, act)
    shares = [share for route in dossier.routes for share in route.shares if share.sub_path in own]
    return [
        path
        for path in offered
        if not own or path.sub_path in own or (path.sub_path is None and path.days_under(shares))
    ]


def require_on_offer(offered: Sequence[PcsPath], act: Act, corridor: Corridor) -> None:
    known = [str(path.pa) for path in offered]
    if unknown := [pa for pa in our_pas(act, corridor) if pa not in known]:
        text = f"{unknown[0]} is not on offer. The paths on offer are {', '.join(known)}."
        raise Refusal(Code.UNKNOWN, text, "Identifiers")

"""Which leg an IM's message is about, and which days an applicant's."""

from gateway.domain.acts import Act
from gateway.domain.corridor import Corridor
from gateway.domain.days import Days
from gateway.domain.dossier import Dossier, Publication, Published
from gateway.domain.errors import Code, Refusal
from gateway.domain.leg import Leg


def named_leg(dossier: Dossier, act: Act, corridor: Corridor) -> Leg | None:
    """The leg that the message names by our PR or by the IM's PA. It must be the sender's."""
    for pr in (each for each in act.named("PR") if each.company == corridor.company):
        leg = next((leg for leg in dossier.legs if str(leg.pr) == str(pr)), None)
        if leg is None or leg.im != act.sender:
            text = f"{pr} is no open request to {corridor.im_name(act.sender)} in dossier {dossier.id}."
            raise Refusal(Code.UNKNOWN, text + " Answer with the PR that was sent to you.", "Identifiers")
        return leg
    pas = set(map(str, act.named("PA")))
    own = [leg for leg in dossier.legs if leg.im == act.sender and any(str(each.pa) in pas for each in leg.offers)]
    return own[0] if len(own) == 1 else None


def leg_of(dossier: Dossier, act: Act, corridor: Corridor) -> Leg:
    """Without a PR or a known PA, the places tell, if they leave no doubt."""
    if leg := named_leg(dossier, act, corridor):
        return leg
    at = dossier.run.locations
    own = [leg for leg in dossier.legs if leg.im == act.sender]
    if act.path:
        ends = act.path.origin.place, act.path.destination.place
        own = [leg for leg in own if (at[leg.start].place, at[leg.end].place) == ends]
    if len(own) != 1:
        text = f"It is not clear which leg of {dossier.id} this is about. Name the PR that was sent to you."
        raise Refusal(Code.UNKNOWN, text, "Identifiers")
    return own[0]


def answered_paths(publication: Publication, act: Act, corridor: Corridor) -> list[Published]:
    """An answer covers the PAs of ours that it names, or all if it names none."""
    offered = {str(path.pa): path for path in publication.paths}
    named = [str(pa) for pa in act.named("PA") if pa.company == corridor.company]
    if unknown := [pa for pa in named if pa not in offered]:
        text = f"{unknown[0]} is not on offer. The paths on offer are {', '.join(offered)}."
        raise Refusal(Code.UNKNOWN, text, "Identifiers")
    return [offered[pa] for pa in dict.fromkeys(named)] or publication.paths


def days_in(paths: list[Published]) -> Days:
    return Days.union(path.days for path in paths)

"""What follows when linked dossiers come, change or go, and when the staff confirm or undo a link (3.3)."""

from functools import partial

from gateway.domain.acts import Process
from gateway.domain.allocation import links
from gateway.domain.allocation.claims import claim_of
from gateway.domain.decision import Decision
from gateway.domain.errors import Code, Refusal
from gateway.domain.messages.sending import notify
from gateway.domain.model.dossier import Attention, Dossier
from gateway.domain.model.states import CLOSED, NOT_YET_SERVED
from gateway.domain.requests.examining import crossing_of, examine_again


def review(decision: Decision, dossier: Dossier) -> None:
    """Once a request is whole, has changed or is closed, it and all around it look at their links."""
    linking, is_open = dossier.linking, dossier.state not in CLOSED
    revision = dossier.request.revision if is_open else 0
    if revision == linking.revision or dossier.process is Process.STUDY:
        return
    if linking.revision and dossier.state in NOT_YET_SERVED and not dossier.capacity.award:
        # The staff have confirmed the request as it was.
        linking.rulings = {id: counts for id, counts in linking.rulings.items() if not counts}
    linking.revision = revision
    # A change may have dropped the link by which those were found.
    decision.follow_ups += ((id, _look_around) for id in linking.counted)
    _look_around(decision, dossier)


def _look_around(decision: Decision, dossier: Dossier) -> None:
    others, linking = links.dossiers_around(decision, dossier), dossier.linking
    decision.follow_ups += ((other.id, look_again) for other in others)
    if others or linking.counted or linking.unconfirmed or any(route.is_domestic for route in dossier.routes):
        look_again(decision, dossier)


def look_again(decision: Decision, dossier: Dossier) -> None:
    if dossier.state in CLOSED:
        return
    others = links.dossiers_around(decision, dossier)
    if not dossier.capacity.award:
        _note_links(decision, dossier, others)
    domestic = [route for route in dossier.routes if route.is_domestic]
    crossing = crossing_of(decision, dossier)
    dossier.linking.awaited = crossing.is_awaited
    stale = [route for route in domestic if (route.lacks_border if crossing.holds_for(route) else not route.forwarded)]
    if stale and dossier.state in NOT_YET_SERVED and not dossier.capacity.award:
        examine_again(decision, dossier, stale)
    elif any(not route.forwarded for route in stale):
        text = "It has its PaPs as part of a linked request, but without the other dossiers it crosses no border."
        decision.alert(dossier, Attention.LINK, text)


def _note_links(decision: Decision, dossier: Dossier, others: list[Dossier]) -> None:
    linking, corridor = dossier.linking, decision.corridor
    own, found = links.request_of(dossier, others, corridor)
    counted = {
        link.other if link.one == dossier.id else link.one: link.case
        for link in found
        if dossier.id in (link.one, link.other)
    }
    for id, case in counted.items():
        if id not in linking.counted:
            decision.record(dossier, f"It is one request with {id}: {case.words}.")
    for id in linking.counted:
        if id not in counted:
            decision.record(dossier, f"The link with {id} no longer counts.")
    named = (other.id for other in others if dossier.names(other))
    settled = {*(claim.dossier for claim in own), *(id for id, counts in linking.rulings.items() if not counts)}
    unconfirmed = [id for id in named if id not in settled and dossier.process is Process.ANNUAL]
    for id in unconfirmed:
        if id not in linking.unconfirmed:
            text = (
                f"The link to {id} does not count: the two neither differ in origin or destination by running day, "
                "nor hand their load on. If an IM has asked for the split, tell the one-stop shop (3.3)."
            )
            notify(decision, dossier, Code.DOUBTFUL_REQUEST, text)
    linking.counted, linking.unconfirmed = list(counted), unconfirmed


def rule(decision: Decision, dossier: Dossier, name: str, counts: bool, reason: str) -> None:
    """Confirm or undo the link with the dossier that has this id or Core."""
    corridor, others = decision.corridor, links.dossiers_around(decision, dossier)
    direct = {other.id: other for other in others if dossier.names(other) or other.names(dossier)}
    found = [each for id, each in direct.items() if name == id or f"-{name}-" in id]
    if len(found) != 1:
        text = f"{name} is not one open request of the same process that names this dossier or is named by it."
        raise Refusal(Code.UNKNOWN, f"{text} Those are: {', '.join(direct) or 'none'}.")
    other = found[0]
    if dossier.capacity.award or other.capacity.award:
        raise Refusal(Code.WRONG_STATE, "Pre-booking has ranked these dossiers, and its result stands.")
    if counts and links.meet_on_a_section([claim_of(dossier, corridor)], [claim_of(other, corridor)]):
        text = "Both ask for the same PaP section on the same date, so they are two trains and no split request."
        raise Refusal(Code.CONTRADICTORY, text)
    words = f"{'confirmed' if counts else 'undone'} by {decision.by}: {reason}"
    _keep_ruling(other.id, counts, words, decision, dossier)
    # Each looks again only when both have the ruling.
    decision.follow_ups += [
        (other.id, partial(_keep_ruling, dossier.id, counts, words)),
        *((each.id, look_again) for each in (dossier, *others)),
    ]


def _keep_ruling(id: str, counts: bool, words: str, decision: Decision, dossier: Dossier) -> None:
    dossier.linking.rulings[id] = counts
    decision.record(dossier, f"The link with {id} is {words}")

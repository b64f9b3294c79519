"""Moving a request to another PaP, as its applicant has agreed in a consultation (3.4.11)."""

from gateway.domain.acts import Process
from gateway.domain.allocation.alternatives import on_pap, swapped
from gateway.domain.allocation.capacity import occupancy
from gateway.domain.allocation.claims import claim_of, keep_request_of_deadline
from gateway.domain.decision import Decision
from gateway.domain.errors import Code, Refusal
from gateway.domain.messages.relay import replan
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.year import Standing, Use
from gateway.domain.timetable.pap_limits import breaches
from gateway.domain.timetable.retiming import moved_onto
from gateway.domain.timetable.uses import by_stretch


def move_to_pap(decision: Decision, dossier: Dossier, pap: str) -> None:
    """Wherever that PaP has the same sections. It must suit the train, and be available."""
    corridor, moved = decision.corridor, list[Use]()
    keep_request_of_deadline(decision, dossier)
    for route in dossier.routes:
        sections = (rows[0] for rows in by_stretch(route.uses).values() if rows[0].section.pap != pap)
        if new := [row for use in sections for row in on_pap(route.run, use, pap, corridor)]:
            uses = swapped(route.uses, new)
            if not (run := moved_onto(route.run, new, uses, corridor)):
                raise Refusal(Code.CONTRADICTORY, f"PaP {pap} does not connect with this request's other PaP sections.")
            if reasons := breaches(run, new, Process.ANNUAL, corridor):
                raise Refusal(Code.CONTRADICTORY, " ".join([f"PaP {pap} does not suit this request.", *reasons]))
            replan(decision, dossier, route, run, uses)
            moved += new
    if not moved:
        raise Refusal(
            Code.UNKNOWN, f"PaP {pap} offers none of this request's sections on its days, or is asked for already."
        )
    _require_available(decision, dossier, pap, moved)


def _require_available(decision: Decision, dossier: Dossier, pap: str, moved: list[Use]) -> None:
    """A consultation must not cost a third party the PaP that it has asked for."""
    taken, asking = occupancy(decision, dossier, moved), []
    for other in decision.ledger.asking_for(pap):
        if other.id != dossier.id and other.process is Process.ANNUAL:
            asking.append(other.id)
            taken.book(use for use in claim_of(other, decision.corridor).uses if use.standing is Standing.WANTED)
    keys = {use.section.key for use in moved}
    if not taken.admits([use for use in dossier.uses if use.section.key in keys]):
        text = f"PaP {pap} is not available on all days of this request, so a consultation cannot move it there."
        raise Refusal(Code.WRONG_STATE, text + f" It is asked for by {', '.join(asking[:10])}." * bool(asking))

"""Messages from files, put through the rules without a clock or a database."""

from collections.abc import Sequence
from dataclasses import dataclass

from msgspec.structs import replace

from gateway.domain.acts import Act, Step
from gateway.domain.catalogue import Section
from gateway.domain.corridor import Corridor
from gateway.domain.dossier import Dossier, State
from gateway.domain.errors import Code, Refusal
from gateway.domain.leading_tool import case_of, process_of
from gateway.domain.leg import Leg, LegKind, Offer, Stage
from gateway.domain.steps.offering import keep_offer
from gateway.domain.steps.relay import describe
from gateway.domain.steps.requests import open_dossier
from gateway.domain.timetable import borders
from gateway.domain.timetable.assembly import on_reference, path_of
from gateway.domain.timetable.legs import plan, requested
from gateway.domain.timetable.offers import standing
from gateway.domain.timetable.uses import refuse_unknown_paps, related_paps, resolve
from gateway.domain.year import Standing, Use

WITHOUT_SETTINGS = Corridor(company="", id="", pcs="3178")
REQUESTS = {Step.REQUEST, Step.PRE_BOOKED_LEG, Step.MODIFICATION, Step.WITHDRAWAL}
_STAGES = {
    Step.DRAFT_OFFER: Stage.DRAFT,
    Step.ALTERNATIVE: Stage.DRAFT,
    Step.FINAL_OFFER: Stage.FINAL,
    Step.ALTERATION_OFFER: Stage.FINAL,
    Step.BOOKED: Stage.BOOKED,
}


@dataclass(frozen=True)
class Checked:
    """`missing` names the legs without an offer. Their requested times stood in for one."""

    dossier: Dossier
    missing: list[str]

    @property
    def harmonised(self) -> bool:
        return not self.missing and not borders.blocking(self.dossier.findings)


def translate(parts: Sequence[Act], corridor: Corridor = WITHOUT_SETTINGS) -> tuple[Dossier, str]:
    """The dossier of a request's messages as of their own time, and the stretch still missing from it."""
    placed = max(part.sent_at for part in parts if part.sent_at)
    dossier, missing = open_dossier(list(parts), corridor, placed)
    dossier.process = dossier.request.process or process_of(None, case_of(dossier, corridor), placed)
    dossier.state = State.INCOMPLETE if missing else State.REQUESTED
    if corridor.ims:
        related = related_paps(parts)
        refuse_unknown_paps(dossier.run, related, corridor)
        dossier.run, dossier.uses = resolve(dossier.run, related, corridor, dossier.process)
    dossier.legs = plan(dossier.run, dossier.uses, corridor)
    return dossier, missing


def check(acts: Sequence[Act], corridor: Corridor = WITHOUT_SETTINGS) -> Checked:
    """A request, whole or in parts, and offers for it in order of arrival. Its PaPs are taken as pre-booked."""
    if stray := next((act for act in acts if act.step not in REQUESTS and act.step not in _STAGES), None):
        raise Refusal(Code.UNKNOWN, f"Message {stray.identifier} is a {stray.step}, neither a request nor an offer.")
    if not (parts := [act for act in acts if act.step in REQUESTS]):
        raise Refusal(Code.UNKNOWN, "None of the files is a PathRequestMessage. Give the request first.")
    if len({path_of(part).origin.place for part in parts}) < len(parts):
        raise Refusal(Code.UNKNOWN, "Two of the files are requests for the same stretch. Give one, and then offers.")
    dossier, _ = translate(parts, corridor)
    held = [replace(use, standing=Standing.HELD) for use in dossier.uses]
    dossier.uses = held if corridor.ims else [use for leg in dossier.legs if (use := _as_published(dossier, leg))]
    dossier.state = State.ELABORATION
    for act in acts:
        if act.step in _STAGES:
            leg = _leg_for(dossier, act)
            keep_offer(dossier, leg, act, _STAGES[act.step], leg.offers, corridor)
    missing = [leg for leg in dossier.legs if not standing(dossier, leg)]
    for leg in missing:
        leg.offers.append(Offer(Stage.CATALOGUE, requested(dossier.run, leg)))
    dossier.findings = borders.check(dossier, corridor)
    return Checked(dossier, [f"{describe(dossier, leg)} of {corridor.im_name(leg.im)}" for leg in missing])


def _as_published(dossier: Dossier, leg: Leg) -> Use | None:
    """Without a catalogue, a PaP is taken to be fixed at the requested times."""
    path = requested(dossier.run, leg)
    start, end = path.origin, path.destination
    if leg.kind is not LegKind.PAP or start.left is None or end.reached is None:
        return None
    section = Section(
        pap=leg.pap,
        corridor="",
        im=leg.im,
        start=start.place,
        end=end.place,
        metres=0,
        days=leg.days,
        departure=start.left,
        arrival=end.reached,
    )
    return Use(section, leg.start, leg.end, 0, leg.days, Standing.HELD)


def _leg_for(dossier: Dossier, act: Act) -> Leg:
    """No PR of ours exists here, so the places tell. An offer for another train is refused."""
    theirs, ours = act.dossier_identifier, {str(each) for each in dossier.request.ids}
    if theirs and str(theirs) not in ours and ours.isdisjoint(map(str, act.named("TR"))):
        raise Refusal(Code.UNKNOWN, f"Offer {act.identifier} is for {theirs}, but the request is {dossier.id}.")
    path, places = path_of(act), dossier.run.places

    def likeness(leg: Leg) -> tuple[int, bool, int]:
        ends = (places[leg.start] == path.origin.place) + (places[leg.end] == path.destination.place)
        days = on_reference(path, dossier.run, leg.days, leg.start).days
        return ends, leg.im == act.sender, len(days & leg.days)

    leg = max(dossier.legs, key=likeness)
    if not likeness(leg)[0]:
        text = (
            f"Offer {act.identifier}, from {path.origin.label} to {path.destination.label}, fits no leg of the request."
        )
        raise Refusal(Code.UNKNOWN, text)
    return leg

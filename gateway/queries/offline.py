"""Messages from files, put through the rules without a clock or a database."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from msgspec.structs import replace

from gateway.domain.acts import Act, Step
from gateway.domain.catalogue import Section
from gateway.domain.corridor import Corridor
from gateway.domain.days import Days
from gateway.domain.errors import Code, Refusal
from gateway.domain.leading_tool import case_of, process_of
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.leg import Leg, LegKind, Said
from gateway.domain.model.route import Route
from gateway.domain.model.states import Trigger
from gateway.domain.model.year import Standing, Use
from gateway.domain.offers.from_ims import keep_offer
from gateway.domain.requests.applying import open_dossier, with_routes
from gateway.domain.requests.assembly import assemble, complete, partial_routes
from gateway.domain.requests.sub_paths import clash, refuse_too_many, sub_path_of
from gateway.domain.timetable import borders
from gateway.domain.timetable.legs import describe, plan, requested
from gateway.domain.timetable.reference import on_reference, path_of
from gateway.domain.timetable.segments import stand_in, uncut
from gateway.domain.timetable.uses import refuse_unknown_paps, related_paps, resolve

WITHOUT_SETTINGS = Corridor(company="", id="", pcs="3178")
REQUESTS = {Step.REQUEST, Step.PRE_BOOKED_LEG, Step.MODIFICATION, Step.WITHDRAWAL}
_STAGES = {
    Step.DRAFT_OFFER: Said.DRAFT,
    Step.ALTERNATIVE: Said.DRAFT,
    Step.FINAL_OFFER: Said.FINAL,
    Step.ALTERATION_OFFER: Said.FINAL,
    Step.BOOKED: Said.BOOKED,
}


@dataclass(frozen=True)
class Checked:
    """`missing` names the legs without an offer. Their requested times stood in for one.

    `gap` is what a request of several sub-paths lacks. One IM's part may be checked alone.
    """

    dossier: Dossier
    missing: list[str]
    gap: str

    @property
    def harmonised(self) -> bool:
        return not self.missing and not self.gap and not borders.blocking(self.dossier.findings)


def translate(parts: Sequence[Act], corridor: Corridor = WITHOUT_SETTINGS) -> tuple[Dossier, str]:
    """The dossier of a request's messages as of their own time, and what is still missing from it."""
    placed = max(part.sent_at for part in parts if part.sent_at)
    dossier = open_dossier(parts[-1], placed)
    if other := next((each for each in parts if each.dossier_identifier != parts[-1].dossier_identifier), None):
        raise Refusal(
            Code.UNKNOWN, f"The files are requests of two dossiers: {other.dossier_identifier} and {dossier.id}."
        )
    for part in parts:
        new, outline = sub_path_of(part)
        dossier.request.outlines[new.outline] = outline
        if refusal := clash(new, dossier.request.sub_paths, dossier.request.outlines):
            raise refusal
        dossier.request.sub_paths.append(new)
    refuse_too_many(len(parts))
    assembly = assemble(dossier.request.sub_paths, dossier.request.outlines, corridor)
    dossier = with_routes(
        dossier, dossier.request.sub_paths, assembly.routes or partial_routes(dossier.request.sub_paths, corridor)
    )
    dossier.process = dossier.request.lead.process or process_of(None, case_of(dossier, corridor), placed)
    if not assembly.missing:
        dossier.move(Trigger.PASS_CHECKS)
    related = related_paps(parts)
    for route in dossier.routes:
        if corridor.ims:
            refuse_unknown_paps(route.run, related, corridor)
            run, route.uses = resolve(route.run, related, corridor, dossier.process)
            complete(route, run)
        route.legs = plan(route.run, route.uses, corridor)
    return dossier, assembly.stretch or assembly.lack


def check(acts: Sequence[Act], corridor: Corridor = WITHOUT_SETTINGS) -> Checked:
    """A request, whole or in sub-paths, and offers for it in order of arrival. Its PaPs are taken as pre-booked."""
    if stray := next((act for act in acts if act.step not in REQUESTS and act.step not in _STAGES), None):
        raise Refusal(Code.UNKNOWN, f"Message {stray.identifier} is a {stray.step}, neither a request nor an offer.")
    if not (parts := [act for act in acts if act.step in REQUESTS]):
        raise Refusal(Code.UNKNOWN, "None of the files is a PathRequestMessage. Give the request first.")
    if len({(path_of(part).origin, path_of(part).days) for part in parts}) < len(parts):
        raise Refusal(Code.UNKNOWN, "Two of the files are requests for the same stretch. Give one, and then offers.")
    dossier, lack = translate(parts, corridor)
    dossier.move(Trigger.PASS_CHECKS)
    dossier.move(Trigger.RELAY)
    for route in dossier.routes:
        held = [replace(use, standing=Standing.HELD) for use in route.uses]
        route.uses = held if corridor.ims else [use for leg in route.legs if (use := _as_published(route, leg))]
    for act in (each for each in acts if each.step in _STAGES):
        for route, leg, own in _legs_for(dossier, act):
            keep_offer(route, leg, own, _STAGES[act.step], corridor)
    missing = []
    for route in dossier.routes:
        for leg in (each for each in route.legs if not uncut(route, each)):
            days = f" on {leg.days}" * (len(dossier.routes) > 1)
            missing.append(f"{describe(route, leg)} of {corridor.im_name(leg.im)}{days}")
            leg.statements.append(stand_in(route, leg, leg.days, Said.CATALOGUE))
        route.findings = borders.check_offers(route, corridor)
    return Checked(dossier, missing, lack if len(parts) > 1 else "")


def _as_published(route: Route, leg: Leg) -> Use | None:
    """Without a catalogue, a PaP is taken to be fixed at the requested times."""
    path = requested(route.run, leg)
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


def _legs_for(dossier: Dossier, act: Act) -> Iterator[tuple[Route, Leg, Act]]:
    """No PR of ours exists here, so the places and days tell. One offer may serve the days of several routes."""
    theirs, ours = act.dossier_identifier, {str(each) for message in dossier.messages for each in message.ids}
    if theirs and str(theirs) not in ours and ours.isdisjoint(map(str, act.named("TR"))):
        raise Refusal(Code.UNKNOWN, f"Offer {act.identifier} is for {theirs}, but the request is {dossier.id}.")
    path = path_of(act)

    def likeness(route: Route, leg: Leg) -> tuple[int, bool, int]:
        places = route.run.places
        ends = (places[leg.start] == path.origin.place) + (places[leg.end] == path.destination.place)
        return ends, leg.im == act.sender, len(on_reference(path, route.run, leg.days, leg.start).days & leg.days)

    best = [(route, max(route.legs, key=partial(likeness, route))) for route in dossier.routes if route.legs]
    best.sort(key=lambda each: likeness(*each), reverse=True)
    if not best or not likeness(*best[0])[0]:
        text = (
            f"Offer {act.identifier}, from {path.origin.label} to {path.destination.label}, fits no leg of the request."
        )
        raise Refusal(Code.UNKNOWN, text)
    whole = on_reference(path, best[0][0].run, best[0][1].days, best[0][1].start)
    others = [(route, leg) for route, leg in best[1:] if likeness(route, leg)[0] == 2 and whole.days & leg.days]
    yield *best[0], replace(act, path=whole.on(whole.days - Days.union(leg.days for _, leg in others)))
    yield from ((route, leg, replace(act, path=whole.on(whole.days & leg.days))) for route, leg in others)

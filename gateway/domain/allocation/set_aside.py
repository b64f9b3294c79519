"""Allocating PaP sections beyond a tailor-made interruption, once the IMs can deliver that part (3.4.16)."""

from msgspec.structs import replace

from gateway.domain.allocation.alternatives import swapped
from gateway.domain.allocation.capacity import hold, occupancy
from gateway.domain.corridor import Corridor
from gateway.domain.days import Days
from gateway.domain.decision import Decision
from gateway.domain.errors import Code, Refusal
from gateway.domain.messages.relay import relay_ready_legs, replan
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.leg import Leg, LegKind
from gateway.domain.model.route import Route
from gateway.domain.model.year import Standing, Use
from gateway.domain.timetable.legs import describe
from gateway.domain.timetable.pap_limits import breaches, with_exceptions
from gateway.domain.timetable.segments import uncut
from gateway.domain.timetable.uses import by_stretch, offered


def allocate(decision: Decision, dossier: Dossier, pap: str) -> str:
    """Each section that is still free is held like any pre-booked one. Returns what the applicant is to be told."""
    corridor, given, gone = decision.corridor, list[str](), list[str]()
    for route in dossier.routes:
        aside = [use for use in route.uses if use.standing is Standing.SET_ASIDE and pap in ("", use.section.pap)]
        if not aside:
            continue
        _require_interruptions_delivered(route, aside, corridor)
        taken, won, at = occupancy(decision, dossier, aside), list[Use](), route.run.locations
        for (start, end), (use, *_) in by_stretch(aside).items():
            rows = _as_on_offer_now(dossier, route, use, corridor)
            is_ours = use.section.corridor == corridor.id
            fits = rows and not breaches(route.run, rows, dossier.process, corridor)
            name = f"{use.section.pap} from {at[start].label} to {at[end].label}"
            if fits and (not is_ours or taken.admits(rows)):
                won += (replace(row, standing=Standing.HELD if is_ours else Standing.ELSEWHERE) for row in rows)
                given.append(f"PaP {name} {'is pre-booked now' if is_ours else 'waits for another corridor'}.")
            else:
                gone.append(f"PaP {name} is no longer free or on offer, and stays tailor-made.")
        if won:
            replan(decision, dossier, route, route.run, swapped(route.uses, won))
    if not given:
        raise Refusal(Code.WRONG_STATE, " ".join(gone) or f"No section of {pap or 'this request'} is set aside.")
    hold(decision, dossier)
    relay_ready_legs(decision, dossier)
    return " ".join(dict.fromkeys([*given, *gone]))


def _as_on_offer_now(dossier: Dossier, route: Route, use: Use, corridor: Corridor) -> list[Use]:
    if not use.section.listed:
        return [use]
    rows = [row for row in corridor.catalogue.leaving(use.section.pap, use.section.start) if row.key == use.section.key]
    return with_exceptions(
        offered(route.run, use.start, use.end, rows, corridor, dossier.process), dossier.capacity.exceptions
    )


def _require_interruptions_delivered(route: Route, aside: list[Use], corridor: Corridor) -> None:
    ends = [*aside, *(use for use in route.uses if use.standing is not Standing.SET_ASIDE)]
    first, last = min(use.start for use in ends), max(use.end for use in ends)
    for leg in route.legs:
        is_between = leg.kind is LegKind.TAILOR_MADE and first <= leg.start and leg.end <= last
        interrupts = is_between and not any(use.start < leg.end and leg.start < use.end for use in route.uses)
        if interrupts and (missing := leg.days - _days_as_requested(route, leg)):
            text = (
                f"{corridor.im_name(leg.im)} has not offered {describe(route, leg)} within the requested times "
                f"for {missing}. Until it has, the PaP sections beyond it stay tailor-made (3.4.16)."
            )
            raise Refusal(Code.WRONG_STATE, text)


def _days_as_requested(route: Route, leg: Leg) -> Days:
    """The days on which the IM's offer leaves after the train has come, and arrives before it is to go on."""
    comes, goes = route.run.locations[leg.start].reached, route.run.locations[leg.end].left

    def in_order(earlier: int | None, later: int | None) -> bool:
        return earlier is None or later is None or earlier <= later

    paths = (segment.path for segment in uncut(route, leg))
    return Days.union(p.days for p in paths if in_order(comes, p.origin.left) and in_order(p.destination.reached, goes))

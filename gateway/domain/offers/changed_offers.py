"""An IM's offer that changes after PCS has published the final one, which cannot be recalled there.

An acceptance counts for the path that PCS holds, and never for the newer one. The difference becomes an alteration.
"""

from collections.abc import Iterator

from msgspec.structs import replace

from gateway.domain.changes.lifecycle import open_change
from gateway.domain.days import Days
from gateway.domain.errors import Code
from gateway.domain.messages.sending import mail
from gateway.domain.model.change import ChangeKind, LegChange, Origin
from gateway.domain.model.dossier import Attention
from gateway.domain.model.leg import Leg, Said
from gateway.domain.model.route import Route
from gateway.domain.model.states import DayTrigger
from gateway.domain.pcs.differences import not_held
from gateway.domain.pcs.view import PcsView
from gateway.domain.spans import days_of, hull, on_days
from gateway.domain.timetable.legs import describe
from gateway.domain.timetable.segments import impossible, is_firm, running, stand_in


def differing(pcs: PcsView) -> Iterator[tuple[Route, Leg, Days]]:
    """Give each leg with the days on which PCS's offer does not have its IM's present final offer."""
    held = pcs.as_offered
    for route in pcs.dossier.routes:
        for leg in route.legs:
            firm = [each for each in running(route, leg) if is_firm(route, each, Said.FINAL) and not leg.failure]
            other = days_of(not_held(route, on_days(firm, leg.days), held)) | (leg.days - days_of(firm))
            if days := other & days_of(held):
                yield route, leg, days


def report_changed_offers(pcs: PcsView) -> None:
    """Tell the desk and the applicants of each difference once."""
    decision, dossier, current = pcs.decision, pcs.dossier, []
    known = {each.text for each in dossier.history if each.code == Code.OFFER_CHANGED}
    for route, leg, days in differing(pcs):
        text = (
            f"The final offer in PCS is no longer that of {pcs.corridor.im_name(leg.im)} for {describe(route, leg)} "
            f"on {days}. PCS cannot recall it. If it is accepted, the difference follows as an alteration."
        )
        current.append(text)
        if text not in known:
            decision.record(dossier, text, Code.OFFER_CHANGED)
            decision.alert(dossier, Attention.DISAGREEMENT, text, Code.OFFER_CHANGED, leg.span.on(days))
            mail(decision, dossier, "the offer has changed", text)
    dossier.incidents = [each for each in dossier.incidents if each.code != Code.OFFER_CHANGED or each.text in current]


def set_apart(pcs: PcsView, accepted: Days) -> None:
    """At allocation, take the offers that nobody has accepted out of the legs, and open an alteration with them."""
    decision, dossier, found = pcs.decision, pcs.dossier, list(differing(pcs))
    pcs.record.writes = list(pcs.as_offered)
    dossier.end_incidents(code=Code.OFFER_CHANGED)
    for route in dossier.routes:
        parts = [_part(route, leg, days & accepted) for own, leg, days in found if own is route and days & accepted]
        if parts := [each for each in parts if each.span]:
            whole = hull(each.span for each in parts)
            change = open_change(decision, dossier, route, ChangeKind.ALTERATION, Origin.IM, whole, parts)
            change.move(DayTrigger.DROP, whole.days - accepted, decision.now)
            for part in parts:
                route.leg_of(part).cut(
                    Said.SUSPENDED, stand_in(route, route.leg_of(part), part.span.days), change=change.number
                )
            decision.record_own(
                dossier, f"The IMs' offers differ from what is accepted, which begins the {change.words}."
            )


def _part(route: Route, leg: Leg, days: Days) -> LegChange:
    """One PA has one answer, so all its days go with it. Days that the IM cannot build are simply gone."""
    offers, lost = running(route, leg), on_days(impossible(route, leg), days)
    pas = {each.pa for each in offers if each.days & days}
    own = on_days((each for each in offers if each.pa in pas), leg.days)
    days = (days | days_of(own)) - days_of(lost)
    stand_ins = [stand_in(route, leg, some) for some in [days | days_of(lost)] if some]
    leg.booked = [each for each in offers if each.pa not in pas] + stand_ins
    for each in lost:
        leg.cut(Said.TAKEN_BACK, each, texts=each.texts)
    firm = [replace(each, said=Said.PROPOSED) for each in own if is_firm(route, each, Said.FINAL) and not leg.failure]
    for each in on_days(leg.offers, days):
        leg.note(Said.OFFERED, each, each.at, pa=each.pa)
    leg.failure = ""
    return LegChange(leg=leg.number, span=leg.span.on(days), is_new=True, offers=firm)

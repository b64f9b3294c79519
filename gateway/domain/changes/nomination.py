"""Who holds a path and who runs it: no transfer (3.7.3), and a railway undertaking in time (3.2)."""

from datetime import date, timedelta
from itertools import groupby

from gateway.domain.acts import Act, Step
from gateway.domain.calendar import day_of
from gateway.domain.changes.cancellation import cancel_with_the_ims
from gateway.domain.corridor import Corridor
from gateway.domain.decision import Decision
from gateway.domain.errors import Code, Refusal
from gateway.domain.messages.addressing import named_sub_paths
from gateway.domain.messages.sending import mail, notify, to_im
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.route import Route
from gateway.domain.path import Location, Path
from gateway.domain.spans import FAR, Span, days_of
from gateway.domain.timetable.segments import all_running
from gateway.domain.timetable.visits import matched

_NOTICE = timedelta(days=30)


def refuse_transfer(dossier: Dossier, route: Route, path: Path) -> None:
    run = route.run.locations
    for at, index in zip(path.locations[:-1], matched(path.locations, run), strict=False):
        holder = run[index].applicant if index is not None and index < len(run) - 1 else ""
        if at.applicant and at.applicant not in ([holder] if holder else dossier.applicants):
            text = (
                f"The path from {at.label} belongs to applicant {holder or dossier.applicant}, and cannot pass to "
                f"{at.applicant}. Name another operator as ResponsibleRU instead."
            )
            raise Refusal(Code.NO_TRANSFER, text, "PathInformation/PlannedJourneyLocation/ResponsibleApplicant")


def lacks_ru(dossier: Dossier, corridor: Corridor) -> bool:
    return bool(_without_ru(dossier, corridor))


def _without_ru(dossier: Dossier, corridor: Corridor) -> list[str]:
    """The applicants that hold a PaP and have named no railway undertaking. For other paths national rules apply."""
    if dossier.nomination.for_all:
        return []
    stated = tuple(at for run in dossier.runs for at in run.locations[:-1])
    holders = (_applicant_at(dossier, route, each.start) for route in dossier.routes for each in route.holdings)
    return [
        applicant
        for applicant in dict.fromkeys(holders)
        if applicant not in dossier.nomination.by_applicant
        and not _ru_of(applicant, stated, _lead_ru(dossier, applicant, corridor), dossier, corridor)
    ]


def _applicant_at(dossier: Dossier, route: Route, position: float) -> str:
    at = route.run.locations
    return at[min(max(int(position), 0), len(at) - 2)].applicant or dossier.applicant


def _lead_ru(dossier: Dossier, applicant: str, corridor: Corridor) -> str:
    """The request's LeadRU stands in for the leading applicant, and for any that may be an RU itself."""
    known = corridor.applicants.get(applicant)
    is_no_ru = known and known.railway_undertaking is False
    return "" if is_no_ru and applicant != dossier.applicant else dossier.request.lead.lead_ru


def _ru_of(applicant: str, locations: tuple[Location, ...], lead_ru: str, dossier: Dossier, corridor: Corridor) -> str:
    """An applicant is no railway undertaking if the settings say so, or if its request names none at all."""
    known = corridor.applicants.get(applicant)
    is_ru = known.railway_undertaking if known else None
    own = (at.ru for at in locations if (at.applicant or dossier.applicant) == applicant)
    named = (*own, lead_ru, applicant if is_ru else "")
    return next((ru for ru in named if ru and not (is_ru is False and ru == applicant)), "")


def note_ru(decision: Decision, dossier: Dossier, act: Act) -> None:
    """A LeadRU counts for the applicant whose message it is. If nothing tells whose, for all that lack one."""
    locations = tuple(at for path in (act.path, act.route) if path for at in path.locations[:-1])
    hints = (
        *(dossier.request.sub_paths[n].path.origin.applicant for n in named_sub_paths(dossier, act)),
        *(each.company for each in act.named("PR")),
        act.applicant,
    )
    speaker = next((each for each in hints if each in dossier.applicants), "")
    for applicant in _without_ru(dossier, decision.corridor):
        lead_ru = act.lead_ru if speaker in ("", applicant) else ""
        if ru := _ru_of(applicant, locations, lead_ru, dossier, decision.corridor):
            name_ru(decision, dossier, ru, applicant)


def name_ru(decision: Decision, dossier: Dossier, company: str, applicant: str = "") -> None:
    """Without `applicant`, for the one that lacks a railway undertaking, or else for the leading one."""
    lacking = _without_ru(dossier, decision.corridor)
    if not applicant and len(lacking) > 1:
        raise Refusal(Code.CONTRADICTORY, f"Applicants {', '.join(lacking)} each lack one. Say for which this is.")
    applicant = applicant or next(iter(lacking), dossier.applicant)
    if applicant not in dossier.applicants:
        raise Refusal(Code.UNKNOWN, f"{applicant} is none of its applicants: {', '.join(dossier.applicants)}.")
    if len(dossier.applicants) > 1:
        dossier.nomination.by_applicant[applicant] = company
    else:
        dossier.nomination.for_all = company
    text = f"Railway undertaking {company} runs the train for applicant {applicant}."
    decision.record(dossier, text)
    for route in dossier.routes:
        own = _stretches_of(dossier, route, [applicant])
        for leg in (each for each in route.legs if each.span.days_under(own)):
            to_im(decision, dossier, route, leg, Step.UPDATE, texts=(text,), lead_ru=company)


def _stretches_of(dossier: Dossier, route: Route, applicants: list[str]) -> list[Span]:
    hops = range(len(route.run.locations) - 1)
    runs = (
        list(own) for theirs, own in groupby(hops, lambda n: _applicant_at(dossier, route, n) in applicants) if theirs
    )
    return [Span(own[0], FAR if own[-1] == hops[-1] else own[-1] + 1, route.days) for own in runs]


def last_day_to_name_ru(dossier: Dossier, corridor: Corridor) -> date:
    """A path that is allocated later than that still gets the usual days to answer."""
    assert dossier.allocated_at
    first_run = (days_of(each for route in dossier.routes for each in all_running(route)) or dossier.days).first
    if first_run - _NOTICE > day_of(dossier.allocated_at):
        return first_run - _NOTICE
    return corridor.last_day_to_answer(dossier.allocated_at)


def remind_to_name_ru(decision: Decision, dossier: Dossier) -> None:
    dossier.nomination.asked_for = True
    who, last_day = ", ".join(_without_ru(dossier, decision.corridor)), last_day_to_name_ru(dossier, decision.corridor)
    text = f"Name the railway undertaking of applicant {who} by {last_day}, or its path is cancelled."
    notify(decision, dossier, Code.NO_RU_NAMED, text)
    mail(decision, dossier, "railway undertaking needed", text)


def cancel_without_ru(decision: Decision, dossier: Dossier) -> None:
    """The other applicants keep their sections."""
    lacking, last_day = _without_ru(dossier, decision.corridor), last_day_to_name_ru(dossier, decision.corridor)
    text = f"No railway undertaking was named by {last_day}, so the path of {', '.join(lacking)} is cancelled (3.2)."
    notify(decision, dossier, Code.NO_RU_NAMED, text)
    dossier.nomination.cancelled_without = True
    for route in dossier.routes:
        for span in _stretches_of(dossier, route, lacking):
            cancel_with_the_ims(decision, dossier, route, span, why=text)

"""Who holds a path and who runs it: no transfer (3.7.3), and a railway undertaking in time (3.2)."""

from datetime import date, timedelta

from gateway.domain.acts import Act, Step
from gateway.domain.calendar import day_of
from gateway.domain.changes.cancellation import cancel_with_the_ims
from gateway.domain.changes.sections import tell_pcs
from gateway.domain.corridor import Corridor
from gateway.domain.days import Days
from gateway.domain.decision import Decision
from gateway.domain.errors import Code, Refusal
from gateway.domain.messages.sending import mail, notify, to_im
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.route import Route
from gateway.domain.path import Location, Path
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
    """An applicant is no railway undertaking if the settings say so, or if its request names none at all."""
    locations = tuple(at for run in dossier.runs for at in run.locations)
    return not dossier.named_ru and not _ru_in(dossier.request, locations, dossier, corridor)


def _ru_in(act: Act, locations: tuple[Location, ...], dossier: Dossier, corridor: Corridor) -> str:
    known = corridor.applicants.get(dossier.applicant)
    is_ru = known.railway_undertaking if known else None
    named = (*(at.ru for at in locations), act.lead_ru, dossier.applicant if is_ru else "")
    return next((ru for ru in named if ru and not (is_ru is False and ru == dossier.applicant)), "")


def note_ru(decision: Decision, dossier: Dossier, act: Act) -> None:
    locations = tuple(at for path in (act.path, act.route) if path for at in path.locations)
    if lacks_ru(dossier, decision.corridor) and (ru := _ru_in(act, locations, dossier, decision.corridor)):
        name_ru(decision, dossier, ru)


def name_ru(decision: Decision, dossier: Dossier, company: str) -> None:
    dossier.named_ru = company
    text = f"Railway undertaking {company} runs the train for applicant {dossier.applicant}."
    decision.record(dossier, text)
    for route in dossier.routes:
        for leg in route.legs:
            to_im(decision, dossier, route, leg, Step.UPDATE, texts=(text,), lead_ru=company)


def last_day_to_name_ru(dossier: Dossier, corridor: Corridor) -> date:
    """A path that is allocated later than that still gets the usual days to answer."""
    assert dossier.allocated_at
    first_run = (Days.union(each.days for route in dossier.routes for each in all_running(route)) or dossier.days).first
    if first_run - _NOTICE > day_of(dossier.allocated_at):
        return first_run - _NOTICE
    return corridor.last_day_to_answer(dossier.allocated_at)


def remind_to_name_ru(decision: Decision, dossier: Dossier) -> None:
    dossier.ru_asked_for = True
    text = (
        f"Name the railway undertaking by {last_day_to_name_ru(dossier, decision.corridor)}, or the path is cancelled."
    )
    notify(decision, dossier, Code.NO_RU_NAMED, text)
    mail(decision, dossier, "railway undertaking needed", text)


def cancel_without_ru(decision: Decision, dossier: Dossier) -> None:
    last_day = last_day_to_name_ru(dossier, decision.corridor)
    text = f"No railway undertaking was named by {last_day}, so the path is cancelled (3.2)."
    notify(decision, dossier, Code.NO_RU_NAMED, text)
    dossier.cancelled_without_ru = True
    for route in dossier.routes:
        tell_pcs(decision, dossier, route, Step.CANCELLATION, all_running(route), texts=(text,))
        cancel_with_the_ims(decision, dossier, route, route.span)

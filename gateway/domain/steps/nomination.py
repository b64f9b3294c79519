"""Who holds a path and who runs it: no transfer (3.7.3), and a railway undertaking in time (3.2)."""

from datetime import date, timedelta

from gateway.domain.acts import Act, Step
from gateway.domain.calendar import day_of
from gateway.domain.corridor import Corridor
from gateway.domain.days import Days
from gateway.domain.decision import Decision
from gateway.domain.dossier import Cut, Dossier
from gateway.domain.errors import Code, Refusal
from gateway.domain.path import Location
from gateway.domain.steps.cancelling import cancel_with_the_ims
from gateway.domain.steps.sending import mail, notify, to_im, to_pcs
from gateway.domain.timetable.cuts import sections_of

_NOTICE = timedelta(days=30)


def refuse_transfer(dossier: Dossier, act: Act) -> None:
    holders = {at.place: at.applicant for at in dossier.run.locations[:-1]}
    for at in act.path.locations[:-1] if act.path else ():
        holder = holders.get(at.place)
        if at.applicant and at.applicant not in ([holder] if holder else dossier.applicants):
            text = (
                f"The path from {at.label} belongs to applicant {holder or dossier.applicant}, and cannot pass to "
                f"{at.applicant}. Name another operator as ResponsibleRU instead."
            )
            raise Refusal(Code.NO_TRANSFER, text, "PathInformation/PlannedJourneyLocation/ResponsibleApplicant")


def lacks_ru(dossier: Dossier, corridor: Corridor) -> bool:
    """An applicant is no railway undertaking if the settings say so, or if its request names none at all."""
    return not dossier.named_ru and not _ru_in(dossier.request, dossier.run.locations, dossier, corridor)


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
    for leg in dossier.legs:
        to_im(decision, dossier, leg, Step.UPDATE, texts=(text,), lead_ru=company)


def last_day_to_name_ru(dossier: Dossier, corridor: Corridor) -> date:
    """A path that is allocated later than that still gets the usual days to answer."""
    assert dossier.allocated_at
    first_run = Days.union(map(dossier.days_of, dossier.legs)).first
    if first_run - _NOTICE > day_of(dossier.allocated_at):
        return first_run - _NOTICE
    return corridor.last_day_to_answer(dossier.allocated_at)


def remind_to_name_ru(decision: Decision, dossier: Dossier) -> None:
    dossier.reminded = True
    text = (
        f"Name the railway undertaking by {last_day_to_name_ru(dossier, decision.corridor)}, or the path is cancelled."
    )
    notify(decision, dossier, Code.NO_RU_NAMED, text)
    mail(decision, dossier, "railway undertaking needed", text)


def cancel_without_ru(decision: Decision, dossier: Dossier) -> None:
    last_day = last_day_to_name_ru(dossier, decision.corridor)
    text = f"No railway undertaking was named by {last_day}, so the path is cancelled (3.2)."
    cuts = [Cut(*dossier.stretch, dossier.running(*dossier.stretch))]
    notify(decision, dossier, Code.NO_RU_NAMED, text)
    to_pcs(decision, dossier, Step.CANCELLATION, sections=sections_of(dossier, cuts), texts=(text,))
    cancel_with_the_ims(decision, dossier, cuts)

"""What a dossier is held up by, for the staff who must chase it."""

from datetime import datetime, timedelta

from gateway.domain.calendar import end_of
from gateway.domain.corridor import Corridor
from gateway.domain.dossier import ALLOCATED, WITH_THE_IMS, Dossier, State
from gateway.domain.leg import Leg, Origin, Stage
from gateway.domain.steps.publishing import offer_times
from gateway.domain.steps.relay import describe
from gateway.domain.timers import PATIENCE
from gateway.domain.timetable.borders import blocking
from gateway.domain.timetable.offers import lacking
from gateway.domain.year import Standing

# The IMs owe their drafts at X-5.5 (Framework for Capacity Allocation, Annex 2).
_DRAFT_LEAD = timedelta(days=14)


def attention(dossier: Dossier, corridor: Corridor) -> tuple[str, str]:
    """The kind of trouble that no deadline will mend, and a sentence about it."""
    if failed := next((leg for leg in dossier.legs if leg.failure), None):
        return (
            "cannot_build",
            f"{corridor.im_name(failed.im)} turned down {describe(dossier, failed)}: {failed.failure}",
        )
    if findings := blocking(dossier.findings):
        return "border", findings[0].text
    if dossier.state in WITH_THE_IMS:
        if dossier.publication and dossier.publication.error:
            return "pcs_error", f"PCS has turned our offer away: {dossier.publication.error}"
        for use in dossier.uses:
            if use.standing is Standing.ELSEWHERE:
                return (
                    "other_corridor",
                    f"The decision of {use.section.corridor} on {use.section.pap} is not recorded.",
                )
    return "", ""


def awaited(dossier: Dossier, corridor: Corridor) -> tuple[datetime | None, str]:
    """The next thing that somebody owes, and from when it is overdue."""
    asked = dossier.change_offer if dossier.state in ALLOCATED else dossier.publication
    if dossier.state is State.INCOMPLETE:
        return dossier.received + PATIENCE, "the rest of the request"
    if asked and asked.answer_by:
        return end_of(asked.answer_by), "the applicants' answer"
    if dossier.state in WITH_THE_IMS:
        for stage, (_, late) in offer_times(dossier, corridor).items():
            if legs := lacking(dossier, stage):
                owed = late - _DRAFT_LEAD if stage is Stage.DRAFT else late
                return owed, f"the {stage} offer of {_ims(legs, corridor)}"
            if dossier.adapting:
                return end_of(corridor.last_day_to_answer(dossier.history[-1].at)), "an adapted offer"
    if dossier.state is State.ALLOCATED and dossier.allocated_at and (legs := lacking(dossier, Stage.BOOKED)):
        return end_of(corridor.last_day_to_answer(dossier.allocated_at)), f"the booking of {_ims(legs, corridor)}"
    changes = [
        (leg, leg.change) for leg in dossier.legs if leg.change and leg.change.origin is not Origin.NATIONAL_TOOL
    ]
    if changes:
        since = min(change.since for _, change in changes)
        return end_of(
            corridor.last_day_to_answer(since)
        ), f"the change by {_ims([leg for leg, _ in changes], corridor)}"
    return None, ""


def _ims(legs: list[Leg], corridor: Corridor) -> str:
    return ", ".join(dict.fromkeys(corridor.im_name(leg.im) for leg in legs))

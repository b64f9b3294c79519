"""The corridor's terms, which an applicant accepts before it gets a PaP (3.2)."""

from collections.abc import Sequence

from gateway.domain.corridor import Corridor
from gateway.domain.errors import Code, Refusal
from gateway.domain.model.year import Use
from gateway.domain.path import Path


def require_terms(run: Path, uses: Sequence[Use], lead: str, year: int, corridor: Corridor) -> None:
    """Only an applicant that asks for a PaP section of this corridor must have accepted them."""
    ours = (use for use in uses if use.section.corridor == corridor.id)
    for company in dict.fromkeys(run.locations[use.start].applicant or lead for use in ours):
        known = corridor.applicants.get(company)
        if corridor.rules.require_terms and not (known and year in known.terms_accepted):
            raise Refusal(
                Code.TERMS_NOT_ACCEPTED,
                f"Applicant {company} has not accepted the terms of {corridor.id} for timetable {year}. "
                "Accept them, tell the one-stop shop, and send the request again.",
                "PathInformation/PlannedJourneyLocation/ResponsibleApplicant",
            )

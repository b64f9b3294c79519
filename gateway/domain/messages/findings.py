"""Telling the IMs what the border check has found."""

from collections import defaultdict

from gateway.domain.decision import Decision
from gateway.domain.digests import digest
from gateway.domain.errors import Problem
from gateway.domain.messages.sending import warn_im
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.findings import Finding
from gateway.domain.timetable.borders import blocking


def report_findings(decision: Decision, dossier: Dossier) -> None:
    """An IM hears of a fault once for each offer that has it, and of all that offer's faults in one warning."""
    told, current = set(dossier.ims.findings_sent), {}
    for route in dossier.routes:
        untold: dict[tuple[float, str, str], list[Finding]] = defaultdict(list)
        for finding in blocking(route.findings):
            current[signature := _signature(finding)] = finding
            if signature not in told:
                decision.record(dossier, finding.text, finding.code)
                untold[finding.leg, finding.im, str(finding.pa)].append(finding)
        for first, *others in untold.values():
            legs = [leg for leg in route.legs if (leg.start, leg.im) == (first.leg, first.im)]
            leg = max(
                legs, key=lambda leg: (any(each.pa == first.pa for each in leg.offers), len(leg.days & first.days))
            )
            problems = [Problem(each.code, each.text, "PathInformation") for each in (first, *others)]
            warn_im(decision, dossier, route, leg, problems, first.pa, first.message, first.pr)
    if told and not current:
        decision.record(dossier, "The findings are mended.")
    dossier.ims.findings_sent = list(current)


def _signature(finding: Finding) -> str:
    offer = finding.message.identifier if finding.message else ""
    return digest(f"{offer} {finding.text}")

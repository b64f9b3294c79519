"""An IM's exception to the limits of its PaP sections (3.3)."""

from gateway.domain.decision import Decision
from gateway.domain.errors import Code, Refusal
from gateway.domain.model.claim import Allowance
from gateway.domain.model.dossier import Dossier
from gateway.domain.requests.examining import examine_again, sections_of
from gateway.domain.timetable.pap_limits import excess


def allow(decision: Decision, dossier: Dossier, im: str, reason: str) -> None:
    """It covers the train and the stops as they are asked for now, so a heavier train needs another exception."""
    corridor, routes, lines = decision.corridor, [], []
    needs: dict[str, dict[str, int]] = {}
    for route in dossier.routes:
        run, uses = sections_of(dossier, route.run, corridor)
        over = [(use, limits) for use in uses if im in ("", use.section.im) and (limits := excess(run, use))]
        routes += [route] * bool(over)
        for use, limits in over:
            own = needs.setdefault(use.section.key, {})
            own |= {name: max(need, own.get(name, 0)) for name, need in limits.items()}
            allowed = ", ".join(f"{name.removeprefix('max_').replace('_', ' ')} {n}" for name, n in limits.items())
            where = f"{use.section.pap} from {run.locations[use.start].label}"
            lines.append(f"{corridor.im_name(use.section.im)} allows {allowed} on {where}.")
    if not routes:
        text = f"The request exceeds no limit of a PaP section{f' of {im}' * bool(im)}, so it needs no exception."
        raise Refusal(Code.WRONG_STATE, text)
    dossier.capacity.exceptions += (Allowance(key, limits) for key, limits in needs.items())
    decision.record(dossier, " ".join([*dict.fromkeys(lines), f"Exception: {reason}"]))
    examine_again(decision, dossier, routes)

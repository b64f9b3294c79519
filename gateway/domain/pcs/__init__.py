"""A dossier as PCS sees it: what PCS should hold, what it does hold, and the messages that carry the difference."""

from gateway.domain.corridor import Corridor
from gateway.domain.decision import Decision
from gateway.domain.model.dossier import Dossier
from gateway.domain.pcs.sub_paths import BySubPath
from gateway.domain.pcs.view import PcsView
from gateway.domain.pcs.whole_runs import WholeRuns


def view_of(corridor: Corridor) -> type[PcsView]:
    """Choose between the two kinds of PCS. Nothing else in the domain asks which it is."""
    return BySubPath if corridor.pcs_conventions.by_sub_path else WholeRuns


def pcs_of(decision: Decision, dossier: Dossier) -> PcsView:
    return view_of(decision.corridor)(decision, dossier)

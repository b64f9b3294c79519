"""PCS's phases, as tables. The source is RNE's TTR IT Landscape Technical Specification v3.0, 1.11.9.7 to 1.11.9.10."""

from collections.abc import Collection
from datetime import datetime, timedelta

from gateway.domain.acts import Process, Step
from gateway.domain.corridor import Corridor
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.pcs import PcsPhase

_P = PcsPhase
_WRITING = frozenset({Step.YELLOW_LIGHT, Step.GREEN_LIGHT, Step.NOT_AVAILABLE, Step.FINAL_OFFER, Step.CLOSURE})

# What PCS takes from the leading IM in each phase. A path goes with a yellow light.
TAKES: dict[PcsPhase, Collection[Step]] = {
    _P.REQUEST: {Step.ELABORATION, Step.RED_LIGHT},
    _P.ELABORATION: _WRITING | {Step.DRAFT_OFFER, Step.RED_LIGHT},
    _P.OBSERVATIONS: (),
    _P.POST_PROCESSING: _WRITING,
    _P.ACCEPTANCE: (),
    _P.ACTIVE_TIMETABLE: {Step.CLOSURE},
    _P.CLOSED: (),
}
# The phase that a step of ours begins.
BEGINS = {
    Step.ELABORATION: _P.ELABORATION,
    Step.DRAFT_OFFER: _P.OBSERVATIONS,
    Step.FINAL_OFFER: _P.ACCEPTANCE,
    Step.RED_LIGHT: _P.CLOSED,
    Step.CLOSURE: _P.CLOSED,
}
# What a step of PCS says: for each phase in which we believe it to be, the phase in which it is.
SHOWS: dict[Step, dict[PcsPhase, PcsPhase]] = {
    Step.ELABORATION: dict.fromkeys((_P.REQUEST, _P.ELABORATION), _P.ELABORATION)
    | dict.fromkeys((_P.OBSERVATIONS, _P.POST_PROCESSING), _P.POST_PROCESSING),
    Step.DRAFT_PUBLISHED: dict.fromkeys((_P.ELABORATION, _P.OBSERVATIONS), _P.OBSERVATIONS),
    Step.FINAL_PUBLISHED: {_P.ACTIVE_TIMETABLE: _P.ACTIVE_TIMETABLE}
    | dict.fromkeys((_P.ELABORATION, _P.OBSERVATIONS, _P.POST_PROCESSING, _P.ACCEPTANCE), _P.ACCEPTANCE),
    # These two only in a late or ad hoc dossier.
    Step.REQUEST: dict.fromkeys((_P.REQUEST, _P.ELABORATION, _P.ACCEPTANCE), _P.ELABORATION),
    Step.OBSERVATION: {_P.ACCEPTANCE: _P.ELABORATION},
    Step.WITHDRAWAL: dict.fromkeys(PcsPhase, _P.CLOSED),
    Step.CLOSURE: dict.fromkeys(PcsPhase, _P.CLOSED),
}


def observations_end(dossier: Dossier, corridor: Corridor) -> datetime:
    """Return when Post-processing is taken to have begun, if PCS has not said so: a day after X-4."""
    return corridor.calendar(dossier.year).end("observations_end") + timedelta(days=1)


def is_drafting(dossier: Dossier) -> bool:
    """Whether it is an annual request of which no offer has reached the applicants."""
    offered = dossier.publication and dossier.publication.step in (Step.DRAFT_OFFER, Step.FINAL_OFFER)
    return dossier.process is Process.ANNUAL and (not offered or dossier.pcs.phase is _P.ELABORATION)

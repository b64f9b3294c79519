"""Requests, modifications and their withdrawals. Each is a complete PathRequestMessage (2.2.1)."""

from collections.abc import Mapping

from msgspec.structs import replace

from gateway.domain.acts import NAMES_A_PAP, Act, Identifier, Relation, Step
from gateway.domain.days import Days
from gateway.domain.model.change import ChangeKind, LegChange
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.states import DayState
from gateway.domain.path import Path
from gateway.interfaces.db_infrago import parameters, paths
from gateway.interfaces.db_infrago.train_numbers import number_for
from gateway.interfaces.generic import Untold
from gateway.taf.values import is_well_formed

STEPS = frozenset({Step.REQUEST, Step.PRE_BOOKED_LEG, Step.MODIFICATION, Step.WITHDRAWAL})


def request(act: Act, dossier: Dossier, settings: Mapping[str, str]) -> list[Act | Untold]:
    if act.step is Step.PRE_BOOKED_LEG:
        said: list[Act | Untold] = [_on_pap(act)]
    elif act.step is Step.MODIFICATION:
        said = [replace(act, ids=(*act.ids, *act.named("PA")[:1]), related=())]
    elif act.step is Step.WITHDRAWAL and (change := _modification(act, dossier)):
        said = _withdrawn(act, *change)
    else:
        said = [act]
    return [_complete(each, dossier, settings) if isinstance(each, Act) else each for each in said]


def _path(act: Act) -> Path:
    assert act.path
    return act.path


def _on_pap(act: Act) -> Act:
    """DB knows no pre-booking. It gets an ordinary request that refers to the PaP."""
    pap = _path(act).origin.pap
    named = Identifier("PA", act.sender, pap.ljust(12, "-"), "00", act.ids[0].year)
    related = (Relation(named, NAMES_A_PAP),) if is_well_formed(named) else ()
    return replace(act, step=Step.REQUEST, related=related, texts=(*act.texts, f"Pre-booked on PaP {pap}."))


def _modification(act: Act, dossier: Dossier) -> tuple[LegChange, Days] | None:
    """The part of a modification that has this PR, and the days on which it goes on."""
    for route in dossier.routes:
        for change in (each for each in reversed(route.changes) if each.kind is ChangeKind.MODIFICATION):
            for part in change.parts:
                if (part.pr or route.legs[part.leg].pr) == act.planned("PR"):
                    return part, part.span.days - change.days_in(DayState.DROPPED)
    return None


def _withdrawn(act: Act, part: LegChange, rest: Days) -> list[Act | Untold]:
    """DB withdraws only a whole request, and only before its offer. Fewer days are a change of the request."""
    path = _path(act)
    act = replace(act, ids=(*act.ids, part.pa)) if part.pa and not part.is_new else act
    if part.offers:
        kept = any(each.path.days & rest and each.path.days - rest for each in part.offers)
        text = f"that {act.planned('PR')} is no longer wanted on {path.days}: it has offered those days with others."
        return [Untold(text)] if kept else []
    if not act.partial:
        return [act]
    step = Step.MODIFICATION if act.modifies else Step.REQUEST
    return [replace(act, step=step, replaces=True, path=path.on(rest.shifted(path.offset or 0)))] if rest else []


def _complete(act: Act, dossier: Dossier, settings: Mapping[str, str]) -> Act:
    path = _path(act)
    run = paths.outline(act.route or path, path)
    shifts_days = act.step is Step.MODIFICATION
    return replace(
        act,
        route=run,
        path=paths.on_network(act, path, run, number_for(act, dossier, path.origin), settings),
        parameters=parameters.of_message(act, settings),
        carried=tuple(each for each in act.carried if shifts_days and each.startswith("<RequestedCalendar>")),
    )

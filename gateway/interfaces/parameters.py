"""Parameters whose names belong to one IM reach that IM alone, wherever in the request the applicant wrote them."""

from collections.abc import Iterable, Sequence

from msgspec.structs import replace

from gateway.domain.acts import Act, Step
from gateway.domain.decision import Decision
from gateway.domain.model.dossier import Dossier
from gateway.domain.path import Location, Parameter, Path
from gateway.interfaces import INTERFACES
from gateway.interfaces.generic import OwnParameters

_OWNERS = [each.own_parameters for each in INTERFACES.values() if each.own_parameters]
_REQUESTS = frozenset({Step.REQUEST, Step.PRE_BOOKED_LEG, Step.MODIFICATION, Step.WITHDRAWAL})


def addressed(act: Act, dossier: Dossier | None, decision: Decision) -> Act:
    """An act for an IM, without other IMs' parameters and with its own."""
    if act.recipient == decision.corridor.pcs:
        return act
    for owner in _OWNERS:
        if owner.company != act.recipient:
            act = _without(act, owner.of_message | owner.of_first_location)
        elif dossier and act.step in _REQUESTS:
            act = _completed(act, owner, _sources(act, dossier, decision.cause))
    return act


def _without(act: Act, names: frozenset[str]) -> Act:
    def kept(parameters: tuple[Parameter, ...]) -> tuple[Parameter, ...]:
        return tuple(each for each in parameters if each.name not in names)

    def cleared(path: Path | None) -> Path | None:
        if not path or not any(each.name in names for at in path.locations for each in at.parameters):
            return path
        return replace(path, locations=tuple(replace(at, parameters=kept(at.parameters)) for at in path.locations))

    sections = tuple(replace(each, parameters=kept(each.parameters)) for each in act.sections)
    return replace(
        act, parameters=kept(act.parameters), path=cleared(act.path), route=cleared(act.route), sections=sections
    )


def _sources(act: Act, dossier: Dossier, cause: Act | None) -> list[Act]:
    """The applicants' messages, those that speak most directly of this leg first."""

    def distance(message: Act) -> tuple[bool, bool]:
        is_its_im = message.path is not None and any(at.im == act.recipient for at in message.path.locations[:-1])
        return message.planned("RO") != act.planned("RO"), not is_its_im

    asked = [cause] if cause and cause.step is Step.MODIFICATION else []
    return [*asked, *sorted(dossier.messages, key=distance)]


def _completed(act: Act, owner: OwnParameters, sources: Sequence[Act]) -> Act:
    if not act.path:
        return act
    first, *rest = act.path.locations
    stops = [at for each in sources if each.path for at in each.path.locations]
    tops = [each.parameters for each in sources]
    at_top = _filled(act.parameters, owner.of_message, [*tops, *(at.parameters for at in stops)])
    fellows = [at.parameters for at in stops if _has_same_companies(at, first)]
    first = replace(first, parameters=_filled(first.parameters, owner.of_first_location, [*fellows, *tops]))
    return replace(act, parameters=at_top, path=replace(act.path, locations=(first, *rest)))


def _has_same_companies(at: Location, other: Location) -> bool:
    """A customer number belongs to a company, so one that was stated for another does not carry over."""
    return (at.applicant, at.ru) == (other.applicant, other.ru)


def _filled(
    stated: tuple[Parameter, ...], names: frozenset[str], places: Iterable[tuple[Parameter, ...]]
) -> tuple[Parameter, ...]:
    """Each name that is missing is taken from the first place that has it."""
    for place in filter(None, places):
        missing = names - {each.name for each in stated}
        stated += tuple(each for each in place if each.name in missing)
    return stated

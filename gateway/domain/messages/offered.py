"""The offer or booking that an IM's message holds."""

from collections.abc import Sequence

from msgspec.structs import replace

from gateway.domain.acts import REPLACES, Act
from gateway.domain.corridor import Corridor
from gateway.domain.messages.addressing import our_pr, own_pa
from gateway.domain.model.leg import Leg, Said, Statement
from gateway.domain.path import Location, Path
from gateway.domain.timetable.reference import own_side
from gateway.domain.timetable.visits import positioned

_FINAL_FOR_DRAFT = "1012"


def offer_in(
    act: Act, leg: Leg, path: Path, known: Sequence[Location], said: Said, pap: str, corridor: Corridor, *, whole: bool
) -> Statement:
    """Return the message's statement. `path` is on the reference calendar, and takes its positions from `known`."""
    path = positioned(own_side(path, known, corridor), known, whole=whole)
    return Statement.along(
        replace(path, locations=tuple(at if at.pap == pap else replace(at, pap=pap) for at in path.locations)),
        said=said,
        leg=leg.number,
        at=act.sent_at,
        message=act.reference,
        pa=own_pa(act, corridor),
        supersedes=tuple(each.identifier for each in act.related if each.reason in (REPLACES, _FINAL_FOR_DRAFT)),
        pr=our_pr(act, corridor),
        texts=act.texts,
        parameters=act.parameters,
    )


def has_offered(leg: Leg, act: Act, corridor: Corridor) -> bool:
    """Whether the leg has an offer of this message's PA and time already."""
    pa = own_pa(act, corridor)
    return any(each.pa == pa and each.at == act.sent_at for each in leg.stated(Said.DRAFT, Said.FINAL))

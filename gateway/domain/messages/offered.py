"""The offer or booking that an IM's message holds."""

from collections.abc import Sequence

from msgspec.structs import replace

from gateway.domain.acts import REPLACES, Act
from gateway.domain.corridor import Corridor
from gateway.domain.messages.addressing import own_pa
from gateway.domain.model.leg import Offer, Stage
from gateway.domain.path import Location, Path
from gateway.domain.timetable.reference import own_side
from gateway.domain.timetable.visits import positioned

_FINAL_FOR_DRAFT = "1012"


def offer_in(
    act: Act, path: Path, known: Sequence[Location], stage: Stage, pap: str, corridor: Corridor, *, whole: bool
) -> Offer:
    """`path` is the message's, on the reference calendar. Its stops take their positions from the `known` ones."""
    path = positioned(own_side(path, known, corridor), known, whole=whole)
    first, *rest = (at if at.pap == pap else replace(at, pap=pap) for at in path.locations)
    # At its first location the message's parameters stay this IM's in the merged offer.
    path = replace(path, locations=(replace(first, parameters=first.parameters + act.parameters), *rest))
    replaced = tuple(each.identifier for each in act.related if each.reason in (REPLACES, _FINAL_FOR_DRAFT))
    pr = next((each for each in act.named("PR") if each.company == corridor.company), None)
    return Offer(stage, path, own_pa(act, corridor), act.reference, replaced, act.texts, pr)

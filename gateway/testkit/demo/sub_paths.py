"""The sample request as PCS sends it: one message for each sub-path."""

from msgspec.structs import replace

from gateway.domain.acts import Act
from gateway.testkit.partners.options import Variation
from gateway.testkit.partners.variations import narrowed

# One for each IM, but two for Portugal, which has its Sundays apart.
_SUB_PATHS = (
    Variation(end="FR19300"),
    Variation(start="FR19300", end="FR67700"),
    Variation(start="ES11600", end="ES33016"),
    Variation(start="PT49460", weekdays="35"),
    Variation(start="PT49460", weekdays="7"),
)


def in_sub_paths(request: Act) -> list[Act]:
    assert request.path
    acts = []
    for number, how in enumerate(_SUB_PATHS, 1):
        path = narrowed(request.path, how)
        *before, last = path.locations
        if last.im != before[-1].im:
            path = replace(path, locations=(*before, replace(last, im=before[-1].im, parameters=())))
        ids = tuple(replace(each, variant=f"{number:02}") if each.type == "PR" else each for each in request.ids)
        acts.append(replace(request, ids=ids, path=path))
    return acts

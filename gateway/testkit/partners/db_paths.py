"""A path as DB InfraGO gives it: exact times, stops of its own, and its own parameters (annex 1, 2.2.2)."""

from itertools import pairwise

from msgspec.structs import replace

from gateway.domain.path import INTERMEDIATE, Location, Parameter, Path
from gateway.testkit.partners.variations import timed

OF_AN_OFFER = (Parameter("betroffenheitBau", "0"),)
PRICE = Parameter("trassenpreis", "1234.56")

_OF_A_STOP = (Parameter("entfernungZumNaechstenTlp", "25000"), Parameter("veroeffentlichungsArt", "1"))
_OPERATIONAL_STOP = "<TrainActivity><TrainActivityType>0002</TrainActivityType></TrainActivity>"
# The codes from here on are the simulator's own.
_OWN_CODES = 90_000
_WAIT, _SHORTEST_HOP = 120, 1800


def constructed(path: Path, company: str) -> Path:
    """With an operational stop in the middle of each longer hop."""
    asked = timed(path).locations
    stops = [asked[0]]
    for before, after in pairwise(asked):
        stops += [*_between(before, after), after]
    locations = (
        replace(at, im=company, pap="", parameters=(*(p for p in at.parameters if p not in _OF_A_STOP), *_OF_A_STOP))
        for at in stops
    )
    return replace(path, locations=tuple(locations))


def _between(before: Location, after: Location) -> list[Location]:
    left, reached, codes = before.left or 0, after.reached or 0, [int(at.place[2:]) for at in (before, after)]
    if reached - left < _SHORTEST_HOP or max(codes) >= _OWN_CODES or before.country != after.country:
        return []
    middle = (left + reached) // 120 * 60
    loop = Location(
        f"{before.country}{_OWN_CODES + sum(codes) % 9_000}",
        f"Loop after {before.label}",
        applicant=before.applicant,
        ru=before.ru,
        types=(INTERMEDIATE,),
        carried=(_OPERATIONAL_STOP,),
    )
    return [loop.at(middle, middle + _WAIT)]


def ends_of(path: Path) -> Path:
    """What cannot be built is told by the first and the last place that were ordered."""
    return replace(path, locations=(path.origin, path.destination))

"""The two blocks of a request: the whole run in outline, and the path on DB's network (3.8)."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping

from msgspec.structs import replace

from gateway.domain.acts import Act
from gateway.domain.path import DAY, DESTINATION, INTERMEDIATE, ORIGIN, Location, Path
from gateway.interfaces.db_infrago import parameters, stops
from gateway.interfaces.db_infrago.parameters import APPLICANT_NUMBER, RU_NUMBER
from gateway.taf.carried import tagged

_OF_THE_ENDS_OR_NONE = (ORIGIN, DESTINATION, "08")
_CONTROL_DIGIT = re.compile(r"<ControlDigit>[^<]*</ControlDigit>")


def outline(run: Path, path: Path) -> Path:
    """TrainInformation has no train data. A modification may have moved its ends beyond the requested ones."""
    before = path.locations[:1] if run.origin.place in path.places[1:] and path.origin.place not in run.places else ()
    is_longer = run.destination.place in path.places[:-1] and path.destination.place not in run.places
    after = path.locations[-1:] if is_longer else ()
    listed = [*(replace(at, timings=()) for at in before), *run.locations, *(replace(at, timings=()) for at in after)]
    ends = {0: ORIGIN, len(listed) - 1: DESTINATION}
    locations = (
        replace(stops.without_activities(stops.timed(at)), train=None, types=_types(at, ends.get(n)))
        for n, at in enumerate(listed)
    )
    return replace(run, locations=tuple(locations))


def _types(at: Location, end: str | None) -> tuple[str, ...]:
    if end:
        return (end,)
    return tuple(each for each in at.types if each not in _OF_THE_ENDS_OR_NONE) or (INTERMEDIATE,)


def on_network(act: Act, path: Path, run: Path, number: str, settings: Mapping[str, str]) -> Path:
    """PathInformation. `run` is the outline as DB gets it, and `number` the train's."""
    last = len(path.locations) - 1
    located = zip(_responsible(act, path, settings), _typed(path, run), strict=True)
    first, *rest = (
        stops.with_kind_of_stop(stops.timed(_with_train(replace(at, types=types), n == last)), n in (0, last))
        for n, (at, types) in enumerate(located)
    )
    if not first.train_number:
        first = replace(first, carried=(*first.carried, tagged("OperationalTrainNumber", number)))
    path = replace(path, locations=(first, *rest))
    # The first time has Offset 0, also if it is an arrival before midnight.
    earliest = next((at.timings[0].seconds for at in path.locations if at.timings), 0)
    return path.with_offset((path.offset or 0) + earliest // DAY)


def _typed(path: Path, run: Path) -> Iterator[tuple[str, ...]]:
    """A place has the same types in both blocks."""
    visits, in_run = Counter(path.places), Counter(run.places)
    ends = {0: run.origin, len(path.locations) - 1: run.destination}
    for n, at in enumerate(path.locations):
        if visits[at.place] == in_run[at.place] == 1:
            yield run.locations[run.places.index(at.place)].types
        elif (end := ends.get(n)) and end.place == at.place and end.types[0] in at.types:
            yield end.types
        else:
            yield _types(at, None)


def _with_train(at: Location, is_last: bool) -> Location:
    if is_last:
        # Data and number that begin there are the next leg's.
        kept = tuple(each for each in at.carried if not each.startswith("<OperationalTrainNumber>"))
        return replace(at, train=None, carried=kept)
    if not at.train:
        return at
    return replace(at, train=replace(at.train, carried=_CONTROL_DIGIT.sub("", at.train.carried)))


def _responsible(act: Act, path: Path, settings: Mapping[str, str]) -> Iterator[Location]:
    """The applicant stands at the first location only, and an RU where it begins. Each has its customer number."""
    ru = ""
    for n, at in enumerate(path.locations):
        here = at.ru or ru or act.lead_ru
        begins = n == 0 or (here != ru and n < len(path.locations) - 1)
        defaults, unwanted = {}, {APPLICANT_NUMBER, RU_NUMBER}
        if n == 0:
            own = parameters.defaults_for(act.on_behalf_of, settings).items()
            defaults = {name: value for name, value in own if parameters.is_of_a_location(name) and name != RU_NUMBER}
            unwanted.remove(APPLICANT_NUMBER)
        if begins:
            defaults |= {k: v for k, v in parameters.defaults_for(here, settings).items() if k == RU_NUMBER}
            unwanted.remove(RU_NUMBER)
        stated = tuple(p for p in at.parameters if parameters.is_of_a_location(p.name) and p.name not in unwanted)
        ru = here
        yield replace(
            at,
            applicant=act.on_behalf_of if n == 0 else "",
            ru=here if begins else "",
            parameters=parameters.with_defaults(stated, defaults),
        )

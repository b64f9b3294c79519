"""Makes other paths and other requests from a given one."""

from msgspec.structs import replace

from gateway.domain.acts import Act, AffectedSection, Identifier, Process
from gateway.domain.calendar import timetable_year
from gateway.domain.days import Days
from gateway.domain.path import DAY, DESTINATION, ORIGIN, Location, Path
from gateway.taf.carried import tagged
from gateway.testkit.errors import BadStep
from gateway.testkit.partners.options import Timetable, Variation, days_in

# For a request that leaves the times to the IM.
_FIRST_DEPARTURE = 8 * 3600
_HOP = 30 * 60
_TRAIN_NUMBER = "41234"
# An element that may be missing, where it belongs, and what is put there.
_TRAIN_DATA = {
    "SerialNumber": ("</SeriesNumber>", "<SerialNumber>001</SerialNumber>"),
    "BrakeType": ("<TrainMaxSpeed/>", "<BrakeType>1</BrakeType><BrakingRatio>80</BrakingRatio>"),
}


def timed(path: Path) -> Path:
    """The path as an IM offers it: an actual time at every location, spread evenly between those stated."""
    times = {n: (at.reached, at.left) for n, at in enumerate(path.locations)}
    known = {n: (a, d) for n, (a, d) in times.items() if a is not None and d is not None}
    known = known or {0: (_FIRST_DEPARTURE, _FIRST_DEPARTURE)}

    def estimate(n: int) -> tuple[int, int]:
        before = max((k for k in known if k < n), default=None)
        after = min((k for k in known if k > n), default=None)
        if before is None:
            time = known[min(known)][0] - (min(known) - n) * _HOP
        elif after is None:
            time = known[before][1] + (n - before) * _HOP
        else:
            minutes = (known[after][0] - known[before][1]) // 60
            time = known[before][1] + minutes * (n - before) // (after - before) * 60
        return time, time

    locations = []
    for n, at in enumerate(path.locations):
        arrival, departure = known.get(n) or estimate(n)
        locations.append(at.at(arrival if n else None, departure if n < len(path.locations) - 1 else None))
    return replace(path, locations=tuple(locations))


def moved(path: Path, minutes: int) -> Path:
    """A leg that now starts on the other side of midnight gets the calendar of that day."""
    path = path.shifted(minutes * 60)
    return path.with_offset((path.offset or 0) + days) if (days := (path.start or 0) // DAY) else path


def changed(path: Path, how: Timetable) -> list[Path]:
    """One path, or two if the calendar is split, or none if its only day is dropped."""
    if how.leg not in ("", path.origin.place):
        return [path]
    path = _with_train(moved(path, how.late) if how.late else path, how)
    if how.forget_midnight:
        path = path.on(path.days.shifted(-(path.offset or 0)))
    if how.drop_day:
        path = path.on(path.days - Days.of([how.drop_day]))
    if how.split is None or len(path.days) < 2:
        return [path] if path.days else []
    weekday = max(day.isoweekday() for day in path.days)
    apart = path.days & Days.between(path.days.first, path.days.last, str(weekday))
    if apart == path.days:
        apart = Days.of(list(apart)[len(apart) // 2 :])
    return [path.on(path.days - apart), moved(path.on(apart), how.split)]


def _with_train(path: Path, how: Timetable) -> Path:
    stated = {key: value for key in ("length", "weight") if (value := getattr(how, key))}
    locations = (replace(at, train=at.train and replace(at.train, **stated)) for at in path.locations)
    return replace(path, locations=tuple(locations))


def narrowed(path: Path, how: Variation) -> Path:
    """The path between `start` and `end`. `days` and `weekdays` are dates at that start."""
    first, last = _index(path, how.start, 0), _index(path, how.end, len(path.locations) - 1)
    if first >= last:
        raise BadStep(f"{path.places[first]} does not come before {path.places[last]} on this path.")
    locations = list(path.locations[first : last + 1])
    if first:
        locations[0] = replace(locations[0].at(None, locations[0].left), train=path.train_at(first))
    if last < len(path.locations) - 1:
        locations[-1] = replace(locations[-1].at(locations[-1].reached, None), train=None)
    path = replace(path, locations=tuple(locations))
    path = moved(path, 0) if first else path
    days = days_in(how.days) if how.days else path.days
    if how.weekdays:
        days = Days.between(days.first, days.last, how.weekdays) & (days if how.days else _period(days))
    if not days:
        raise BadStep("These days and weekdays leave no running day.")
    return path.on(days)


def _period(days: Days) -> Days:
    return Days.between(days.first, days.last)


def _index(path: Path, stop: str, default: int) -> int:
    if not stop:
        return default
    calls = _calls(path, stop)
    if not calls:
        raise BadStep(f"{stop} is not on the path, which runs by {', '.join(path.places)}.")
    if len(calls) > 1:
        raise BadStep(f"The path calls {len(calls)} times at {stop}. Say which call is meant, as in {stop}:2.")
    return calls[0]


def _calls(path: Path, stop: str) -> list[int]:
    place, _, number = stop.partition(":")
    calls = [n for n, each in enumerate(path.places) if each == place]
    return calls[int(number) - 1 : int(number)] if number else calls


def passes(path: Path, how: Variation) -> bool:
    return all(_calls(path, stop) for stop in (how.start, how.end) if stop)


def within(requests: list[Act], how: Variation) -> list[tuple[Act, Variation]]:
    """The sub-paths that `how` concerns, each with its own part of the days. A stretch lies in one sub-path."""
    found = []
    for act in requests:
        path = act.path
        if not path or not passes(path, how) or how.applicant not in ("", path.origin.applicant):
            continue
        if _index(path, how.start, 0) < _index(path, how.end, len(path.locations) - 1):
            if len(requests) == 1 or not (how.days or how.weekdays):
                found.append((act, how))
            elif days := narrowed(path, how).days & narrowed(path, replace(how, days="", weekdays="")).days:
                found.append((act, replace(how, days=",".join(map(str, days)), weekdays="")))
    if not found:
        raise BadStep("No sub-path has this stretch, these days and this applicant. Name a stretch within one.")
    return found


def section_of(path: Path, how: Variation) -> AffectedSection:
    """Return the affected section, limited to the days on which the path runs."""
    whole = narrowed(path, replace(how, days="", weekdays=""))
    days = narrowed(path, how).days
    # The time tells two calls at one place apart.
    ends = (
        Location(at.place, at.name, at.timings if path.places.count(at.place) > 1 else ())
        for at in (whole.origin, whole.destination)
    )
    return AffectedSection(next(ends), next(ends), (days & whole.days) or days)


def varied(act: Act, how: Variation) -> Act:
    """A message that was read from a file, with the differences that `how` names."""
    if how.split is not None:
        raise BadStep("split makes two offers, so it is for an offer that a simulated IM computes.")
    # An outline may not have the places at which the run is to start and end.
    outline = act.route if not act.route or passes(act.route, how) else act.path
    path, route = (each and _varied(each, how, whole_run=act.route is not None) for each in (act.path, outline))
    run = route or path
    year = timetable_year(run.days.first) if run and how.days else None
    start = act.construction_start
    return replace(
        act,
        ids=tuple(_renamed(id, how, year, act.applicant) for id in act.ids),
        path=path,
        route=route,
        construction_start=start if start and run and start.place in run.places else None,
        process=Process(how.process) if how.process else act.process,
        pre_accepted=how.pre_accepted or act.pre_accepted,
        lead_ru=how.ru or how.applicant or act.lead_ru,
        texts=(how.text,) if how.text else act.texts,
    )


def _varied(path: Path, how: Variation, whole_run: bool) -> Path:
    if not (paths := changed(narrowed(path, how), how)):
        raise BadStep(f"drop_day={how.drop_day} leaves no running day.")
    locations = [
        replace(
            at,
            applicant=how.applicant or at.applicant,
            ru=how.ru or how.applicant or at.ru,
            pap="" if how.pap == "none" else at.pap and (how.pap or at.pap),
        )
        for at in paths[0].locations
    ]
    if how.complete:
        locations = [_completed(at) for at in locations]
    if whole_run and (how.start or how.end):
        locations[0] = replace(locations[0], types=(ORIGIN,))
        locations[-1] = replace(locations[-1], types=(DESTINATION,), im=locations[-2].im, parameters=())
    # A whole run that starts elsewhere is its own reference train.
    return Path(tuple(locations), paths[0].days, None if whole_run and path.offset is None else paths[0].offset)


def _completed(at: Location) -> Location:
    """What the applicant has stated stays."""
    if not at.train:
        return at
    data = at.train.carried
    for name, (after, xml) in _TRAIN_DATA.items():
        data = data if f"<{name}>" in data else data.replace(after, after + xml)
    number = () if at.train_number else (tagged("OperationalTrainNumber", _TRAIN_NUMBER),)
    return replace(at, train=replace(at.train, carried=data), carried=(*at.carried, *number))


def _renamed(id: Identifier, how: Variation, year: int | None, applicant: str) -> Identifier:
    return replace(
        id,
        core=how.train.ljust(12, "-") if how.train else id.core,
        company=how.applicant if how.applicant and id.company == applicant else id.company,
        year=year or id.year,
    )

"""The gateway's XML, and its JSON timetable, in the partners' terms."""

from datetime import date, datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

from tests.end_to_end.histories.messages import ERROR, Broken, Id, Message, Path
from tests.end_to_end.histories.network import DAY, PAPS
from tests.end_to_end.histories.writing import NAMESPACE

_T = f"{{{NAMESPACE}}}"


class Stop(NamedTuple):
    place: str
    arrival: int | None
    departure: int | None
    pap: str = ""


def read(root, layout):
    related = tuple(map(_id, root.iter(_T + "RelatedPlannedTransportIdentifiers")))
    pap = next((each.core for each in related if each.core in PAPS), "")
    paths = [_path(each, layout, pap) for each in root.iterchildren(_T + "PathInformation")]
    name = root.tag.removeprefix(_T).removesuffix("Message")
    return Message(
        name,
        tuple(int(_text(root, each) or 0) for each in ("MessageStatus", "TypeOfRequest", "TypeOfInformation")),
        tuple(map(_id, root.iter(_T + "PlannedTransportIdentifiers"))),
        paths + [_section(each, layout) for each in root.iterchildren(_T + "AffectedSection")],
        related,
        codes=tuple(int(each.text) for each in root.iter(_T + "ErrorCode")) if name == ERROR else (),
        text=" ".join(each.text or "" for each in root.iter(_T + "FreeTextField")),
        sender=_text(root, "Sender"),
        recipient=_text(root, "Recipient"),
        identifier=_text(root, "MessageIdentifier"),
        written=datetime.fromisoformat(_text(root, "MessageDateTime")),
    )


def read_timetable(timetable, layout, excused=frozenset()):
    """The cells of the API's `timetable`."""

    def minutes(time):
        return time and _minutes(time["time"]) + time["day"] * DAY

    cells = {}
    for each in timetable:
        stops = [Stop(at["place"], minutes(at["arrival"]), minutes(at["departure"])) for at in each["stops"]]
        path = _on_line(stops, frozenset(map(date.fromisoformat, each["days"]["dates"])), layout)
        if twice := (cells.keys() & path.cells.keys()) - excused:
            raise Broken("2 agreement", f"the dossier's timetable has {len(twice)} cells twice: {path}")
        cells |= path.cells
    return cells


def _text(element, name):
    return next((each.text for each in element.iter(_T + name)), None)


def _id(element):
    return Id(*(each.text for each in element[:4]))


def _place(element):
    return f"{element[0].text}{int(element[1].text):05}"


def _minutes(time):
    return int(time[:2]) * 60 + int(time[3:5])


def _dates(calendar, offset):
    first = date.fromisoformat(_text(calendar, "StartDateTime")[:10]) - timedelta(offset)
    return frozenset(first + timedelta(n) for n, digit in enumerate(_text(calendar, "BitmapDays") or "1") if int(digit))


def _path(element, layout, related_pap):
    calendar = element.find(_T + "PlannedCalendar")
    offset, stops = int(_text(calendar, "OffsetToReference") or 0), []
    for at in element.iterchildren(_T + "PlannedJourneyLocation"):
        times = {
            each.get(_T + "TimingQualifierCode")[-1]: _minutes(each[0].text) + (int(each[1].text) + offset) * DAY
            for each in at.iter(_T + "Timing")
        }
        stops.append(Stop(_place(at), times.get("A"), times.get("D"), _text(at, "RFCPaP") or related_pap))
    return _on_line(stops, _dates(calendar, offset), layout)


def _on_line(stops, days, layout):
    path, n, points = Path(days, {}), -1, []
    for stop in stops:
        if all(point.place != stop.place for point in layout.line[n + 1 :]):
            raise Broken("3 fidelity", f"this path leaves the line: {' '.join(each.place for each in stops)}")
        n = _visit(stop.place, stop.departure if stop.arrival is None else stop.arrival, n, layout)
        points.append((n, stop))
    for (start, left), (end, reached) in pairwise(points):
        hops = layout.hops(range(start, end))
        if not hops or left.departure is None or reached.arrival is None:
            continue
        if len(hops) == 2 and layout.line[start + 1].ims_own:
            # The IM's own stop is left out. It lies where the running times put it.
            path.times[start] = (left.departure, left.departure + layout.line[start].minutes)
            path.times[end - 1] = (reached.arrival - layout.line[end - 1].minutes, reached.arrival)
        else:
            for hop in hops:
                path.times[hop] = (
                    left.departure if hop == start else None,
                    reached.arrival if hop == end - 1 else None,
                )
        if left.pap and reached.pap:
            path.paps |= {hop: left.pap for hop in hops if layout.line[hop].on_pap}
    return path


def _section(element, layout):
    ends = [-1]
    for at in element[:2]:
        time = _text(at, "BookedLocationTime")
        ends.append(_visit(_place(at), time and _minutes(time), ends[-1], layout))
    hops = layout.hops(range(*ends[1:]))
    if not hops:
        raise Broken("3 fidelity", f"the section from {_place(element[0])} to {_place(element[1])} has no hop")
    days = _dates(element.find(_T + "PlannedCalendar"), layout.times[hops[0]][0] // DAY)
    return Path(days, dict.fromkeys(hops))


def _visit(place, minutes, after, layout):
    """The point of the line after point `after` that is this place.

    Of two, it is the one nearer in time of day. Without a time, it is the one that makes the stretch longer.
    """
    visits = [n for n, point in enumerate(layout.line) if point.place == place and n > after]
    if after < 0:
        visits = [n for n in visits if n < len(layout.line) - 1]
    if not visits:
        raise Broken("3 fidelity", f"{place} does not follow on the line")
    if minutes is None or len(visits) == 1:
        return visits[0 if after < 0 else -1]
    return min(visits, key=lambda n: abs(layout.times[n - 1][1] % DAY - minutes % DAY))

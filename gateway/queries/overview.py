"""The restrictions as a file: the overview that the corridor publishes (CID Part 4, 4.5.3), and the desk's list."""

from collections.abc import Iterable, Iterator
from datetime import datetime

from gateway.domain.calendar import day_of
from gateway.domain.corridor import Corridor
from gateway.domain.restrictions.classes import Overview
from gateway.queries.reports import Format
from gateway.queries.restriction_views import RestrictionView
from gateway.sheets import export
from gateway.sheets.export import Cell

DISCLAIMER = (
    "This overview shows the works as they were planned on the date above, and plans change. Use it only as a rough "
    "guide: no claim can be based on it. National law and each infrastructure manager's network statement go first."
)
_PUBLIC = (
    *("id", "im", "from", "to", "where", "begins", "ends", "when", "kind", "traffic_percent", "class", "reason"),
    *("description", "in_timetable", "publications", "placed", "paps_hit"),
)


def as_list(views: Iterable[RestrictionView], corridor: Corridor, format: Format) -> bytes:
    rows = ([*_row(view, corridor), _known(view, " ".join(hit.id for hit in view.dossiers))] for view in views)
    return _file((*_PUBLIC, "dossiers_hit"), rows, format)


def as_overview(
    views: Iterable[RestrictionView], overview: Overview, year: int, corridor: Corridor, now: datetime, format: Format
) -> bytes:
    """It is for the public, so it names no dossier."""

    def rows() -> Iterator[list[Cell]]:
        yield from (_row(view, corridor) for view in views)
        yield []
        due = overview.due(corridor.calendar(year))
        yield [f"# {corridor.id}, timetable {year}, publication {overview.name} (due {due}). As of {day_of(now)}."]
        yield [f"# {DISCLAIMER}"]

    return _file(_PUBLIC, rows(), format)


def _row(view: RestrictionView, corridor: Corridor) -> list[Cell]:
    begins, ends = (f"{each:%Y-%m-%d %H:%M}" if each else "" for each in (view.begins, view.ends))
    return [
        *(view.id, corridor.im_name(view.im), view.start, view.end, view.where, begins, ends, view.when),
        "cancelled" if view.cancelled else view.kind,
        *(view.traffic_percent, view.impact, view.reason, view.description, "yes" if view.in_timetable else "no"),
        " ".join(view.publications),
        "yes" if view.placed else "no",
        _known(view, " ".join(dict.fromkeys(hit.pap for hit in view.sections))),
    ]


def _known(view: RestrictionView, hit: str) -> str:
    return (hit or "none") if view.placed else "unknown"


def _file(columns: tuple[str, ...], rows: Iterable[list[Cell]], format: Format) -> bytes:
    return export.as_csv(columns, rows) if format is Format.CSV else export.as_xlsx(columns, rows, "Restrictions")

"""One dossier's evidence file, for a regulatory body that hears a complaint (3.11)."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from hashlib import sha256
from io import BytesIO
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from msgspec import json

from gateway.domain.allocation.explanation import explain
from gateway.domain.calendar import BRUSSELS
from gateway.domain.catalogue import Section
from gateway.domain.corridor import Corridor
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.year import Year
from gateway.domain.path import clock
from gateway.queries.history import history_of
from gateway.queries.views import dossier_view
from gateway.sheets import export
from gateway.store import codec, dossiers, journal, oversight, years
from gateway.store.clock import Clock
from gateway.store.database import Database
from gateway.store.journal import Entry

MEDIA_TYPE = "application/zip"
_ALL = 1_000_000

_CONTENTS = """\
decision.txt    Why it won or lost each section, with every figure
history.csv     All that has happened to it, and who did it
actions.csv     What the staff did to it, and to the pre-booking of its year
messages.csv    Every message and mail about it, with its status
messages/       Each of those, byte for byte as it was received or sent
sections.csv    The catalogue rows that it was decided on, as they were then
rules.json      The deadlines and rules as they are set now, and the drawing of lots
dossier.json    The dossier as it stands
SHA256SUMS      To check the files: sha256sum -c SHA256SUMS"""


@dataclass(frozen=True)
class EvidenceFile:
    name: str
    content: bytes


def evidence_file(store: Database, corridor: Corridor, time: Clock, name: str) -> EvidenceFile:
    """All is read at one instant. It names the rivals and their figures, but holds none of their messages."""
    id = dossiers.id_of(store, name)
    with store.snapshot() as connection:
        dossier, now = dossiers.get(connection, id), time.now(connection)
        year = years.get(connection, dossier.year)
        entries = journal.entries(connection, journal.Filter(dossier=id), limit=_ALL)[::-1]
        originals = {_file_of(entry): journal.body(connection, entry.number) for entry in entries}
        actions = [each for each in oversight.recorded(connection, limit=_ALL) if _concerns(each, dossier)][::-1]
    files = {
        "README.txt": _lines(*_heading(dossier, corridor, now), "", _CONTENTS),
        "decision.txt": _lines(*explain(dossier, year, corridor)),
        "history.csv": export.as_csv(
            ["at", "by", "text", "code", "message", "actor"],
            ((_stamp(e.at), e.by, e.text, e.code, e.message, e.actor) for e in history_of(dossier, corridor)),
        ),
        "actions.csv": export.as_csv(
            ["at", "operator", "action", "detail"], ((_stamp(a.at), a.operator, a.action, a.detail) for a in actions)
        ),
        "messages.csv": export.as_csv(
            ["at", "direction", "partner", "step", "identifier", "status", "delivered", "code", "text", "file"],
            map(_message_row, entries),
        ),
        **originals,
        "sections.csv": export.as_csv(_SECTION_COLUMNS, map(_section_row, _sections(dossier))),
        "rules.json": _json(_rules(dossier, year, corridor)),
        "dossier.json": _json(dossier_view(dossier, corridor)),
    }
    files["SHA256SUMS"] = _lines(*(f"{sha256(content).hexdigest()}  {path}" for path, content in files.items()))
    return EvidenceFile(f"evidence-{_plain(id)}.zip", _zipped(files, now))


def _heading(dossier: Dossier, corridor: Corridor, now: datetime) -> Iterator[str]:
    yield f"Evidence file of dossier {dossier.id}"
    yield f"Made by {corridor.name} ({corridor.id}) at {_stamp(now)}."
    yield f"Applicant {', '.join(dossier.applicants)}, timetable {dossier.year}, state: {dossier.state.words}."
    yield "Confidential: it names other applicants, so it is for the regulatory body and not for the applicant."
    if dossier.linking.counted:
        yield f"It is one request with {', '.join(dossier.linking.counted)}. Each has an evidence file of its own."


def _concerns(action: oversight.Action, dossier: Dossier) -> bool:
    if action.dossier or action.action not in ("prebook", "draw"):
        return action.dossier == dossier.id
    return dossier.capacity.award is not None and json.decode(action.detail).get("year") == dossier.year


def _file_of(entry: Entry) -> str:
    suffix = "eml" if entry.name == "Mail" else "xml"
    return f"messages/{entry.number:08}-{entry.direction}-{_plain(entry.step or entry.name or 'message')}.{suffix}"


def _message_row(entry: Entry) -> tuple[export.Cell, ...]:
    delivered = entry.delivered_at and _stamp(entry.delivered_at)
    about = entry.direction.value, entry.partner, entry.step, entry.identifier, entry.status.value
    return _stamp(entry.at), *about, delivered, entry.code, entry.text, _file_of(entry)


def _sections(dossier: Dossier) -> list[Section]:
    decided = (*dossier.capacity.award.uses, *dossier.capacity.award.alternative) if dossier.capacity.award else ()
    return list(dict.fromkeys(use.section for use in (*decided, *dossier.uses)))


_AS_THEY_ARE = [name for name in Section.__struct_fields__ if name not in ("departure", "arrival", "days")]
_SECTION_COLUMNS = [*_AS_THEY_ARE, "departure", "arrival", "dates"]


def _section_row(section: Section) -> tuple[export.Cell, ...]:
    stated = (getattr(section, name) for name in _AS_THEY_ARE)
    return *stated, clock(section.departure), clock(section.arrival), " ".join(map(str, section.days))


def _rules(dossier: Dossier, year: Year | None, corridor: Corridor) -> dict[str, object]:
    calendar = corridor.calendar(dossier.year)
    lots = year and {
        "announced_at": year.announced_at,
        "commitment": year.commitment,
        # Whoever knows the secret before pre-booking knows the lots.
        "secret": year.secret if year.pre_booked_at else None,
        "physical_draw": year.draw,
        "pre_booked_at": year.pre_booked_at,
        "pre_booked_by": year.pre_booked_by,
    }
    rules = {name: getattr(corridor.rules, name) for name in corridor.rules.__struct_fields__}
    return {"deadlines": calendar.dates, "sources": calendar.sources, "rules": rules, "lots": lots}


def _zipped(files: dict[str, bytes], now: datetime) -> bytes:
    with ZipFile(packed := BytesIO(), "w") as archive:
        for path, content in files.items():
            member = ZipInfo(path, now.astimezone(BRUSSELS).timetuple()[:6])
            member.external_attr = 0o644 << 16
            archive.writestr(member, content, ZIP_DEFLATED)
    return packed.getvalue()


def _json(value: object) -> bytes:
    return json.format(codec.to_json(value)) + b"\n"


def _lines(*lines: str) -> bytes:
    return "".join(f"{line}\n" for line in lines).encode()


def _plain(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9-]", "_", name)


def _stamp(instant: datetime) -> str:
    return instant.astimezone(BRUSSELS).isoformat(timespec="seconds")

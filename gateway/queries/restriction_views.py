"""A restriction and its hits, as the API, the commands and the console show them."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime

import msgspec
from msgspec import Struct, field

_CHUNK_BYTES = 1 << 18


class DossierHit(Struct, gc=False):
    """`dates` are reference days."""

    id: str
    dates: Sequence[date]


class SectionHit(Struct, gc=False):
    """`dates` are those on which the section itself departs."""

    pap: str
    start: str
    end: str
    dates: Sequence[date]


class RestrictionView(Struct, kw_only=True):
    """Unless it is `placed`, nobody knows what it hits, and `dossiers` and `sections` say nothing."""

    id: str
    im: str
    start: str
    end: str
    where: str
    direction: str
    when: str
    begins: datetime
    ends: datetime | None
    kind: str
    closure: bool
    disturbance: bool
    cancelled: bool
    in_timetable: bool
    reason: str
    description: str
    traffic_percent: int | None
    impact: str = field(name="class")
    publications: list[str]
    placed: bool
    dossiers: list[DossierHit]
    sections: list[SectionHit]


class HitView(Struct):
    """One passage of one dossier's run. `start` and `end` name its stops around the restriction."""

    dossier: str
    firmness: str
    start: str
    end: str
    days: str
    alternative: str


class TrainView(Struct):
    """A booked run on its way to a disturbance. It is at `place` at `arrives`, in local time."""

    arrives: datetime
    place: str
    dossier: str
    day: date
    number: str
    origin: str
    destination: str
    ims: Sequence[str]


def as_json(views: Iterable[RestrictionView]) -> Iterator[bytes]:
    """In pieces, so that the whole answer is never in memory."""
    piece = bytearray(b'{"restrictions":[')
    for n, view in enumerate(views):
        piece += b"," * bool(n) + msgspec.json.encode(view)
        if len(piece) > _CHUNK_BYTES:
            yield bytes(piece)
            piece.clear()
    yield bytes(piece + b"]}\n")

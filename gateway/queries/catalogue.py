"""A catalogue for people: what is doubtful in it, and how it differs from another."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from gateway.config.settings import CatalogueFile
from gateway.domain.catalogue import Catalogue, Product, Section
from gateway.domain.corridor import Corridor
from gateway.domain.days import Days
from gateway.sheets.catalogue_writer import row_of, terms_of
from gateway.sheets.export import Cell
from gateway.sheets.notes import some
from gateway.store.catalogue import Edition
from gateway.store.dossiers import folded


@dataclass(frozen=True)
class CatalogueView:
    """`sections` have the columns of a catalogue file. `edition` is 0 unless a loading is on record."""

    edition: int
    file: str
    loaded_at: datetime | None
    loaded_by: str
    warnings: list[str]
    notes: list[str]
    sections: list[dict[str, Cell]]


@dataclass(frozen=True)
class Difference:
    """How the rows of one section and product differ."""

    change: Literal["added", "removed", "changed"]
    pap: str
    start: str
    end: str
    product: Product
    details: list[str]


@dataclass(frozen=True)
class Comparison:
    """A file against the loaded catalogue, whose number is `edition`. `refusal` says why it cannot be loaded."""

    edition: int
    file: str
    sections: int
    warnings: list[str]
    notes: list[str]
    differences: list[Difference]
    refusal: str

    @property
    def summary(self) -> str:
        changes = [each.change for each in self.differences]
        counts = [f"{changes.count(kind):,} {kind}" for kind in ("added", "changed", "removed") if kind in changes]
        return f"Sections: {', '.join(counts)}." if counts else "No section differs."


def edition_of(file: CatalogueFile) -> Edition:
    return Edition(
        file=file.name,
        notes=tuple(note.text for note in file.notes if not note.warning),
        warnings=tuple(note.text for note in file.notes if note.warning),
    )


def comparison(
    file: CatalogueFile, edition: Edition, old: Catalogue | None, corridor: Corridor, refusal: str = ""
) -> Comparison:
    new, read = file.catalogue, edition_of(file)
    warnings, changes = [*read.warnings, *doubts(new, corridor)], _differences(old or Catalogue(), new)
    return Comparison(edition.number, file.name, len(new), warnings, [*read.notes], changes, refusal)


def view(edition: Edition, catalogue: Catalogue, corridor: Corridor, shown: Iterable[Section]) -> CatalogueView:
    warnings, rows = [*edition.warnings, *doubts(catalogue, corridor)], [row_of(section) for section in shown]
    return CatalogueView(edition.number, edition.file, edition.at, edition.operator, warnings, [*edition.notes], rows)


def doubts(catalogue: Catalogue, corridor: Corridor) -> Iterator[str]:
    """Where a catalogue does not fit the settings."""
    ours = [section for section in catalogue if section.corridor == corridor.id]
    if not ours:
        others = some(sorted({section.corridor for section in catalogue}))
        found = f" The catalogue names {others}." if others else ""
        yield f"No section belongs to our corridor, {corridor.id}, so nothing can be booked here.{found}"
    named = {place for s in catalogue for place in (s.start, s.end)}.union(*(b.points for b in corridor.borders))
    if unlisted := sorted(named - corridor.places.keys()):
        yield f"Not in the list of locations: {some(unlisted)}."
    if strangers := sorted({section.im for section in ours} - corridor.ims.keys()):
        yield f"These IMs have sections on this corridor but are no partners: {some(strangers)}."


def matching(sections: Iterable[Section], text: str, corridor: Corridor) -> list[Section]:
    """The sections that have each word in their PaP, IM, product or places."""
    words = folded(text).split()

    def named(row: Section) -> str:
        places = (row.start, row.end, corridor.place_name(row.start), corridor.place_name(row.end))
        return folded(" ".join((row.pap, row.im, row.product, *places)))

    return [row for row in sections if not words or all(map(named(row).__contains__, words))]


def _differences(old: Catalogue, new: Catalogue) -> list[Difference]:
    """Compared day by day, so that neither the order of rows nor the way in which they are split counts."""
    both: dict[tuple[str, str, str, Product], tuple[list[Section], list[Section]]] = defaultdict(lambda: ([], []))
    for side, catalogue in ((1, new), (0, old)):
        for row in catalogue:
            both[row.pap, row.start, row.end, row.product][side].append(row)
    return [
        Difference("added" if not before else "changed" if after else "removed", *name, details)
        for name, (before, after) in both.items()
        if before != after and (details := list(_details(before, after)))
    ]


def _details(before: list[Section], after: list[Section]) -> Iterator[str]:
    was, now = (Days.union(row.days for row in rows) for rows in (before, after))
    if now - was:
        yield f"newly offered on {now - was}"
    if was - now:
        yield f"no longer offered on {was - now}"
    changed: dict[str, Days] = defaultdict(Days)
    for old in before:
        for new in after:
            if days := old.days & new.days:
                for (column, one), other in zip(terms_of(old).items(), terms_of(new).values(), strict=True):
                    if one != other:
                        changed[f"{column} {_shown(one)} → {_shown(other)}"] |= days
    for text, days in changed.items():
        yield text if days == was & now else f"{text} on {days}"


def _shown(cell: Cell) -> str:
    return "none" if cell in (None, "") else str(cell)

"""Catalogue rows that sell the same path: a reserve row may span two annual sections of its PaP."""

from collections import defaultdict
from collections.abc import Iterable
from weakref import WeakKeyDictionary

from gateway.domain.catalogue import Catalogue, Product, Section
from gateway.domain.path import DAY

# A section's key, and how many days after its own departure a train passes that section's start.
Start = tuple[str, int]

_known: WeakKeyDictionary[Catalogue, dict[str, list[Start]]] = WeakKeyDictionary()


def starts_passed(catalogue: Catalogue, key: str) -> list[Start]:
    """The sections whose start a train on this one passes, with itself. Two trains that overlap share one of them."""
    known = _known.get(catalogue) or _known.setdefault(catalogue, {})
    if key not in known:
        known |= {key: [(key, 0)]} | _of_a_pap(_rows(catalogue, key))
    return known[key]


def overlapping(catalogue: Catalogue, keys: Iterable[str]) -> set[str]:
    """These keys, and all whose bookings take capacity from them."""
    found = set(keys)
    for key in list(found):
        own = {start for start, _ in starts_passed(catalogue, key)}
        others = {row.key for row in _rows(catalogue, key)} - found
        found.update(other for other in others if any(start in own for start, _ in starts_passed(catalogue, other)))
    return found


def _rows(catalogue: Catalogue, key: str) -> list[Section]:
    return catalogue.of(key.rpartition("/")[0])


def _of_a_pap(rows: list[Section]) -> dict[str, list[Start]]:
    products: dict[str, set[Product]] = defaultdict(set)
    for row in rows:
        products[row.key].add(row.product)
    # A slot has no times, so a row with times stands for its key if there is one.
    sections = list({row.key: row for row in sorted(rows, key=lambda row: row.departure is not None)}.values())
    found = {section.key: [(section.key, 0)] for section in sections}
    for metres in _lines(sections):
        line = [each for each in sections if each.start in metres]
        for one, other in ((one, other) for one in line for other in line if one is not other):
            start, end, passed = metres[one.start], metres[one.end], metres[other.start]
            # Two rows of one product side by side are branches of the PaP, unless one is part of the other.
            if start <= passed < end and (
                products[one.key].isdisjoint(products[other.key])
                or _spans(one, other, line)
                or _spans(other, one, line)
            ):
                found[one.key].append((other.key, _days_later(one, other, (passed - start) / (end - start))))
    return found


def _lines(sections: list[Section]) -> Iterable[dict[str, int]]:
    """For each set of sections that hang together, how far along the PaP each place lies."""
    left = sorted(sections, key=lambda section: section.metres)
    while left:
        metres = {left[0].start: 0}
        while section := next((each for each in left if each.start in metres or each.end in metres), None):
            left.remove(section)
            if section.start in metres:
                metres.setdefault(section.end, metres[section.start] + max(section.metres, 1))
            else:
                metres[section.start] = metres[section.end] - max(section.metres, 1)
        yield metres


def _spans(whole: Section, part: Section, line: list[Section]) -> bool:
    rest = [each for each in line if each is not whole]
    return _leads(whole.start, part.start, rest) and _leads(part.end, whole.end, rest)


def _leads(start: str, end: str, sections: list[Section]) -> bool:
    reached = {start}
    while further := {each.end for each in sections if each.start in reached} - reached:
        reached |= further
    return end in reached


def _days_later(one: Section, other: Section, part_of_the_way: float) -> int:
    if one.departure is None or one.arrival is None or other.departure is None:
        return 0
    return round((one.departure + part_of_the_way * (one.arrival - one.departure) - other.departure) / DAY)

"""What each dialect lacks, and what is written in its place.

A message is first written with everything that any dialect has. Its markup is ours and its text is escaped,
so a pattern that begins with a tag can match nothing else.
"""

import re
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from gateway.domain.path import Timing
from gateway.taf.carried import value_in
from gateway.taf.dialects import (
    ALL,
    BEFORE_3_2,
    BEFORE_3_3,
    BEFORE_3_4,
    BEFORE_3_5,
    ERA,
    ERA_FROM_3_5,
    WITHOUT_RFC_PAP,
    Dialect,
)

# From an element that a dialect lacks: what to write, and what is lost by that, if anything.
Mapping = Callable[[str], tuple[str, str]]


class Gap(NamedTuple):
    """`start` is a pattern for what follows the start tag, where only some values are lacking."""

    dialects: frozenset[Dialect]
    element: str
    start: str = ""
    mapping: Mapping | None = None


def _left_out(xml: str) -> tuple[str, str]:
    name = xml[1:].partition(">")[0].partition(" ")[0]
    values = " ".join(re.sub("<[^>]*>", " ", xml).split())
    return "", f"{name} {values[:120]!r} was left out"


def _run_through(xml: str) -> tuple[str, str]:
    return xml.replace('RT">', 'LA">', 1) + xml.replace('RT">', 'LD">', 1), ""


def _simple_traffic_type(xml: str) -> tuple[str, str]:
    code, network = value_in(xml, "TrafficTypeCode"), value_in(xml, "TrafficTypeNetwork")
    # A network's own code would be misread as a European one.
    if network or not re.fullmatch("(&[^;]*;|[^&]){1,2}", code):
        return _left_out(xml)
    return f"<TrafficType>{code}</TrafficType>", ""


def _single_labels(xml: str) -> tuple[str, str]:
    """Older schemas know each danger label alone, at most five, and no shunting labels."""
    known, stated = _SINGLE_LABELS.split(), _LABEL.findall(xml)
    if all(label in known for label in stated):
        return xml, ""
    parts = [part for label in stated for part in re.findall(r"[\d.]+[A-Z]?", label)]
    nearest = [{"9A": "9", "7X": "7D"}.get(part, part) for part in parts]
    kept = [label for label in dict.fromkeys(nearest) if label in known][:5]
    # All of them stand where the first stood.
    labels = iter(["".join(f"<DangerLabel>{label}</DangerLabel>" for label in kept)])
    loss = f"DangerLabel {', '.join(stated)} became {', '.join(kept) or 'none'}"
    return _LABEL.sub(lambda _: next(labels, ""), xml), "" if set(parts) == set(kept) else loss


def _other_subsidiary(xml: str) -> tuple[str, str]:
    code = xml.partition('TypeCode="')[2].partition('"')[0]
    loss = f"LocationSubsidiaryTypeCode {code} became 0, not defined"
    return xml.replace(f'TypeCode="{code}"', 'TypeCode="0"'), loss


def _not(codes: str) -> str:
    return f"(?!(?:{'|'.join(map(re.escape, codes.split()))})<)"


_LABEL = re.compile("<DangerLabel>([^<]*)</DangerLabel>")
_SINGLE_LABELS = "1 1.4 1.5 1.6 2.1 2.2 2.3 3 4.1 4.2 4.3 5.1 5.2 6.1 6.2 7A 7B 7C 7D 7E 8 9"
_RID_CLASSES = "1 1.4 1.5 1.6 2.1 2.2 2.3 3 4.1 4.2 4.3 5.1 5.2 6.1 6.2 7 8 9 9A"
_RETIRED_SUBSIDIARIES = "2|8|1[1-46-9]|20|26|3[02458]|44|49|53|55|90"
_ERA_3_5_2 = frozenset({Dialect.ERA_3_5})

GAPS = (
    # In the times of an attached train. Those of the path itself go through `qualifiers_for`.
    Gap(BEFORE_3_2, "Timing", ' t:TimingQualifierCode="ART">', _run_through),
    Gap(BEFORE_3_4, "Timing", ' t:TimingQualifierCode="[EL]RT">', _run_through),
    Gap(BEFORE_3_2, "OperationalTrainCouplingStrength"),
    Gap(BEFORE_3_2, "BogieWagonsOnly"),
    Gap(BEFORE_3_2, "FacilityTypeDescriptionCode", ">10[67]<"),
    Gap(BEFORE_3_3, "AffectedLocation"),
    Gap(BEFORE_3_3, "Remarks"),
    Gap(BEFORE_3_4, "ProcessType", ">1[01]<"),
    Gap(ALL - _ERA_3_5_2, "ProcessType", ">12<"),
    Gap(BEFORE_3_4, "AssociatedAttachedLocationIdent"),
    Gap(BEFORE_3_4, "TrafficType", mapping=_simple_traffic_type),
    Gap(BEFORE_3_4, "DangerousGoodsIndication", mapping=_single_labels),
    Gap(ALL - BEFORE_3_4 - _ERA_3_5_2, "RID_Class", ">" + _not(_RID_CLASSES)),
    Gap(_ERA_3_5_2, "RID_Class", ">" + _not(_RID_CLASSES + " 2")),
    Gap(ERA_FROM_3_5, "LocationSubsidiaryCode", f' t:\\w+="(?:{_RETIRED_SUBSIDIARIES})"', _other_subsidiary),
    *(
        Gap(dialects, element, f"><ObjectType>(?:{types})<")
        for dialects, types in ((BEFORE_3_4, "CN|CM|CP"), (ERA, "TC"))
        for element in (
            "AssociatedAttachedTrainID",
            "TransportOperationalIdentifiers",
        )
    ),
)

# Code: the dialects that lack it. No dialect has a code that is not here.
_REASONS: dict[str, frozenset[Dialect]] = {
    **dict.fromkeys([*map(str, range(1000, 1016)), *(f"DE0{n}" for n in range(1, 7))], frozenset()),
    "1016": WITHOUT_RFC_PAP,
    "5001": BEFORE_3_2,
    "DE07": BEFORE_3_5,
}
_OBJECT_TYPES = {"CN": BEFORE_3_4, "CM": BEFORE_3_4, "CP": BEFORE_3_4, "TC": ERA}
_INFORMATION = {54: WITHOUT_RFC_PAP, 55: ALL - _ERA_3_5_2, 56: ALL - _ERA_3_5_2, 65: BEFORE_3_2, 66: BEFORE_3_2}
RUN_THROUGH = {"ART": BEFORE_3_2, "ERT": BEFORE_3_4, "LRT": BEFORE_3_4}


def qualifiers_for(dialect: Dialect, timing: Timing, among: tuple[Timing, ...]) -> list[str]:
    """Where a dialect has no run-through, an arrival and a departure at that time say the same."""
    if dialect not in RUN_THROUGH.get(timing.qualifier, ()):
        return [timing.qualifier]
    stated = {each.qualifier for each in among}
    return [both for end in ("LA", "LD") if (both := timing.qualifier[0] + end) not in stated]


def has_reason(dialect: Dialect, code: str) -> bool:
    return dialect not in _REASONS.get(code, ALL)


def has_object_type(dialect: Dialect, code: str) -> bool:
    return dialect not in _OBJECT_TYPES.get(code, ())


def has_information(dialect: Dialect, code: int) -> bool:
    return dialect not in _INFORMATION.get(code, ())


def fitted(xml: str, dialect: Dialect, lose: Callable[[str], None]) -> str:
    for mark, pattern, mapping in _gaps_of(dialect):
        if mark in xml:

            def mapped(found: re.Match[str], mapping: Mapping = mapping) -> str:
                written, loss = mapping(found[0])
                if loss:
                    lose(loss)
                return written

            xml = pattern.sub(mapped, xml)
    return xml


@cache
def _gaps_of(dialect: Dialect) -> list[tuple[str, re.Pattern[str], Mapping]]:
    return [
        (f"<{name}", re.compile(f"<{name}(?={start or '>'}).*?</{name}>", re.DOTALL), mapping or _left_out)
        for dialects, name, start, mapping in GAPS
        if dialect in dialects
    ]

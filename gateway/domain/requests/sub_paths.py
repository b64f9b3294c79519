"""One request message as a sub-path: where it lies on its route, and whether it fits beside the others."""

from collections.abc import Iterable, Mapping, Sequence

from msgspec.structs import replace

from gateway.domain.acts import Act
from gateway.domain.digests import route_digest, timetable_digest
from gateway.domain.errors import Code, Refusal
from gateway.domain.model.request import Request, SubPath
from gateway.domain.path import Path
from gateway.domain.timetable.reference import on_reference, path_of
from gateway.domain.timetable.splicing import without_restatements
from gateway.domain.timetable.visits import follows, matched, same_place

MOST_SUB_PATHS = 500
# How many days after its train a sub-path may leave, where only the calendars tell.
_LATEST_START = 7


def sub_path_of(act: Act, request: Request | None = None) -> tuple[SubPath, Path]:
    """Return the message as a sub-path of a request, and its route's outline. It must not contradict that outline."""
    path = path_of(act)
    outline = without_restatements(act.route or path).with_offset(0)
    path = _on_calendar_of(outline, path)
    indexes = matched(path.locations, outline.locations, whole=_has_ends_of(path, outline))
    if not any(at.train for at in path.locations):
        path = _with_trains_of(outline, path, indexes)
    if (indexes[0], indexes[-1]) == (0, len(outline.locations) - 1) and not path.days <= outline.days:
        # A whole run needs no outline to join it to others, so its own calendar counts.
        outline = outline.on(path.days)
    sub_path = SubPath(replace(act, path=path, route=None), route_digest(act, outline), indexes[0], indexes[-1])
    _refuse_contradiction(sub_path, outline, indexes)
    return (replace(sub_path, outline=_key(sub_path, outline, request)) if request else sub_path), outline


def _key(new: SubPath, outline: Path, request: Request) -> str:
    """Return its outline's key. A changed TrainInformation gets a new one, so the change waits for the rest."""
    known = [key for key in request.outlines if key.startswith(new.route)]
    if not known or not (new.message.replaces or replaced_by(new, request.all_sub_paths)):
        return known[-1] if known else new.outline
    own = timetable_digest(outline)
    return next((key for key in known if timetable_digest(request.outlines[key]) == own), new.route + own)


def _has_ends_of(path: Path, outline: Path) -> bool:
    return same_place(path.origin, outline.origin) and same_place(path.destination, outline.destination)


def _on_calendar_of(outline: Path, path: Path) -> Path:
    if path.offset is None and same_place(path.origin, outline.origin) and outline.places.count(path.origin.place) == 1:
        path = replace(path, offset=0)
    elif path.offset is None and (path.origin.place not in outline.places or outline.start is None):
        # No time to go by: the calendars themselves tell how far apart they lie.
        apart = (path.days.first - outline.days.first).days
        offsets = sorted(range(_LATEST_START + 1), key=lambda n: path.days.shifted(-n) != outline.days)
        path = replace(path, offset=next((n for n in offsets if path.days.shifted(-n) <= outline.days), apart))
    return on_reference(path, outline)


def _with_trains_of(outline: Path, path: Path, indexes: list[int | None]) -> Path:
    """For a request that states its train only in TrainInformation."""
    if not (stated := [at.train for at in outline.locations if at.train]):
        return path
    trains = [None if index is None else outline.locations[index].train for index in indexes]
    trains[0] = outline.train_at(indexes[0] or 0) or stated[0]
    at = (replace(each, train=train) for each, train in zip(path.locations, trains, strict=True))
    return replace(path, locations=tuple(at))


def _refuse_contradiction(sub_path: SubPath, outline: Path, indexes: list[int | None]) -> None:
    path, last = sub_path.path, len(outline.locations) - 1
    if outside := path.days - outline.days:
        text = (
            f"On the reference calendar {sub_path.name} runs on {outside}, but its route only on {outline.days}. "
            "Check PlannedCalendar and OffsetToReference."
        )
        raise Refusal(Code.CONTRADICTORY, text, "PathInformation/PlannedCalendar")
    beyond = (0 in indexes[1:] and not same_place(path.origin, outline.origin)) or (
        last in indexes[:-1] and not same_place(path.destination, outline.destination)
    )
    if beyond or (set(path.places) & set(outline.places) and not follows(path, outline.locations)):
        text = (
            f"{sub_path.name} runs from {path.origin.label} to {path.destination.label} on {path.days}, which does not "
            f"follow its route in TrainInformation: {', '.join(at.label for at in outline.locations)}."
        )
        raise Refusal(Code.CONTRADICTORY, text, "PathInformation")


def replaces(new: SubPath, old: SubPath) -> bool:
    """Under one PR it is a change. Sub-paths may also share a PR, or have none, so the stretch counts too."""
    pr = new.message.planned("PR")
    if pr != old.message.planned("PR"):
        return False
    one, other = new.path, old.path
    if not pr and new.route == old.route and not one.days & other.days:
        return False
    if one.origin.place == other.origin.place or one.destination.place == other.destination.place:
        return True
    return new.route == old.route and _share_a_hop(new, old)


def replaced_by(new: SubPath, sub_paths: Iterable[SubPath]) -> list[SubPath]:
    pr = new.message.planned("PR")
    return [each for each in sub_paths if (pr is None or pr in each.message.ids) and replaces(new, each)]


def with_sub_path(sub_paths: Sequence[SubPath], new: SubPath, outline: Path) -> list[SubPath]:
    """A whole run under a known PR also takes the place of the other sub-paths of its route and days."""
    if not (gone := replaced_by(new, sub_paths)):
        return [*sub_paths, new]
    rest = [each for each in sub_paths if each not in gone]
    if (new.first, new.last) == (0, len(outline.locations) - 1):
        own = new.message.planned("RO")
        rest = [each for each in rest if each.message.planned("RO") != own or not each.path.days & new.path.days]
    return [*rest, new]


def _share_a_hop(one: SubPath, other: SubPath) -> bool:
    if one.first is None or one.last is None or other.first is None or other.last is None:
        a, b = one.path, other.path
        return same_place(a.origin, b.origin) or same_place(a.destination, b.destination)
    return max(one.first, other.first) < min(one.last, other.last)


def clash(new: SubPath, others: Sequence[SubPath], outlines: Mapping[str, Path]) -> Refusal | None:
    """Why a further sub-path cannot stand beside the others, if it cannot."""
    days, is_new_route = new.path.days, all(each.outline != new.outline for each in others)
    for other in others:
        if other.outline == new.outline and (both := days & other.path.days) and _share_a_hop(new, other):
            return _overlap(new, other, f"from {new.path.origin.label} on {both}")
        if is_new_route and (both := outlines[new.outline].days & outlines[other.outline].days):
            if [new.message.planned(each) for each in ("TR", "RO")] != [other.message.planned(t) for t in ("TR", "RO")]:
                return _overlap(new, other, f"on {both}, on another route")
            text = (
                f"{new.name} and {other.name} are of one route, but their TrainInformation differs in its locations or "
                f"days. Both claim {both}. Give all sub-paths of a route the same TrainInformation."
            )
            return Refusal(Code.CONTRADICTORY, text, "TrainInformation")
    return None


def _overlap(new: SubPath, other: SubPath, where: str) -> Refusal:
    text = f"{new.name} overlaps {other.name} {where}. Use that PR to change it, or another CR for another train."
    return Refusal(Code.IDENTIFIER_REUSED, text, "Identifiers")


def refuse_too_many(count: int) -> None:
    if count > MOST_SUB_PATHS:
        text = f"A dossier can have at most {MOST_SUB_PATHS} sub-paths. Join those that run alike, or use another CR."
        raise Refusal(Code.INVALID, text, "Identifiers")

"""The digests that are stored. Each is made from named fields, so that a new field of a type changes none of them."""

from hashlib import blake2b

from msgspec.structs import replace

from gateway.domain.acts import Act, AffectedSection, Contact, Identifier, Reference, Relation
from gateway.domain.errors import Problem
from gateway.domain.path import Location, Parameter, Path, Timing, Train

# For each type, the name and the fields under which it counts in a fingerprint. Stored values depend on every word.
NAMED_FIELDS: dict[type, tuple[str, list[str]]] = {
    kind: (name, fields.split())
    for kind, name, fields in (
        (
            Act,
            "Act",
            "step sender recipient identifier sent_at routing_id reference ids related process replaces "
            "pre_accepted modifies partial no_alternative of_alternative drafting on_behalf_of lead_ru "
            "coordinating_im contact route construction_start path sections parameters texts problems answers "
            "carried",
        ),
        (AffectedSection, "AffectedSection", "start end days offset parameters carried"),
        (Contact, "Contact", "name email carried phone"),
        (Identifier, "Identifier", "type company core variant year start"),
        (
            Location,
            "Location",
            "place name timings dwell_seconds im applicant ru pap train types harmonised parameters carried track "
            "train_number activities position",
        ),
        (Parameter, "Parameter", "name value"),
        (Path, "Path", "locations days offset"),
        (Problem, "Problem", "code text xpath warning line"),
        (Reference, "Reference", "type identifier sent_at version"),
        (Relation, "Relation", "identifier reason"),
        (Timing, "Timing", "qualifier seconds"),
        (Train, "Train", "weight length speed type exceptional dangerous_goods carried"),
    )
}
# What a repeat may change, and what is spelled apart with all its days.
_LEFT_OUT = {"identifier": "", "reference": None, "sent_at": None, "path": None, "route": None, "sections": ()}


def digest(text: str, size: int = 8) -> str:
    """Return a digest of `size` bytes, in hexadecimal."""
    return blake2b(text.encode(), digest_size=size).hexdigest()


def fingerprint(act: Act) -> str:
    """Return a digest that is equal for a message and its repeat under a new identifier."""
    dated = [(_spelled(each), each.days.to_text()) for each in (act.path, act.route, *act.sections) if each]
    written = act.sent_at and act.sent_at.timestamp()
    return digest(f"({_spelled(replace(act, **_LEFT_OUT))}, {dated}, {written})")


def _spelled(value: object) -> str:
    if named := NAMED_FIELDS.get(type(value)):
        name, fields = named
        return f"{name}({', '.join([f'{field}={_spelled(getattr(value, field))}' for field in fields])})"
    if value and isinstance(value, tuple):
        return f"({', '.join(map(_spelled, value))}{',' * (len(value) == 1)})"
    return repr(value)


def timetable_digest(path: Path) -> str:
    """Return a digest of a path's stops, times, train, numbers and activities, whatever its days."""
    facts = [
        (
            at.place,
            at.arrival,
            at.departure,
            at.harmonised,
            at.train and (at.train.length, at.train.weight, at.train.speed),
            # Only what is stated counts, so that the digests stored with format 0001 still hold.
            *filter(None, (at.track, at.train_number, at.activities)),
        )
        for at in path.locations
    ]
    return digest(str(facts))


def route_digest(act: Act, outline: Path) -> str:
    """Return a digest of the route that a sub-path belongs to: its TR and RO, its places and its days."""
    variants = [str(act.planned(type)) for type in ("TR", "RO")]
    return digest(str((variants, outline.places, outline.days.to_text())), 6)


def hop_digest(start: Location, end: Location, train: Train | None) -> str:
    """Return a digest of the way from one stop to the next. It is the same in any part of a path that has both."""
    stops = [(at.place, at.track, at.train_number, at.activities) for at in (start, end)]
    return digest(str((stops, start.left, end.reached, train and (train.length, train.weight, train.speed))), 6)

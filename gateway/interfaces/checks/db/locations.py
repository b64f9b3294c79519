"""The types of locations, and who is responsible from each."""

from gateway.interfaces.checks.db.parameters import missing
from gateway.interfaces.checks.db.reading import (
    PLANNED_PLACE,
    in_path_and_run,
    is_request,
    ordering,
    parameter,
    parameters,
    place,
    product,
)
from gateway.interfaces.checks.node import PATH, RUN, Node
from gateway.interfaces.checks.rule import CANCELED, REQUEST, Faults, Rule, listed, needs
from gateway.taf.report import quoted

_TYPE = "JourneyLocationTypeCode"
_ORIGIN, _DESTINATION, _NONE = "01", "03", "08"
_APPLICANT_NUMBER, _RU_NUMBER = "kundennummerBestellendesEvu", "kundennummerDurchfuehrendesEvu"


def _not_one_of_each_end(message: Node) -> Faults:
    types = message.values(f"{RUN}/{_TYPE}")
    for type in (_ORIGIN, _DESTINATION):
        if types.count(type) != 1:
            yield message.nearest("TrainInformation"), f"Type {type} stands {types.count(type)} times."


def _misplaced_type(message: Node) -> Faults:
    run = message.all(RUN)
    for block in (run, message.all(PATH)):
        for location in block:
            for node in location.all(_TYPE):
                end = {_ORIGIN: 0, _DESTINATION: -1}.get(node.text)
                is_misplaced = end is not None and (
                    location != block[end] or (bool(run) and place(location) != place(run[end]))
                )
                if is_misplaced or node.text == _NONE:
                    yield node, node.stated


def _shown(types: set[str]) -> str:
    return quoted(listed(sorted(types)))


def _other_type_than_in_run(message: Node) -> Faults:
    for location, counterpart in in_path_and_run(message):
        here, there = set(location.values(_TYPE)), set(counterpart.values(_TYPE))
        if here != there:
            fact = f"It is {_shown(here)} here, and {_shown(there)} in TrainInformation."
            yield location.nearest(_TYPE), fact


def _misplaced_applicant(message: Node) -> Faults:
    path = message.all(PATH)
    for first in path[:1]:
        yield from needs(".", "ResponsibleApplicant")(first)
        yield from missing(first, _APPLICANT_NUMBER)
    for location in path[1:]:
        yield from ((node, "ResponsibleApplicant stands again.") for node in location.all("ResponsibleApplicant"))
        yield from ((node, f"{_APPLICANT_NUMBER} stands again.") for node in parameters(location, _APPLICANT_NUMBER))


def _incomplete_undertaking(location: Node) -> Faults:
    yield from needs(".", "ResponsibleRU")(location)
    yield from missing(location, _RU_NUMBER)


def _no_first_undertaking(message: Node) -> Faults:
    for first in message.all(PATH)[:1]:
        yield from _incomplete_undertaking(first)


def _undertaking_or_number_alone(message: Node) -> Faults:
    for location in message.all(PATH):
        if location.has("ResponsibleRU") or parameter(location, _RU_NUMBER):
            yield from _incomplete_undertaking(location)


def _unnamed_planned_place(message: Node) -> Faults:
    for location in message.all(f"{PATH}|{RUN}|AffectedSection/StartOfSection|AffectedSection/EndOfSection"):
        if place(location)[1] == PLANNED_PLACE:
            yield from needs(".", "PrimaryLocationName")(location)
    for location in message.all(PATH):
        if place(location)[1] == PLANNED_PLACE and product(message) == "FPS":
            yield from missing(location, "geplanteBetriebsstelle")


RULES = (
    Rule(
        "ends", 6074, "annex 9",
        "The whole run has exactly one origin (01) and one destination (03).",
        "Give these types to the first and the last location of TrainInformation.",
        is_request, _not_one_of_each_end,
    ),
    Rule(
        "location-type", 6099, "3.8.2; annex 9",
        "Types 01 and 03 stand only at the ends of the whole run, and 08 nowhere.",
        "Write 04 at a handover between IMs, and 02 on the way.",
        is_request, _misplaced_type,
    ),
    Rule(
        "same-location-type", 6099, "3.8.2",
        "A location has the same type in the path as in the whole run.", "Write the same types in both.",
        is_request, _other_type_than_in_run,
    ),
    Rule(
        "applicant", 6077, "3.8.2; annex 9",
        f"ResponsibleApplicant and {_APPLICANT_NUMBER} stand at the first location of the path, and only there.",
        "State both at the first location, and remove them from the others.",
        is_request, _misplaced_applicant,
    ),
    Rule(
        "first-undertaking", 6076, "3.8.2; annex 9",
        f"ResponsibleRU and {_RU_NUMBER} stand at the first location of the path.",
        "State both, also where the applicant runs the train itself.",
        is_request, _no_first_undertaking,
    ),
    Rule(
        "undertaking-with-number", 6075, "3.8.2; annex 9",
        f"ResponsibleRU and {_RU_NUMBER} never stand alone.",
        "State both where the undertaking changes, and neither elsewhere.",
        is_request, _undertaking_or_number_alone,
    ),
    Rule(
        "planned-place", 6001, "3.8.2, 3.12.2, 3.14.6",
        "A place with the code 99999 has a name, and for the product FPS also geplanteBetriebsstelle.",
        "Name the place.",
        ordering(REQUEST, CANCELED), _unnamed_planned_place,
    ),
)  # fmt: skip

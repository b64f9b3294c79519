"""ObjectInfo, with the case references that it carries, and UpdateLink."""

from gateway.interfaces.checks.node import Node
from gateway.interfaces.checks.rule import (
    OBJECT_INFO,
    UPDATE_LINK,
    Condition,
    Faults,
    Rule,
    each_of,
    is_a,
    needs,
    never,
)

_EXTENDED = "TrainInformationExtended|PathInformationExtended"
# A parameter's value, and the parameters that it calls for: tables 31 and 32.
_CALLS_FOR = {
    ("crObjectName", "Taktverbund"): ("taktLinieBez", "taktLinieStart", "taktLinieZiel", "taktBez"),
    ("crObjectName", "Abstellung"): ("abstellGewuenscht",),
    ("abstellGewuenscht", "K"): ("abstellInfo",),
    ("abstellGewuenscht", "N"): ("abstellZeit", "abstellLaenge", "abstellOberleit"),
}


def _purpose(message: Node) -> str:
    return message.nearest("ObjectInfoType").attribute("Code")


def _parameters(message: Node) -> dict[str, str]:
    return {node.value("Name"): node.value("Value") for node in message.all("Parameters")}


def _is_about(*types: str) -> Condition:
    return lambda message: message.name == OBJECT_INFO and message.value("Identifier/ObjectType") in types


def _states_a_case(message: Node) -> bool:
    return _is_about("CR")(message) and _purpose(message) in ("N", "U", "I")


def _is_interval_service(message: Node) -> bool:
    return message.name == OBJECT_INFO and _parameters(message).get("crObjectName") == "Taktverbund"


def _update(message: Node) -> Faults:
    if _purpose(message) == "U":
        yield message.nearest("ObjectInfoType"), "ObjectInfoType is U."


def _not_new(message: Node) -> Faults:
    if _purpose(message) != "N":
        yield message.nearest("ObjectInfoType"), "ObjectInfoType is not N."


def _incomplete_case(message: Node) -> Faults:
    stated = _parameters(message)
    wanted = ["crObjectName", *(name for pair in stated.items() for name in _CALLS_FOR.get(pair, ()))]
    yield from ((message, f"{name} is missing.") for name in wanted if not stated.get(name))


def _changed_link(message: Node) -> Faults:
    for path, report in (("Operation", "I"), ("Operation/Action", "LR")):
        for node in message.all(path):
            if node.attribute("Type") not in ("", report):
                yield node, f"The Type of {node.name} is not {report}."


RULES = (
    Rule(
        "bare-question", 6078, "annex 9",
        "An ObjectInfo of type R holds no train and no path.", "Leave it out.",
        lambda message: message.name == OBJECT_INFO and _purpose(message) == "R", never(_EXTENDED),
    ),
    Rule(
        "reference-train", 6001, "2.2.9",
        "An ObjectInfo about an RO, PR or PA names the reference train.", "Add its TR as ReferenceTRID.",
        _is_about("RO", "PR", "PA"), needs(".", "ReferenceTRID"),
    ),
    Rule(
        "object-update", 6001, "2.2.9",
        "ObjectInfo updates only a CR or an RO.", "Change a path with a PathRequest.",
        _is_about("TR", "PR", "PA"), _update,
    ),
    Rule(
        "case", 6001, "3.15",
        "A case reference has a calendar and the parameters of its kind, and no train or path.",
        "State ReferenceTrainIDSubCalendar and Parameters, as in tables 30 to 32 of annex 1.",
        _states_a_case,
        each_of(needs(".", "ReferenceTrainIDSubCalendar"), never(f"ReferenceTRID|{_EXTENDED}"), _incomplete_case),
    ),
    Rule(
        "interval-service", 6100, "annex 9",
        "A Taktverbund is sent as type N, without ReferenceTRID.", "Write N, and leave ReferenceTRID out.",
        _is_interval_service, each_of(_not_new, never("ReferenceTRID")),
    ),
    Rule(
        "link-report", 6001, "2.2.10",
        "In planning, UpdateLink only asks for a report.", "Change the link with a PathRequest.",
        is_a(UPDATE_LINK), _changed_link,
    ),
)  # fmt: skip

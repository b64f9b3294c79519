"""What the train does at each location: table 37 of annex 1."""

import re

from gateway.interfaces.checks.db.reading import TRUE, activities, in_path_and_run, is_request, product
from gateway.interfaces.checks.node import PATH, Node
from gateway.interfaces.checks.rule import Faults, Rule, listed, matches, needs

_KINDS_OF_STOP = ("0001", "0002", "0030", "0040")
_WITH_DWELL = {"0001", "0003", "0030"}
_ONLY_WITH = {"0003": ("0001",), "0004": ("0001", "0002", "0040")}
_CHANGES_TRACTION = ("0010", "0011", "0012")
_JOINS_OR_SPLITS = ("0016", "0017")
_CARRIES_STEAM_ENGINE = ("DE06", "DE07")
_REVERSES_AS_PUSH_PULL = "0005"
_OTHER_TRAIN = "AssociatedAttachedTrainID|AssociatedAttachedOTN"
_DWELL = "TimingAtLocation/DwellTime"


def _kinds(location: Node) -> list[str]:
    return [code for code in activities(location) if code in _KINDS_OF_STOP]


def _not_one_kind(message: Node) -> Faults:
    for location in message.all(PATH):
        if len(kinds := _kinds(location)) != 1:
            yield location, f"This location has {listed(kinds) or 'no kind of stop'}."


def _other_kind_than_in_run(message: Node) -> Faults:
    for location, counterpart in in_path_and_run(message):
        here, there = _kinds(location), _kinds(counterpart)
        if here and there and here != there:
            yield location, f"It is {listed(here)} here, and {listed(there)} in TrainInformation."


def _wrong_dwell(message: Node) -> Faults:
    for location in message.all(PATH):
        if _WITH_DWELL.intersection(activities(location)):
            yield from needs(".", _DWELL)(location)
        for node in location.all(_DWELL):
            if not re.fullmatch(r"\+?(\d+(\.\d?0*)?|\.\d0*)", node.text) or float(node.text) > 1200:
                yield node, node.stated


def _unfounded(message: Node) -> Faults:
    path, is_push_pull = message.all(PATH), False
    for location in path:
        arrives_as_push_pull, codes = is_push_pull, activities(location)
        if data := location.first("PlannedTrainData"):
            is_push_pull = data.value("PushPullTrain") in TRUE
        for activity in location.all("TrainActivity"):
            code = activity.value("TrainActivityType")
            if code in _ONLY_WITH and not set(_ONLY_WITH[code]).intersection(codes):
                yield activity, f"{code} needs {' or '.join(_ONLY_WITH[code])} beside it."
            elif code == _REVERSES_AS_PUSH_PULL and not (arrives_as_push_pull or is_push_pull):
                yield activity, f"{code} needs PushPullTrain."
            # The last location may have no train data.
            elif code in _CHANGES_TRACTION and not data and location != path[-1]:
                yield activity, f"{code} needs PlannedTrainData with the new traction."
            elif code in _JOINS_OR_SPLITS and not activity.has(_OTHER_TRAIN):
                yield activity, f"{code} needs the other train's TR or number."
            elif code in _CARRIES_STEAM_ENGINE and product(message) != "TRA":
                yield activity, f"{code} needs the product TRA."


def _interchange_without_stop(message: Node) -> Faults:
    for location in message.all(PATH):
        if "06" in location.values("JourneyLocationTypeCode") and "0001" not in activities(location):
            yield location, "Activity 0001 is missing."


RULES = (
    Rule(
        "kind-of-stop", 6001, "3.16.2",
        "Each location of the path has exactly one of the activities 0001, 0002, 0030 and 0040.",
        "State 0001 for an ordered stop, and 0040 for a run-through.",
        is_request, _not_one_kind,
    ),
    Rule(
        "same-kind-of-stop", 6001, "3.16.2",
        "The kind of stop in the whole run does not contradict that in the path.", "Write the same in both.",
        is_request, _other_kind_than_in_run,
    ),
    Rule(
        "activity", 6001, "3.16.2",
        "An activity is one of 0001 to 0049 and DE01 to DE13.", "Leave out the codes of other networks.",
        is_request, matches(f"{PATH}/TrainActivity/TrainActivityType", r"00(0[1-9]|[1-4]\d)|DE(0[1-9]|1[0-3])"),
    ),
    Rule(
        "activity-context", 6001, "3.16.2",
        "Some activities need another activity, train data, a second train or a product.",
        "State what it needs, or leave it out.",
        is_request, _unfounded,
    ),
    Rule(
        "dwell", 6001, "3.8.2",
        "Activities 0001, 0003 and 0030 have a DwellTime, of 0 to 1200 minutes with one decimal.",
        "State the shortest stop that will do, also at the origin and the destination.",
        is_request, _wrong_dwell,
    ),
    Rule(
        "interchange", 6001, "3.16.1",
        "A handover with interchange (type 06) is an ordered stop.", "State activity 0001, or another type.",
        is_request, _interchange_without_stop,
    ),
)  # fmt: skip

"""The train's data."""

from gateway.interfaces.checks.db.reading import TRUE, is_request, parameters
from gateway.interfaces.checks.node import PATH, RUN, Node
from gateway.interfaces.checks.rule import Faults, Rule, each_of, matches, needs, never

_DATA = f"{PATH}/PlannedTrainData"
_TECHNICAL = f"{_DATA}/PlannedTrainTechnicalData"
_TRACTION = f"{_TECHNICAL}/TractionDetails"
_CARRIAGES = ("WeightOfSetOfCarriages", "LengthOfSetOfCarriages")
# The first digit of TractionMode.
_LEADING, _MIDDLE, _BANKING = "1", "2", {"3", "4"}


def _no_first_data(message: Node) -> Faults:
    for first in message.all(PATH)[:1]:
        yield from needs(".", "PlannedTrainData")(first)


def _misplaced_data(message: Node) -> Faults:
    for location in message.all(RUN) + message.all(PATH)[1:][-1:]:
        yield from never("PlannedTrainData")(location)


def _half_the_carriages(message: Node) -> Faults:
    for technical in message.all(_TECHNICAL):
        if any(map(technical.has, _CARRIAGES)):
            yield from needs(".", *_CARRIAGES)(technical)


def _wrong_formation(message: Node) -> Faults:
    for data in message.all(_DATA):
        modes = data.all("PlannedTrainTechnicalData/TractionDetails/TractionMode")
        roles = [mode.text[:1] for mode in modes]
        if _BANKING.intersection(roles) and (roles[0] in _BANKING or _LEADING not in roles):
            yield modes[0], "A banking engine does not follow a leading one."
        elif set(roles) == {_MIDDLE} and data.value("PushPullTrain") not in TRUE:
            yield modes[0], "The only traction is in mid-train, and PushPullTrain is not true."


def _block_train_without_class(message: Node) -> Faults:
    if not message.has(f"{_DATA}/DangerousGoodsIndication/RID_Class"):
        for location in message.all(PATH):
            for node in parameters(location, "gefahrgutGanzzug"):
                if node.value("Value") in TRUE:
                    yield node, "gefahrgutGanzzug is true, and no RID_Class is stated."


RULES = (
    Rule(
        "first-train-data", 6069, "3.8.1.1; annex 9",
        "The first location of the path has train data.", "State PlannedTrainData there.",
        is_request, _no_first_data,
    ),
    Rule(
        "misplaced-train-data", 6087, "3.8.1.1",
        "Train data stands neither in TrainInformation nor at the last location of the path.", "Leave it out here.",
        is_request, _misplaced_data,
    ),
    Rule(
        "brakes", 6001, "3.8.2",
        "Train data has BrakeType and BrakingRatio.", "State the brake position and the guaranteed percentage.",
        is_request, needs(_TECHNICAL, "BrakeType", "BrakingRatio"),
    ),
    Rule(
        "brake-type", 6001, "3.8.2, 3.16.1",
        "BrakeType is 0, 1, 3, 8, 11 or 12.", "State the position without its dynamic brake: G for G+E, and so on.",
        is_request, matches(f"{_TECHNICAL}/BrakeType", "0|1|3|8|11|12"),
    ),
    Rule(
        "carriages", 6001, "3.8.2",
        "The weight and the length of the wagons come together.", "State both, or neither for a light engine.",
        is_request, _half_the_carriages,
    ),
    Rule(
        "engine", 6001, "3.8.2",
        "An engine has a TractionMode and a SerialNumber but no ControlDigit, and its length is in mm.",
        "SerialNumber is the variant of the series in DB's list of engines. A leading engine has mode 11.",
        is_request,
        each_of(
            needs(_TRACTION, "TractionMode", "LocoTypeNumber/SerialNumber"),
            never(f"{_TRACTION}/LocoTypeNumber/ControlDigit"),
            matches(f"{_TRACTION}/Length/Measure", "mm"),
        ),
    ),
    Rule(
        "traction-mode", 6001, "3.16.1",
        "TractionMode is 11, 12, 13, 21, 22, 31, 32, 41, 51 or 52.", "Number the engines of each role from 1.",
        is_request, matches(f"{_TRACTION}/TractionMode", "1[123]|[235][12]|41"),
    ),
    Rule(
        "formation", 6001, "3.8.2, 3.16.1",
        "Banking engines come after a leading one, and traction in mid-train alone needs a push-pull train.",
        "List the train's regular engine first, as mode 11.",
        is_request, _wrong_formation,
    ),
    Rule(
        "dangerous-goods", 6001, "3.8.1.7, 3.14.6",
        "Dangerous goods have a RID_Class.", "State it in DangerousGoodsIndication.",
        is_request, each_of(needs(f"{_DATA}/DangerousGoodsIndication", "RID_Class"), _block_train_without_class),
    ),
    Rule(
        "standing-order", 6001, "3.8.2",
        "A standing order for exceptional transports is written DA- and four digits.", "Write it as in DA-1110.",
        is_request, matches(f"{_DATA}/ExceptionalGaugingIdent/ExceptionalGaugingCode", r"DA-\d{4}|(?!DA[-\s\d]).*"),
    ),
)  # fmt: skip

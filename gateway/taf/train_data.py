"""PlannedTrainData to and from a Train.

`Train.carried` is the inside of that element without type, weight and length, and with a mark for the speed.
"""

from gateway.domain.path import Train
from gateway.safe_xml import Element
from gateway.taf.carried import fragment, tagged
from gateway.taf.report import Report, name_of
from gateway.taf.values import integer

_OPEN, _SPEED, _CLOSE = "<PlannedTrainTechnicalData>", "<TrainMaxSpeed/>", "</PlannedTrainTechnicalData>"
_EXCEPTIONAL, _DANGEROUS = "ExceptionalGaugingIdent", "DangerousGoodsIndication"

# The schemas demand a locomotive. No real one has this number.
_UNKNOWN_TRACTION = (
    f"{_OPEN}<TractionDetails><LocoTypeNumber><TypeCode1>9</TypeCode1><TypeCode2>0</TypeCode2><CountryCode>00"
    f"</CountryCode><SeriesNumber>0000</SeriesNumber></LocoTypeNumber></TractionDetails>{_SPEED}{_CLOSE}"
)


def read_train(data: Element, report: Report) -> Train:
    numbers: dict[str, int] = {}
    names = set()
    carried = ""
    for child in data:
        names.add(name := name_of(child))
        if name == "TrainType":
            numbers[name] = integer(child.text)
        elif name == "PlannedTrainTechnicalData":
            carried += _OPEN
            for part in child:
                if (inner := name_of(part)) in ("TrainWeight", "TrainLength", "TrainMaxSpeed"):
                    numbers[inner] = integer(part.text)
                    carried += _SPEED if inner == "TrainMaxSpeed" else ""
                else:
                    carried += fragment(part, report)
            carried += _CLOSE
        elif name == "TrafficType" and not len(child):
            # Before 3.4 it is a simple value.
            carried += f"<TrafficType>{tagged('TrafficTypeCode', child.text or '')}</TrafficType>"
        else:
            carried += fragment(child, report)
    return Train(
        numbers["TrainWeight"],
        numbers["TrainLength"],
        numbers["TrainMaxSpeed"],
        numbers.get("TrainType"),
        _EXCEPTIONAL in names,
        _DANGEROUS in names,
        "" if carried == _UNKNOWN_TRACTION else carried,
    )


def train_xml(train: Train, im: str) -> str:
    """The fields win over the source."""
    before, _, rest = (train.carried or _UNKNOWN_TRACTION).partition(_OPEN)
    technical, _, after = rest.partition(_CLOSE)
    gauge = f"<IM_Partner>{im}</IM_Partner><ExceptionalGaugingCode>not stated</ExceptionalGaugingCode>"
    after = (
        (_all(_EXCEPTIONAL, after) or f"<{_EXCEPTIONAL}>{gauge}</{_EXCEPTIONAL}>") * train.exceptional
        + (_all(_DANGEROUS, after) or f"<{_DANGEROUS}></{_DANGEROUS}>") * train.dangerous_goods
        + _all("CombinedTrafficLoadProfile", after)
    )
    type = "" if train.type is None else f"<TrainType>{train.type}</TrainType>"
    technical = technical.replace(_SPEED, f"<TrainMaxSpeed>{train.speed}</TrainMaxSpeed>")
    return (
        f"<PlannedTrainData>{type}{before}{_OPEN}<TrainWeight>{train.weight}</TrainWeight>"
        f"<TrainLength>{train.length}</TrainLength>{technical}{_CLOSE}{after}</PlannedTrainData>"
    )


def _all(name: str, xml: str) -> str:
    """From the first element of that name to the end of the last."""
    start, end = xml.find(f"<{name}>"), xml.rfind(f"</{name}>")
    return f"{xml[start:end]}</{name}>" if 0 <= start < end else ""

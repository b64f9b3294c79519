"""The train's data in a composed request."""

import re
from dataclasses import dataclass

from gateway.domain.errors import GatewayError
from gateway.domain.path import Train
from gateway.taf.carried import tagged

_FREIGHT = 2
_LEADING_ENGINE = 11
_ENGINE = re.compile(r"(9)([0-9])([0-9]{2})([0-9]{4})([0-9]{3})[0-9]?")
_ENGINE_PARTS = ("TypeCode1", "TypeCode2", "CountryCode", "SeriesNumber", "SerialNumber")
# Of a four-axle electric engine. The wagons are the rest of the train.
_ENGINE_TONNES, _ENGINE_METRES = 84, 19


@dataclass(frozen=True)
class TrainData:
    """The defaults are those of a short freight train, which fits the sample corridor's PaPs."""

    weight: int = 1080
    length: int = 450
    speed: int = 100
    engine: str = "91 80 6186 001"
    brake_type: int = 1
    braking_ratio: int = 70

    def train(self) -> Train:
        if not (number := _ENGINE.fullmatch(re.sub("[ -]", "", self.engine))):
            raise GatewayError(f"--engine {self.engine} is no engine's number. Write it as 91 80 6186 001.")
        engine = "".join(map(tagged, _ENGINE_PARTS, number.groups()))
        wagons = {
            "WeightOfSetOfCarriages": self.weight - _ENGINE_TONNES,
            "LengthOfSetOfCarriages": self.length - _ENGINE_METRES,
        }
        stated = "".join(tagged(name, str(value)) for name, value in wagons.items()) if min(wagons.values()) > 0 else ""
        carried = (
            f"<PlannedTrainTechnicalData>{stated}<TractionDetails><LocoTypeNumber>{engine}</LocoTypeNumber>"
            f"<TractionMode>{_LEADING_ENGINE}</TractionMode></TractionDetails><TrainMaxSpeed/>"
            f"<BrakeType>{self.brake_type}</BrakeType><BrakingRatio>{self.braking_ratio}</BrakingRatio>"
            "</PlannedTrainTechnicalData>"
        )
        return Train(self.weight, self.length, self.speed, _FREIGHT, carried=carried)

"""The codes of a restriction on the wire."""

from gateway.domain.restrictions.restriction import Direction, Impact, Reason

DIRECTIONS = {"10": Direction.BOTH, "20": Direction.BACKWARD, "30": Direction.FORWARD}
IMPACTS = {"10": Impact.MINOR, "20": Impact.MEDIUM, "30": Impact.HIGH, "40": Impact.MAJOR, "50": Impact.UNCLASSIFIED}
REASONS = {f"{n}0": reason for n, reason in enumerate(Reason, 1)}
CANCELLED = "50"

# What is limited, by the element or attribute that says so. The schemas spell "weigth" that way.
LIMITS = {
    "LT": "line tracks",
    "ST": "station tracks",
    "weigth": "weight",
    "length": "length",
    "profile": "gauge",
    "SpeedRestriction": "speed",
    "NoCatenary": "no catenary",
}

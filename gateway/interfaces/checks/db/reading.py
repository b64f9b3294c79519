"""What several of DB's rules need to know about a message."""

from collections import Counter
from collections.abc import Iterator

from gateway.interfaces.checks.node import PATH, RUN, Node
from gateway.interfaces.checks.rule import REQUEST, Condition

DB = "0080"
STUDY, NEW, MODIFICATION = 1, 2, 3
TRUE = ("1", "true")
# The code that all places yet to be built share.
PLANNED_PLACE = 99999
_WORKS_ROUTING = 45


def parameters(holder: Node, *names: str) -> list[Node]:
    return [node for node in holder.all("NetworkSpecificParameter") if node.value("Name") in names]


def parameter(holder: Node, name: str) -> str:
    return next((node.value("Value") for node in parameters(holder, name)), "")


def product(message: Node) -> str:
    return parameter(message, "marktProdukt")


def is_about_works(message: Node) -> bool:
    return message.number("MessageHeader/MessageRoutingID") == _WORKS_ROUTING


def ordering(*names: str) -> Condition:
    """One of these messages, unless it is about works: annex 10 has other rules for those."""
    return lambda message: message.name in names and not is_about_works(message)


is_request = ordering(REQUEST)


def place(location: Node) -> tuple[str, int | None]:
    return location.value("CountryCodeISO"), location.number("LocationPrimaryCode")


def activities(location: Node) -> list[str]:
    return location.values("TrainActivity/TrainActivityType")


def in_path_and_run(message: Node) -> Iterator[tuple[Node, Node]]:
    """Each location of the path with its counterpart in the whole run, where there is no doubt which that is."""
    path, run = message.all(PATH), message.all(RUN)
    in_path, in_run = Counter(map(place, path)), Counter(map(place, run))
    counterparts = {place(location): location for location in run}
    for location in path:
        where = place(location)
        if in_path[where] == in_run[where] == 1 and where[1] != PLANNED_PLACE:
            yield location, counterparts[where]

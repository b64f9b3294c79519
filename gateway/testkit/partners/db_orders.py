"""What the simulated DB InfraGO remembers: each request, and each path that it has given."""

from dataclasses import dataclass, field

from gateway.domain.acts import Act, Identifier, Step
from gateway.domain.days import NO_DAYS, Days
from gateway.domain.path import Path


@dataclass
class Order:
    """A request or a modification, under its PR."""

    request: Act
    # DB has offered, or said that it cannot. From then on the request can be neither changed nor withdrawn.
    is_worked: bool = False
    is_withdrawn: bool = False


@dataclass
class GivenPath:
    """A path under one PA. `message` is DB's last offer or booking of it."""

    order: Order
    message: Act
    answer: Step | None = None
    # The days on which it is booked, and those for which an alteration is announced.
    booked: Days = NO_DAYS
    announced: Days = NO_DAYS
    is_gone: bool = False
    # The simulator can send draft and final offer at once, which leaves no time to object between them.
    came_with_its_draft: bool = False

    @property
    def pa(self) -> Identifier:
        pa = self.message.planned("PA")
        assert pa
        return pa

    @property
    def path(self) -> Path:
        assert self.message.path
        return self.message.path

    @property
    def is_booked(self) -> bool:
        return self.message.step is Step.BOOKED

    @property
    def is_open(self) -> bool:
        return not (self.is_booked or self.is_gone or self.answer)

    def own_dates(self, days: Days, offset: int | None) -> Days:
        """Days that lie `offset` after the reference train's, on this path's calendar."""
        return days if offset is None else days.shifted((self.path.offset or 0) - offset)


@dataclass
class Orders:
    requests: dict[Identifier | None, Order] = field(default_factory=dict)
    paths: dict[Identifier | None, GivenPath] = field(default_factory=dict)
    # The MessageIdentifiers of all that DB has sent.
    written: set[str] = field(default_factory=set)
    # The company that each customer number was first stated for.
    customers: dict[str, str] = field(default_factory=dict)


def parameter(act: Act, name: str) -> str:
    return next((each.value for each in act.parameters if each.name == name), "")


def customers_in(act: Act) -> list[tuple[str, str]]:
    """Each customer number of a request, with its company."""
    return [
        (each.value, at.applicant if each.name == "kundennummerBestellendesEvu" else at.ru)
        for at in (act.path.locations if act.path else ())
        for each in at.parameters
        if each.name.startswith("kundennummer")
    ]

"""What the border check reports."""

from gateway.domain.acts import Identifier, Reference
from gateway.domain.days import Days
from gateway.domain.errors import Code
from gateway.domain.spans import Span, Value


class Finding(Value, frozen=True, kw_only=True):
    """`days` are reference days, and the times are local seconds from such a day's midnight.

    `im` should move its leg, which starts at the position `leg`, by `shift_minutes`: later if positive.
    A `note` blocks nothing.
    """

    code: Code
    text: str
    # The sentence of the text that says what the IM should do, without its full stop. A note may have none.
    remedy: str = ""
    places: tuple[str, ...]
    days: Days
    im: str
    leg: float
    # The positions between which the fault lies.
    stretch: tuple[float, float] = (0, 0)
    arrival: int | None = None
    departure: int | None = None
    gap_minutes: float | None = None
    shift_minutes: float | None = None
    note: bool = False
    pa: Identifier | None = None
    pr: Identifier | None = None
    message: Reference | None = None

    @property
    def span(self) -> Span:
        return Span(*self.stretch, self.days)

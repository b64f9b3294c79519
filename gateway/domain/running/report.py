"""What an IM says of a train that is running."""

from datetime import date, datetime

from gateway.domain.corridor import Corridor
from gateway.domain.errors import Code, Refusal
from gateway.domain.restrictions.register import handovers
from gateway.domain.spans import Value

# TrainLocationStatus. A pass is an arrival and a departure at once.
ARRIVALS, DEPARTURES = frozenset({"01", "03", "05"}), frozenset({"02", "04", "05"})
STATUSES = {"destination": "01", "origin": "02", "arrival": "03", "departure": "04", "pass": "05"}

# The delay codes of UIC leaflet 450-2, appendix C, in groups by their first digit.
_LAST_DIGITS = ("0123489", "01234589", "0129", "01", "0123489", "0123489", "01", "012349", "012345")
CAUSES = frozenset(f"{first}{last}" for first, digits in enumerate(_LAST_DIGITS, 1) for last in digits)
CAUSE_GROUPS = {
    "1": "IM: planning and operation",
    "2": "IM: installations",
    "3": "IM: works",
    "4": "Another IM",
    "5": "RU: commercial",
    "6": "RU: rolling stock",
    "7": "Another RU",
    "8": "External",
    "9": "Secondary",
}


class Report(Value, frozen=True, kw_only=True):
    """A train's time at a place or, with a `cause`, the `minutes` that it lost there."""

    place: str
    status: str
    at: datetime
    number: str = ""
    # Its TRs and PAs, each with the date on which it started, if that is stated.
    names: tuple[tuple[str, date | None], ...] = ()
    # The planned time, as the IM knows it.
    booked: datetime | None = None
    cause: str = ""
    minutes: int = 0
    # The IM's own name for the delay, which stays when the cause is coded anew.
    reference: str = ""
    # MessageStatus 2 and 3.
    replaces: bool = False
    deletes: bool = False
    stated_at: datetime | None = None

    @property
    def key(self) -> str:
        """Equal for a report and its repeat or deletion."""
        train = self.number or self.names[0][0]
        return f"{train} {int(self.at.timestamp())} {self.place} {self.status} {self.cause} {self.reference}".rstrip()


def require_reporter(corridor: Corridor, im: str, report: Report) -> None:
    """An IM reports on its own network, and on both sides of its borders."""
    if im not in corridor.ims:
        raise Refusal(Code.ANOTHER_NETWORK, f"Only an IM reports on running trains, and {im} is none.")
    countries = corridor.ims[im].countries
    if countries and report.place[:2] not in countries and report.place not in handovers(corridor, im):
        text = f"{corridor.place_name(report.place)} is not on the network of {corridor.im_name(im)}."
        raise Refusal(Code.ANOTHER_NETWORK, text)

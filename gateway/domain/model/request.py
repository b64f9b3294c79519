"""What the applicants ask for."""

from datetime import datetime

from msgspec import Struct

from gateway.domain.acts import Act
from gateway.domain.path import Path
from gateway.domain.spans import Value

# The length of the part of an outline's key that names the route. What follows tells its timetables apart.
ROUTE_KEY = 12


class SubPath(Value, frozen=True):
    """One request message. Its path is on the reference calendar, and `outline` is the key of its TrainInformation.

    `first` and `last` index the outline's locations, where it names the path's ends.
    """

    message: Act
    outline: str
    first: int | None = None
    last: int | None = None

    @property
    def path(self) -> Path:
        assert self.message.path
        return self.message.path

    @property
    def route(self) -> str:
        """Equal for sub-paths whose TrainInformation has the same identifiers, places and days."""
        return self.outline[:ROUTE_KEY]

    @property
    def name(self) -> str:
        return str(self.message.planned("PR") or f"the sub-path from {self.path.origin.label}")


class Request(Struct, omit_defaults=True, kw_only=True):
    """The sub-paths of a request. `lead` is the first one's message without its path."""

    lead: Act
    sub_paths: list[SubPath] = []
    # The TrainInformation of each route, which all its sub-paths repeat.
    outlines: dict[str, Path] = {}
    # It counts up when the request becomes whole, and with each change that takes effect.
    revision: int = 0

    # Changed or further sub-paths that wait for the rest, since when, and whether the rest has been asked for.
    pending: list[SubPath] = []
    pending_since: datetime | None = None
    rest_asked_for: bool = False
    # When the first of those that wait counts as placed.
    begun: datetime | None = None

    # The applicant has sent the offer back, and no IM has offered anew yet.
    adapting: bool = False
    # When the applicant last withdrew the request or answered its offer, by its own clock.
    last_word: datetime | None = None
    # Of a request that was closed and is placed again: it cannot pass to another applicant that way.
    former_applicant: str = ""

    @property
    def all_sub_paths(self) -> list[SubPath]:
        """With those that wait."""
        return [*self.sub_paths, *self.pending]

    @property
    def is_pre_accepted(self) -> bool:
        return all(each.message.pre_accepted for each in self.sub_paths)

    def written_at(self, now: datetime) -> datetime:
        """Return when its latest sub-path was written, by PCS's clock. A date ahead of `now` counts as now."""
        return max((min(each.message.sent_at or now, now) for each in self.all_sub_paths), default=now)

    def note_word(self, written: datetime) -> None:
        """Keep the time of a withdrawal or an answer, so that no older request undoes it."""
        self.last_word = max(written, self.last_word or written)

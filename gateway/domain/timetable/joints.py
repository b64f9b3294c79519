"""One joint between two offers: place, time and train."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil, floor

from gateway.domain.corridor import Border, Corridor
from gateway.domain.days import Days
from gateway.domain.errors import Code
from gateway.domain.model.findings import Finding
from gateway.domain.model.leg import Statement
from gateway.domain.model.route import Route
from gateway.domain.path import DAY, TRAIN_LIMITS, Location, clock
from gateway.domain.timetable.gaps import gap_without_clock_change, gaps
from gateway.domain.timetable.segments import at_published_times
from gateway.domain.timetable.visits import same_place


def minutes(seconds: int) -> float:
    return seconds // 60 if seconds % 60 == 0 else round(seconds / 60, 2)


@dataclass
class Joint:
    """Where `earlier` hands the train to `later`, on the reference `days` that they share."""

    route: Route
    corridor: Corridor
    earlier: Statement
    later: Statement
    days: Days

    @property
    def end(self) -> Location:
        return self.earlier.stops[-1]

    @property
    def start(self) -> Location:
        return self.later.stops[0]

    @property
    def name(self) -> str:
        return " / ".join(dict.fromkeys((self.end.label, self.start.label)))

    def findings(self) -> list[Finding]:
        offered = self.end.place, self.start.place
        asked = self._asked(self.end).place, self._asked(self.start).place
        border = self.corridor.border(*offered)
        if not (border or same_place(self.end, self.start) or (offered == asked and self._in_order)):
            return [self._apart(asked)]
        return [*self._times(border or Border(offered)), *self._train()]

    @property
    def _in_order(self) -> bool:
        return self.end.position < self.start.position

    def _asked(self, at: Location) -> Location:
        """The requested stop at the same position, or the nearest."""
        return self.route.run.locations[round(at.position)]

    def mover(self) -> Statement:
        """The leg that is no fixed PaP at its published times, else the one farther from the construction start."""
        fixed = [at_published_times(self.route, segment) for segment in (self.earlier, self.later)]
        if fixed[0] != fixed[1]:
            return self.later if fixed[0] else self.earlier
        return self.later if self.route.construction_start <= self.end.position else self.earlier

    def _finding(
        self,
        code: Code,
        segment: Statement,
        remedy: str,
        reason: str,
        days: Days | None = None,
        gap: int | None = None,
        shift: int | None = None,
        note: bool = False,
    ) -> Finding:
        # The remedy comes first, because an IM's system may show only the first 255 characters.
        remedy = f"{self.corridor.im_name(self.route.im_of(segment))} should {remedy}"
        return Finding(
            code=code,
            text=f"{self.name}: {remedy}. {reason} Runs of {days or self.days}.",
            remedy=remedy,
            places=tuple(dict.fromkeys((self.end.place, self.start.place))),
            days=days or self.days,
            im=self.route.im_of(segment),
            leg=self.route.leg_of(segment).start,
            stretch=(min(self.end.position, self.start.position), max(self.end.position, self.start.position)),
            arrival=self.end.reached,
            departure=self.start.left,
            gap_minutes=None if gap is None else minutes(gap),
            shift_minutes=None if shift is None else minutes(shift),
            note=note,
            pa=segment.pa,
            pr=segment.pr,
            message=segment.message,
        )

    def _apart(self, asked: tuple[str, str]) -> Finding:
        strayed = self.end.place != asked[0], self.start.place != asked[1]
        segment = self.mover() if strayed[0] == strayed[1] else self.earlier if strayed[0] else self.later
        verb, at = ("end", self.end) if segment is self.earlier else ("start", self.start)
        remedy = f"{verb} at {self._asked(at).label}"
        return self._finding(Code.BORDER_PLACE, segment, remedy, "The legs do not meet at one place or one border.")

    def _times(self, border: Border) -> Iterator[Finding]:
        arrival, departure = self.end.reached, self.start.left
        if arrival is None or departure is None:
            segment = self.earlier if arrival is None else self.later
            yield self._finding(Code.BORDER_TIME, segment, "state a time", "Its offer has none there.")
            return
        low, high = border.min_minutes * 60, None if border.max_minutes is None else border.max_minutes * 60

        def excess(gap: int) -> int:
            return min(gap - low, 0) or (0 if high is None else max(gap - high, 0))

        times = self.end.place, arrival, self.start.place, departure
        faults: dict[tuple[int, bool], Days] = {}
        for gap, stretches in gaps(self.days, *times).items():
            for days in stretches if excess(gap) else ():
                note = not any(excess(gap_without_clock_change(day, *times)) for day in (days.first, days.last))
                faults[gap, note] = faults.get((gap, note), Days()) | days
        for (gap, note), days in faults.items():
            segment = self.mover()
            shift = excess(gap) if segment is self.earlier else -excess(gap)
            allowed = f"at least {low // 60}" if high is None else f"{low // 60} to {high // 60}"
            reason = (
                f"{_when(arrival)} to {_when(departure)} local time is a gap of {minutes(gap)} minutes"
                f"{' on the night the clocks change' * note}; {allowed} are needed."
            )
            remedy = _move("arrive" if segment is self.earlier else "leave", shift)
            yield self._finding(Code.BORDER_TIME, segment, remedy, reason, days, gap, shift, note)
        if self.end.place == self.start.place and all(note for _, note in faults):
            yield from self._stated_twice(departure - arrival)

    def _stated_twice(self, gap: int) -> Iterator[Finding]:
        for event, verb, qualifier in (("arrival", "arrive", "ALA"), ("departure", "leave", "ALD")):
            one, other = (
                next((each.seconds for each in at.timings if each.qualifier == qualifier), None)
                for at in (self.end, self.start)
            )
            if one is not None and other is not None and one != other:
                segment = self.mover()
                shift = other - one if segment is self.earlier else one - other
                reason = f"One leg gives the {event} as {_when(one)} and the next as {_when(other)}."
                yield self._finding(Code.BORDER_TIME, segment, _move(verb, shift), reason, None, gap, shift)

    def _train(self) -> Iterator[Finding]:
        run = self.route.run
        asked = run.train_at(ceil(self.end.position) - 1), run.train_at(floor(self.start.position))
        last_hop = len(self.earlier.stops) - 2
        offered = self.earlier.path.train_at(last_hop) or asked[0], self.later.path.train_at(0) or asked[1]
        for segment, wanted, own, other in zip((self.earlier, self.later), asked, offered, offered[::-1], strict=True):
            for limit, unit in TRAIN_LIMITS.items() if own and other and own is not wanted else ():
                # A train that is meant to change at the border needs only what was asked for on each side.
                needed = min(getattr(other, limit), getattr(wanted or other, limit))
                if 0 < getattr(own, limit) < needed:
                    reason = f"Its {getattr(own, limit)} {unit} cannot carry the train across."
                    yield self._finding(Code.BORDER_TRAIN, segment, f"offer a {limit} of {needed} {unit}", reason)


def _move(verb: str, shift: int) -> str:
    return f"{verb} {minutes(abs(shift))} minutes {'later' if shift > 0 else 'earlier'}"


def _when(seconds: int) -> str:
    return clock(seconds) + (f" ({seconds // DAY:+})" if seconds // DAY else "")

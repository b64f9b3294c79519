"""A restriction's TemporalExpansion."""

from datetime import date, datetime, time, timedelta, tzinfo
from zoneinfo import ZoneInfo

from gateway.domain.days import Days
from gateway.domain.errors import Code, Refusal
from gateway.domain.path import DAY
from gateway.domain.restrictions.schedule import Schedule, Shift, weekly
from gateway.safe_xml import Element
from gateway.taf.carried import attribute
from gateway.taf.operations.parts import children, moment_in, refusal
from gateway.taf.report import Report
from gateway.taf.times import east_of_utc, time_in
from gateway.taf.values import fields_of, integer, text_of

_EVERY_DAY = "1111111"


def schedule_in(element: Element, zone: ZoneInfo, times: tzinfo | None, report: Report) -> Schedule:
    """`zone` is the place's, and `times` the one zone of a partner that uses no local times."""
    try:
        return _Expansion(element, zone, times, report).schedule()
    except Refusal as fault:
        if report.errors:
            raise
        raise refusal(report, fault.code, element, str(fault)) from None


class _Expansion:
    def __init__(self, element: Element, zone: ZoneInfo, times: tzinfo | None, report: Report) -> None:
        self.element, self.zone, self.times, self.report = element, zone, times, report
        self.parts = parts = children(element)
        if ("PlannedCalendar" in parts) == ("RoughDates" in parts):
            raise refusal(
                report, Code.INVALID, element, "TemporalExpansion needs either PlannedCalendar or RoughDates."
            )
        self.rough = "RoughDates" in parts
        patterns = {text_of(each) for each in element.iterchildren("{*}WeeklyPattern", "{*}BitmapDays")}
        if len(patterns := patterns - {_EVERY_DAY}) > 1:
            raise Refusal(Code.CONTRADICTORY, "TemporalExpansion has two weekly patterns that differ.")
        self.pattern = next(iter(patterns), _EVERY_DAY)
        self.interval = integer(parts["WeeklyInterval"].text) if "WeeklyInterval" in parts else 1
        self.working_times = list(element.iterchildren("{*}TCRTimeAtLocation"))
        self.bitmap = ""
        self.begins, self.ends = self._weeks() if self.rough else self._validity()

    def _weeks(self) -> tuple[datetime, datetime | None]:
        part = fields_of(self.parts["RoughDates"])
        try:
            first, last = (
                date.fromisocalendar(int(part[f"{end}Year"][:4]), integer(part[f"{end}Week"]), weekday)
                for end, weekday in (("Start", 1), ("End", 7))
            )
        except ValueError:
            raise Refusal(Code.CONTRADICTORY, "RoughDates names week 53 of a year that has 52.") from None
        if last < first:
            raise Refusal(Code.CONTRADICTORY, "The restriction does not end after it starts.")
        return datetime.combine(first, time(), self.zone), datetime.combine(last, time(23, 59, 59), self.zone)

    def _validity(self) -> tuple[datetime, datetime | None]:
        calendar = children(self.parts["PlannedCalendar"])
        self.bitmap = text_of(calendar["BitmapDays"]) if "BitmapDays" in calendar else ""
        begins, *ends = (moment_in(each, self.times or self.zone, self.report) for each in calendar["ValidityPeriod"])
        if ends and ends[0].timestamp() < begins.timestamp():
            text = f"EndDateTime {ends[0]:%Y-%m-%d %H:%M} is before StartDateTime {begins:%Y-%m-%d %H:%M}."
            raise refusal(self.report, Code.CONTRADICTORY, calendar["ValidityPeriod"][1], text)
        return begins, ends[0] if ends else None

    def schedule(self) -> Schedule:
        kind = attribute(self.element, "ExpansionType", self.report)
        is_weekly = self.pattern != _EVERY_DAY or self.interval > 1
        if not kind:
            kind = "PERIODICAL" if self.working_times or is_weekly else "CONTINUOUS"
            self.report.warn(self.element, f"TemporalExpansion has no ExpansionType, and was read as {kind}.")
        if kind == "PERIODICAL":
            return self._periodic()
        ends = self.ends and self.ends + timedelta(seconds=self.rough)
        if self.working_times:
            self.report.warn(self.working_times[0], "A CONTINUOUS restriction has no daily times. They were ignored.")
        if is_weekly and not self.rough:
            self.report.warn(self.element, "A CONTINUOUS restriction has no weekly pattern. It was ignored.")
        if "0" in self.bitmap or (self.rough and is_weekly):
            days = self._days()
            after = datetime.combine(days.last + timedelta(days=1), time(), self.zone) if days else None
            return Schedule.continuous(self.begins, ends or after, days, rough=self.rough)
        return Schedule.continuous(self.begins, ends, rough=self.rough)

    def _periodic(self) -> Schedule:
        starts, ends = ([self._time(each[n], n * DAY) for each in self.working_times] for n in (0, 1))
        if len(zones := {east for _, east in (*starts, *ends)}) > 1:
            raise Refusal(Code.CONTRADICTORY, "The times of TCRTimeAtLocation are in different zones. Use one.")
        # Where its two ends have different times, the line is restricted from the earlier to the later.
        start, end = min((each for each, _ in starts), default=0), max((each for each, _ in ends), default=DAY)
        days = self._days()
        if self.ends and not self.bitmap and 0 < self.ends.hour * 3600 + self.ends.minute * 60 <= start:
            # It ends on the morning after its last night.
            days -= Days.of([self.ends.date()])
        return Schedule.periodic(Shift(days, start, end, next(iter(zones), None)), self.zone, rough=self.rough)

    def _time(self, element: Element, unknown: int) -> tuple[int, int | None]:
        part = fields_of(element)
        seconds, east = time_in(part["Time"]) if "Time" in part else (unknown, None)
        if east is None and self.times:
            if (fixed := self.times.utcoffset(None)) is not None:
                east = int(fixed.total_seconds())
            else:
                day = self.begins.date()
                seconds += east_of_utc(self.zone, day) - east_of_utc(self.times, day)
        return seconds + integer(part["Offset"]) * DAY, east

    def _days(self) -> Days:
        """The dates as they are written. The bitmap goes before the weekly pattern."""
        first, bitmap, pattern = self.begins.date(), self.bitmap, self.pattern
        length = (self.ends.date() - first).days + 1 if self.ends else len(bitmap)
        # The period may include the morning after the last night.
        if bitmap and len(bitmap) in (length, length - 1):
            return Days.from_bitmap(first, bitmap)
        if self.ends is None:
            raise Refusal(Code.CONTRADICTORY, "A PERIODICAL restriction needs an EndDateTime or BitmapDays.")
        if len(bitmap) == 7:
            self.report.warn(
                self.parts["PlannedCalendar"], "BitmapDays has 7 digits, and was read as Monday to Sunday."
            )
            pattern = bitmap
        elif bitmap:
            raise Refusal(Code.CONTRADICTORY, f"BitmapDays has {len(bitmap)} digits, but the period has {length} days.")
        weekdays = "".join(str(n) for n, digit in enumerate(pattern, 1) if digit == "1")
        return weekly(first, self.ends.date(), weekdays, self.interval)

"""Reads paths, sections and their locations. It is on the hot path, so it visits each element once."""

from contextlib import suppress
from datetime import date, tzinfo
from typing import NamedTuple

from gateway.domain.acts import AffectedSection
from gateway.domain.days import NO_DAYS, Days
from gateway.domain.errors import Code, Refusal
from gateway.domain.path import DAY, Location, Parameter, Path, Timing
from gateway.domain.zones import zone_of
from gateway.safe_xml import Element
from gateway.taf import times
from gateway.taf.calendars import carried_shifted, days_in, read_calendar
from gateway.taf.carried import attribute, escaped, fragment, tagged, value_in
from gateway.taf.report import Report, name_of, quoted
from gateway.taf.schema import MAX_LOCATIONS
from gateway.taf.train_data import read_train
from gateway.taf.values import fields_of, integer, is_true, text_of

_NOWHERE = Location("")
_ANY_DAY = date(2028, 1, 1)


class Block(NamedTuple):
    """A path, with the elements that a check points at. `dated` is false if its calendar was at fault."""

    path: Path
    locations: list[Element]
    calendar: Element
    dated: bool


class PathReader:
    def __init__(self, report: Report, zone: tzinfo | None) -> None:
        self.report = report
        self.carried: list[str] = []
        self.construction_start: Location | None = None
        self._partner_zone = zone
        self._own = report.own
        self._cut = len(self._own)
        self._qualifier = self._own + "TimingQualifierCode"
        self._days = NO_DAYS
        self._previous = _NOWHERE
        self._drifts = False

    def block(self, element: Element) -> Block:
        """TrainInformation or PathInformation."""
        report = self.report
        stops = list(element.iterchildren(self._own + "PlannedJourneyLocation"))
        if len(stops) > MAX_LOCATIONS:
            text = f"{name_of(element)} has {len(stops)} locations. At most {MAX_LOCATIONS} are supported."
            report.error(Code.INVALID, element, text)
            stops = []
        calendar = next(element.iterchildren(self._own + "PlannedCalendar"), element)
        days, offset = report.attempt(lambda e: read_calendar(e, report), calendar) or (None, None)
        self._days, self._previous = days or NO_DAYS, _NOWHERE
        read = {}
        for stop in stops:
            if location := report.attempt(self.location, stop):
                read[stop] = self._previous = location
        self._previous = _NOWHERE
        for other in calendar.itersiblings():
            if name_of(other) == "PathPlanningReferenceLocation":
                self.construction_start = report.attempt(self.location, other)
            elif name_of(other) == "RequestedCalendar" and (kept := self.side_calendar(other)):
                # Kept on the reference train's calendar, so that it can be told on that of any leg.
                self.carried.append(carried_shifted(kept, -(offset or 0)))
        return Block(Path(tuple(read.values()), self._days, offset), list(read), calendar, days is not None)

    def side_calendar(self, element: Element) -> str:
        """A calendar that is only carried, once it is known to be sound."""
        days, _ = self.report.attempt(lambda e: read_calendar(e, self.report), element) or (None, None)
        return "" if days is None else fragment(element, self.report)

    def section(self, element: Element) -> tuple[AffectedSection, bool]:
        """The section, and whether its calendar was sound."""
        parts = {name_of(child): child for child in element}
        days, offset = read_calendar(parts["PlannedCalendar"], self.report)
        number = parts.get("OperationalTrainNumberIdentifier")
        section = AffectedSection(
            self._end_of_section(parts["StartOfSection"]),
            self._end_of_section(parts["EndOfSection"]),
            days or NO_DAYS,
            offset,
            tuple(map(parameter_in, element.iterchildren(self._own + "NetworkSpecificParameter"))),
            () if number is None else (fragment(number, self.report),),
        )
        return section, days is not None

    def _end_of_section(self, element: Element) -> Location:
        """Its time of day, if stated, tells which of two calls at the place is meant."""
        at, stated = self.location(element), fields_of(element)
        if not (time := stated.get("BookedLocationTime") or stated.get("BookedLocationDateTime", "").partition("T")[2]):
            return at
        seconds = times.time_in(time)[0]
        if self._partner_zone:
            with suppress(Refusal):
                seconds = times.converted(seconds, _ANY_DAY, self._partner_zone, zone_of(at.place))
        return at.at(None, seconds % DAY)

    def location(self, element: Element) -> Location:
        cut, before = self._cut, self._previous
        im, applicant, ru = before.im, before.applicant, None
        country = place = name = pap = ""
        timings: tuple[Timing, ...] = ()
        types: tuple[str, ...] = ()
        parameters: tuple[Parameter, ...] = ()
        dwell = train = harmonised = None
        carried: list[str] = []
        for child in element:
            text = child.text or ""
            match child.tag[cut:]:  # type: ignore[index]
                case "CountryCodeISO":
                    country = text.strip().upper()
                case "LocationPrimaryCode":
                    place = f"{country:2}{integer(text):05}"
                case "PrimaryLocationName":
                    name = text.strip()
                case "TimingAtLocation":
                    timings, dwell = self._timings(child, place, carried)
                case "ResponsibleApplicant":
                    applicant = text.strip()
                case "ResponsibleRU":
                    ru = text.strip()
                case "ResponsibleIM":
                    im = text.strip()
                case "JourneyLocationTypeCode":
                    types += (text.strip(),)
                case "RFCPaP":
                    pap = text.strip()
                case "PreArrangedPath":
                    pap = pap or text.strip()
                    if text.strip() not in ("", pap):
                        carried.append(tagged("PreArrangedPath", text.strip()))
                case "NetworkSpecificParameter":
                    parameters += (parameter_in(child),)
                case "PlannedTrainData":
                    train = self.report.attempt(lambda data: read_train(data, self.report), child)
                case "StatusOfHarmonization":
                    for part in child:
                        if name_of(part) == "HandoverHarmonized":
                            harmonised = is_true(part)
                        else:
                            carried.append(fragment(part, self.report))
                case _ if not self.report.damaged:
                    carried.append(fragment(child, self.report))
        if not place:
            raise KeyError("LocationPrimaryCode")
        return Location(
            place,
            name,
            timings,
            dwell,
            im,
            applicant,
            # One applicant's railway undertaking is not the next one's.
            (before.ru if before.applicant in ("", applicant) else "") if ru is None else ru,
            pap,
            train,
            types,
            harmonised,
            parameters,
            tuple(carried),
            *(_marks(carried) if carried else ()),
        )

    def _timings(self, element: Element, place: str, carried: list[str]) -> tuple[tuple[Timing, ...], int | None]:
        stated: dict[str, int] = {}
        dwell = None
        for timing in element:
            if not len(timing):
                dwell = self._dwell(timing)
                continue
            time, offset, *booked = timing
            match timing.items():
                case [(self._qualifier, qualifier)]:
                    qualifier = qualifier.strip()
                case _:
                    qualifier = attribute(timing, "TimingQualifierCode", self.report)
            seconds, suffix = times.time_in(time.text or "")
            if offset.text != "0":
                seconds += days_in(offset, self.report) * DAY
            if suffix is not None or self._partner_zone:
                seconds = self._wall_clock(time, place, seconds, suffix)
            if stated.setdefault(qualifier, seconds) != seconds:
                kind = f"the TimingQualifierCode {qualifier}" if qualifier else "no TimingQualifierCode"
                text = f"{place} has two different times with {kind}, so it is unclear which one holds."
                self.report.error(Code.CONTRADICTORY, timing, text)
            if booked:
                carried.append(booked_time(qualifier, seconds) + escaped(text_of(booked[0])) + "</Booked>")
        return tuple([Timing(qualifier, seconds) for qualifier, seconds in stated.items()]), dwell

    def _dwell(self, element: Element) -> int | None:
        minutes = float(element.text or "")
        if 0 <= minutes < 1_000_000:
            return round(minutes * 60)
        text = f"DwellTime is {quoted(text_of(element))}, but must be the minutes of a stop, from 0 to 999999."
        self.report.error(Code.CONTRADICTORY, element, text)
        return None

    def _wall_clock(self, time: Element, place: str, seconds: int, suffix: int | None) -> int:
        try:
            local = zone_of(place[:2])
        except Refusal:
            return seconds  # The check of the countries reports it.
        zone = self._partner_zone or local
        day = self._days.first if self._days else _ANY_DAY
        if suffix is not None and suffix not in (usual := times.seasons(zone, day.year)):
            whose = f"{zone}, which the partner setting `times` declares" if self._partner_zone else place
            advice = (
                ""
                if self._partner_zone
                else " Give the local time, or declare one zone in the partner setting `times`."
            )
            offsets = " or ".join(dict.fromkeys(map(times.suffix_text, usual)))
            text = f"Time is {quoted(text_of(time))}, but the zone suffix must be {offsets} for {whose}.{advice}"
            self.report.error(Code.CONTRADICTORY, time, text)
        if zone is local:
            return seconds
        self._note_drift(time, zone, local, self._days)
        return times.converted(seconds, day, zone, local)

    def _note_drift(self, time: Element, zone: tzinfo, local: tzinfo, days: Days) -> None:
        if not self._drifts and times.drift_apart(zone, local, days):
            self._drifts = True
            self.report.warn(
                time,
                f"Times in {zone} are not the same local time on all running days, as the clocks change. "
                f"The local times of the first day, {days.first}, were taken for all.",
            )


def _marks(carried: list[str]) -> tuple[str, str, tuple[str, ...]]:
    """The track, the train number and the activities among what a location carries."""
    track = number = ""
    activities: tuple[str, ...] = ()
    for each in carried:
        if each.startswith("<TrainActivity>"):
            activities += (value_in(each, "TrainActivityType"),)
        elif each.startswith("<OperationalTrainNumber>"):
            number = value_in(each, "OperationalTrainNumber")
        elif each.startswith("<LocationSubsidiaryIdentification>"):
            track = each.partition("</LocationSubsidiaryCode>")[0].rpartition(">")[2]
    return track, number, activities


def booked_time(qualifier: str, seconds: int) -> str:
    """How a Timing's BookedLocationDateTime begins in `carried`. It holds while that time of day does."""
    return f'<Booked for="{qualifier} {times.time_text(seconds)}">'


def parameter_in(element: Element) -> Parameter:
    name, value = element
    return Parameter(text_of(name) or name.text or "", value.text or "")

"""Writes paths, sections and their locations."""

import re
from collections.abc import Callable, Iterable
from datetime import date, tzinfo
from functools import lru_cache

from gateway.domain.acts import AffectedSection
from gateway.domain.days import Days
from gateway.domain.path import DAY, INTERMEDIATE, Location, Parameter, Path, Timing
from gateway.domain.zones import zone_of
from gateway.taf import times
from gateway.taf.calendars import calendar_xml
from gateway.taf.carried import by_name, escaped, tagged
from gateway.taf.dialects import WITHOUT_RFC_PAP, Dialect
from gateway.taf.downgrade import RUN_THROUGH, qualifiers_for
from gateway.taf.path_reader import booked_time
from gateway.taf.texts import MAX_TEXT, pieces
from gateway.taf.train_data import train_xml

MAX_RFC_PAP, MAX_PRE_ARRANGED_PATH = 20, 9

_CORE = re.compile(r"[-*0-9A-Z]{1,12}")


class PathWriter:
    def __init__(self, dialect: Dialect, zone: tzinfo | None, sender: str, today: date, lose: Callable[[str], None]):
        # The PaPs that no element of a location can hold, and that the message must name as related paths.
        self.related_paps: dict[str, None] = {}
        self._dialect = dialect
        self._partner_zone = zone
        self._sender = sender
        self._today = today
        self._lose = lose

    def path(self, path: Path) -> str:
        """The locations and the calendar."""
        stops = "".join([self._stop(location, path.days) for location in path.locations])
        return stops + calendar_xml("PlannedCalendar", path.days, path.offset, self._today)

    def section(self, section: AffectedSection, more: tuple[Parameter, ...]) -> str:
        ends = ""
        for name, location in (("StartOfSection", section.start), ("EndOfSection", section.end)):
            kept = by_name(location.carried)
            booked = kept.get("BookedLocationDateTime", "") + kept.get("BookedLocationTime", "")
            time = location.left if name == "StartOfSection" else location.reached
            if not booked and time is not None:
                if self._partner_zone:
                    time = times.converted(time, self._today, zone_of(location.country), self._partner_zone)
                booked = tagged("BookedLocationTime", times.time_text(time))
            ends += f"<{name}>{place_xml(location, kept)}{booked}</{name}>"
        number = by_name(section.carried).get("OperationalTrainNumberIdentifier", "")
        calendar = calendar_xml("PlannedCalendar", section.days, section.offset, self._today)
        parameters = self.parameters(dict.fromkeys(section.parameters + more) if more else section.parameters)
        return f"<AffectedSection>{ends}{number}{calendar}{parameters}</AffectedSection>"

    def parameters(self, parameters: Iterable[Parameter]) -> str:
        xml = ""
        for each in parameters:
            if 0 < len(each.name) <= MAX_TEXT and 0 < len(each.value) <= MAX_TEXT:
                inside = tagged("Name", each.name) + tagged("Value", each.value)
                xml += f"<NetworkSpecificParameter>{inside}</NetworkSpecificParameter>"
            else:
                self._lose(f"NetworkSpecificParameter {each.name[:40]!r}, empty or too long, was left out")
        return xml

    def _stop(self, at: Location, days: Days) -> str:
        kept = by_name(at.carried) if at.carried else {}
        pap, pap_text = self._pap(at.pap, kept.get("PreArrangedPath", "")) if at.pap else ("", "")
        status = "" if at.harmonised is None else tagged("HandoverHarmonized", str(at.harmonised).lower())
        status += kept.get("InterchangeHarmonized", "")
        return (
            f"<PlannedJourneyLocation>{place_xml(at, kept)}{self._timings(at, days, kept.get('Booked', ''))}"
            f"{kept.get('FreeTextField', '')}{pap_text}{_responsible(at.applicant, at.ru, at.im)}"
            f"{train_xml(at.train, at.im or self._sender) if at.train else ''}"
            f"{status and f'<StatusOfHarmonization>{status}</StatusOfHarmonization>'}"
            f"{kept.get('TrainActivity', '')}{kept.get('OnDemandPath', '')}{pap}"
            f"{kept.get('OperationalTrainNumber', '')}{self.parameters(at.parameters) if at.parameters else ''}"
            f"{_types(at.types)}</PlannedJourneyLocation>"
        )

    def _timings(self, at: Location, days: Days, booked: str) -> str:
        xml = ""
        for timing in at.timings:
            if booked or self._partner_zone or timing.qualifier in RUN_THROUGH:
                xml += self._timing(at, timing, days, booked)
            else:
                xml += _opened_timing(timing.qualifier, timing.seconds, "") + "</Timing>"
        if at.dwell_seconds is not None:
            xml += f"<DwellTime>{at.dwell_seconds / 60:.1f}</DwellTime>"
        return f"<TimingAtLocation>{xml}</TimingAtLocation>" if at.timings or xml else ""

    def _pap(self, pap: str, national: str) -> tuple[str, str]:
        """The elements that name it, and the free text that does if nothing else can."""
        if self._dialect not in WITHOUT_RFC_PAP and len(pap) <= MAX_RFC_PAP:
            return tagged("RFCPaP", pap) + national, ""
        if len(pap) <= MAX_PRE_ARRANGED_PATH and not national:
            return tagged("PreArrangedPath", pap), ""
        if _CORE.fullmatch(pap):
            self.related_paps[pap] = None
            return national, ""
        self._lose(f"the PaP {pap!r} fits no element and became free text")
        return national, texts_xml([f"PaP {pap}"])

    def _timing(self, at: Location, timing: Timing, days: Days, booked: str) -> str:
        seconds, suffix = timing.seconds, ""
        if zone := self._partner_zone:
            local, day = zone_of(at.country), days.first if days else self._today
            seconds = times.converted(seconds, day, local, zone)
            winter, summer = times.seasons(zone, day.year)
            suffix = times.suffix_text(winter) if winter == summer else ""
            if times.drift_apart(zone, local, days):
                self._lose(f"the times in {zone} are those of {day}, and an hour out after the clocks change")
        if booked:
            stated = booked.partition(booked_time(timing.qualifier, timing.seconds))[2].partition("<")[0]
            booked = stated and f"<BookedLocationDateTime>{stated}</BookedLocationDateTime>"
        codes = qualifiers_for(self._dialect, timing, at.timings)
        return "".join(f"{_opened_timing(code, seconds, suffix)}{booked}</Timing>" for code in codes)


# The same few times, places and companies stand in every message of a dossier, and in many dossiers.
@lru_cache(4096)
def _opened_timing(code: str, seconds: int, suffix: str) -> str:
    qualifier = code and f' t:TimingQualifierCode="{code}"'
    return f"<Timing{qualifier}><Time>{times.time_text(seconds)}{suffix}</Time><Offset>{seconds // DAY}</Offset>"


@lru_cache(256)
def _responsible(applicant: str, ru: str, im: str) -> str:
    return tagged("ResponsibleApplicant", applicant) + tagged("ResponsibleRU", ru) + tagged("ResponsibleIM", im)


def _types(types: tuple[str, ...]) -> str:
    codes = "</JourneyLocationTypeCode><JourneyLocationTypeCode>".join(types) or INTERMEDIATE
    return f"<JourneyLocationTypeCode>{codes}</JourneyLocationTypeCode>"


def place_xml(location: Location, kept: dict[str, str]) -> str:
    return _named_place(location.place, location.name[:MAX_TEXT]) + kept.get("LocationSubsidiaryIdentification", "")


@lru_cache(4096)
def _named_place(place: str, name: str) -> str:
    return (
        f"<CountryCodeISO>{escaped(place[:2])}</CountryCodeISO>"
        f"<LocationPrimaryCode>{int(place[2:])}</LocationPrimaryCode>{tagged('PrimaryLocationName', name)}"
    )


def texts_xml(texts: Iterable[str]) -> str:
    return "".join([tagged("FreeTextField", piece) for text in texts for piece in pieces(text)])

"""What the readers of these messages share. The profile has checked the form of every element."""

from datetime import datetime, tzinfo

from gateway.domain.errors import Code, Refusal
from gateway.domain.zones import zone_of
from gateway.safe_xml import Element
from gateway.taf.report import Report, name_of
from gateway.taf.values import fields_of, instant_in, integer, text_of

_YEARS = range(2000, 2100)


def children(element: Element) -> dict[str, Element]:
    return {name_of(child): child for child in element}


def refusal(report: Report, code: Code, element: Element, text: str) -> Refusal:
    report.error(code, element, text)
    return report.refusal()


def place_in(element: Element, report: Report) -> str:
    part = fields_of(element)
    place = f"{part['CountryCodeISO'].upper()}{integer(part['LocationPrimaryCode']):05}"
    try:
        zone_of(place[:2])
    except Refusal as unknown:
        raise refusal(report, unknown.code, element[0], str(unknown)) from None
    return place


def moment_in(element: Element, zone: tzinfo, report: Report) -> datetime:
    moment = instant_in(text_of(element), zone)
    if moment is None or moment.year not in _YEARS:
        text = f"{name_of(element)} must lie in the years {_YEARS[0]} to {_YEARS[-1]}."
        raise refusal(report, Code.CONTRADICTORY, element, text)
    return moment

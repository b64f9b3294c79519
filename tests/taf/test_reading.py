"""Messages as partners really write them."""

import re
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import pytest
from msgspec.structs import replace

from gateway import safe_xml, taf
from gateway.domain.acts import Process, Step
from gateway.domain.path import DAY, Parameter, Timing
from tests.taf.sample import REQUEST, TEXT, changed, problems, reading, with_stop, written

WEIGHT = "<t:TrainWeight>1080<"
NAMESPACE = taf.Dialect.SECTOR_3_5.namespace
SAME = {
    "default namespace": changed("<t:", "<", "</t:", "</", "xmlns:t=", f'xmlns="{NAMESPACE}" xmlns:t='),
    "another prefix": changed("t:", "ns7:", "xmlns:t", "xmlns:ns7"),
    "UTF-16": changed("UTF-8", "UTF-16").encode("utf-16"),
    "Latin-1": changed("UTF-8", "ISO-8859-1").encode("latin-1", "xmlcharrefreplace"),
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "Windows line ends": changed("\n", "\r\n").encode(),
    "one line": re.sub(r">\s+<", "><", TEXT),
    "comments in values": changed(WEIGHT, "<t:TrainWeight>10<!-- t -->80<", "Köln Eif", "Köln <!-- x -->Eif"),
    "CDATA": changed(">Irún<", "><![CDATA[Irún]]><"),
    "zeros before numbers": changed(
        WEIGHT,
        "<t:TrainWeight>+001080<",
        ">15686<",
        ">0015686<",
        "Offset>1<",
        "Offset>01<",
        "Information>4<",
        "Information>04<",
    ),
    "space around every value": re.sub(r"(<t:(?!Value)[^>]*>)([^<\n]+)<", r"\1\n  \2\t <", TEXT),
    "nanoseconds": changed("09:00:00+01:00", "09:00:00.000000000+01:00", "T00:00:00<", "T00:00:00.123456789<"),
    "winter suffix all year": changed(":00</t:Time>", ":00.0000000+01:00</t:Time>"),
    "summer suffix": changed(">15:30:00<", ">15:30:00+02:00<"),
    "Z in Portugal": changed(">14:30:00<", ">14:30:00Z<"),
    "a schema location": changed(
        "xmlns:t=", 'xmlns:x="http://www.w3.org/2001/XMLSchema-instance" x:schemaLocation="a b.xsd" xmlns:t='
    ),
    "country in small letters": changed(">PT<", ">pt<"),
    **{f"version {v}": changed("TAFTSI/3.5", f"TAFTSI/{v}") for v in ("3.1", "3.2", "3.3", "3.4")},
}


def test_the_sample_request_is_read():
    act, stops = REQUEST, REQUEST.path.locations
    assert (act.step, act.process, act.sender, act.applicant) == (
        Step.REQUEST,
        Process.ANNUAL,
        "3178",
        "2180",
    )
    assert act.sent_at == act.reference.sent_at == datetime(2027, 3, 1, 8, tzinfo=UTC)
    assert str(act.dossier_identifier) == "CR-3178-KOELNENTRON1-00-2028"
    assert str(act.path.days) == "78 days (Mon Wed Fri, 2028-01-03 to 2028-06-30)"
    assert act.route.places == act.path.places
    assert act.construction_start.place == "DE15686"
    assert stops[-1].timings == (Timing("ALA", 2 * DAY + 14 * 3600 + 1800),)
    assert [stop.pap for stop in stops[:2]] == ["", "RFC04PAP0101"]
    assert stops[0].parameters == (Parameter("customerNumber", "CUST-0080"),)
    train = stops[0].train
    assert (train.weight, train.length, train.speed, train.type, train.dangerous_goods) == (
        1080,
        450,
        100,
        2,
        True,
    )
    assert stops[1].train is None


@pytest.mark.parametrize("form", SAME)
def test_another_form_gives_the_same_act(form):
    assert reading(SAME[form]) == (REQUEST, ())


def test_attributes_without_their_prefix_are_read_with_one_warning_each():
    act, warnings = reading(changed(" t:Timing", " Timing", "<t:Sender>", '<t:Sender CI_InstanceNumber="1">'))
    assert act == REQUEST
    assert [(w.code, w.warning, w.text.split()[2]) for w in warnings] == [
        (7005, True, "CI_InstanceNumber"),
        (7005, True, "TimingQualifierCode"),
    ]


def test_an_attribute_that_differs_with_and_without_prefix_is_refused():
    assert "State it once" in problems(changed('"ALD"', '"ALD" TimingQualifierCode="ALA"'))[0].text


def test_responsible_companies_carry_forward():
    sparse = changed("<t:ResponsibleIM>0071</t:ResponsibleIM>", "")
    stops = reading(re.sub("<t:ResponsibleRU>.*", "", sparse)).act.path.locations
    assert [stop.im for stop in stops] == ["0080"] * 3 + ["0087"] * 9 + ["0094"] * 2


def test_a_location_code_is_the_same_with_or_without_zeros():
    assert {reading(changed(">15686<", f">{code}<")).act.path.places[0] for code in ("86", "00086")} == {"DE00086"}


def test_a_pap_is_read_from_either_element():
    assert (
        reading(changed("RFCPaP", "PreArrangedPath", "RFC04PAP0101", "PAP0101")).act.path.locations[1].pap == "PAP0101"
    )


def test_dwell_time_is_minutes():
    act = reading(changed("</t:TimingAtLocation>", "<t:DwellTime>2.5</t:DwellTime></t:TimingAtLocation>")).act
    assert act.path.origin.dwell_seconds == 150


def test_a_location_without_a_name_takes_no_other_name():
    act = reading(changed("<t:PrimaryLocationName>Mannheim Rbf</t:PrimaryLocationName>", "")).act
    assert act.path == with_stop(1, name="").path
    assert act.path.locations[1].label == "DE16746"
    assert reading(written(act)).act.path == act.path


def test_an_unknown_activity_code_changes_nothing_and_travels_on():
    activity = "<t:TrainActivity><t:TrainActivityType>XX99</t:TrainActivityType></t:TrainActivity>"
    act = reading(changed("</t:PlannedTrainData>", "</t:PlannedTrainData>" + activity)).act
    assert replace(act.path.origin, carried=(), activities=()) == REQUEST.path.origin
    assert activity.replace("t:", "") in written(act)


def test_what_is_stored_of_carried_parts_keeps_its_form():
    """Dossiers of earlier releases hold these strings."""
    booked = "<t:BookedLocationDateTime>2028-01-03T15:30:00</t:BookedLocationDateTime>"
    origin = reading(changed("0</t:Offset>", "0</t:Offset>" + booked)).act.path.origin
    assert origin.carried == ('<Booked for="ALD 15:30:00">2028-01-03T15:30:00</Booked>',)
    assert origin.train.carried == (
        "<PlannedTrainTechnicalData><TractionDetails><LocoTypeNumber><TypeCode1>9</TypeCode1>"
        "<TypeCode2>1</TypeCode2><CountryCode>80</CountryCode><SeriesNumber>6186</SeriesNumber>"
        "</LocoTypeNumber><TractionMode>11</TractionMode></TractionDetails><TrainMaxSpeed/>"
        "</PlannedTrainTechnicalData><DangerousGoodsIndication><UN_Number>1203</UN_Number>"
        "<RID_Class>3</RID_Class></DangerousGoodsIndication>"
    )


def test_a_message_time_without_zone_is_brussels_time():
    assert reading(changed("09:00:00+01:00", "09:00:00")).act.sent_at == REQUEST.sent_at


def test_threads_do_not_see_each_others_errors():
    def faults(n):
        return [problem.text for problem in problems(changed(WEIGHT, f"<t:TrainWeight>x{n}<"))]

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(faults, range(8))) == [
            [f"TrainWeight is 'x{n}', but must be whole tonnes from 1 to 99999."] for n in range(8)
        ]


def test_peek_reads_the_header_and_the_planned_identifiers():
    header = taf.peek(safe_xml.parse(changed(">3178</t:Sender>", "> 84 </t:Sender>")))
    assert (header.name, header.sender, header.recipient) == ("PathRequestMessage", "0084", "3768")
    assert (header.reference, header.ids, header.is_answer) == (REQUEST.reference, REQUEST.ids, False)


def test_peek_gives_what_it_can_of_a_broken_message():
    assert taf.peek(safe_xml.parse("<ErrorMessage/>")) == ("ErrorMessage", "", "", "", None, "", "", ())
    header = taf.peek(safe_xml.parse(changed(">RO<", ">??<", "2027-03-01T", "today ", "<t:Variant>00", "<t:Variant>")))
    assert (header.sent_at, [id.type for id in header.ids]) == (None, ["PR"])

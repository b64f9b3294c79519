"""The messages about restrictions and running trains."""

import re
from datetime import UTC, date

import pytest
from msgspec.structs import replace

from gateway import safe_xml
from gateway.domain.days import Days
from gateway.domain.errors import Code, Problem, Refusal
from gateway.domain.restrictions.restriction import Cancellation, Direction, Impact
from gateway.domain.restrictions.schedule import Schedule
from gateway.domain.running.report import CAUSES, Report
from gateway.taf import Dialect
from gateway.taf.operations import reader, writer
from tests.taf import official
from tests.works import CLOSURE, RENEWAL, between, local, message, nights, works

SECTOR = Dialect.SECTOR_3_1, Dialect.SECTOR_3_5
SENT = local("2027-03-01 09:00")
TRAIN = ("TR-2180-KOELNENTRON1-00-2028", date(2028, 3, 6))
ARRIVAL = Report(place="PT34009", status="01", at=local("2028-03-09 10:00"), number="41", names=(TRAIN,), booked=SENT)
CONTENTS = [
    works(description="Rails & <sleepers>", names=("Valenton", ""), traffic_percent=0, stated_impact=Impact.MAJOR),
    works(nights("2028-03-01", "2028-03-31", 23, 29.5, "5"), closure=False, limits=("line tracks", "weight", "speed")),
    works(between("2028-10-29 02:30", None), direction=Direction.BACKWARD, cancelled=True, in_timetable=True),
    works(
        Schedule.continuous(
            local("2028-03-06 08:00"), local("2028-03-09 12:00"), Days.from_bitmap(date(2028, 3, 6), "1011")
        )
    ),
    Cancellation(RENEWAL, description="Postponed"),
    ARRIVAL,
    replace(ARRIVAL, cause="30", minutes=12, reference="A1", replaces=True),
]


def read(xml, **options):
    return reader.read(safe_xml.parse(xml), **options)


def expanded(inside, kind="PERIODICAL"):
    xml = re.sub(r"<(/?)", r"<\1t:", inside).encode()
    return re.sub(rb'(?s)CONTINUOUS">.*(?=</t:TemporalExpansion>)', kind.encode() + b'">' + xml, CLOSURE)


def calendar(first, last, bitmap=""):
    period = f"<StartDateTime>{first}</StartDateTime>" + f"<EndDateTime>{last}</EndDateTime>" * bool(last)
    days = f"<BitmapDays>{bitmap}</BitmapDays>" * bool(bitmap)
    return f"<PlannedCalendar>{days}<ValidityPeriod>{period}</ValidityPeriod></PlannedCalendar>"


def hours(start, end, offset=1):
    return (
        f"<TCRTimeAtLocation><StartTime><Time>{start}</Time><Offset>0</Offset></StartTime>"
        f"<EndTime><Time>{end}</Time><Offset>{offset}</Offset></EndTime></TCRTimeAtLocation>"
    )


MARCH, NIGHT = calendar("2028-03-01T00:00:00", "2028-03-31T00:00:00"), hours("23:00:00", "04:30:00")
WEEKS = "<RoughDates><StartYear>2028</StartYear><StartWeek>10</StartWeek><EndYear>2028</EndYear><EndWeek>11</EndWeek></RoughDates>"  # noqa: E501
FRIDAYS = "<WeeklyPattern>0000100</WeeklyPattern>"


@pytest.mark.parametrize("dialect", SECTOR)
@pytest.mark.parametrize("content", CONTENTS)
def test_what_is_written_is_read_back_and_officially_valid(content, dialect):
    xml = message(content, dialect=dialect)
    assert read(xml) == (replace(content, stated_at=SENT), ())
    if official.FOLDER.is_dir():
        official.assert_valid(xml, dialect)


@official.needed
@pytest.mark.parametrize("dialect", SECTOR)
def test_a_response_is_officially_valid(dialect):
    heading, named = (
        writer.Heading("3768", "0087", "a", SENT, dialect),
        reader.named_restriction(safe_xml.parse(CLOSURE)),
    )
    problems = Problem(Code.READ_LENIENTLY, "Hm.", warning=True), Problem(Code.CONTRADICTORY, "No <way>.")
    official.assert_valid(xml := writer.response(heading, named, "IGNORE", problems), dialect)
    assert read(xml).content == [(RENEWAL, "IGNORE", True, problems)]


@official.needed
def test_the_delay_codes_are_the_official_ones():
    source = official.FILES[Dialect.SECTOR_3_5].read_text(encoding="utf-8")
    listed = set(
        re.findall(r'value="(\d\d)"', source.partition('name="DelayCode"')[2].partition("</xs:simpleType>")[0])
    )
    accepted = set()
    for code in map(str, range(10, 100)):
        try:
            accepted.add(read(message(replace(ARRIVAL, cause=code))).content.cause)
        except Refusal:
            continue
    assert accepted == listed == CAUSES


@pytest.mark.parametrize(
    ("xml", "words"),
    [
        (CLOSURE, "2028-03-06 00:00 to 2028-03-10 04:00"),
        (CLOSURE.replace(b"04:00:00<", b"04:00:00Z<"), "2028-03-06 00:00 to 2028-03-10 05:00"),
        (expanded(MARCH + NIGHT), "23:00 to 04:30 on 31 days (daily, 2028-03-01 to 2028-03-31)"),
        (
            expanded(calendar("2028-03-01T23:00:00", "2028-04-01T04:30:00") + NIGHT),
            "23:00 to 04:30 on 31 days (daily, 2028-03-01 to 2028-03-31)",
        ),
        (
            expanded(MARCH + NIGHT + FRIDAYS + "<WeeklyInterval>2</WeeklyInterval>"),
            "23:00 to 04:30 on 2028-03-03, 2028-03-17, 2028-03-31",
        ),
        (
            expanded(calendar("2028-03-01T00:00:00", "2028-03-03T00:00:00", "101") + NIGHT + FRIDAYS),
            "23:00 to 04:30 on 2028-03-01, 2028-03-03",
        ),
        (expanded(WEEKS + FRIDAYS), "about all day on 2028-03-10, 2028-03-17"),
        (
            expanded(WEEKS + "<BitmapDays>1111111</BitmapDays>", "CONTINUOUS"),
            "about 2028-03-06 00:00 to 2028-03-20 00:00",
        ),
        (
            expanded(WEEKS + FRIDAYS + hours("22:00:00Z", "03:00:00Z")),
            "about 22:00 to 03:00 (UTC+0) on 2028-03-10, 2028-03-17",
        ),
    ],
    ids=range(9),
)
def test_when_it_holds(xml, words):
    assert read(xml).content.when == words


def test_a_partner_with_one_zone_means_that_zone():
    assert read(CLOSURE, times=UTC).content.when == "2028-03-06 01:00 to 2028-03-10 05:00"


@pytest.mark.parametrize(
    ("xml", "code", "words"),
    [
        (CLOSURE.replace(b"2028-03-10", b"2028-03-01"), 7002, "is before StartDateTime"),
        (CLOSURE.replace(b"2028-03-10", b"9999-03-10"), 7002, "must lie in the years"),
        (CLOSURE.replace(b"2028-03-10", b"2099-03-10"), 7002, "more than ten years"),
        (CLOSURE.replace(b"Direction>10", b"Direction>15"), 7001, "TCRDirection is '15', but must be 10 (both)"),
        (CLOSURE.replace(b"27138", b"27x38"), 7001, "LocationPrimaryCode is '27x38'"),
        (CLOSURE.replace(b">FR<", b">QQ<"), 7003, "no country"),
        (CLOSURE.replace(b">TC<", b">TR<"), 7001, "ObjectType TC"),
        (CLOSURE.replace(b">6500<", b">6502<"), 7002, "must be 6500"),
        (expanded(""), 7001, "either PlannedCalendar or RoughDates"),
        (expanded(MARCH + hours("23:00:00", "04:30:00", 0)), 7002, "does not end after it starts"),
        (expanded(calendar("2028-03-01T00:00:00", "2028-03-31T00:00:00", "101")), 7002, "3 digits"),
        (expanded(calendar("2028-03-01T00:00:00", "")), 7002, "needs an EndDateTime"),
        (expanded(MARCH + "<WeeklyPattern>0000000</WeeklyPattern>"), 7002, "has no day"),
        (message(ARRIVAL).replace(b"Status>01<", b"Status>1<"), 7001, "TrainLocationStatus is '1'"),
    ],
    ids=range(14),
)
def test_bad_input_names_its_cause(xml, code, words):
    with pytest.raises(Refusal) as refusal:
        read(xml)
    assert (refusal.value.code, words in str(refusal.value)) == (code, True), refusal.value.problems

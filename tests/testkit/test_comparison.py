import re

import pytest

from gateway.resources import FIXTURES
from gateway.testkit import Message, differences
from gateway.testkit.messages.comparison import Comparison, with_aliases
from tests.testkit.sample import REQUEST, request

XML = REQUEST.read_bytes()
LEG = Message.load(FIXTURES / "scenarios/annual/each-leg-is-relayed-on-its-own-calendar/outflow-to-0094.xml")
OUR_PR = "PlannedTransportIdentifiers[4]/Core"


@pytest.mark.parametrize(
    "other",
    [
        XML.replace(b"t:", b"taf:").replace(b"xmlns:t", b"xmlns:taf"),
        re.sub(rb">\s+<", b"><", XML),
        XML.replace(b">450<", b"> 0450 <"),
        XML.replace(b">450<", b">4<!-- metres -->50<"),
        request().edited({"MessageIdentifier": "other", "MessageDateTime": "2030-01-01T00:00:00Z"}),
    ],
    ids=["prefix", "layout", "padded number", "comment", "identifier and time"],
)
def test_form_does_not_count(other):
    assert differences(REQUEST, other) == []


def test_namespace_counts():
    (found,) = differences(REQUEST, XML.replace(b"TAFTSI/3.5", b"TAFTSI/3.4"))
    assert (found.expected[-3:], found.actual[-3:]) == ("3.5", "3.4")


def test_attribute_without_its_namespace_differs():
    found = differences(REQUEST, XML.replace(b"t:TimingQualifierCode", b"TimingQualifierCode", 1))
    assert [each.xpath.rpartition("@")[2] for each in found] == [
        "TimingQualifierCode",
        "TimingQualifierCode (in no namespace)",
    ]


def test_value_is_shown_at_its_xpath():
    (found,) = differences(REQUEST, request().edited({"PathInformation/PlannedJourneyLocation[1]/ResponsibleIM": "80"}))
    assert str(found) == (
        "at /PathRequestMessage/PathInformation/PlannedJourneyLocation[1]/ResponsibleIM\n"
        "  expected  0080\n"
        "  actual    80"
    )


def test_missing_location_is_one_difference():
    (found,) = differences(REQUEST, request().edited({"PathInformation/PlannedJourneyLocation[3]": ""}))
    assert found.xpath.endswith("PlannedJourneyLocation[3]")
    assert "Saarbrücken" in found.expected
    assert found.actual == "(nothing)"


def test_long_value_is_shown_where_it_differs():
    bitmap = request().values("BitmapDays")[0]
    wrong = request().edited({"PathInformation/PlannedCalendar/BitmapDays": bitmap[:150] + "7" + bitmap[151:]})
    (found,) = differences(REQUEST, wrong)
    assert "from character 151" in str(found)
    assert "7" in str(found).splitlines()[2]


def test_only_the_senders_own_pr_is_generated():
    assert differences(LEG, LEG.edited({OUR_PR: "ANOTHERCORE1"})) == []
    assert differences(LEG, LEG.edited({"PlannedTransportIdentifiers[1]/Core": "ANOTHERCORE1"}))
    assert differences(REQUEST, request().edited({"PlannedTransportIdentifiers[3]/Core": "ANOTHERCORE1"}))


def test_generated_identifier_must_stay_the_same_and_is_used_in_what_is_sent():
    aliases = Comparison(LEG.root, LEG.edited({OUR_PR: "ANOTHERCORE1"}).root, {}).aliases
    assert Comparison(LEG.root, LEG.edited({OUR_PR: "YETANOTHER01"}).root, aliases).differences
    assert with_aliases(LEG, aliases).values(OUR_PR) == ["ANOTHERCORE1"]

"""A refusal names every fault, each with its line, its path and what is expected."""

import pytest

from gateway.domain.errors import GatewayError
from gateway.taf.schema import MAX_CHILDREN, MAX_LOCATIONS
from tests.taf import official
from tests.taf.sample import REQUEST, TEXT, changed, problems, reading

LEAD_RU, STATUS = "<t:LeadRU>2180</t:LeadRU>", "<t:MessageStatus>1</t:MessageStatus>"
MANY_ATTRIBUTES = "".join(f' a{n}=""' for n in range(5000))
MODE = "<t:TractionMode>11</t:TractionMode>"


@pytest.mark.parametrize(
    ("change", "code", "path", "text"),
    [
        (("TAFTSI/3.5", "TAFTSI/5.3"), 7001, "Message", "version '5.3' is not supported"),
        (
            ("http://www.era.europa.eu/schemes/TAFTSI/3.5", "urn:x"),
            7001,
            "Message",
            "'urn:x' is not that of TAF",
        ),
        (("t:PathRequestMessage", "PathRequestMessage"), 7001, "Message", "has no namespace"),
        (("t:PathRequestMessage", "t:Sender"), 7001, "/Sender", "Sender is not a supported message"),
        ((">2006<", ">2003<"), 7002, "/MessageType", "is '2003', but must be 2006"),
        ((">3768<", ">80<"), 7001, "/Recipient", "is '80', but must be a company code"),
        ((">450<", ">450,5<"), 7001, "/TrainLength", "is '450,5', but must be whole metres"),
        ((STATUS, ""), 7001, "Message", "lacks MessageStatus"),
        ((LEAD_RU, LEAD_RU * 2), 7001, "/LeadRU[2]", "only once"),
        ((LEAD_RU, "", STATUS, LEAD_RU + STATUS), 7001, "/MessageStatus", "must come before LeadRU"),
        (("t:TypeOfRequest", "t:TypeofRequest"), 7001, "/TypeofRequest", "Is TypeOfRequest meant?"),
        (("t:LeadRU", "LeadRU"), 7001, "/LeadRU", "not in the message's namespace"),
        ((LEAD_RU, LEAD_RU + "oops"), 7001, "Message", "holds the text 'oops'"),
        (("<t:LeadRU>", '<t:LeadRU id="1">'), 7001, "/LeadRU", "has an attribute id"),
        (("<t:LeadRU", "<t:LeadRU" + MANY_ATTRIBUTES), 7001, "/LeadRU", "has 5000 attributes"),
        ((MODE, "<t:PlannedTrainTechnicalData/>"), 7001, "Data", "not allowed in TractionDetails"),
        ((MODE, "<Mode/>"), 7001, "/Mode", "not in the message's namespace"),
        (("ProcessType>0<", "ProcessType>3<"), 7001, "/ProcessType", "ProcessType 3 is not supported"),
        (("Information>4<", "Information>16<"), 7001, "/TypeOfInformation", "These have: 4, 5, 6, 11, 12, 19, 29, 54"),
        (("2027-03-01", "0001-01-01"), 7002, "/MessageDateTime", "must lie in the years"),
    ],
)
def test_a_fault_is_told_once_and_plainly(change, code, path, text):
    (problem,) = problems(changed(*change))
    assert problem.code == code
    assert problem.xpath.endswith(path)
    assert text in problem.text


def test_faults_of_form_and_of_content_are_told_together_in_the_order_of_their_lines():
    xml = changed(">2006<", ">2001<", "t:LeadRU", "t:Leader", ">1080<", ">heavy<", "2028-06-30", "2028-06-29")
    found = problems(xml)
    lines = xml.splitlines()
    assert [problem.code for problem in found] == [7002, 7001, 7002, 7001, 7002]
    assert all(f"<t:{problem.xpath.rpartition('/')[2]}>" in lines[problem.line - 1] for problem in found)
    assert found[3].xpath == (
        "/PathRequestMessage/PathInformation/PlannedJourneyLocation[1]"
        "/PlannedTrainData/PlannedTrainTechnicalData/TrainWeight"
    )


def test_a_country_without_a_known_time_zone_is_refused():
    found = problems(changed(">PT<", ">ZZ<"))
    assert {(problem.code, problem.xpath.rpartition("/")[2]) for problem in found} == {(7003, "CountryCodeISO")}


def with_locations(count, code="1"):
    stop = (
        "<t:PlannedJourneyLocation><t:CountryCodeISO>DE</t:CountryCodeISO>"
        f"<t:LocationPrimaryCode>{code}</t:LocationPrimaryCode>"
        "<t:JourneyLocationTypeCode>02</t:JourneyLocationTypeCode></t:PlannedJourneyLocation>"
    )
    return changed("<t:PathInformation>", "<t:PathInformation>" + stop * (count - len(REQUEST.path.locations)))


def test_a_path_has_a_limited_number_of_locations():
    assert len(reading(with_locations(MAX_LOCATIONS)).act.path.locations) == MAX_LOCATIONS
    for count in (MAX_LOCATIONS + 1, MAX_CHILDREN + 1):
        (problem,) = problems(with_locations(count))
        assert (problem.code, problem.xpath) == (7001, "/PathRequestMessage/PathInformation")
        assert str(MAX_LOCATIONS) in problem.text


def test_a_large_message_with_many_faults_gets_the_first_of_them():
    found = problems(with_locations(MAX_LOCATIONS, code="x"))
    assert found[1].xpath.endswith("/PlannedJourneyLocation[2]/LocationPrimaryCode")
    assert "'x' is not a valid value" in found[1].text
    assert (len(found), found[-1].text) == (201, "There are more than 200 errors. Mend these first.")


@official.needed
def test_the_official_schemas_check_what_the_profile_only_carries():
    xml = changed("TractionMode>11<", "TractionMode>98<")
    assert "98" in reading(xml).act.path.origin.train.carried
    (problem,) = problems(xml, official=official.FOLDER)
    assert problem.xpath.endswith("/TractionDetails/TractionMode")
    assert "98" in xml.splitlines()[problem.line - 1]
    assert problem.text.startswith("The official schema taf_cat_complete_sector.xsd refuses this.")


@official.needed
def test_the_official_schemas_leave_our_leniency_alone():
    act, warnings = reading(changed(" t:Timing", " Timing"), official=official.FOLDER)
    assert (act, len(warnings)) == (REQUEST, 1)


@official.needed
def test_eras_schema_alone_refuses_an_element_of_the_sector():
    assert problems(TEXT, official=official.FOLDER / "era-3.5.2")[0].xpath.endswith("[2]/RFCPaP")


def test_a_folder_without_official_schemas_is_an_error_of_the_user(tmp_path):
    with pytest.raises(GatewayError, match="holds no TAF TSI schema"):
        reading(official=tmp_path)

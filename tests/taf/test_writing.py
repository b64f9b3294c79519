"""The writer takes whatever the domain gives."""

from datetime import UTC, datetime

import pytest
from msgspec.structs import replace

from gateway import safe_xml, taf
from gateway.domain.acts import Identifier, Reference, Step
from gateway.domain.days import NO_DAYS
from gateway.domain.errors import Code, Problem
from gateway.domain.path import Location, Parameter, Path, Train
from tests.taf import official
from tests.taf.sample import REQUEST, act_of, changed, reading, with_stop, written

LONG = " ".join(f"word{n}" for n in range(150))
BARE = Path((Location("DE00001", train=Train(900, 500, 90)), Location("DE00002")), REQUEST.path.days)
BROKEN = Reference("PathRequest", "x" * 300 + "\0", datetime(2027, 1, 1, tzinfo=UTC), "v" * 30)
ODD = {
    "a path with nothing but places": replace(REQUEST, path=BARE, route=None, contact=None, ids=()),
    "a train known by its flags": with_stop(0, train=Train(1, 1, 1, exceptional=True, dangerous_goods=True)),
    "markup in a name": with_stop(0, name='<a b="&">]]>\x0b' * 30),
    "an empty parameter": with_stop(0, parameters=(Parameter("name", ""),)),
    "no day": act_of(Step.CANNOT_BUILD, path=BARE.on(NO_DAYS)),
    "no path to build": act_of(Step.CANNOT_BUILD, path=None, texts=(LONG,)),
    "a cancellation of a path": act_of(Step.CANCELLATION, sections=(), path=REQUEST.path),
    "a confirmation of sections": replace(act_of(Step.CANCELLATION), step=Step.CANCELLATION_CONFIRMED),
    "an error about nothing": act_of(Step.ERROR, answers=None, problems=(), contact=None),
    "an error about a broken message": act_of(Step.ERROR, answers=BROKEN, ids=(Identifier("?", "", "<", "", 0),)),
    "an error about no message": act_of(Step.ERROR, answers=taf.peek(safe_xml.parse("<a/>")).reference),
    "a receipt for a broken message": act_of(Step.RECEIPT, answers=BROKEN, texts=(LONG,)),
}


def again(act):
    return reading(written(act)).act


@official.needed
@pytest.mark.parametrize("case", ODD)
def test_an_odd_act_is_still_a_valid_message(case):
    for dialect in official.FILES:
        official.assert_valid(taf.write(ODD[case], dialect, pcs_link=False).xml, dialect)


def test_every_field_of_a_location_is_written():
    act = with_stop(1, dwell_seconds=150, harmonised=False, types=("04", "07"), name='A & "B" <C>', pap="P1")
    assert again(act) == act


def test_the_trains_fields_win_over_its_source():
    train = replace(REQUEST.path.origin.train, weight=900, length=400, speed=80, type=None)
    assert again(with_stop(0, train=train)).path.origin.train == train
    assert "1203" not in written(with_stop(0, train=replace(train, dangerous_goods=False)))


def test_a_train_without_a_source_is_read_back_without_one():
    assert again(replace(REQUEST, path=BARE)).path.origin.train == BARE.origin.train


def test_a_booked_time_is_passed_on_only_while_the_time_holds():
    booked = "<t:BookedLocationDateTime>2028-01-03T15:30:00</t:BookedLocationDateTime>"
    act = replace(reading(changed("0</t:Offset>", "0</t:Offset>" + booked)).act, route=None)
    assert "BookedLocationDateTime" in written(replace(act, path=act.path.with_offset(1)))
    assert "BookedLocationDateTime" not in written(replace(act, path=act.path.shifted(60)))


def test_a_national_pap_number_travels_with_the_pap_and_no_further():
    act = reading(changed("</t:RFCPaP>", "</t:RFCPaP><t:PreArrangedPath>DB77</t:PreArrangedPath>")).act
    assert "<RFCPaP>RFC04PAP0101</RFCPaP><PreArrangedPath>DB77<" in written(act)
    assert "DB77" not in written(with_stop(1, pap="", carried=act.path.locations[1].carried))


def test_a_long_text_is_split_and_nothing_of_it_is_lost():
    texts = again(replace(REQUEST, texts=(LONG + "\r\n",))).texts
    assert (len(texts), "".join(texts)) == (5, LONG + "\r\n")


def test_a_long_error_is_read_back_as_one():
    problems = (Problem(Code.BORDER_TIME, LONG, warning=True), Problem(6088, "Known."))
    xml = written(act_of(Step.ERROR, problems=problems))
    assert xml.count("<Error>") == 6
    assert reading(xml).act.problems == problems


def test_an_errors_path_is_made_absolute_with_the_answered_root():
    act = act_of(Step.ERROR, problems=(Problem(7003, "Unknown.", "Identifiers"),))
    assert again(act).problems[0].xpath == "/PathRequestMessage/Identifiers"
    assert again(replace(act, answers=None)).problems[0].xpath == "/*/Identifiers"


def test_an_error_message_has_a_limited_length():
    problems = again(act_of(Step.ERROR, problems=(Problem(7001, "Wrong."),) * 150)).problems
    assert (len(problems), problems[-1].text) == (100, "There are 51 more.")


def test_parameters_of_a_cancellation_go_into_its_sections():
    parameters = (Parameter("customerNumber", "7"),)
    assert again(act_of(Step.CANCELLATION, parameters=parameters)).sections[0].parameters == parameters


def test_what_a_message_has_no_place_for_is_reported():
    act = act_of(Step.ACCEPTANCE, texts=("Thank you",), parameters=(Parameter("customerNumber", "7"),))
    text, parameter = taf.write(act, taf.Dialect.SECTOR_3_5, pcs_link=False).losses
    assert "'Thank you'" in text
    assert "customerNumber" in parameter

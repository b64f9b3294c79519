"""Steps to and from message, MessageStatus and TypeOfInformation."""

import re

import pytest
from msgspec.structs import replace

from gateway import taf
from gateway.domain.acts import Step
from tests.taf import official
from tests.taf.sample import REQUEST, act_of, problems, reading, written


def codes(xml):
    name = re.search(r"<(\w+)Message ", xml)[1]
    return " ".join([name, *re.findall(r"<(?:MessageStatus|TypeOfInformation)>(\d+)", xml)])


def recoded(step, **values):
    """None removes the element."""
    xml = written(act_of(step))
    for name, value in values.items():
        xml, count = re.subn(f"<{name}>\\d+</{name}>", f"<{name}>{value}</{name}>" if value else "", xml)
        assert count == 1
    return xml


@pytest.mark.parametrize(
    ("step", "flag", "to_im", "to_pcs"),
    [
        (Step.REQUEST, "", "PathRequest 1 4", ""),
        (Step.REQUEST, "replaces", "PathRequest 2 4", "PathRequest 1 4"),
        (Step.REQUEST, "pre_accepted", "PathRequest 1 19", ""),
        (Step.WITHDRAWAL, "", "PathRequest 3 29", "PathRequest 1 29"),
        (Step.PRE_BOOKED_LEG, "", "PathRequest 1 6", ""),
        (Step.PRE_BOOKING_RESULT, "", "PathDetails 1 6", ""),
        (Step.ALTERNATIVE, "", "PathDetails 1 10", ""),
        (Step.ALTERNATIVE_ACCEPTANCE, "", "PathConfirmed 1 18", ""),
        (Step.ALTERNATIVE_REJECTION, "", "PathDetailsRefused 1 26", ""),
        (Step.DRAFT_OFFER, "partial", "PathDetails 1 9", ""),
        (Step.FINAL_OFFER, "replaces", "PathDetails 2 16", "PathDetails 1 16"),
        (Step.FINAL_OFFER, "modifies", "PathDetails 1 16", ""),
        (Step.CANNOT_BUILD, "", "PathDetails 1 21", ""),
        (Step.OBSERVATION, "", "PathDetailsRefused 1 27", ""),
        (Step.ACCEPTANCE, "", "PathConfirmed 1 17", ""),
        (Step.REJECTION, "", "PathDetailsRefused 1 25", ""),
        (Step.BOOKED, "", "PathDetails 1 22", ""),
        (Step.MODIFICATION, "", "PathRequest 1 4", ""),
        (Step.NOT_AVAILABLE, "", "PathNotAvailable 1 23", ""),
        (Step.NOT_AVAILABLE, "no_alternative", "PathNotAvailable 1 21", ""),
        (Step.ALTERATION_OFFER, "", "PathDetails 1 24", ""),
        (Step.CANCELLATION, "", "PathCanceled 1 32", ""),
        (Step.CANCELLATION, "partial", "PathCanceled 1 33", ""),
        (Step.CANCELLATION_CONFIRMED, "", "PathDetails 3 22", "PathDetails 1 32"),
        (Step.CANCELLATION_CONFIRMED, "partial", "PathDetails 3 22", "PathDetails 1 33"),
        (Step.UPDATE, "", "PathCoordination 1 8", ""),
        (Step.OFFER_WITHDRAWN, "", "PathDetails 3 29", "PathDetails 1 29"),
        (Step.OBSERVATION, "of_alternative", "PathDetailsRefused 1 28", ""),
        (Step.ELABORATION, "", "PathCoordination 1 7", ""),
        (Step.YELLOW_LIGHT, "", "PathCoordination 1 13", ""),
        (Step.GREEN_LIGHT, "drafting", "PathCoordination 1 42", ""),
        (Step.GREEN_LIGHT, "", "PathCoordination 1 14", ""),
        (Step.RED_LIGHT, "drafting", "PathCoordination 1 43", ""),
        (Step.RED_LIGHT, "", "PathCoordination 1 15", ""),
        (Step.CHANGE_REFUSED, "", "PathCoordination 1 21", ""),
        (Step.CLOSURE, "", "PathCoordination 1 31", ""),
        (Step.RECEIPT, "", "ReceiptConfirmation", ""),
        (Step.ERROR, "", "Error 1", ""),
    ],
)
def test_a_step_has_its_codes_on_each_link(step, flag, to_im, to_pcs):
    act = act_of(step, **{flag: True} if flag else {})
    messages = [written(act, pcs_link=False), written(act, pcs_link=True)]
    assert list(map(codes, messages)) == [to_im, to_pcs or to_im]
    assert taf.message_name(act) == to_im.split()[0] + "Message"
    assert not flag or any(getattr(reading(xml).act, flag) for xml in messages)


@pytest.mark.parametrize("pcs_link", [True, False])
@pytest.mark.parametrize("step", Step)
def test_every_step_is_read_as_it_was_written(step, pcs_link):
    act = act_of(step)
    again = reading(written(act, pcs_link=pcs_link), pcs_link).act
    assert replace(again, reference=act.reference) == act


@pytest.mark.parametrize("dialect", taf.Dialect)
def test_every_step_is_written_in_every_dialect(dialect):
    for step in Step:
        coordinates = taf.message_name(act_of(step)) == "PathCoordinationMessage"
        xml = written(act_of(step, path=REQUEST.path) if coordinates else act_of(step), dialect)
        # ERA's schemas have no PathCoordinationMessage, so a light is mere information there.
        read_as = Step.UPDATE if coordinates and dialect.startswith("era") else step
        assert (reading(xml).act.step, f'xmlns="{dialect.namespace}"' in xml) == (read_as, True)


@official.needed
@pytest.mark.parametrize("dialect", official.FILES)
def test_every_step_is_valid_against_the_official_schema(dialect):
    for step in Step:
        for pcs_link in (True, False):
            act = act_of(step, texts=("A text",))
            official.assert_valid(taf.write(act, dialect, pcs_link=pcs_link).xml, dialect)


@pytest.mark.parametrize(
    ("base", "values", "step"),
    [
        (Step.REQUEST, {"MessageStatus": 3}, Step.WITHDRAWAL),
        (Step.REQUEST, {"TypeOfInformation": 1}, Step.UPDATE),
        (Step.MODIFICATION, {"ProcessType": 5}, Step.MODIFICATION),
        (Step.BOOKED, {"MessageStatus": 3}, Step.CANCELLATION_CONFIRMED),
        (Step.BOOKED, {"TypeOfInformation": 45}, Step.CANNOT_BUILD),
        (Step.BOOKED, {"TypeOfInformation": 13}, Step.UPDATE),
        (Step.UPDATE, {"TypeOfInformation": 11}, Step.OBSERVATION),
        (Step.UPDATE, {"TypeOfInformation": 12}, Step.OBSERVATION),
        (Step.UPDATE, {"TypeOfInformation": 16}, Step.FINAL_PUBLISHED),
        (Step.UPDATE, {"TypeOfInformation": 3}, Step.RED_LIGHT),
        (Step.UPDATE, {"TypeOfInformation": 4}, Step.UPDATE),
        (Step.REJECTION, {"TypeOfInformation": 28}, Step.OBSERVATION),
        (Step.REJECTION, {"TypeOfInformation": None}, Step.REJECTION),
        (Step.ACCEPTANCE, {"TypeOfInformation": None}, Step.ACCEPTANCE),
        (Step.CANCELLATION, {"TypeOfInformation": 8}, Step.CANCELLATION),
    ],
)
def test_other_codes_are_read_too(base, values, step):
    assert reading(recoded(base, **values)).act.step is step


@pytest.mark.parametrize(
    ("base", "values"),
    [
        (Step.FINAL_OFFER, {"MessageStatus": 3}),
        (Step.ACCEPTANCE, {"TypeOfInformation": 25}),
        (Step.ACCEPTANCE, {"MessageStatus": 3}),
        (Step.CANCELLATION, {"MessageStatus": 3}),
    ],
)
def test_codes_that_do_not_go_together_are_refused(base, values):
    (problem,) = problems(recoded(base, **values))
    assert problem.code == 7001


def test_a_cancellation_is_in_full_only_if_it_says_so():
    assert reading(recoded(Step.CANCELLATION, TypeOfInformation=None)).act.partial


def test_an_observation_reaches_the_im_in_a_code_that_it_knows():
    from_refusal = reading(recoded(Step.OBSERVATION, TypeOfInformation=28)).act
    from_coordination = reading(recoded(Step.UPDATE, TypeOfInformation=12)).act
    assert codes(written(from_refusal)) == "PathDetailsRefused 1 28"
    assert codes(written(from_coordination)) == "PathDetailsRefused 1 27"
    assert codes(written(replace(from_refusal, step=Step.REJECTION))) == "PathDetailsRefused 1 25"

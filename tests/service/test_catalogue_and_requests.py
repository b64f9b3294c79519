"""What another catalogue may do to waiting requests, and to the indicators."""

import pytest

from gateway.domain.errors import Refusal
from tests.service.rig import CORRIDOR, at, dossier_id, request, send

SAMPLE = (CORRIDOR / "catalogue.csv").read_text(encoding="utf-8")


def load(gateway, text):
    return gateway.catalogue.load(gateway.settings.catalogue_in(text.encode(), "new.csv"), "desk", accept_warnings=True)


def without(words):
    return "".join(line for line in SAMPLE.splitlines(keepends=True) if words not in line)


@pytest.fixture
def waiting(gateway):
    load(gateway, SAMPLE)
    send(gateway, request(1))
    return gateway


@pytest.mark.parametrize(
    "text",
    [
        without("RFC04PAP0101"),
        without("ES11200,ES10500"),
        SAMPLE.replace("annual", "reserve"),
        SAMPLE.replace("annual,1", "annual,0"),
        SAMPLE.replace(",500,", ",300,"),
        SAMPLE.replace("2028-12-09", "2027-12-31"),
    ],
    ids=["PaP", "section", "product", "capacity", "limit", "days"],
)
def test_a_catalogue_without_a_requested_pap_is_refused_with_the_dossiers(waiting, text):
    with pytest.raises(Refusal, match=dossier_id(1)):
        load(waiting, text)


def test_what_nobody_has_requested_can_go(waiting):
    assert load(waiting, without("RFC04PAP0103")).differences


def test_the_offered_capacity_is_that_of_its_date_whatever_is_loaded_later(waiting):
    def offered():
        return [(round(each.value, 1), each.final) for each in waiting.reports.indicators(2028)[:2]]

    reserve = SAMPLE.splitlines(keepends=True)[1].replace("annual", "reserve")
    load(waiting, without("RFC04PAP0103") + reserve)
    waiting.move_clock(at("2027-10-11T00:00+02:00"))
    published = [(round(1779.4 * 364 + 548.5 * 362, 1), True), (round(134.2 * 364, 1), True)]
    assert offered() == published
    load(waiting, SAMPLE)
    assert offered() == published

"""A dossier of several routes, its open changes and its troubles."""

import pytest

from gateway.domain.model.dossier import Attention
from gateway.testkit import Behaviour, Bench, Variation
from tests.domain.cases import CASES
from tests.web.console.client import OPERATORS, Client, words

PAGE = "/dossiers/CR-3178-******300417-00-2028"


@pytest.fixture
def bench():
    with Bench(changes={"operators": OPERATORS, "partners.3178.interface": "rne-pcs"}) as bench:
        for file in sorted((CASES / "sub-paths").glob("*.xml")):
            bench.send(file)
        yield bench


def rows(page, id):
    return [words(row) for row in page.xpath(f"//*[@id='{id}']//tbody/tr")]


def test_every_route_is_shown_and_only_the_one_at_fault_is_marked(bench):
    bench.simulate()
    bench.simulate("0087", Behaviour(late=-60, leg="FR27138"))
    bench.clock("alternatives")
    with Client(bench, "desk") as client:
        page = client.read(PAGE)
        assert "Le Havre" in client.get(f"{PAGE}/diagram.svg?day=2028-01-09").text
        assert "Le Havre" not in client.get(f"{PAGE}/diagram.svg?day=2028-01-10").text
        assert "******300417" in words(client.read("/dossiers?q=havre"))
    assert bench.dossier("300417")["days"]["count"] == 77
    assert "77 days" in words(page.find_class("facts")[0])
    assert "path elaboration" in words(page.find_class("facts")[0]).lower()
    assert [("Le Havre" in row, "PR-" in row) for row in rows(page, "routes")].count((True, True)) == 2
    assert len(rows(page, "routes")) == 2 + 5
    assert ["Route 2" in row for row in rows(page, "legs") if "To be mended" in row] == [True]


def test_an_open_change_says_who_is_awaited_until_when(bench):
    bench.simulate()
    bench.clock("final_offer")
    bench.simulate("0087", Behaviour(answer="receipts"))
    bench.send("modification", Variation(start="FR27138", end="FR41301", days="2028-01-16", late=20))
    [change] = bench.dossier()["changes"]
    with Client(bench, "desk") as client:
        [row] = rows(client.read(PAGE), "changes")
    assert all(part in row for part in ("Modification 1", "route 2", "15 Jan 2028", "SNCF Réseau", "until"))
    assert change["days"][0]["until"]


def test_every_trouble_is_shown_with_its_remedy_and_every_kind_can_be_filtered(bench):
    bench.send("red_light", Variation(text="No locomotive."))
    bench.send(CASES / "sub-paths" / "3.xml", elements={"RFCPaP": "RFC04PAP9999", "MessageIdentifier": "other"})
    with Client(bench, "desk") as client:
        banners = [words(each) for each in client.read(PAGE).find_class("banner")]
        assert client.read("/").xpath("//*[@id='red_light']//li")
        options = client.read("/dossiers?attention=red_light").xpath("//select[@name='attention']/option/@value")
    assert [("No locomotive." in each, "RFC04PAP9999" in each, "Add a note" in each) for each in banners] == [
        (True, False, True),
        (False, True, True),
    ]
    assert set(Attention) < set(options)


def test_a_refusal_without_a_dossier_shows_until_the_request_is_taken(bench):
    bench.send(CASES / "two-crs.xml", elements={"RFCPaP": "RFC04PAP9999", "MessageIdentifier": "other"})
    with Client(bench, "desk") as client:
        assert "RFC04PAP9999" in words(client.read("/").get_element_by_id("refused"))
        bench.send(CASES / "two-crs.xml")
        assert not client.read("/").xpath("//*[@id='refused']")

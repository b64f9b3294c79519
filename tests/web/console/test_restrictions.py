"""Restrictions and punctuality in the console and the API, on the demonstration's year."""

import csv
import io

import pytest
from openpyxl import load_workbook

from gateway.testkit.demo.year import believable_year
from tests.web.console.client import KOELN, OPERATORS, Client, text_of, words
from tests.works import CLOSURE, RENEWAL

TABLE = b"id,im,from,to,first_day,last_day,closure\nA1,87,Valenton,FR58100,2028-03-07,2028-03-07,yes\n"
FORM = {"im": "0087", "id": "B2", "from": "Valenton", "closure": "yes", "first_day": "2028-03-07"}


@pytest.fixture(scope="module")
def demonstration():
    with believable_year(changes={"operators": OPERATORS}, operations=True) as bench, Client(bench, "desk") as client:
        yield bench, client


def test_the_corridor_is_shown_by_place_and_week(demonstration):
    page = demonstration[1].read("/restrictions")
    rows = {words(row[0]): row for row in page.xpath("//table[@class='by-week']/tbody/tr")}
    # 6 March is 85 days after the timetable change, and the closure touches five dates.
    assert rows["Valenton – Bordeaux-Saint-Jean"].xpath(".//path[@class='closed']/@d") == ["M85 0h5v10h-5z"]
    assert list(rows).index("Forbach – Valenton") < list(rows).index("Irún – Miranda de Ebro")
    assert "1 restriction cannot be placed" in words(page)
    assert "Start the first 13 days earlier. Saves 4 days" in words(page)


def test_a_dossier_draws_the_works_and_marks_their_days(demonstration):
    client = demonstration[1]
    page = client.read(f"/dossiers/{KOELN}?day=2028-03-06")
    assert [day for day in page.xpath("//a[contains(@class, 'works')]/@data-day") if "2028-03-0" in day] == [
        "2028-03-06",
        "2028-03-08",
    ]
    assert len(page.xpath("//svg[contains(@class, 'wide')]//g[@class='works']/rect")) == 1
    assert 'class="works"' not in client.get(f"/dossiers/{KOELN}/diagram.svg?day=2028-03-13").text


def test_the_overview_has_its_disclaimer_and_names_no_dossier(demonstration):
    client = demonstration[1]
    text = client.get("/restrictions?year=2028&publication=X-17&format=csv").content.decode("utf-8-sig")
    ids = [row[0] for row in csv.reader(io.StringIO(text)) if row and row[0].startswith("TC")]
    assert (RENEWAL in ids, len(ids), "no claim can be based on it" in text, "CR-" in text) == (True, 6, True, False)
    book = load_workbook(io.BytesIO(client.get("/restrictions?year=2028&format=xlsx").content))
    hit = {row[0][8:20].strip("-"): row[-1] for row in book.active.iter_rows(min_row=2, values_only=True)}
    assert (KOELN in hit["RENEWAL17"], hit["YARD3"]) == (True, "unknown")


def test_the_month_of_running_is_counted_and_marked_as_made_up(demonstration):
    bench, client = demonstration
    found = bench.api("years/2027/punctuality")
    assert (found["origin"]["runs"], found["destination"]["runs"], found["unmatched"]) == (27, 27, 1)
    assert [each["name"].split()[0] for each in found["borders"]] == ["Forbach", "Hendaye", "Fuentes"]
    page = words(client.read("/restrictions/punctuality"))
    assert "the running is made up" in page and "MADEUP9" in page and "360 to 480" in page
    assert "border stop" in client.get("/restrictions/punctuality?format=csv").text


def test_the_api_lists_the_reference_days(bench):
    bench.send(CLOSURE)
    (found,) = bench.api("restrictions")["restrictions"]
    assert (found["id"], found["class"], found["placed"]) == (RENEWAL, "medium", True)
    assert found["publications"] == ["X-17", "X-12", "X-5"]
    assert found["dossiers"] == [{"id": KOELN, "dates": ["2028-03-06", "2028-03-08"]}]
    assert [each["dates"] for each in found["sections"]] == [[f"2028-03-0{n}" for n in (6, 7, 8, 9)]]


def test_the_desk_enters_imports_and_cancels(bench):
    with Client(bench, "desk") as desk, Client(bench, "auditor") as auditor:
        assert auditor.submit("/restrictions/new", last_day="2028-03-08", **FORM).status_code == 403
        refused = desk.submit("/restrictions/new", last_day="2028-03-01", **FORM)
        assert "Nothing was done. last_day 2028-03-01 is before first_day" in text_of(refused)
        foreign = TABLE + b"A2,87,Irun,,2028-03-07,2028-03-07,no\n"
        refused = desk.submit("/restrictions/import", files={"file": ("t.csv", foreign)})
        assert "t.csv:3: Irún is not on the network of SNCF Réseau" in text_of(refused)
        assert bench.api("restrictions") == {"restrictions": []}

        entered = desk.submit("/restrictions/new", last_day="2028-03-08", description="<b>x</b>", **FORM)
        assert "Closure at Valenton" in text_of(entered) and "<b>x</b>" in text_of(entered)
        for outcome in ("1 new", "1 unchanged"):
            assert outcome in text_of(desk.submit("/restrictions/import", files={"file": ("t.csv", TABLE)}))
        assert "Cancelled" in text_of(desk.submit("/restrictions/B2/cancel", confirmed="on"))
        assert [each["dossiers"][0]["dates"] for each in bench.api("restrictions")["restrictions"]] == [["2028-03-06"]]
        assert "0 booked trains" in text_of(
            desk.submit("/restrictions/disturbance", start="Forbach", description="Ice")
        )

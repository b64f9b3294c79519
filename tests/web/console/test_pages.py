"""What the pages say."""

import csv
import io

import openpyxl
import pytest

from gateway.queries import messages
from gateway.store.database import Unavailable
from tests.domain import world
from tests.web.console.client import KOELN, REQUEST, Client, text_of, words


def ids_on(page):
    return page.xpath("//tbody//th/span[@class='id']/text()")


def test_every_dossier_of_a_year_has_a_page_with_its_diagram(year, reader):
    every = year.gateway.dossiers.page().dossiers
    assert ids_on(reader.read("/dossiers")) == [each.id for each in every]
    for each in every:
        page = reader.read(f"/dossiers/{each.id}")
        assert page.xpath("//svg[@class='diagram wide']//polyline[@class='requested']/@points")
        assert len(page.xpath("//a[@data-day]")) == each.days
        assert len(page.find_class("finding")) >= each.findings


def test_the_first_page_lists_each_kind_of_trouble_and_the_next_deadline(reader):
    page = reader.read("/")
    assert len(page.xpath("//*[@id='border']//li")) == len(ids_on(reader.read("/dossiers?attention=border"))) > 1
    assert "RHINEPORTO" in words(page.get_element_by_id("overdue"))
    assert "GRAIN27" in words(page.get_element_by_id("dead"))
    assert words(page.find_class("next")[0]) == "X-3 Last day to accept 28 Aug 2027* · in 3 days"
    for link in set(page.xpath("//main//a/@href")):
        reader.read(link)


@pytest.mark.parametrize(
    ("query", "cores"),
    [
        ("q=koln+entroncamento&attention=border&year=2027", ["TURBINES27"]),
        ("q=saar+steel+logistics&attention=border", ["EMPTYCOILS"]),
        ("q=&state=&process=&year=&attention=overdue", ["RHINEPORTO"]),
        ("state=withdrawn&process=annual", ["SECONDTHOUGH"]),
        ("q=%25", []),
    ],
)
def test_the_list_is_searched_and_filtered(reader, query, cores):
    assert [id.split("-")[2] for id in ids_on(reader.read(f"/dossiers?{query}"))] == cores


def test_paging_keeps_the_filter_and_misses_nothing(year, reader):
    seen, more = [], ["/messages?partner=0094&direction=out"]
    while more:
        page = reader.read(more[0])
        seen += page.xpath("//tbody//th/a/@href")
        more = page.xpath("//a[@rel='next']/@href")
    assert len(seen) == len(set(seen)) == year.gateway.messages.count(messages.Filter(partner="0094", direction="out"))


def test_the_history_leads_to_the_original_bytes(year, reader):
    link = reader.read(f"/dossiers/{KOELN}").xpath("//*[@id='history']//li//a/@href")[-1]
    assert "\n  <t:MessageHeader>\n" in reader.read(link).xpath("string(//pre)")
    original = reader.get(f"{link}/original")
    assert original.content == year.gateway.messages.message(int(link.rpartition("/")[2])).body
    assert original.headers["Content-Disposition"].startswith("attachment")


def test_the_leg_that_should_move_is_marked(reader):
    marked = reader.read(f"/dossiers/{KOELN}").xpath("//*[@id='legs']//tr[contains(., 'To be mended')]/th/text()")
    assert marked == ["Vilar Formoso → Entroncamento"]


def test_an_allocated_dossier_shows_each_im_s_tool_and_its_cancelled_day(reader):
    page = reader.read("/dossiers/WEEKENDCARS")
    tools = page.xpath("//*[@id='legs']//td[last()]/text()")
    assert tools == ["pathOS", "pathOS", "PCS or its national tool"]
    assert page.xpath("//a[@class='day reduced']/@data-day") == ["2028-04-15"]


def test_a_request_that_has_come_only_in_part_says_what_it_waits_for(empty):
    empty.send(world.request(path=world.stretch(world.KOELN, world.FORBACH)))
    said = words(Client(empty, "desk").read(f"/dossiers/{KOELN}"))
    assert "Köln Eifeltor → Entroncamento" in said and "The rest of the request, due" in said


def test_occupancy_shows_a_section_s_own_days(bench):
    bench.clock("alternatives+1h")
    client = Client(bench, "desk")

    def taken(day):
        rows = client.read(f"/pre-booking/occupancy?q=0101+irun&day={day}").xpath("//tr[th[@scope='row']]")
        return [words(row[-1]) for row in rows]

    # The Monday train leaves Irún on Tuesday, the 24th day of the timetable year.
    assert (taken("2028-01-03"), taken("2028-01-04")) == (["0 of 1"], ["1 of 1"])
    [bars] = client.read("/pre-booking/occupancy?q=0101+irun").xpath("//td//path[@class='full']/@d")
    assert bars.startswith("M23 1v-1H24V1z") and bars.count("M") == 78


def test_an_applicant_s_view_of_the_register_names_nobody_else_on_the_page_or_in_the_files(reader):
    page = reader.read("/register?applicant=9904")
    assert "TAGUSPAPER1" in words(page) and "KOELN" not in words(page)
    as_csv, as_xlsx = (reader.get(link).content for link in page.xpath("//a[contains(., 'Download')]/@href"))
    rows = list(csv.DictReader(io.StringIO(as_csv.decode("utf-8-sig"))))
    assert {row["applicant"] for row in rows} == {"9904", "another applicant"}
    assert openpyxl.load_workbook(io.BytesIO(as_xlsx)).active.max_row == len(rows) + 1


def test_the_indicators_are_shown_and_can_be_downloaded(year, reader):
    shown = reader.read("/register/indicators").xpath("//td[@class='figure']/b/text()")
    assert sorted(shown) == sorted(f"{each.value:,.0f}" for each in year.gateway.reports.indicators(2028))
    assert "Number of conflicts" in reader.get("/register/indicators?format=csv").text


def test_the_reference_lists_every_operation_of_the_api_and_no_page(reader):
    description = reader.get("/reference/openapi.json").json()
    page = reader.read("/reference")
    assert set(page.xpath("//summary/span[@class='id']/text()")) == set(description["paths"])
    assert "/api/dossiers" in description["paths"] and "/dossiers" not in description["paths"]
    assert {link[1:] for link in page.xpath("//main//a/@href[starts-with(., '#')]")} <= set(page.xpath("//@id"))


def test_every_page_of_an_empty_gateway_says_what_to_do_next(empty):
    client = Client(empty, "desk")
    for path in ("/", "/dossiers", "/pre-booking", "/messages", "/messages/log", "/register"):
        [state] = client.read(path).find_class("empty")
        assert words(state.find("p")), path
    for path in ("/pre-booking/occupancy", "/messages/partners", "/register/indicators"):
        assert client.read(path).xpath("//tbody/tr"), path


def test_outside_a_sandbox_there_is_no_clock_to_move(empty):
    client = Client(empty, "desk")
    empty.gateway.settings = empty.settings.model_copy(update={"sandbox": None})
    assert "Sandbox" not in words(client.read("/"))
    assert client.get("/clock").status_code == 404


@pytest.mark.parametrize(
    ("path", "status", "said"),
    [
        ("/nowhere", 404, "no page at this address"),
        ("/dossiers/NONE", 404, "There is no dossier NONE"),
        ("/dossiers/%00", 404, "There is no dossier"),
        (f"/dossiers/{KOELN}?day=2028-01-04", 404, "does not run on 2028-01-04"),
        (f"/dossiers/{KOELN}?day=soon", 400, "day: "),
        (f"/dossiers/{KOELN}/actions/fly", 404, "no such action"),
        ("/dossiers?state=happy", 400, "state: "),
        ("/messages?status=happy", 400, "status: "),
        ("/messages/99999999999999999999", 404, "no message number"),
        ("/pre-booking?year=99999", 400, "year: "),
        ("/pre-booking/2031/run", 404, "no request for timetable 2031"),
        ("/register?format=pdf", 400, "format: "),
        ("/static/nothing.css", 404, "no such file"),
    ],
)
def test_a_wrong_address_gets_a_page_that_names_the_cause(reader, path, status, said):
    answer = reader.get(path)
    assert answer.status_code == status and said in text_of(answer)


def test_a_lost_database_gets_a_page_too(bench, monkeypatch):
    def away():
        raise Unavailable("The database cannot be reached.")

    client = Client(bench, "desk")
    with monkeypatch.context() as patch:
        patch.setattr(bench.gateway.store, "read", away)
        answer = client.get("/")
    assert answer.status_code == 503 and "cannot be reached" in text_of(answer)


def test_each_file_s_errors_are_told_with_their_line(reader):
    request = REQUEST.read_bytes()
    files = {"good.xml": request, "cut.xml": request[:900], "<b>.xml": request.replace(b">DE<", b">Germany<", 1)}
    answer = reader.submit("/check", [("files", each) for each in files.items()])
    said = text_of(answer)
    assert answer.status_code == 400 and "good.xml Valid · Request from PCS" in said
    assert "cut.xml Not valid Line " in said and "<b>.xml Not valid Line " in said and "Germany" in said


def test_a_request_without_offers_is_drawn_and_not_called_harmonised(reader):
    said = text_of(reader.submit("/check", [("files", ("request.xml", REQUEST.read_bytes()))]))
    assert "lacks offers" in said and "Requested gap 30 min" in said
    assert "Choose a request" in text_of(reader.submit("/check"))

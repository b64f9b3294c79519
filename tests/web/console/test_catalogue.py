from lxml import html

from tests.service.test_catalogue import RENAMED, SAMPLE
from tests.sheets.samples import sections
from tests.web.console.client import Client, text_of, words

CONFIRM = "/catalogue/load/confirm"


def compared(client, text):
    answer = client.submit("/catalogue/load", files={"file": ("<b>new.csv", text.encode())})
    return answer, html.fromstring(answer.text).xpath("string(//input[@name='compared']/@value)")


def test_a_file_is_compared_and_loaded_only_once_its_warnings_are_accepted(empty):
    client = Client(empty, "desk")
    answer, sealed = compared(client, RENAMED.replace("max_length_m", "Zuglänge"))
    assert "<b>new.csv: 10 rowsSections: 7 added, 3 changed, 7 removed." in text_of(answer)
    assert client.submit(CONFIRM, compared=sealed).status_code == 409
    assert client.submit(CONFIRM, compared=sealed[:-9], accepted="on").status_code == 400
    assert "RFC04PAP0105" not in empty.gateway.corridor.catalogue
    page = text_of(client.submit(CONFIRM, compared=sealed, accepted="on"))
    assert [text for text in ("is loaded", "RFC04PAP0105", "unknown columns ('Zuglänge')") if text not in page] == []
    assert "loaded meanwhile" in text_of(client.submit(CONFIRM, compared=sealed, accepted="on"))


def test_a_bad_row_is_named(year):
    answer, sealed = compared(Client(year, "desk"), SAMPLE.replace("134.2", "far"))
    assert (answer.status_code, sealed) == (400, "")
    assert "new.csv:2: km 'far'" in text_of(answer)


def test_search_and_export(empty):
    client = Client(empty, "auditor")
    days = "first=2028-01-03&last=2028-01-09&weekdays=1&weekdays=3&length=&process="
    page = client.read(f"/catalogue/search?origin=Mannheim+Rbf&destination=Hendaye&{days}")
    assert "20:00 – 15:30+1 Free on 2 of 2" in words(page)
    assert "Destination: Field required" in text_of(client.get(f"/catalogue/search?origin=Mannheim&{days}"))
    links = client.read("/catalogue/export?year=2028&purpose=late").xpath("//td/a/@href")
    assert [(row.im, row.product) for row in sections(client.get(links[-1]).content)] == [("0087", "late")] * 4

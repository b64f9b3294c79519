"""What a planner does, in a real Chromium."""

import re
from xml.sax.saxutils import escape

from playwright.sync_api import expect

from gateway.queries import messages
from gateway.safe_xml import parse
from gateway.testkit import Behaviour, Variation
from tests.web.console.client import KOELN, REQUEST, token_of

MARKUP = "<img src=x onerror=alert(1)>\"'&amp;</text><script>alert(2)</script>"


def test_an_operator_signs_in_with_the_token_and_lands_where_it_was_going(year, visit):
    page = visit(year, "/dossiers?state=booked", operator=None)
    page.get_by_label("Operator's token").fill("not a token")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("no operator's token")
    page.get_by_label("Operator's token").fill(token_of(year))
    page.keyboard.press("Enter")
    expect(page).to_have_url(f"{year.url}/dossiers?state=booked")
    assert page.evaluate("document.cookie") == ""
    page.get_by_role("button", name="Sign out").click()
    page.goto("/")
    expect(page.get_by_role("heading", level=1)).to_have_text("Sign in")


def test_a_flagged_border_is_one_click_from_the_first_page(year, visit):
    page = visit(year)
    line = page.locator("#border li", has_text=KOELN)
    expect(line).to_contain_text("Gap of −10 min, where 15 to 120 are needed (78 days)")
    line.get_by_role("link", name="See the border").click()
    expect(page.locator(".finding")).to_be_in_viewport(ratio=1)
    expect(page.locator(".finding")).to_contain_text("Infraestruturas de Portugal (0094) should leave 25 minutes later")
    expect(page.locator(".close-up")).to_contain_text("Fits 08:45 to 10:30")
    expect(page.locator(".diagram:visible .border-fault")).to_contain_text("Gap of −10 min")
    expect(page.locator(".diagram:visible .border-good")).to_have_count(2)
    with page.expect_download() as download:
        page.get_by_role("link", name="Download SVG").click()
    assert "Gap of −10 min" in "".join(parse(download.value.path().read_bytes()).itertext())


def test_the_calendar_shows_the_one_day_that_fails_and_any_day_can_be_drawn(year, visit):
    page = visit(year, "/dossiers?q=tagus+paper&attention=border")
    page.get_by_role("link", name="Köln Eifeltor → Entroncamento").click()
    failing = page.locator(".year .fails")
    expect(failing).to_have_attribute("data-day", "2028-04-14")
    expect(failing).to_have_attribute("title", re.compile("Vilar Formoso → Entroncamento: Requested, but not offered"))
    expect(page.locator(".year .runs")).to_have_count(25)
    expect(page.locator(".diagram:visible .border-fault")).to_have_count(1)
    page.locator("[data-day='2028-04-21']").click()
    expect(page.locator(".diagram:visible .border-good")).to_have_count(3)


def test_pre_booking_is_previewed_drawn_and_run_only_after_asking(bench, visit):
    bench.send(REQUEST, Variation(train="TWIN", applicant="9901"))
    bench.send(REQUEST, Variation(train="SHORT", applicant="9902", start="DE16746", end="FR27138"))
    bench.clock("request_deadline+82h")
    page = visit(bench)
    page.get_by_role("link", name="See the preview").click()
    expect(page.locator(".contest tr", has_text="SHORT")).to_contain_text(re.compile(r"42,783.*Would lose", re.S))
    expect(page.locator(".contest tr", has_text="TWIN").first).to_contain_text(re.compile(r"138,793.2.*Tied", re.S))

    page.get_by_role("link", name="Enter a physical draw").click()
    page.get_by_label("TWIN").fill("1")
    page.get_by_label("KOELNENTRON1").fill("1")
    page.get_by_label("cannot be undone").check()
    page.get_by_role("button", name="Enter the draw").click()
    expect(page.get_by_role("alert")).to_contain_text("a place of its own")
    page.get_by_label("KOELNENTRON1").fill("2")
    page.get_by_label("cannot be undone").check()
    page.get_by_role("button", name="Enter the draw").click()

    page.get_by_role("link", name="Run pre-booking").click()
    page.get_by_role("button", name="Run pre-booking").click()
    assert bench.gateway.years.get(2028).pre_booked_at is None
    page.get_by_label("cannot be undone").check()
    page.get_by_role("button", name="Run pre-booking").click()
    expect(page.get_by_role("status")).to_contain_text("Timetable 2028 is pre-booked: 3 requests")
    expect(page.locator(".contest tr", has_text="TWIN").first).to_contain_text("Won")
    expect(page.locator(".contest tr", has_text=KOELN).first).to_contain_text("Lost")
    assert bench.gateway.years.get(2028).pre_booked_by == "desk"


def test_a_dead_letter_is_resent_from_the_first_page_by_keyboard_alone(empty, visit):
    empty.simulate("pcs", Behaviour(nack=True))
    empty.send(REQUEST)
    [dead] = empty.gateway.messages.dead_letters().messages
    empty.simulate("pcs", Behaviour())
    page = visit(empty)
    page.keyboard.press("Tab")
    expect(page.get_by_role("link", name="Skip to the content")).to_be_in_viewport()
    page.keyboard.press("Enter")
    for _ in range(10):
        page.keyboard.press("Tab")
        if page.evaluate("document.activeElement.textContent").startswith("Resend"):
            break
    page.keyboard.press("Enter")
    expect(page.get_by_role("status")).to_have_text(f"Message {dead.number} is queued again.")
    empty.settle()
    assert empty.gateway.messages.message(dead.number).entry.status == "delivered"
    page.reload()
    expect(page.locator("#dead")).to_have_count(0)
    expect(page.get_by_role("status")).to_have_count(0)


def test_markup_in_a_location_s_name_stays_text(empty, visit):
    request = REQUEST.read_text(encoding="utf-8")
    for name in ("Köln Eifeltor", "Vilar Formoso"):
        request = request.replace(name, escape(MARKUP))
    empty.simulate()
    empty.simulate("0094", Behaviour(late=-40))
    empty.send(request.encode())
    empty.clock("alternatives+1h")
    page = visit(empty)
    for path in ("/", "/dossiers", "/register", f"/dossiers/{KOELN}/actions/note", f"/dossiers/{KOELN}"):
        page.goto(path)
        expect(page.locator("main")).to_contain_text(MARKUP)
        expect(page.locator("main :is(img, script)")).to_have_count(0)
    expect(page.locator(".diagram:visible > title")).to_contain_text(MARKUP)
    expect(page.locator(".close-up > desc")).to_contain_text(MARKUP)
    drawn = parse(page.request.get(f"/dossiers/{KOELN}/diagram.svg").body())
    assert MARKUP in drawn.findtext("{*}title")
    assert drawn.xpath("//*[local-name() = 'script' or local-name() = 'img']") == []


def test_dropped_files_are_checked_and_nothing_is_stored(year, visit):
    theirs = year.gateway.messages.page(messages.Filter(dossier=KOELN, direction="in")).messages[::-1]
    texts = [year.gateway.messages.message(each.number).text for each in theirs if each.step != "receipt"]
    stored = year.gateway.messages.count(messages.Filter())
    page = visit(year, "/check")
    dropped = page.evaluate_handle(
        """texts => {
            const transfer = new DataTransfer();
            texts.forEach((text, n) => transfer.items.add(new File([text], `${n}.xml`)));
            return transfer;
        }""",
        texts,
    )
    page.locator(".drop").dispatch_event("drop", {"dataTransfer": dropped})
    expect(page.get_by_role("status")).to_contain_text("is not harmonised")
    expect(page.locator(".diagram:visible .border-fault")).to_contain_text("should leave 25 minutes later")
    with page.expect_download() as download:
        page.get_by_role("link", name="Download SVG").click()
    assert parse(download.value.path().read_bytes()).get("role") == "img"
    assert year.gateway.messages.count(messages.Filter()) == stored


_UNNAMED = """[...document.querySelectorAll("a[href], button, input:not([type=hidden]), select, textarea")]
    .filter(each => !(each.labels?.length || each.matches("a, button") && each.textContent.trim()))
    .map(each => each.outerHTML)"""


def test_every_page_fits_a_narrow_screen_and_names_its_controls(year, visit):
    width = 360
    page = visit(year, viewport={"width": width, "height": 700})
    dossier = f"/dossiers/{KOELN}"
    paths = "/ /dossiers /pre-booking /pre-booking/occupancy /messages /messages/1 /messages/partners /register"
    for path in (*paths.split(), "/register/indicators", "/check", "/reference", dossier, f"{dossier}/actions/reject"):
        assert page.goto(path).status == 200
        assert page.evaluate("document.documentElement.scrollWidth") <= width, path
        assert page.evaluate(_UNNAMED) == [], path

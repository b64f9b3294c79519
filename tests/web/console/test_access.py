"""Who gets in, who may act, and what another site cannot make a browser do."""

import re
import time
from types import SimpleNamespace

import pytest
from pydantic import SecretStr

from gateway.domain.errors import NotFound
from gateway.web import console, server
from gateway.web.console import sessions, sign_in_link
from gateway.web.console.context import SESSION_COOKIE
from tests.web.console.client import KOELN, Client, text_of, token_of

EXAMPLES = {"id": KOELN, "name": "note", "year": "2028", "number": "1"}
ROUTES = [
    (method, re.sub(r"{(\w+)}", lambda name: EXAMPLES[name[1]], route.path))
    for module in console.PAGES
    for route in module.router.routes
    for method in sorted(route.methods)
    if not route.path.startswith(("/sign-in", "/static/"))
]
POSTS = [path for method, path in ROUTES if method == "POST"]


def test_no_page_is_shown_and_nothing_is_done_without_signing_in(year):
    stranger = Client(year)
    assert len(ROUTES) > 25
    for method, path in ROUTES:
        answer = stranger.request(method, path, allow_redirects=False)
        assert (answer.status_code, answer.headers["Location"][:8], answer.text) == (303, "/sign-in", ""), path


def test_a_partner_s_token_does_not_sign_in(year):
    client = Client(year)
    assert client.post("/sign-in", data={"token": year.settings.pcs.token.get_secret_value()}).status_code == 403
    assert not client.is_signed_in


def test_a_script_may_show_an_operator_s_token_instead(year):
    answer = Client(year).get(f"/dossiers/{KOELN}/diagram.svg", headers={"Authorization": f"Bearer {token_of(year)}"})
    assert answer.headers["Content-Type"] == "image/svg+xml"


def test_a_session_does_not_open_the_api(reader):
    assert reader.get("/api/dossiers").status_code == 401


def test_every_form_is_refused_without_the_mark_of_its_own_session(year):
    client, other = Client(year, "desk"), Client(year, "desk").csrf
    own, complete = client.csrf, {"text": "Forged", "confirmed": "on"}
    for path in POSTS:
        assert client.post(path, data=complete).status_code == 403, path
        assert client.post(path, data={**complete, "csrf": other}).status_code == 403, path
        for foreign in ({"Sec-Fetch-Site": "same-site"}, {"Origin": "http://127.0.0.1:1"}, {"Origin": "null"}):
            assert client.post(path, data={**complete, "csrf": own}, headers=foreign).status_code == 403, path
    assert year.gateway.messages.actions() == []


def test_another_site_cannot_sign_a_browser_in(year):
    client = Client(year)
    client.post("/sign-in", data={"token": token_of(year)}, headers={"Sec-Fetch-Site": "cross-site"})
    assert not client.is_signed_in
    client.post("/sign-in", data={"token": token_of(year)}, headers={"Origin": year.url})
    assert client.is_signed_in


def test_a_viewer_is_offered_no_action_and_is_refused_every_one(year):
    viewer = Client(year, "auditor")
    for path in ("/", f"/dossiers/{KOELN}", "/dossiers/GRAIN27", "/messages?status=dead", "/messages/partners"):
        page = viewer.read(path)
        assert page.xpath("//form[@method='post']/@action") == ["/sign-out"]
        assert page.xpath("//a[contains(@href, '/actions/') or @href='/clock']") == []
    for path in set(POSTS) - {"/sign-out", "/check"}:
        answer = viewer.submit(path, text="Viewed", confirmed="on")
        assert answer.status_code == 403 and "auditor is a viewer" in text_of(answer), path
    assert year.gateway.messages.actions() == []


def test_signing_out_ends_that_session_even_for_a_copy_of_its_cookie(year):
    client, copy, colleague = Client(year, "desk"), Client(year), Client(year, "desk")
    copy.cookies.update(client.cookies)
    assert copy.is_signed_in
    client.submit("/sign-out")
    Client(year, "desk").submit("/sign-out")
    assert not copy.is_signed_in and colleague.is_signed_in


@pytest.mark.parametrize("changes", [{}, {"token": SecretStr("a-new-token-for-the-desk-0123456789")}])
def test_a_session_holds_on_another_node_until_the_token_is_changed(empty, changes):
    client = Client(empty, "desk")
    desk = empty.settings.operators[0].model_copy(update=changes)
    with server.running(empty.settings.model_copy(update={"listen": "127.0.0.1:0", "operators": (desk,)})) as node:
        client.base = node.url
        assert client.is_signed_in == (not changes)


def test_a_session_of_another_gateway_with_the_same_token_is_worthless(empty, tmp_path):
    client = Client(empty, "desk")
    changes = {"listen": "127.0.0.1:0", "database": f"sqlite:///{tmp_path}/other.db"}
    with server.running(empty.settings.model_copy(update=changes)) as other:
        client.base = other.url
        assert not client.is_signed_in


def test_a_link_lasts_a_quarter_of_an_hour_and_a_session_twelve_hours(year, monkeypatch):
    link, client, started = sign_in_link(year.gateway, "", "desk"), Client(year, "desk"), time.time()
    assert token_of(year) not in link

    def after(minutes):
        monkeypatch.setattr(sessions, "time", SimpleNamespace(time=lambda: started + 60 * minutes))
        return Client(year).get(link).status_code, client.is_signed_in

    assert [after(minutes) for minutes in (14, 16, 719, 721)] == [(200, True), (403, True), (403, True), (403, False)]


def test_a_link_s_key_is_no_cookie_and_garbage_is_neither(year):
    for key in (sign_in_link(year.gateway, "", "desk").partition("=")[2], "x", "%FF", "gAAAA"):
        client = Client(year)
        client.cookies[SESSION_COOKIE] = key
        assert not client.is_signed_in
    assert "has run out" in text_of(Client(year).get("/sign-in?key=Köln"))


def test_there_is_no_link_for_an_unknown_operator(year):
    with pytest.raises(NotFound, match="no operator named nobody"):
        sign_in_link(year.gateway, year.url, "nobody")


@pytest.mark.parametrize("elsewhere", ["//127.0.0.1:1/", "http://127.0.0.1:1/", "/\\127.0.0.1:1", "/\t/127.0.0.1:1"])
def test_signing_in_never_leads_to_another_site(year, elsewhere):
    answer = Client(year).post("/sign-in", data={"token": token_of(year), "next": elsewhere}, allow_redirects=False)
    assert answer.headers["Location"] == "/"
    assert "HttpOnly" in answer.headers["Set-Cookie"] and "SameSite=lax" in answer.headers["Set-Cookie"]


@pytest.mark.parametrize("path", ["/", "/sign-in", "/nowhere", "/dossiers/NONE", "/messages/1/original"])
def test_every_answer_carries_the_strict_policy_and_is_not_kept(reader, path):
    headers = reader.get(path).headers
    policy = headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy and "frame-ancestors 'none'" in policy and "unsafe" not in policy
    assert (headers["Cache-Control"], headers["X-Content-Type-Options"]) == ("no-store", "nosniff")

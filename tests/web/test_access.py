import re

import pytest

from tests.config.files import SAMPLE
from tests.web.served import OPERATOR, PCS, call, served

VIEWER = "example-viewer-token"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    text = f'{SAMPLE}\n[[operators]]\nname = "guest"\nrole = "viewer"\ntoken = "{VIEWER}"\n'
    with served(tmp_path_factory.mktemp("gateway"), text) as running:
        yield running


def routes(server, method):
    paths = call(server, "GET", "/api/openapi.json", VIEWER).json()["paths"]
    return [re.sub(r"\{.*?\}", "1", path) for path in paths if method in paths[path] and path.startswith("/api")]


@pytest.mark.parametrize("token", [None, "wrong", "é", PCS, OPERATOR[:-1]])
def test_all_of_the_api_and_the_metrics_need_an_operators_token(server, token):
    paths = ["/api", "/api/", "/api/nothing", "/%61pi/dossiers", "/api/openapi.json", "/metrics"]
    answers = [call(server, "GET", path, token) for path in paths + routes(server, "get")]
    assert {(answer.status, answer.headers["WWW-Authenticate"][:6]) for answer in answers} == {(401, "Bearer")}


def test_a_viewer_may_not_use_any_route_that_acts(server):
    acting = routes(server, "post")
    answers = {path: call(server, "POST", path, VIEWER, b"{}", {"Content-Type": "application/json"}) for path in acting}
    assert acting
    assert {path: answer.status for path, answer in answers.items()} == dict.fromkeys(acting, 403)


def test_health_is_open_and_metrics_are_served(server):
    assert call(server, "GET", "/healthz").json() == {"ready": True}
    assert b"# TYPE" in call(server, "GET", "/metrics", VIEWER).data


def test_errors_have_one_shape(server):
    answers = [call(server, "GET", path, OPERATOR) for path in ("/api/nothing", "/api/messages/9", "/api/messages/x")]
    assert [(answer.status, set(answer.json())) for answer in answers] == [
        (status, {"error", "code"}) for status in (404, 404, 400)
    ]


def test_no_page_loads_scripts_from_elsewhere(server):
    assert [call(server, "GET", path).status for path in ("/docs", "/redoc", "/openapi.json")] == [404] * 3


def test_no_route_shows_a_token(server):
    shown = b"".join(call(server, "GET", path, OPERATOR).data for path in [*routes(server, "get"), "/metrics"])
    assert b"0080" in shown
    assert not re.search(rb"example-\w+-token", shown)

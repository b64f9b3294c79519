import json

import pytest
from pydantic import TypeAdapter

from gateway.queries import conflicts
from gateway.service.actions import ACTIONS
from tests.config.files import SAMPLE
from tests.domain.stored_world import StoredWorld
from tests.domain.world import CORE, IP, cr, request
from tests.web.served import OPERATOR, call, served

VIEWER = '\n[[operators]]\nname = "eve"\nrole = "viewer"\ntoken = "example-viewer-token"\n'
DOSSIER = f"/api/dossiers/{cr()}"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """With the sample relayed, and Portugal's offer 40 minutes early."""
    with served(tmp_path_factory.mktemp("api"), SAMPLE + VIEWER) as running:
        world = StoredWorld(running.gateway).relayed()
        world.all_offer(but=IP)
        world.send(world.offer(world.legs(im=IP)[0], late=-40))
        yield running


def get(server, path):
    response = call(server, "GET", path, OPERATOR)
    assert response.status == 200, response.data
    return response.json()


def post(server, path, body=None, token=OPERATOR):
    data = None if body is None else json.dumps(body)
    response = call(server, "POST", path, token, data, {"Content-Type": "application/json"})
    return response.status, response.json()


def test_a_dossier_has_its_legs_offers_findings_and_history(server):
    dossier = get(server, DOSSIER)
    assert [leg["status"] for leg in dossier["legs"]] == ["final offer", *["pre-booked"] * 3, *["final offer"] * 2]
    assert dossier["legs"][-1]["offers"][0]["timetable"]["stops"][0]["departure"] == {"time": "08:20", "day": 2}
    (finding,) = dossier["findings"]
    assert (finding["code"], finding["shift_minutes"], finding["dates"][0], len(finding["dates"])) == (
        7201,
        25,
        "2028-01-03",
        78,
    )
    assert dossier["history"][0]["text"].startswith("Request received")
    assert get(server, f"/api/dossiers/{CORE}") == dossier


def test_the_list_is_filtered(server):
    counts = [
        len(get(server, f"/api/dossiers?{query}")["dossiers"])
        for query in ("", "q=koln", "attention=border", "state=booked")
    ]
    assert counts == [1, 1, 1, 0]


def test_an_unknown_dossier_or_year_is_404(server):
    assert [
        call(server, "GET", path, OPERATOR).status for path in ("/api/dossiers/NONE", "/api/years/2031/prebook")
    ] == [404, 404]


def test_the_streamed_preview_is_what_the_api_describes(tmp_path):
    with served(tmp_path) as server:
        world = StoredWorld(server.gateway)
        world.send(request())
        assert get(server, "/api/years/2028/prebook")["conflicts"] == []
        world.send(request("TWIN00000001", applicant="9901"))
        streamed = get(server, "/api/years/2028/prebook")
        whole = conflicts.view(server.gateway.years.outcome(2028), server.gateway.corridor)
    assert len(streamed["conflicts"]) > 1 and len(streamed["tied"]) == 2
    assert streamed == TypeAdapter(conflicts.PreBooking).dump_python(whole, mode="json")


def test_an_action_is_recorded_with_who_did_it(server):
    status, dossier = post(server, f"{DOSSIER}/note", {"text": "Called Lisbon."})
    assert (status, dossier["history"][-1]["by"], dossier["history"][-1]["text"]) == (200, "desk", "Called Lisbon.")
    assert get(server, "/api/actions")["actions"][0]["action"] == "note"


@pytest.mark.parametrize(
    ("path", "body", "status", "words"),
    [
        (f"{DOSSIER}/release", None, 409, "is due yet"),
        (f"{DOSSIER}/consult", {"outcome": "none"}, 409, "in the state 'elaboration'"),
        (f"{DOSSIER}/reject", None, 400, "required"),
        (f"{DOSSIER}/reject", {"reason": "a\x00b"}, 400, "reason"),
        (f"{DOSSIER}/name-ru", {"company": "21"}, 400, "company"),
        ("/api/years/2028/prebook", None, 409, "was pre-booked"),
        ("/api/clock", {"now": "2027-01-01T00:00:00Z"}, 409, "never goes back"),
        ("/api/clock", {"now": "9999-12-31T23:00:00-05:00"}, 400, "9999"),
        ("/api/clock", {"now": "soon"}, 400, "now"),
    ],
)
def test_a_refused_call_says_why_and_changes_nothing(server, path, body, status, words):
    before = get(server, DOSSIER), get(server, "/api/clock")
    answer = post(server, path, body)
    assert (answer[0], words in answer[1]["error"]) == (status, True)
    assert (get(server, DOSSIER), get(server, "/api/clock")) == before


def test_a_viewer_can_call_nothing_that_acts(server):
    paths = get(server, "/api/openapi.json")["paths"]
    acting = [path.format(name=CORE, year=2028, number=1) for path, methods in paths.items() if "post" in methods]
    assert {f"/api/dossiers/{CORE}/{name}" for name in ACTIONS} < set(acting)
    assert {post(server, path, {}, "example-viewer-token")[0] for path in acting} == {403}


def test_reports_come_as_json_or_as_a_file(server):
    assert get(server, "/api/register?applicant=9901")[0]["applicant"] == "another applicant"
    assert get(server, "/api/years/2028/indicators")[3]["value"] == 1
    assert "138,793.2" in " ".join(get(server, f"{DOSSIER}/explanation")["lines"])
    file = call(server, "GET", "/api/register?format=xlsx", OPERATOR)
    assert (file.data[:2], file.headers["Content-Disposition"]) == (b"PK", 'attachment; filename="register.xlsx"')


@pytest.mark.parametrize("headers", [{}, {"Content-Type": "application/x-www-form-urlencoded"}])
def test_a_body_is_json_whatever_its_content_type(server, headers):
    now = get(server, "/api/clock")
    assert call(server, "POST", "/api/clock", OPERATOR, json.dumps(now), headers).json() == now


def test_the_journal_takes_a_dossiers_core(server):
    assert {each["dossier"] for each in get(server, f"/api/messages?dossier={CORE}")["messages"]} == {str(cr())}

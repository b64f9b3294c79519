import pytest

from tests.service.test_catalogue import RENAMED, SAMPLE
from tests.sheets.samples import sections
from tests.web.served import OPERATOR, call, served


@pytest.fixture
def ask(tmp_path):
    with served(tmp_path) as server:
        yield lambda path, text=None: call(server, "GET" if text is None else "POST", f"/api{path}", OPERATOR, text)


def test_a_file_is_compared_loaded_searched_and_exported(ask):
    assert sections(ask("/catalogue?format=xlsx").data) == sections(SAMPLE)
    compared = ask("/catalogue/compare", RENAMED).json()
    assert [each["change"] for each in compared["differences"]] == ["added"] * 7 + ["removed"] * 7
    assert ask("/catalogue?replacing=0", RENAMED).status == 409
    # Remarks bring it above the limit of other bodies.
    assert ask("/catalogue?name=new.csv&replacing=1", RENAMED + f"#{'x' * 999}\n" * 1500).json()["sections"] == 10
    shown = ask("/catalogue?q=0105").json()
    assert (shown["edition"], shown["file"], len(shown["sections"])) == (2, "new.csv", 7)
    (option,) = ask("/catalogue/search?origin=DE16746&destination=Medina&first=2028-01-03").json()["options"]
    assert (option["paps"], option["km"], option["arrival"]) == (["RFC04PAP0105"], 1779.4, "05:30+2")
    assert {row["im"] for row in ask("/years/2028/free-capacity?for=late&im=0071").json()} == {"0071"}


def test_bad_input_is_a_wrong_call(ask):
    answers = [
        ask("/catalogue?name=new.csv", SAMPLE.replace("134.2", "far")),
        ask("/catalogue", ""),
        ask("/catalogue/search?origin=DE16746&destination=Medina&first=9999-12-31"),
        ask("/years/2028/free-capacity?for=late&im=0001"),
    ]
    assert [answer.status for answer in answers] == [400] * 4
    assert answers[0].json()["error"].startswith("new.csv:2: km 'far'")

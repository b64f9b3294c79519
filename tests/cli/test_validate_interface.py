import json
import subprocess
import sys

import pytest

from gateway.cli.verdicts import check
from tests.interfaces.checks import messages as m
from tests.interfaces.checks import test_db, test_pcs
from tests.taf import official

WITHOUT_PHONE = m.edited(m.REQUEST, "PhoneNumber", None)


@pytest.fixture
def errors(tmp_path, capsys):
    def errors(interface, text, schemas=None):
        (tmp_path / "a.xml").write_text(text, "utf-8")
        status = check([tmp_path], True, schemas=schemas, interface=interface)
        found = json.loads(capsys.readouterr().out)["files"][0]["errors"]
        assert status == bool(found)
        return found

    return errors


def run(folder, *arguments):
    (folder / "a.xml").write_text(WITHOUT_PHONE, "utf-8")
    command = [sys.executable, "-m", "gateway", "validate", *arguments, str(folder / "a.xml")]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_the_text_has_code_place_and_remedy(tmp_path):
    result = run(tmp_path, "--interface", "db-infrago")
    assert result.returncode == 1
    assert result.stdout.replace(str(tmp_path / "a.xml"), "a.xml").splitlines() == [
        "a.xml:3: error 6001: PhoneNumber is missing. "
        "The contact has a name, a valid e-mail address and a phone number.",
        "    at /PathRequestMessage/AdministrativeContactInformation",
        "    remedy: State Name, eMail and PhoneNumber. (annex 1, 3.3.2)",
        "a.xml: invalid, 1 error",
    ]


def test_an_unknown_interface_is_a_wrong_call(tmp_path):
    result = run(tmp_path, "--interface", "db")
    assert result.returncode == 2
    assert "generic, rne-pcs, db-infrago" in result.stderr


def test_the_json_has_them_too(errors):
    (error,) = errors("db-infrago", WITHOUT_PHONE)
    assert error.pop("text").startswith("PhoneNumber is missing.")
    assert error == {
        "code": 6001,
        "line": 3,
        "path": "/PathRequestMessage/AdministrativeContactInformation",
        "remedy": "State Name, eMail and PhoneNumber.",
        "rule": "contact",
        "source": "annex 1, 3.3.2",
    }
    assert errors("generic", WITHOUT_PHONE) == []


@pytest.mark.parametrize("name", test_db.TAKEN)
def test_what_db_takes_is_valid_whatever_the_gateway_makes_of_it(errors, name):
    assert errors("db-infrago", test_db.TAKEN[name]) == []


@pytest.mark.parametrize("name", ["release", "path", "green", "red", "offer", "deleted path"])
def test_what_pcs_takes_is_valid(errors, name):
    assert errors("rne-pcs", test_pcs.TAKEN[name]) == []


@pytest.mark.parametrize(
    ("interface", "text", "codes"),
    [
        ("db-infrago", "<a", [6086]),
        ("db-infrago", "<a/>", [6087, 6064]),
        ("db-infrago", m.edited(WITHOUT_PHONE, ">1080<", ">heavy<"), [6087, 6001]),
        ("db-infrago", m.QUESTION.replace(m.NAMESPACE, "urn:other"), [6087]),
        ("rne-pcs", "<a", [7001]),
        ("rne-pcs", m.edited(m.SUB_PATH, "1010100", "1", "Status>1", "Status>2"), [7002, 7904]),
    ],
    ids=range(6),
)
def test_faults_of_form_come_first_and_have_the_partners_code_if_there_is_one(errors, interface, text, codes):
    assert [error["code"] for error in errors(interface, text)] == codes


@official.needed
def test_the_official_schema_judges_an_object_info(errors):
    assert [error["code"] for error in errors("db-infrago", m.QUESTION.replace('"R"', '"X"'), official.FOLDER)] == [
        6087
    ]

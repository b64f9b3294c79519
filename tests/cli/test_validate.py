import base64
import json
import subprocess
import sys
import zlib
from xml.sax.saxutils import escape

import pytest

from gateway import cli
from gateway.domain.errors import GatewayError
from gateway.queries.files import read_file
from tests.taf import official
from tests.taf.sample import FILE, REQUEST, TEXT, changed

BAD = changed(">2006<", ">2003<", ">1080<", ">heavy<")
PAYLOADS = {
    "inline": TEXT.partition("?>")[2],
    "escaped": escape(TEXT),
    "CDATA": f"<![CDATA[{TEXT}]]>",
    "compressed": base64.encodebytes(zlib.compress(TEXT.encode())).decode(),
}


def envelope(payload):
    return (
        '<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body>'
        f'<u:UICMessage xmlns:u="http://uic.cc.org/UICMessage"><message>{payload}</message></u:UICMessage>'
        "</s:Body></s:Envelope>"
    )


@pytest.fixture
def save(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def save(name, text):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return save


@pytest.fixture
def validate(monkeypatch, capsys):
    def validate(*arguments):
        monkeypatch.setattr(sys, "argv", ["pcs-gateway", "validate", *map(str, arguments)])
        with pytest.raises(SystemExit) as exit:
            cli.main()
        return exit.value.code, "".join(capsys.readouterr())

    return validate


def test_a_valid_file_exits_0(validate):
    assert validate(FILE) == (0, f"{FILE}: valid PathRequestMessage\n")


@pytest.mark.parametrize("form", PAYLOADS)
def test_a_message_is_found_in_an_envelope(form, save, validate):
    file = save("envelope.xml", envelope(PAYLOADS[form]))
    assert validate(file)[0] == 0
    assert read_file(file).act == REQUEST


def test_an_invalid_file_exits_1_with_all_its_errors(save, validate):
    save("bad.xml", BAD)
    status, output = validate("bad.xml")
    assert status == 1
    assert output.splitlines()[:2] == [
        "bad.xml:5: error 7002: MessageType is '2003', but must be 2006 in a PathRequestMessage.",
        "    at /PathRequestMessage/MessageHeader/MessageReference/MessageType",
    ]
    assert "TrainWeight is 'heavy'" in output
    assert output.endswith("bad.xml: invalid, 2 errors\n")


def test_a_warning_leaves_a_file_valid(save, validate):
    status, output = validate(save("lenient.xml", changed(" t:Timing", " Timing")))
    assert (status, "warning 7005" in output) == (0, True)


def test_a_folder_is_checked_to_its_last_file(save, validate):
    for name, text in {
        "a.xml": "<a>",
        "b.XML": TEXT,
        "in/c.xml": envelope(PAYLOADS["inline"]),
        "d.txt": "",
    }.items():
        save(name, text)
    status, output = validate(".")
    assert status == 1
    assert output.startswith("a.xml:1: error 7001: This is not well-formed XML")
    assert output.endswith("3 files: 2 valid, 1 invalid\n")


def test_json_has_each_files_errors(save, validate):
    status, output = validate("--json", save("bad.xml", envelope(BAD.partition("?>")[2])), FILE)
    result = json.loads(output)
    assert (status, result["valid"], [file["valid"] for file in result["files"]]) == (1, False, [False, True])
    assert result["files"][0]["errors"][0] == {
        "code": 7002,
        "line": 5,
        "path": "/PathRequestMessage/MessageHeader/MessageReference/MessageType",
        "text": "MessageType is '2003', but must be 2006 in a PathRequestMessage.",
    }


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((), "Missing argument"),
        (("--jsn", FILE), "No such option"),
        (("missing.xml",), "missing.xml cannot be read"),
        ((".",), "holds no .xml file"),
        ((FILE, "--schemas", "nowhere"), "nowhere is no folder"),
        ((FILE, "--config", "nothing.toml"), "nothing.toml"),
    ],
)
def test_a_wrong_call_exits_2(arguments, cause, save, validate):
    status, output = validate(*arguments)
    assert status == 2
    assert cause in output


def test_the_settings_give_the_senders_zone(save, validate):
    for name in ("catalogue.csv", "locations.csv"):
        save(name, FILE.with_name(name).read_text(encoding="utf-8"))
    settings = FILE.with_name("gateway.toml").read_text(encoding="utf-8")
    config = save("gateway.toml", changed('role = "pcs"', 'role = "pcs"\ntimes = "UTC"', text=settings))
    file = save("utc.xml", changed(">09:00:00<", ">10:00:00<", ":00</t:Time>", ":00Z</t:Time>"))
    assert (validate(file)[0], validate(file, "--config", config)[0]) == (1, 0)


@official.needed
def test_the_official_schemas_can_be_enforced(save, validate):
    file = save("mode.xml", changed("TractionMode>11<", "TractionMode>98<"))
    assert (validate(file)[0], validate(file, "--schemas", official.FOLDER)[0]) == (0, 1)


def test_other_commands_are_told_the_file_and_every_line(save):
    with pytest.raises(GatewayError, match=r"(?s)bad.xml:5: error 7002.*bad.xml:\d+: error 7001"):
        read_file(save("bad.xml", BAD))


def test_a_terminal_that_knows_only_ascii_gets_the_errors_too(save):
    file = save("bad.xml", changed(">19:20:00<", ">14:00:00<", "Mannheim", "\u009b2J"))
    command = [sys.executable, "-Bm", "gateway", "validate", file]
    run = subprocess.run(command, env={"PYTHONIOENCODING": "ascii"}, capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (1, "")
    assert r"at \x9b2J Rbf" in run.stdout
    assert r"K\xf6ln" in run.stdout

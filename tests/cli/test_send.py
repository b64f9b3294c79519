import ssl

import pytest
from typer.testing import CliRunner

from gateway.cli import application
from gateway.domain.errors import GatewayError
from gateway.safe_xml import parse
from gateway.soap import envelope
from gateway.soap.certificates import server_context
from tests.soap.authority import Authority
from tests.soap.wire import ACK, FORMS, HEADER, NACK, REQUEST_FILE, endpoint


def run(*words, **environment):
    arguments = list(map(str, words))
    return CliRunner().invoke(application(arguments[0]), arguments, env=environment, catch_exceptions=False)


def test_a_message_is_sent_under_its_own_identifier_with_the_token_of_the_environment():
    with endpoint((200, ACK)) as server:
        result = run("send", server.url, REQUEST_FILE, PCS_GATEWAY_TOKEN="hush")
    [(path, headers, body, _)] = server.seen
    assert (result.exit_code, result.output) == (0, f"ACK {REQUEST_FILE} ({HEADER.identifier})\n")
    assert (path, headers["Authorization"]) == (envelope.MESSAGE_PATH, "Bearer hush")
    assert parse(body).findtext(".//{*}messageIdentifier") == HEADER.identifier


def test_a_folder_goes_in_order_until_one_is_not_acknowledged(tmp_path):
    for number, form in enumerate(("compressed", "UTF-16", "inline")):
        (tmp_path / f"{number}.xml").write_bytes(FORMS[form])
    with endpoint((200, ACK), (200, NACK)) as server:
        result = run("send", f"{server.url}/0080", tmp_path)
    assert result.exit_code == 1
    assert [line.split()[:2] for line in result.output.splitlines()] == [
        ["ACK", str(tmp_path / "0.xml")], ["NACK", str(tmp_path / "1.xml")],
    ]  # fmt: skip
    assert [(path, b"K\xc3\xb6ln" in body) for path, _, body, _ in server.seen] == [("/0080", True)] * 2


def test_nothing_is_sent_if_a_file_is_unreadable(tmp_path):
    (tmp_path / "bad.xml").write_text("<a>")
    with endpoint((200, ACK)) as server, pytest.raises(GatewayError, match=r"bad.xml: Line 1"):
        run("send", server.url, REQUEST_FILE, tmp_path / "bad.xml")
    assert server.seen == []


def test_ping_can_show_a_certificate(tmp_path):
    authority = Authority(tmp_path)
    tls = server_context(authority.issue("im"), ca=authority.file)
    tls.verify_mode = ssl.CERT_REQUIRED
    with endpoint((200, envelope.heartbeat_reply()), tls=tls) as server:
        without = run("ping", server.url, "--ca", authority.file)
        shown = run("ping", server.url, "--ca", authority.file, "--certificate", authority.issue("tester"))
    assert (without.exit_code, shown.exit_code) == (1, 0)
    assert shown.output.startswith(f"HEART_BEAT_WS_RECEIVED from {server.url}{envelope.HEARTBEAT_PATH}")


@pytest.mark.parametrize(
    ("options", "cause"), [(["--token", "a b"], "without blanks"), (["--ca", "ca.pem"], "need an https://")]
)
def test_a_wrong_call_is_explained(options, cause):
    with endpoint((200, ACK)) as server, pytest.raises(GatewayError, match=cause):
        run("ping", server.url, *options)


def test_a_file_in_place_of_the_endpoint_is_explained():
    with pytest.raises(GatewayError, match="It comes first"):
        run("send", REQUEST_FILE, REQUEST_FILE)

import re
import socket

import pytest
from typer.testing import CliRunner

from gateway.cli import application
from gateway.config import load
from gateway.service.gateway import Gateway
from gateway.soap import envelope
from tests.config.files import PRODUCTION, SAMPLE, SANDBOX, written
from tests.soap.authority import Authority, in_days
from tests.soap.wire import endpoint
from tests.web.served import on_free_port

ALIVE = (200, envelope.heartbeat_reply())


def doctor(folder, text=SAMPLE, answer=ALIVE):
    with endpoint(answer) as partners:
        config = written(folder, on_free_port(text, partners.url))
        return CliRunner().invoke(application("doctor"), ["doctor", "--config", str(config)], catch_exceptions=False)


def test_a_healthy_set_up_passes_and_no_database_is_made(tmp_path):
    result = doctor(tmp_path)
    assert (result.exit_code, {line.split()[0] for line in result.output.splitlines()}) == (0, {"ok"})
    assert result.output.count("answers the heartbeat") == 5
    assert not (tmp_path / "gateway.db").exists()


def test_an_address_in_use_is_a_warning_because_the_gateway_itself_may_be_running(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = doctor(tmp_path, SAMPLE.replace(":8080", f":{taken.getsockname()[1]}"))
    assert (result.exit_code, "is in use" in result.output) == (0, True)


def test_the_database_is_opened(tmp_path):
    with Gateway(load(written(tmp_path))):
        assert "has this release's format" in doctor(tmp_path).output
    (tmp_path / "gateway.db").write_text("no database " * 99)
    assert "FAILED   database:" in doctor(tmp_path).output


@pytest.mark.parametrize(
    ("text", "answer", "status", "line"),
    [
        (SAMPLE.replace(SANDBOX, ""), ALIVE, 1, r"FAILED +settings: .*gateway.toml:\d+: .* example token"),
        (
            PRODUCTION.replace("a-long-enough-secret-pcs", "x"),
            ALIVE,
            0,
            r"warning +settings: The token of PCS",
        ),
        (SAMPLE.replace('"PT49460"', '"PT49461"'), ALIVE, 0, r"warning +catalogue: .*PT49461"),
        (SAMPLE.replace("catalogue.csv", "locations.csv"), ALIVE, 1, r"FAILED +catalogue: .*locations.csv:1"),
        (SAMPLE, (503, b""), 1, r"FAILED +ADIF \(0071\): HTTP 503"),
        (SAMPLE, (500, envelope.fault("?")), 0, r"warning +ADIF \(0071\): .*Set heartbeat_url"),
    ],
    ids=[
        "example token",
        "short token",
        "unlisted place",
        "bad catalogue",
        "partner down",
        "no heartbeat address",
    ],
)
def test_each_trouble_has_its_line(tmp_path, text, answer, status, line):
    result = doctor(tmp_path, text, answer)
    assert (result.exit_code, bool(re.search(line, result.output))) == (status, True), result.output


@pytest.mark.parametrize(("days", "verdict"), [(90, "ok"), (10, "warning"), (-1, "FAILED")])
def test_a_certificate_is_flagged_a_month_before_it_expires(tmp_path, days, verdict):
    authority = Authority(tmp_path)
    authority.issue("gateway", not_before=in_days(-9), not_after=in_days(days))
    authority.revoke(days=-1)
    output = doctor(tmp_path, SAMPLE + '[tls]\ncertificate = "gateway.pem"\nca = "ca.pem"\ncrl = "revoked.crl"').output
    assert re.search(rf"{verdict} +certificates: CN=gateway.* on {in_days(days):%Y-%m-%d}", output)
    assert re.search(r"warning +certificates: The revocation list .* due for renewal", output)

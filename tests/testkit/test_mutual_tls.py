"""Production's settings, rehearsed: certificates in both directions, and no partner has a token."""

import re
import stat
import subprocess
import sys
from contextlib import contextmanager

import pytest
from typer.testing import CliRunner

from gateway.cli import application
from gateway.config import load
from gateway.domain.errors import GatewayError
from gateway.soap.certificates import client_context
from gateway.soap.client import Client, Kind
from gateway.soap.envelope import MESSAGE_PATH
from gateway.testkit import PartnerTls
from gateway.web.server import running
from tests.config.files import SAMPLE, written
from tests.programs import free_port, needs
from tests.service.rig import CORRIDOR, at, journal, request, until
from tests.soap.wire import ACK, endpoint
from tests.testkit.test_comparison import LEG


def command(*words):
    return CliRunner().invoke(application(words[0]), list(map(str, words)), catch_exceptions=False)


@pytest.fixture
def config(tmp_path):
    """As the manual has it: the command's own lines are added to the settings."""
    text = SAMPLE.replace("http://127.0.0.1:9000", f"https://127.0.0.1:{free_port()}")
    text = re.sub(r'token = "example-(pcs|\d+)-token"', r'certificate_cn = "ci.\1.example"', text)
    file = written(tmp_path, text.replace("8080", str(free_port())))
    said = command("certificates", tmp_path / "tls", "--config", file).output
    assert not any(partner.token for partner in load(file).partners)
    return written(tmp_path, file.read_text("utf-8") + re.search(r"(?s)\[tls\].*?\n\n", said)[0])


@contextmanager
def simulate(*words):
    call = [sys.executable, "-m", "gateway", "simulate", *words]
    with subprocess.Popen(call, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield next(line for line in process.stdout if "Answers go to" in line), process.stdout
        finally:
            process.terminate()


def test_replay_drives_a_target_with_each_partners_certificate(config, tmp_path):
    (scenario := tmp_path / "scenario").mkdir()
    (scenario / "request.xml").write_bytes((CORRIDOR / "request.xml").read_bytes())
    (scenario / "steps.txt").write_text("send request.xml\nexpect receipt to pcs\n")
    with running(load(config)) as server:
        replay = "replay", scenario, "--target", server.url, "--config", config
        without = command(*replay)
        assert (without.exit_code, "to serve https, give --certificates" in without.output) == (2, True), without.output
        outcome = command(*replay, "--certificates", tmp_path / "tls")
        assert outcome.exit_code == 0, outcome.output
        assert [line.status for line in journal(server.gateway, partner="3178")][:2] == ["accepted", "delivered"]


def test_simulated_partners_take_legs_and_answer_over_mutual_tls(config, tmp_path):
    with simulate("--config", config, "--certificates", tmp_path / "tls"), running(load(config)) as server:
        with Client(server.url + MESSAGE_PATH, tls=PartnerTls(tmp_path / "tls").as_client("3178")) as pcs:
            assert pcs.send(request(), "id").kind is Kind.ACK
        server.gateway.move_clock(at("2027-04-27T00:00+02:00"))
        until(lambda: any(line.step == "draft_offer" for line in journal(server.gateway, partner="0094")))
        assert {line.status for line in journal(server.gateway, direction="in")} == {"accepted"}


def test_a_lone_im_demands_a_certificate_and_shows_its_own(tmp_path):
    command("certificates", folder := tmp_path / "tls")
    gateway = PartnerTls(certificate=folder / "gateway.pem", key=folder / "gateway.key", ca=folder / "ca.pem")
    with (
        endpoint((200, ACK), tls=gateway.as_server()) as answers,
        simulate("im", "--listen", "127.0.0.1:0", "--to", answers.url, "--certificates", folder) as (said, lines),
    ):
        url = re.search(r"at (https://\S+)\. ", said)[1]
        with Client(url, tls=client_context(ca=folder / "ca.pem")) as anonymous:
            assert anonymous.send(LEG.xml, "id").kind is Kind.RETRY
        assert "The caller shows no certificate" in next(lines)
        with Client(url, tls=gateway.as_client()) as known:
            assert known.send(LEG.xml, "id").kind is Kind.ACK
        assert [next(lines).split()[0] for _ in range(2)] == ["got", "sent"]


@needs("openssl")
def test_openssl_accepts_the_certificates_under_its_strict_rules(tmp_path):
    command("certificates", tmp_path, "--host", "gateway.example")
    verify = ["openssl", "verify", "-x509_strict", "-crl_check", "-CRLfile", "revoked.pem", "-CAfile", "ca.pem"]
    for purpose, host, status in (("sslserver", "gateway", 0), ("sslclient", "gateway", 0), ("sslserver", "other", 2)):
        call = [*verify, "-purpose", purpose, "-verify_hostname", f"{host}.example", "gateway.pem"]
        assert subprocess.run(call, cwd=tmp_path, capture_output=True).returncode == status
    assert {stat.S_IMODE(key.stat().st_mode) for key in tmp_path.glob("*.key")} == {0o600}


def test_nothing_is_overwritten_and_a_bad_host_writes_nothing(tmp_path):
    (tmp_path / "gateway.key").write_text("real")
    with pytest.raises(GatewayError, match=r"gateway\.key already exists"):
        command("certificates", tmp_path)
    with pytest.raises(GatewayError, match="no host name"):
        command("certificates", tmp_path / "new", "--host", "https://localhost:8443")
    assert [file.name for file in tmp_path.iterdir()] == ["gateway.key"]

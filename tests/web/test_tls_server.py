"""Failed handshakes, and certificates that change while the gateway serves."""

import json
import signal
import socket
import ssl
import subprocess
import sys
from contextlib import suppress
from urllib.parse import urlsplit

import pytest
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding

from gateway.config.clients import client_for
from gateway.soap.certificates import BadCertificate, Revocations, certificates_in, server_context
from gateway.soap.client import Client, Kind
from gateway.soap.envelope import MESSAGE_PATH
from gateway.web import tls_server
from tests.config.files import SAMPLE, loaded, written
from tests.service.rig import until
from tests.soap.authority import Authority, in_days
from tests.soap.wire import ACK, REQUEST, endpoint
from tests.web.served import on_free_port, served
from tests.web.test_tls import BOUND

TLS = '[tls]\ncertificate = "gateway.pem"\nca = "ca.pem"\n'


@pytest.fixture
def ca(tmp_path):
    authority = Authority(tmp_path)
    authority.issue("gateway")
    return authority


def address_of(url):
    return urlsplit(url).hostname, urlsplit(url).port


def shown_by(url, ca):
    with ca.client().wrap_socket(socket.create_connection(address_of(url)), server_hostname="127.0.0.1") as secured:
        return x509.load_der_x509_certificate(secured.getpeercert(binary_form=True))


def failures(caplog):
    return [record for record in caplog.records if record.message == "TLS handshake failed"]


def test_each_failed_handshake_is_logged_with_its_reason_and_address(ca, tmp_path, caplog, monkeypatch):
    stranger = Authority(tmp_path, "other")
    callers = {
        "unable to get local issuer certificate": ca.client(stranger.issue("pcs.example.org")),
        "certificate has expired": ca.client(ca.issue("old", not_before=in_days(-9), not_after=in_days(-1))),
        "does not accept our certificate: it does not know the authority": stranger.client(),
        "speaks plain HTTP": None,
    }
    monkeypatch.setattr(tls_server, "LINES_A_MINUTE", 1_000)
    with served(tmp_path, BOUND + TLS) as server:
        socket.create_connection(address_of(server.url)).close()
        for number, (cause, tls) in enumerate(callers.items(), 1):
            with Client((server.url if tls else server.url.replace("https", "http")) + MESSAGE_PATH, tls=tls) as client:
                assert client.heartbeat().kind is Kind.RETRY
            record = until(lambda number=number: failures(caplog)[number - 1 :])[0]
            assert (cause in record.cause, record.address) == (True, "127.0.0.1"), record.cause
        monkeypatch.setattr(tls_server, "LINES_A_MINUTE", 0)
        with suppress(ssl.SSLError):
            shown_by(server.url, stranger)
        until(lambda: b"pcs_gateway_failed_handshakes_total 5.0" in server.gateway.metrics.render())
    assert len(failures(caplog)) == len(callers)


def test_a_replaced_certificate_is_served_at_once_and_a_broken_one_never(ca, tmp_path):
    with served(tmp_path, BOUND + TLS) as server:
        renewed = certificates_in(file := ca.issue("gateway"))[0]
        assert shown_by(server.url, ca) == renewed
        file.write_bytes(renewed.public_bytes(Encoding.PEM))
        assert shown_by(server.url, ca) == renewed


def test_an_authority_that_is_removed_loses_its_open_connections(ca, tmp_path):
    with served(tmp_path, BOUND + TLS) as server:
        tls = ca.client(ca.issue("pcs.example.org"))
        with Client(server.url + MESSAGE_PATH, tls=tls) as client:
            assert client.heartbeat().kind is Kind.ACK
            Authority(tmp_path)
            until(lambda: client.heartbeat().kind is Kind.RETRY)


def test_delivery_shows_a_renewed_certificate(ca, tmp_path):
    new = Authority(tmp_path, "new")
    demanding = server_context(ca.issue("im"), ca=new.file)
    demanding.verify_mode = ssl.CERT_REQUIRED
    with endpoint((200, ACK), tls=demanding) as partner:
        settings = loaded(tmp_path, on_free_port(SAMPLE, partner.url) + TLS)
        with client_for(settings, settings.pcs) as client:
            assert client.send(REQUEST.encode(), "id").kind is Kind.RETRY
            new.issue("gateway")
            assert client.send(REQUEST.encode(), "id").kind is Kind.ACK


def test_sighup_reloads_and_listen_takes_the_place_of_the_setting(ca, tmp_path):
    with endpoint((200, ACK)) as partners:
        config = written(tmp_path, SAMPLE.replace("http://127.0.0.1:9000", partners.url) + TLS)
        command = [sys.executable, "-m", "gateway", "serve", "--config", config, "--listen", "127.0.0.1:0"]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
            try:
                events = (json.loads(line)["event"] for line in process.stderr)
                url = next(each for each in events if each.startswith("Serving")).split()[2]
                process.send_signal(signal.SIGHUP)
                assert "certificate reloaded" in events
                assert urlsplit(url).port != 8080
                assert shown_by(url, ca) == certificates_in(tmp_path / "gateway.pem")[0]
            finally:
                process.terminate()
    assert process.returncode == 0


def test_a_revocation_list_counts_only_with_its_authoritys_signature(ca, tmp_path):
    certificate = certificates_in(file := ca.issue("pcs.example.org"))[0]
    revoked = Revocations(crl := ca.revoke(file), ca.file)
    altered = bytearray(ca.revoke(encoding=Encoding.DER).read_bytes())
    altered[-1] ^= 1
    unsigned = {
        "whose signature is not that of": altered,
        "which is no authority in": Authority(tmp_path, "other").revoke().read_bytes(),
        "cut short": ca.revoke().read_bytes() + ca.revoke(file).read_bytes()[:-40],
    }
    for cause, content in unsigned.items():
        crl.write_bytes(content)
        assert certificate in revoked
        with pytest.raises(BadCertificate, match=cause):
            Revocations(crl, ca.file)
    ca.revoke()
    assert certificate not in revoked

import re
import shutil
import ssl
import subprocess
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote, urlsplit

import pytest
from cryptography.hazmat.primitives.serialization import Encoding

from gateway.config.clients import client_for
from gateway.soap.certificates import BadCertificate, certificates_in, server_context
from gateway.soap.client import Client, Kind
from gateway.soap.envelope import MESSAGE_PATH
from tests.config.files import SAMPLE, loaded
from tests.programs import free_port, needs, nginx
from tests.soap.authority import Authority, in_days
from tests.soap.wire import ACK, REQUEST, endpoint, wrapped
from tests.web.served import PCS, call, on_free_port, outcome, post, served

BOUND = SAMPLE.replace('name = "PCS"', 'certificate_cn = "pcs.example.org"').replace(
    'token = "example-0080-token"', 'certificate_cn = "DB InfraGO 0080"'
)
TLS = '[tls]\ncertificate = "gateway.pem"\nca = "ca.pem"\ncrl = "revoked.crl"\n'
PROXY = '[proxy]\naddresses = ["127.0.0.1"]\ncertificate_header = "X-Client-Certificate"\n'


@pytest.fixture(scope="module")
def ca(tmp_path_factory):
    authority = Authority(tmp_path_factory.mktemp("tls"))
    authority.issue("gateway")
    authority.revoke()
    return authority


@pytest.fixture(scope="module")
def server(ca):
    with served(ca.folder, BOUND + TLS) as running:
        yield running


@pytest.mark.parametrize(
    ("names", "token", "status", "said"),
    [
        (["pcs.example.org"], None, 200, "ACK"),
        (["anything", "other.example.org", "PCS.example.org"], None, 200, "ACK"),
        (["DB InfraGO 0080"], None, 200, "NACK"),
        (["stranger"], None, 403, "no partner"),
        (["wildcard", "*.example.org"], None, 403, "no partner"),
        (["DB InfraGO 0080", "pcs.example.org"], None, 403, "several partners"),
        (["DB InfraGO 0080"], PCS, 403, "different partners"),
        (["pcs.example.org"], "wrong", 401, "not that of a partner"),
        ([], PCS, 200, "ACK"),
        ([], None, 401, "Show a client certificate"),
    ],
)
def test_a_certificates_names_are_bound_to_the_sender(server, ca, names, token, status, said):
    answer = outcome(post(server, wrapped(), token, tls=ca.client(names and ca.issue(*names))))
    assert answer[0] == status
    assert re.search(rf"\b{said}", answer[1])


def test_the_right_name_from_another_authority_or_out_of_date_does_not_get_in(server, ca, tmp_path):
    forged = Authority(tmp_path).issue("pcs.example.org")
    expired = ca.issue("old", "pcs.example.org", not_before=in_days(-9), not_after=in_days(-1))
    for certificate, kind in (
        (forged, Kind.RETRY),
        (expired, Kind.RETRY),
        (ca.issue("pcs.example.org"), Kind.ACK),
    ):
        with Client(server.url + MESSAGE_PATH, tls=ca.client(certificate)) as client:
            assert client.heartbeat().kind is kind


def test_a_revocation_takes_effect_on_an_open_connection_and_outlasts_a_broken_list(server, ca):
    certificate = ca.issue("pcs.example.org")
    with Client(server.url + MESSAGE_PATH, token=PCS, tls=ca.client(certificate)) as client:
        assert client.heartbeat().kind is Kind.ACK
        crl = ca.revoke(certificate, encoding=Encoding.DER)
        assert client.heartbeat().detail == "HTTP 403: The certificate is revoked."
        crl.write_text("half a download")
        assert client.heartbeat().detail == "HTTP 403: The certificate is revoked."
    ca.revoke()


def as_header(certificate):
    return {"X-Client-Certificate": quote(certificates_in(certificate)[0].public_bytes(Encoding.PEM))}


@pytest.mark.parametrize(("proxy", "status"), [(PROXY, 200), (PROXY.replace(".1", ".2"), 401), ("", 401)])
def test_the_identity_header_counts_only_from_a_declared_address(ca, tmp_path, proxy, status):
    headers = as_header(ca.issue("pcs.example.org")) | {"X-Forwarded-For": "127.0.0.2"}
    with served(tmp_path, BOUND + proxy) as behind:
        assert post(behind, wrapped(), None, headers=headers).status == status


def test_a_proxys_certificate_must_be_readable_and_in_date(ca, tmp_path):
    expired = ca.issue("pcs.example.org", not_before=in_days(-9), not_after=in_days(-1))
    with served(tmp_path, BOUND + PROXY) as behind:
        for headers, cause in (
            (as_header(expired), "expired"),
            ({"X-Client-Certificate": "CN=pcs"}, "be read"),
        ):
            status, said = outcome(post(behind, wrapped(), None, headers=headers))
            assert (status, cause in said) == (403, True)


@pytest.mark.parametrize(
    ("fault", "detail"),
    [("", ""), ("other name", "mismatch"), ("other authority", "issuer"), ("revoked", "revoked")],
)
def test_delivery_shows_our_certificate_and_checks_the_partners(tmp_path, fault, detail):
    ours = Authority(tmp_path)
    ours.issue("gateway")
    issuer = Authority(tmp_path, "other") if fault == "other authority" else ours
    theirs = issuer.issue("im", "im.example.org" if fault == "other name" else "127.0.0.1")
    ours.revoke(*[theirs] * (fault == "revoked"))
    demanding = server_context(theirs, ca=ours.file)
    demanding.verify_mode = ssl.CERT_REQUIRED
    with endpoint((200, ACK), tls=demanding) as partner:
        settings = loaded(tmp_path, on_free_port(SAMPLE, partner.url) + TLS)
        with client_for(settings, settings.pcs) as client:
            reply = client.send(REQUEST.encode(), "id")
    assert (reply.kind, len(partner.seen)) == ((Kind.RETRY, 0) if fault else (Kind.ACK, 1))
    assert detail in reply.detail


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ('certificate = "gone.pem"', "gone.pem cannot be read"),
        ('certificate = "catalogue.csv"', "holds no certificate"),
        ('certificate = "one.pem"\nkey = "two.pem"', "two.pem holds no PEM key for"),
        ('ca = "ca.pem"\ncrl = "ca.pem"', "holds no revocation list"),
    ],
)
def test_a_server_does_not_start_with_unusable_files(tmp_path, table, cause):
    authority = Authority(tmp_path)
    authority.issue("one"), authority.issue("two")
    with pytest.raises(BadCertificate, match=cause), served(tmp_path, f"{SAMPLE}[tls]\n{table}"):
        pass


def curl_has_http2():
    return shutil.which("curl") and b"HTTP2" in subprocess.run(["curl", "-V"], capture_output=True).stdout


@contextmanager
def documented_nginx(folder, upstream):
    """Runs the configuration in the manual, with only its ports and paths changed."""
    manual = (Path(__file__).parents[2] / "docs/guides/tls.md").read_text(encoding="utf-8")
    port = free_port()
    site = re.search(r"```nginx\n(.*?)```", manual, re.DOTALL)[1]
    site = site.replace("listen 443", f"listen 127.0.0.1:{port}").replace("127.0.0.1:8080", upstream)
    site = site.replace("/etc/pcs-gateway", str(folder)).replace("partners-ca", "ca").replace(".key", ".pem")
    with nginx(folder, port, site):
        yield f"https://127.0.0.1:{port}"


@needs("nginx")
@pytest.mark.skipif(not curl_has_http2(), reason="needs curl with HTTP/2")
def test_the_documented_nginx_front_speaks_http2_and_cannot_be_talked_into_an_identity(tmp_path):
    authority = Authority(tmp_path)
    authority.issue("gateway")
    pcs = authority.issue("pcs.example.org")
    (tmp_path / "envelope.xml").write_bytes(wrapped())
    forged = "{}: {}".format(*as_header(pcs).popitem())

    with served(tmp_path, BOUND + PROXY) as behind, documented_nginx(tmp_path, urlsplit(behind.url).netloc) as front:

        def curl(*options, query=""):
            command = ["curl", "-sS", "--noproxy", "*", "--http2", "--cacert", authority.file, *options]
            command += ["-w", " %{http_version} %{http_code}", front + MESSAGE_PATH + query]
            return subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, check=True).stdout

        assert re.search(r">ACK<.* 2 200$", curl("--cert", pcs, "--data-binary", "@envelope.xml"))
        assert curl("-H", forged, "--data-binary", "@envelope.xml").endswith(" 2 401")
        assert f'location="{front}{MESSAGE_PATH}"' in curl(query="?wsdl")
        assert call(behind, "GET", "/healthz").status == 200

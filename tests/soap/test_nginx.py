"""The client against a real nginx, which demands a client certificate and speaks HTTP/2."""

import socket
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from types import SimpleNamespace

import pytest

from gateway.soap import connection
from gateway.soap.certificates import Revocations, client_context
from gateway.soap.client import Client, Kind, Reply
from tests.programs import free_port, needs, nginx
from tests.soap.authority import Authority
from tests.soap.wire import ACK, REQUEST, endpoint

pytestmark = needs("nginx")

PAYLOAD = REQUEST.encode()
SITE = """
server {{
    listen 127.0.0.1:{port} ssl http2;
    ssl_certificate partner.pem; ssl_certificate_key partner.pem;
    ssl_client_certificate ca.pem; ssl_verify_client on;
    gzip on; gzip_types text/xml;
    client_max_body_size 2m;
    keepalive_timeout 1s;
    default_type text/xml;
    location / {{
        proxy_pass {upstream};
        proxy_set_header X-Seen "$server_protocol $ssl_client_verify $http_accept_encoding";
        proxy_set_header X-Connection $connection;
    }}
    location /quick {{ return 200 '{ack}'; }}
    location /counting {{ if ($connection_requests = 1) {{ return 503; }} return 200 '{ack}'; }}
    location /slow {{ gzip off; limit_rate 100; proxy_pass {upstream}; }}
    location /moved {{ return 307 /; }}
}}
"""


@pytest.fixture(scope="module")
def front(tmp_path_factory):
    authority, port = Authority(tmp_path_factory.mktemp("nginx")), free_port()
    certificate, tls = authority.issue("partner"), authority.client(authority.issue("gateway"))
    with (
        endpoint((200, ACK, ("Content-Type", "text/xml"))) as behind,
        nginx(authority.folder, port, SITE.format(port=port, upstream=behind.url, ack=ACK.decode())),
    ):
        yield SimpleNamespace(
            port=port,
            authority=authority,
            certificate=certificate,
            tls=tls,
            seen=behind.seen,
            url=f"https://127.0.0.1:{port}",
        )


@pytest.fixture(autouse=True)
def nothing_seen(front):
    front.seen.clear()


def sent(front, path="/", payload=PAYLOAD, **options):
    with Client(front.url + path, **{"tls": front.tls, **options}) as client:
        return client.send(payload, "id")


def test_messages_go_over_one_http2_connection_and_a_gzipped_ack_counts(front):
    with Client(front.url, tls=front.tls) as client:
        replies = [client.send(PAYLOAD + b" " * padding, "id") for padding in (0, 1_000_000, 0)]
    assert replies == [Reply(Kind.ACK)] * 3
    assert {headers["X-Seen"] for _, headers, *_ in front.seen} == {"HTTP/2.0 SUCCESS gzip"}
    assert len({headers["X-Connection"] for _, headers, *_ in front.seen}) == 1


def test_threads_can_share_a_client(front):
    with Client(front.url + "/quick", tls=front.tls) as client, ThreadPoolExecutor(8) as pool:
        assert set(pool.map(client.send, [PAYLOAD] * 200, ["id"] * 200)) == {Reply(Kind.ACK)}


def test_nginxs_limit_of_1000_requests_on_a_connection_repeats_no_message(front):
    with Client(front.url + "/counting", tls=front.tls) as client:
        replies = Counter(client.send(b"<a/>", "id") for _ in range(1_002))
    first_on_a_connection = Reply(Kind.RETRY, "HTTP 503.", status=503)
    assert replies == {Reply(Kind.ACK): 1_000, first_on_a_connection: 2}


def test_a_connection_that_nginx_closed_while_idle_repeats_no_message(front):
    with Client(front.url + "/quick", tls=front.tls) as client:
        client.send(PAYLOAD, "id")
        time.sleep(1.3)
        assert client.send(PAYLOAD, "id") == Reply(Kind.ACK, repeated=False)


def test_the_limits_hold_over_http2(front):
    assert sent(front, "/slow", timeout=0.3).detail == "No answer in time (the limit is 0.3 seconds)."
    assert "redirect" in sent(front, "/moved").detail
    assert sent(front, tls=front.authority.client()) == Reply(Kind.RETRY, "HTTP 400.", status=400)


def test_a_refusal_that_comes_before_a_large_message_is_sent_in_full_is_read(front, monkeypatch):
    monkeypatch.setattr(connection, "_STALL_SECONDS", 0.2)
    assert sent(front, payload=PAYLOAD + b" " * 3_000_000) == Reply(Kind.NACK, "HTTP 413.", status=413)


def tunnel_to(port):
    def pass_on(source, target):
        with suppress(OSError):
            while data := source.recv(65_536):
                target.sendall(data)
            target.shutdown(socket.SHUT_WR)

    def tunnel(handler):
        with socket.create_connection(("127.0.0.1", port)) as server, ThreadPoolExecutor(1) as pool:
            handler.wfile.write(b"HTTP/1.1 200 Connected\r\n\r\n")
            pool.submit(pass_on, server, handler.connection)
            pass_on(handler.connection, server)

    return tunnel


def test_http2_and_both_certificates_pass_through_a_proxy(front):
    revoked = Revocations(front.authority.revoke(front.certificate), front.authority.file)
    revoking = client_context(ca=front.authority.file, revoked=revoked)
    with endpoint(tunnel_to(front.port)) as proxy:
        address = proxy.url.replace("//", "//ann:p%40ss@")
        assert sent(front, proxy=address, token="hush") == Reply(Kind.ACK)
        assert "revoked" in sent(front, proxy=address, tls=revoking).detail
    target, shown, *_ = proxy.seen[0]
    assert (target, shown["Proxy-Authorization"]) == (f"127.0.0.1:{front.port}", "Basic YW5uOnBAc3M=")
    assert "hush" not in str(shown)
    assert [(h["X-Seen"], h["Proxy-Authorization"]) for _, h, *_ in front.seen] == [("HTTP/2.0 SUCCESS gzip", None)]


def test_a_proxys_refusal_is_named(front):
    with endpoint((407, b"")) as proxy:
        assert sent(front, proxy=proxy.url).detail.startswith("The proxy refused the connection: 407")

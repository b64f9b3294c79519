import gzip
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from urllib.parse import urlsplit

import pytest

from gateway.config import Limits
from gateway.soap.envelope import HEARTBEAT_PATH, MESSAGE_PATH
from gateway.web import limits, protocol
from gateway.web.exchange import Rejection
from gateway.web.limits import Allowance, Memory, Rate
from tests.config.files import SAMPLE
from tests.soap.wire import packed, wrapped
from tests.web.served import PCS, call, outcome, post, renewed, served

TOO_LARGE = b" " * (Limits().body_bytes + 1)
HEAD = f"POST {MESSAGE_PATH} HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {PCS}\r\n".encode()


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with served(tmp_path_factory.mktemp("gateway")) as running:
        yield running


def connect(server):
    return socket.create_connection(("127.0.0.1", urlsplit(server.url).port), timeout=10)


def status_after(server, data):
    with connect(server) as connection:
        connection.sendall(data)
        return connection.recv(12)[9:]


CASES = {
    "body": ({"body": TOO_LARGE}, "5,000,000 bytes"),
    "chunked body": ({"body": [TOO_LARGE]}, "5,000,000 bytes"),
    "inflated payload": ({"body": wrapped(packed(TOO_LARGE))}, "inflates to more"),
    "inflated body": (
        {"body": gzip.compress(TOO_LARGE), "headers": {"Content-Encoding": "gzip"}},
        "inflates",
    ),
    "elements": ({"body": wrapped("<a/>" * 100_001)}, "100,000 elements"),
    "inflated elements": (
        {"body": wrapped(packed(b"<a>" + b"<a/>" * 100_001 + b"</a>"))},
        "100,000 elements",
    ),
    "namespace": ({"body": wrapped(f'<a xmlns="urn:{"x" * 30_000}">{"<b/>" * 9_000}</a>')}, "200 characters"),
    "attributes": ({"body": wrapped("<a " + "".join(f'a{n}="" ' for n in range(9_000)) + "/>")}, "100 attributes"),
    "elements in UTF-7": (
        {"body": b'<?xml version="1.0" encoding="utf-7"?><a>' + b"+ADw-a/>" * 100_001 + b"</a>"},
        "100,000 elements",
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_past_a_limit_the_fault_names_it(server, case):
    request, limit = CASES[case]
    status, cause = outcome(post(server, **request))
    assert (status, limit in cause) == (413, True), cause


def test_a_partners_large_messages_take_turns_and_all_get_in(server, monkeypatch):
    monkeypatch.setattr(limits, "_TURN_SECONDS", 30)
    bodies = [renewed(wrapped()) + b" " * 4_000_000 for _ in range(8)]
    with ThreadPoolExecutor(8) as pool:
        assert {outcome(answer) for answer in pool.map(partial(post, server), bodies)} == {(200, "ACK")}


def test_a_stated_length_is_refused_before_the_body_comes(server):
    assert status_after(server, HEAD + b"Content-Length: 9000000000\r\n\r\n") == b"413"


def test_the_other_routes_have_a_limit_too(server):
    assert call(server, "POST", "/", body=b" " * 1_000_001).status == 413


def test_an_endless_header_is_cut_off(server):
    assert status_after(server, HEAD + b"X: " + b"x" * protocol.MAX_HEAD_BYTES) == b"431"


def test_a_head_or_a_body_that_never_ends_is_given_up(server, monkeypatch):
    monkeypatch.setattr(protocol, "HEAD_SECONDS", 0.1)
    monkeypatch.setattr(limits, "BODY_SECONDS", 0.1)
    assert [status_after(server, data) for data in (b"", HEAD)] == [b"", b""]
    assert status_after(server, HEAD + b"Content-Length: 9\r\n\r\n<") == b"408"


def test_the_rest_of_a_refused_body_is_not_awaited_for_ever(server, monkeypatch):
    monkeypatch.setattr(protocol, "HEAD_SECONDS", 0.3)
    with connect(server) as connection:
        connection.sendall(HEAD + b"Content-Length: 9000000000\r\n\r\n<")
        assert b"".join(iter(lambda: connection.recv(999), b"")).startswith(b"HTTP/1.1 413")


def test_requests_in_any_framing_can_follow_each_other_in_any_pieces(server):
    body = renewed(wrapped())
    plain = b"Content-Length: %d\r\n\r\n%s" % (len(body), body)
    chunked = b"Transfer-Encoding: chunked\r\n\r\n%x;a=b\r\n%s\r\n0\r\nTrailer: x\r\n\r\n" % (len(body), body)
    offer = b"Connection: Upgrade\r\nUpgrade: h2c\r\n"
    ends = (plain, chunked, offer + plain, offer + chunked, b"Connection: close\r\n" + plain)
    data = b"".join(HEAD + end for end in ends)
    for size in (7, len(data)):
        with connect(server) as connection:
            for start in range(0, len(data), size):
                connection.sendall(data[start : start + size])
            assert b"".join(iter(partial(connection.recv, 9999), b"")).count(b">ACK<") == len(ends)


def test_what_is_not_http_gets_400(server):
    assert status_after(server, b"\x16\x03\x01 hello") == b"400"


def test_connections_beyond_the_limit_are_told_to_come_back(server, monkeypatch):
    monkeypatch.setattr(protocol, "MAX_CONNECTIONS", 2)
    with connect(server), connect(server):
        assert status_after(server, b"") == b"503"


def test_a_partner_over_its_rate_gets_429_and_the_others_are_served(tmp_path):
    with served(tmp_path, SAMPLE + "[limits]\nmessages_per_second = 1") as slow:
        refused = next(a for _ in range(50) if (a := post(slow, b"", path=HEARTBEAT_PATH)).status != 200)
        assert (refused.status, refused.headers["Retry-After"]) == (429, "1")
        assert post(slow, b"", "example-0080-token", HEARTBEAT_PATH).status == 200


def test_the_default_rate_admits_2000_a_second_for_good():
    ticks = (n / 2000 for n in range(20_000))
    rate = Rate(Limits().messages_per_second, lambda: next(ticks, 10))
    for _ in range(20_000):
        rate.admit("3178")
    with pytest.raises(Rejection, match="5,000 messages a second"):
        for _ in range(5_001):
            rate.admit("3178")


def test_large_requests_cannot_take_the_memory_of_another_partners_small_ones():
    memory = Memory.for_messages(Limits())
    with ExitStack() as requests:
        with pytest.raises(Rejection, match="Too many large messages"):
            for _ in range(100):
                requests.enter_context(Allowance(memory, "3178")).take(5_000_000)
        with pytest.raises(Rejection):
            Allowance(memory, "0080").take(5_000_000)
        assert requests.enter_context(Allowance(memory, "0080")).parse(wrapped()) is not None
    with Allowance(memory, "3178") as after:
        after.take(50_000_000)

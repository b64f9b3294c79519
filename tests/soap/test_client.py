import gzip
import socket
import time
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime
from xml.sax.saxutils import escape

import pytest

from gateway.safe_xml import parse
from gateway.soap import envelope
from gateway.soap.client import Client, Kind, Reply
from tests.soap.wire import ACK, HEADER, INCLUDE, INLINE, MTOM, NACK, OFFICIAL, REQUEST, endpoint, mtom, needs_official

PAYLOAD = REQUEST.encode()
ESCAPED = "<r><return>{}</return></r>".format(
    escape('<?xml version="1.0"?><LI_TechnicalAck><ResponseStatus> ack </ResponseStatus></LI_TechnicalAck>')
).encode()
ACCENTED = envelope.acknowledgement(HEADER, li_name="Irún").decode()
UNDECLARED = ACCENTED.partition("?>")[2].strip()
GZIP, AS_MTOM = ("Content-Encoding", "gzip"), ("Content-Type", MTOM)
CHUNKED = b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n%x\r\n%s\r\n0\r\n\r\n" % (len(ACK), ACK)


def raw(data):
    return lambda handler: handler.wfile.write(data)


hang_up = raw(b"")


def sent(*answers, payload=PAYLOAD, **options):
    with endpoint(*answers) as server, Client(server.url, **options) as client:
        return client.send(payload, "id-1"), server.seen


def test_a_message_goes_inline_with_the_standards_headers():
    _, [(_, http, body, _)] = sent((200, ACK), token="secret", li_host="a&b")
    root = parse(body)
    assert (http["SOAPAction"], http["Authorization"]) == ('""', "Bearer secret")
    assert [(part.tag.partition("}")[2], part.text) for part in root.find("{*}Header")] == [
        ("messageIdentifier", "id-1"), ("messageLiHost", "a&b"),
        ("compressed", "false"), ("encrypted", "false"), ("signed", "false"),
    ]  # fmt: skip
    assert [part.tag for part in root.find("{*}Body")[0]] == ["message", "encoding"]
    assert INLINE.encode() in body


def test_a_payload_in_another_encoding_goes_as_utf8():
    _, [(_, _, body, _)] = sent((200, ACK), payload='<?xml version="1.0" encoding="latin1"?><a>ö</a>'.encode("latin1"))
    assert envelope.open_message(parse(body)).text == "ö"


ANSWERS = {
    "ACK": ((200, ACK), Kind.ACK, ""),
    "escaped ACK": ((200, ESCAPED), Kind.ACK, ""),
    "gzipped ACK": ((200, gzip.compress(ACK), GZIP), Kind.ACK, ""),
    "gzipped NACK": ((200, gzip.compress(NACK), GZIP), Kind.NACK, "NACK"),
    "gzip that inflates too far": ((200, gzip.compress(ACK + b" " * 300_000), GZIP), Kind.RETRY, "256,000 bytes"),
    "413 that only claims gzip": ((413, b"Too large", GZIP), Kind.NACK, "413"),
    "MTOM": ((200, mtom(ACK), AS_MTOM), Kind.ACK, ""),
    "MTOM attachment": ((200, mtom(f"<r><return>{INCLUDE}</return></r>".encode(), ACK), AS_MTOM), Kind.ACK, ""),
    "MTOM fault": ((500, mtom(envelope.fault("Line 3 is bad")), AS_MTOM), Kind.NACK, "Line 3 is bad"),
    "MTOM in a folded header": ((200, mtom(ACK), ("Content-Type", MTOM.replace("; ", ";\r\n\t"))), Kind.ACK, ""),
    **{
        f"{charset} named by the header": (
            (200, UNDECLARED.encode(charset), ("Content-Type", f"text/xml; charset={charset}")),
            Kind.ACK,
            "",
        )
        for charset in ("ISO-8859-1", "UTF-16LE", "UTF-16BE", "IBM850")
    },
    "Latin-1 that declares UTF-8": ((200, ACCENTED.encode("latin-1")), Kind.ACK, ""),
    "NACK": ((200, NACK), Kind.NACK, "NACK"),
    "our fault": ((500, envelope.fault("Line 3 is bad")), Kind.NACK, "Line 3 is bad"),
    "too large": ((413, b""), Kind.NACK, "413"),
    "its fault": ((500, envelope.fault("Disk full", ours=True)), Kind.RETRY, "Disk full"),
    "wrong token": ((401, envelope.fault("Who?")), Kind.RETRY, "HTTP 401: Who?"),
    "proxy's page": ((503, b"<html><h1>Down</h1></html>"), Kind.RETRY, "HTTP 503"),
    "NACK while down": ((503, NACK), Kind.RETRY, "HTTP 503"),
    "ACK with an error status": ((500, ACK), Kind.RETRY, "HTTP 500"),
    "garbage": ((200, b"\xff\x00 ACK"), Kind.RETRY, "no acknowledgement"),
    "endless": ((200, b" " * 300_000 + ACK), Kind.RETRY, "longer than"),
    "no HTTP": (raw(b"hello\r\n"), Kind.RETRY, "broke off"),
    "cut short": (
        raw(b"HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\n<"),
        Kind.RETRY,
        "broke off",
    ),
    "ends with the connection": (raw(b"HTTP/1.0 200 OK\r\n\r\n" + ACK), Kind.ACK, ""),
    "chunked after 100 Continue": (raw(b"HTTP/1.1 100 Continue\r\n\r\n" + CHUNKED), Kind.ACK, ""),
    "followed by another": (raw(CHUNKED + b"HTTP/1.1 503 Down\r\nContent-Length: 0\r\n\r\n"), Kind.ACK, ""),
    "hangs up": (hang_up, Kind.RETRY, "broke off"),
}


@pytest.mark.parametrize("case", ANSWERS)
def test_the_raw_answer_decides_between_stored_refused_and_again(case):
    answer, kind, detail = ANSWERS[case]
    reply, seen = sent(answer)
    assert (reply.kind, detail in reply.detail, len(seen)) == (kind, True, 1), reply


@needs_official
def test_the_official_sample_is_an_ack():
    assert sent((200, (OFFICIAL / "ack.xml").read_bytes()))[0].kind is Kind.ACK


@pytest.mark.parametrize("status", [302, 307])
def test_a_redirect_is_not_followed(status):
    with endpoint((200, ACK)) as elsewhere:
        reply, _ = sent((status, b"", ("Location", elsewhere.url)))
    assert (reply.kind, elsewhere.seen) == (Kind.RETRY, [])
    assert "redirect" in reply.detail


def test_a_proxy_in_the_environment_is_not_used(monkeypatch):
    with endpoint((200, NACK)) as proxy:
        monkeypatch.setenv("http_proxy", proxy.url)
        monkeypatch.setenv("no_proxy", "")
        assert sent((200, ACK))[0].kind is Kind.ACK


def test_retry_after_is_seconds_or_a_date():
    in_an_hour = format_datetime(datetime.now(UTC) + timedelta(hours=1), usegmt=True)
    waits = [sent((503, b"", ("Retry-After", text)))[0].retry_after for text in ("7", in_an_hour, "soon", "9" * 400)]
    assert waits == [7, pytest.approx(3600, abs=60), None, 86_400]


def test_the_connection_is_kept_and_a_stale_one_is_tried_once_more():
    with endpoint((200, ACK), (200, ACK), hang_up, (200, ACK)) as server, Client(server.url) as client:
        replies = [client.send(PAYLOAD, "id") for _ in range(3)]
    assert [(reply.kind, reply.repeated) for reply in replies] == [(Kind.ACK, False)] * 2 + [(Kind.ACK, True)]
    assert len({address for *_, address in server.seen[:3]}) == 1
    assert server.seen[2][2] == server.seen[3][2]


def test_a_connection_closed_while_idle_is_noticed_before_sending():
    with endpoint(raw(CHUNKED)) as server, Client(server.url) as client:
        client.send(PAYLOAD, "id")
        time.sleep(0.6)
        assert client.send(PAYLOAD, "id") == Reply(Kind.ACK, repeated=False)


def test_what_follows_an_answer_is_not_taken_for_the_next_one():
    def twice(handler):
        handler.close_connection = False
        handler.wfile.write(CHUNKED * 2)

    with endpoint(twice, (200, NACK)) as server, Client(server.url) as client:
        assert [client.send(PAYLOAD, "id").kind for _ in range(2)] == [Kind.ACK, Kind.NACK]


def trickle(handler):
    handler.wfile.write(b"HTTP/1.1 200 OK\r\nX-Endless: ")
    for _ in range(9999):
        handler.wfile.write(b" ")
        time.sleep(0.02)


@pytest.mark.parametrize("answer", [lambda handler: time.sleep(1), trickle], ids=["silent", "trickling"])
def test_a_slow_partner_times_out(answer):
    reply, _ = sent(answer, timeout=0.2)
    assert (reply.kind, reply.detail) == (Kind.RETRY, "No answer in time (the limit is 0.2 seconds).")


def test_a_closed_port_is_a_reason_to_retry():
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        reply = Client(f"http://127.0.0.1:{ours.getsockname()[1]}/?key=hush").send(PAYLOAD, "id")
    assert (reply.kind, reply.detail) == (Kind.RETRY, "No connection: Connection refused.")


@pytest.mark.parametrize(
    ("message", "heartbeat"), [*zip(envelope.MESSAGE_PATHS, envelope.HEARTBEAT_PATHS, strict=True)]
)
def test_the_heartbeat_goes_beside_a_standard_path(message, heartbeat):
    with (
        endpoint((200, envelope.heartbeat_reply()), (200, ACK)) as server,
        Client(server.url + message) as client,
    ):
        assert [client.heartbeat().kind, client.heartbeat().kind] == [Kind.ACK, Kind.RETRY]
    assert server.seen[0][0] == heartbeat
    message, properties = parse(server.seen[0][2]).find("{*}Body")[0]
    assert message.text == "Are you alive?"
    assert properties.findtext("org.uic.cc.esb.message.rli.port") == str(server.server_port)

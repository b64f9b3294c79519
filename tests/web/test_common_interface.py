import base64
import gzip
from concurrent.futures import ThreadPoolExecutor, wait

import pytest
import zeep
from lxml import etree

from gateway.safe_xml import parse
from gateway.soap import envelope, request
from gateway.store.journal import Status
from tests.config.files import SAMPLE
from tests.soap.wire import FORMS, INCLUDE, INLINE, MTOM, OFFICIAL, REQUEST, mtom, needs_official, wrapped
from tests.web.served import OPERATOR, PCS, call, kept, outcome, post, renewed, served

ACK, NACK = (200, "ACK"), (200, "NACK")


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    text = SAMPLE.replace('name = "ADIF"', 'sends_for = ["0171"]')
    with served(tmp_path_factory.mktemp("gateway"), text) as running:
        yield running


def test_every_form_of_one_message_is_acknowledged_and_has_one_effect(tmp_path):
    with served(tmp_path) as fresh:
        assert {outcome(post(fresh, body)) for body in FORMS.values()} == {ACK}
        assert [(entry.name, entry.status) for entry in kept(fresh, FORMS["inline"])] == [
            ("PathRequestMessage", Status.ACCEPTED)
        ]
        assert [e for e in fresh.gateway.messages.page().messages if e.status is Status.REFUSED] == []


@pytest.mark.parametrize("path", envelope.MESSAGE_PATHS)
def test_the_acknowledgement_waits_for_the_commit(server, path):
    body = renewed(wrapped())
    with ThreadPoolExecutor() as pool:
        with server.gateway.store.write():
            answer = pool.submit(post, server, body, path=path)
            assert not wait([answer], timeout=0.3).done
        assert outcome(answer.result()) == ACK
    assert len(kept(server, body)) == 1


@pytest.mark.parametrize("path", envelope.HEARTBEAT_PATHS)
@pytest.mark.parametrize("body", [request.heartbeat(), b"", b"anything"], ids=len)
def test_a_heartbeat_is_answered_whatever_it_holds(server, path, body):
    assert parse(post(server, body, path=path).data).findtext(".//return") == "HEART_BEAT_WS_RECEIVED"


@pytest.mark.parametrize("path", envelope.MESSAGE_PATHS + envelope.HEARTBEAT_PATHS)
def test_each_path_describes_itself_to_anyone_but_serves_only_partners(server, path):
    wsdl = parse(call(server, "GET", f"{path}?wsdl").data)
    assert wsdl.find(".//{*}address").get("location") == server.url + path
    assert ("HB" in wsdl.get("name")) == (path in envelope.HEARTBEAT_PATHS)
    assert [post(server, wrapped(), token, path).status for token in (None, "wrong", OPERATOR)] == [401] * 3
    assert call(server, "GET", path).status == 405


@pytest.mark.parametrize("source", ["ours", pytest.param("official", marks=needs_official)])
def test_a_zeep_client_is_served(server, source):
    address = server.url + envelope.MESSAGE_PATH
    transport = zeep.Transport()
    transport.session.trust_env = False
    transport.session.headers["Authorization"] = f"Bearer {PCS}"
    wsdl = f"{address}?wsdl" if source == "ours" else str(OFFICIAL / envelope.MESSAGE_WSDL)
    service = zeep.Client(wsdl, transport=transport).create_service(
        "{http://uic.cc.org/UICMessage}LIReceiveMessageServiceSoapBinding", address
    )
    flags = dict.fromkeys(("compressed", "encrypted", "signed"), False)
    (ack,) = service.UICMessage(
        message=REQUEST,
        encoding="UTF-8",
        _soapheaders={"messageIdentifier": "1", "messageLiHost": "pcs", **flags},
    )
    assert (etree.QName(ack).text, ack.findtext("ResponseStatus")) == ("LI_TechnicalAck", "ACK")


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [(b"Sender>3178", b"Sender>0080", "Sender 0080"), (b"Recipient>3768", b"Recipient>80", "Recipient 0080")],
)
def test_another_sender_or_recipient_gets_nack_and_is_kept_with_the_reason(server, old, new, reason):
    body = renewed(wrapped()).replace(old, new)
    assert outcome(post(server, body)) == NACK
    assert reason in kept(server, body)[0].text


def test_a_partner_may_send_for_the_codes_it_is_trusted_with(server):
    body = renewed(wrapped()).replace(b"Sender>3178", b"Sender>171")
    assert [outcome(post(server, body, f"example-{im}-token")) for im in ("0094", "0071")] == [NACK, ACK]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (wrapped()[:-30], "not well-formed"),
        (b'<!DOCTYPE a [<!ENTITY e "x">]>' + wrapped(), "DOCTYPE"),
        (wrapped("<a>" * 300 + "</a>" * 300), "nested"),
        (wrapped(headers="<h:encrypted>true</h:encrypted>"), "encrypted"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_gets_a_fault_with_the_cause_and_is_kept(server, body, cause):
    status, text = outcome(post(server, body))
    assert (status, cause in text, kept(server, body)[0].text) == (500, True, text)


@pytest.mark.parametrize("content", ["<Unknown/>", INLINE.replace("ObjectType>TR", "ObjectType>XYZ")], ids=len)
def test_a_readable_but_invalid_message_is_acknowledged_and_refused_later(server, content):
    body = renewed(wrapped(content))
    assert outcome(post(server, body)) == ACK
    assert [(entry.status, entry.code) for entry in kept(server, body)] == [(Status.REFUSED, 7001)]


def test_http_may_compress_or_chunk_the_body_and_name_its_charset(server):
    zipped, chunked = renewed(wrapped()), renewed(wrapped())
    latin = renewed(wrapped()).decode().encode("cp1252")
    assert outcome(post(server, gzip.compress(zipped), headers={"Content-Encoding": "gzip"})) == ACK
    assert outcome(post(server, iter([chunked[:99], chunked[99:]]))) == ACK
    assert outcome(post(server, latin, headers={"Content-Type": "text/xml; charset=windows-1252"})) == ACK
    assert len(kept(server, zipped) + kept(server, chunked)) == 2


def test_an_mtom_request_is_taken_and_is_kept_as_a_plain_envelope(server):
    message = renewed(REQUEST.encode())
    headers = {"Content-Type": MTOM, "Content-Encoding": "gzip"}
    assert outcome(post(server, gzip.compress(mtom(wrapped(INCLUDE), message)), headers=headers)) == ACK
    assert [entry.name for entry in kept(server, wrapped(base64.b64encode(message).decode()))] == ["PathRequestMessage"]


@pytest.mark.parametrize("connection", ["Upgrade, HTTP2-Settings", "close, Upgrade"])
def test_an_offer_to_upgrade_to_http2_is_declined_without_losing_the_body(server, connection):
    body = renewed(wrapped())
    assert outcome(post(server, body, headers={"Connection": connection, "Upgrade": "h2c"})) == ACK
    assert len(kept(server, body)) == 1


def test_a_lost_database_gives_503_and_never_nack(tmp_path):
    with served(tmp_path) as fresh:
        (tmp_path / "gateway.db").rename(tmp_path / "away")
        answers = [post(fresh, body) for body in (wrapped(), wrapped().replace(b">3178<", b">0080<"), b"<")]
        assert [(answer.status, answer.headers["Retry-After"]) for answer in answers] == [(503, "5")] * 3
        assert b"gateway.db" not in answers[0].data
        assert call(fresh, "GET", "/healthz").status == 503
        (tmp_path / "away").rename(tmp_path / "gateway.db")
        assert outcome(post(fresh, wrapped())) == ACK

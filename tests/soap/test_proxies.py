import pytest

from gateway.config.clients import client_for
from gateway.domain.errors import GatewayError
from gateway.soap.client import Client, Kind
from tests.config.files import SAMPLE, loaded
from tests.programs import free_port
from tests.soap.wire import ACK, endpoint
from tests.web.served import on_free_port


@pytest.mark.parametrize(
    ("general", "own", "no_proxy", "is_proxied"),
    [
        (None, None, "", False),
        ("PROXY", None, "127.0.0.1", True),
        (None, "PROXY", "", True),
        ("PROXY", "none", "", False),
        ("environment", None, "", True),
        ("environment", None, "127.0.0.1", False),
    ],
)
def test_the_settings_alone_decide_whether_a_proxy_is_used(tmp_path, monkeypatch, general, own, no_proxy, is_proxied):
    with endpoint((200, ACK)) as partner, endpoint((200, ACK)) as proxy:
        monkeypatch.setenv("http_proxy", proxy.url)
        monkeypatch.setenv("no_proxy", no_proxy)
        text = on_free_port(SAMPLE, partner.url) + (f'[delivery]\nproxy = "{general}"' if general else "")
        text = text.replace('name = "PCS"', f'proxy = "{own}"' if own else "")
        settings = loaded(tmp_path, text.replace("PROXY", proxy.url))
        with client_for(settings, settings.pcs) as client:
            assert client.send(b"<a/>", "id").kind is Kind.ACK
    assert ([path for path, *_ in proxy.seen], len(partner.seen)) == ([settings.pcs.url] * is_proxied, not is_proxied)


@pytest.mark.parametrize(
    "address", ["127.0.0.1:1", "socks5://a:hush@127.0.0.1", "http://a:hush@127.0.0.1:x", "http://"]
)
def test_a_setting_that_is_no_proxy_is_refused_without_showing_it(tmp_path, address):
    with pytest.raises(GatewayError, match="is no proxy") as refusal:
        loaded(tmp_path, f'{SAMPLE}[delivery]\nproxy = "{address}"')
    assert "hush" not in str(refusal.value)


def test_a_proxy_that_is_down_is_told_from_a_partner_that_is():
    with endpoint((200, ACK)) as partner, Client(partner.url, proxy=f"http://127.0.0.1:{free_port()}") as client:
        assert client.heartbeat().detail == "No connection to the proxy: Connection refused."

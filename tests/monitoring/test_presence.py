"""Alerts about the nodes themselves: settings that differ, and certificates."""

import re
from datetime import UTC, datetime, timedelta

import pytest

from gateway import config
from gateway.monitoring import alerts, presence
from gateway.monitoring.digests import digests
from gateway.store import nodes
from tests.config.files import SAMPLE, loaded
from tests.service.rig import CORRIDOR, until
from tests.soap.authority import Authority, in_days
from tests.store.databases import postgres


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(alerts, "CHECK_SECONDS", 0.02)
    monkeypatch.setattr(nodes, "RENEW_SECONDS", 0.02)
    monkeypatch.setattr(presence, "SETTLE_SECONDS", 0)


def troubles(gateway):
    return {trouble.subject: trouble.text for trouble in gateway.messages.troubles()}


def raised(caplog):
    return [(record.alert, record.subject) for record in caplog.records if hasattr(record, "alert")]


def test_nodes_whose_settings_differ_raise_one_alert_until_one_stops(open_gateway, caplog):
    url = postgres().new_database(with_tables=True)
    one, other = open_gateway(url, listen="127.0.0.1:1"), open_gateway(url, borders=())
    one.start(), other.start()
    assert "differ in borders: process" in until(lambda: troubles(one))["nodes"]
    other.stop()
    until(lambda: len(raised(caplog)) > 1)
    assert raised(caplog) == [("begun", "nodes"), ("ended", "nodes")]


def test_a_node_that_was_killed_does_not_differ_from_its_successor(gateway):
    earlier = datetime.now(UTC) - timedelta(seconds=1)
    with gateway.store.write() as connection:
        nodes.renew(connection, nodes.Node("1", "killed", earlier, earlier, {"rules": "other"}))
    gateway.start()
    with gateway.store.read() as connection:
        assert (len(nodes.alive(connection)), list(presence.troubles_of_nodes(connection))) == (2, [])


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        (SAMPLE.replace("8080", "8081").replace("gateway.db", "other.db"), set()),
        (
            SAMPLE.replace('role = "pcs"', 'role = "PCS"\nli_host = "10.0.0.2"') + "[delivery]\ngive_up_hours = 72",
            set(),
        ),
        (SAMPLE.replace('token = "example-pcs-token"', 'token_env = "PCS_TOKEN"'), set()),
        (SAMPLE.replace("example-pcs-token", "another"), {"tokens"}),
        (SAMPLE.replace("9000/0071", "9001/0071"), {"partners"}),
        (SAMPLE.replace("catalogue.csv", str(CORRIDOR / "reserve.csv")), set()),
        (SAMPLE + "[rules]\nanswer_days = 6", {"rules"}),
        (SAMPLE + "[calendar.2028]\nrequest_deadline = 2027-04-13", {"calendar"}),
    ],
    ids=["addresses", "spelling", "environment", "token", "url", "catalogue", "rule", "date"],
)
def test_only_what_nodes_must_agree_on_counts(tmp_path, monkeypatch, text, parts):
    monkeypatch.setenv("PCS_TOKEN", "example-pcs-token")
    found = []
    for name, each in (("one", SAMPLE), ("other", text)):
        (tmp_path / name).mkdir()
        settings = loaded(tmp_path / name, each)
        found.append(digests(settings, settings.load_corridor()))
    assert {part for part, _ in found[0].items() ^ found[1].items()} == parts


def test_a_certificate_that_ends_soon_is_a_metric_and_an_alert_until_it_is_renewed(open_gateway, tmp_path):
    authority, end = Authority(tmp_path), in_days(10).replace(microsecond=0)
    file, crl = authority.issue("gateway", not_after=end), authority.revoke(days=-1)
    gateway = open_gateway(tls=config.Tls(certificate=file, ca=authority.file, crl=crl))

    def expiry():
        line = r'expiry_timestamp_seconds\{file="certificate",subject="CN=gateway.*"\} (.*)'
        return float(re.search(line, gateway.metrics.render().decode())[1])

    gateway.start()
    until(lambda: troubles(gateway).keys() == {"tls.certificate", "tls.crl"})
    assert f"only until {end:%Y-%m-%d}" in troubles(gateway)["tls.certificate"]
    assert expiry() == end.timestamp()
    file.write_text("half a download")
    assert "holds no certificate" in until(lambda: troubles(gateway).get("tls"))
    assert expiry() == end.timestamp()
    authority.issue("gateway", not_after=end + timedelta(days=90)), authority.revoke()
    until(lambda: not troubles(gateway))
    assert expiry() == (end + timedelta(days=90)).timestamp()

"""Figures for Prometheus. Counters and certificates are this node's. The other gauges are read from the database."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from datetime import UTC, datetime

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from gateway.config.certificates import Certificates
from gateway.monitoring.health import database_ready
from gateway.queries.messages import MessageQueries
from gateway.store import dossiers, journal, oversight
from gateway.store.database import Database, Unavailable

PREFIX = "pcs_gateway"


class Metrics:
    def __init__(self, store: Database, messages: MessageQueries, certificates: Certificates) -> None:
        self._gauges = _Gauges(store, messages, certificates)
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        by_outcome = ("partner", "outcome")
        self.received = Counter("received", "Messages received.", by_outcome, PREFIX, registry=self.registry)
        self.sent = Counter("sent", "Tries to deliver a message.", by_outcome, PREFIX, registry=self.registry)
        self.failed_handshakes = Counter(
            "failed_handshakes", "Callers whose TLS handshake failed.", (), PREFIX, registry=self.registry
        )
        self.workers = Gauge("workers", "Worker processes that take requests.", (), PREFIX, registry=self.registry)
        self.commit_seconds = Histogram(
            "commit_seconds", "From a message's arrival to its commit.", (), PREFIX, registry=self.registry
        )

    def render(self) -> bytes:
        return generate_latest(self.registry) + generate_latest(self._gauges)


class _Gauges(Collector):
    def __init__(self, store: Database, messages: MessageQueries, certificates: Certificates) -> None:
        self._certificates = certificates
        self._store = store
        self._messages = messages

    def collect(self) -> Iterator[Metric]:
        try:
            gauges = list(self._stored())
        except Unavailable:
            gauges = []
        yield _gauge("database_up", "Whether the database can be used.", bool(gauges) and database_ready(self._store))
        yield from gauges
        yield self._expiries()

    def _expiries(self) -> Metric:
        text = "When a certificate in force ends, or a revocation list is due for renewal."
        family = GaugeMetricFamily(f"{PREFIX}_certificate_expiry_timestamp_seconds", text, labels=["file", "subject"])
        # A renewed authority is there twice under one name, and a series must not be. The earlier end is kept.
        latest_first = sorted(self._certificates.expiries(), key=lambda each: each.at, reverse=True)
        for labels, at in {(each.key, each.subject): each.at for each in latest_first}.items():
            family.add_metric(labels, at.timestamp())
        return family

    def _stored(self) -> Iterator[Metric]:
        now = datetime.now(UTC)
        queues = self._messages.partners()
        ages = {q.company: (now - q.oldest).total_seconds() if q.oldest else 0 for q in queues}
        yield _by("partner", "oldest_undelivered_seconds", "Age of the oldest queued or dead message.", ages)
        for name, text in (
            ("queued", "Messages waiting to be delivered."),
            ("dead_letters", "Messages that were refused or given up on."),
            ("overdue_receipts", "Delivered messages whose receipt is overdue."),
        ):
            yield _by("partner", name, text, {q.company: getattr(q, name) for q in queues})
        beats = {q.company: q.heartbeat.alive for q in queues if q.heartbeat}
        yield _by("partner", "partner_up", "Whether the last heartbeat was answered.", beats)
        with self._store.read() as connection:
            failed = journal.count(connection, journal.Filter(status=journal.Status.FAILED))
            yield _gauge("failed_messages", "Received messages that wait for a rerun.", failed)
            yield _gauge("troubles", "Alerts that have not ended.", len(oversight.open_troubles(connection)))
            yield _by("state", "dossiers", "Dossiers stored.", dossiers.counts(connection).by_state)


def _gauge(name: str, text: str, value: float) -> Metric:
    return GaugeMetricFamily(f"{PREFIX}_{name}", text, value)


def _by(label: str, name: str, text: str, values: Mapping[str, float]) -> Metric:
    family = GaugeMetricFamily(f"{PREFIX}_{name}", text, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family

"""Queues incoming messages. One thread commits all that wait as a group, so that many share one write to disk."""

from __future__ import annotations

import logging
import threading
import time
from collections import deque
from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field

from gateway import taf
from gateway.config import Partner, Settings
from gateway.monitoring.metrics import Metrics
from gateway.safe_xml import Element
from gateway.service.decision.transactions import Transactions
from gateway.service.decision.unit_of_work import UnitOfWork
from gateway.service.intake.batch import Batch, turned_away
from gateway.service.intake.incoming import IncomingMessage
from gateway.store.database import Unavailable
from gateway.store.journal import Entry

log = logging.getLogger(__package__)

LARGEST_GROUP = 64
# A longer queue could not be acknowledged within the standard's five seconds.
LONGEST_QUEUE = 2_000
# A partner is not told where our database is or what is wrong with it.
_SEND_AGAIN = "The gateway cannot store messages just now. Send the message again."


@dataclass
class _Job:
    """A message to decide. If `incoming` is None, the bytes were turned away for `reason` and are only journalled."""

    partner: Partner
    original: bytes
    incoming: IncomingMessage | None = None
    reason: str = ""
    done: Future[None] = field(default_factory=Future)
    since: float = field(default_factory=time.monotonic)


class Intake:
    def __init__(self, settings: Settings, transactions: Transactions, metrics: Metrics) -> None:
        self._settings = settings
        self._transactions = transactions
        self._metrics = metrics
        self._jobs: deque[_Job] = deque()
        self._changed = threading.Condition()
        self._thread: threading.Thread | None = None
        self._busy = False
        self._closed = False

    def submit(
        self, partner: Partner, message: Element, original: bytes, header: taf.Header | None = None
    ) -> Future[None]:
        """Read a message and `take` it. `original` is the request's body, with its envelope."""
        return self.take(IncomingMessage.of(self._settings, partner, message, original, header))

    def take(self, incoming: IncomingMessage) -> Future[None]:
        """Queue a message. The future resolves when it and its effects are committed, or fails with Unavailable."""
        return self._add(_Job(incoming.partner, incoming.original, incoming))

    def keep(self, partner: Partner, original: bytes, reason: str) -> Future[None]:
        """Journal a request that was answered with a NACK or a Fault."""
        return self._add(_Job(partner, original, reason=reason))

    def idle(self) -> bool:
        with self._changed:
            return not self._jobs and not self._busy

    def wait_until_idle(self, seconds: float) -> None:
        with self._changed:
            self._changed.wait_for(self.idle, seconds)

    def close(self) -> None:
        """Commit the messages that wait, and refuse any further ones."""
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        if self._thread:
            self._thread.join()

    def _add(self, job: _Job) -> Future[None]:
        job.done.set_running_or_notify_cancel()
        with self._changed:
            if self._closed or len(self._jobs) >= LONGEST_QUEUE:
                state = "stopping" if self._closed else "busy"
                job.done.set_exception(Unavailable(f"The gateway is {state}. Send the message again."))
                return job.done
            if self._thread is None:
                self._thread = threading.Thread(target=self._run, name="intake", daemon=True)
                self._thread.start()
            self._jobs.append(job)
            self._changed.notify_all()
        return job.done

    def _run(self) -> None:
        while group := self._next_group():
            self._commit(group)
            # Large bodies must not stay in memory while we wait.
            del group

    def _next_group(self) -> list[_Job]:
        with self._changed:
            self._busy = False
            self._changed.notify_all()
            while not self._jobs and not self._closed:
                self._changed.wait()
            self._busy = bool(self._jobs)
            return [self._jobs.popleft() for _ in range(min(len(self._jobs), LARGEST_GROUP))]

    def _commit(self, group: Sequence[_Job]) -> None:
        try:
            entries = self._transactions.run(lambda work: self._decide(work, group))
        except Unavailable as error:
            for job in group:
                job.done.set_exception(Unavailable(_SEND_AGAIN))
            log.warning("could not store messages", extra={"cause": str(error), "count": len(group)})
        except Exception as error:
            self._isolate_fault(group, error)
        else:
            for job in group:
                job.done.set_result(None)
            for job, entry in zip(group, entries, strict=True):
                self._log_outcome(job, entry)

    def _isolate_fault(self, group: Sequence[_Job], error: Exception) -> None:
        """The group's commit failed. Commit its messages one by one, and journal the one at fault as failed."""
        job = group[0]
        if len(group) > 1:
            for each in group:
                self._commit([each])
        elif job.incoming and not job.incoming.fault:
            job.incoming.fail(error)
            self._commit(group)
        else:
            log.error("could not store a message", exc_info=error, extra={"partner": job.partner.company})
            job.done.set_exception(Unavailable(_SEND_AGAIN))

    def _decide(self, work: UnitOfWork, group: Sequence[_Job]) -> list[Entry | None]:
        batch = Batch(work, [job.incoming for job in group if job.incoming])
        entries = [
            batch.add(job.incoming)
            if job.incoming
            else turned_away(work, job.partner.company, job.original, job.reason)
            for job in group
        ]
        batch.finish()
        return entries

    def _log_outcome(self, job: _Job, entry: Entry | None) -> None:
        outcome, partner = entry.status.value if entry else "repeat", job.partner.company
        self._metrics.received.labels(partner, outcome).inc()
        self._metrics.commit_seconds.observe(time.monotonic() - job.since)
        fields: dict[str, object] = {"partner": partner, "identifier": job.incoming and job.incoming.identifier}
        if entry:
            fields.update(type=entry.name, dossier=entry.dossier, code=entry.code, text=entry.text)
        log.info(outcome, extra=fields)

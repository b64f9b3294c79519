"""Takes messages in. One thread commits whatever has gathered as a group, so many share one write to disk."""

from __future__ import annotations

import logging
import threading
import time
from collections import deque
from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from gateway import taf
from gateway.config import Partner
from gateway.domain.errors import Code, Refusal
from gateway.queries.files import message_in
from gateway.safe_xml import Element
from gateway.service.decision.unit_of_work import Work
from gateway.service.intake.batch import Reception, turned_away
from gateway.service.intake.incoming import Arrival
from gateway.store import journal, oversight
from gateway.store.database import Unavailable
from gateway.store.journal import Entry, Status

if TYPE_CHECKING:
    from gateway.service.gateway import Gateway

log = logging.getLogger(__name__)

LARGEST_GROUP = 64
# More than could be acknowledged within the standard's five seconds.
LONGEST_QUEUE = 2_000
# A partner is not told where our database is or what is wrong with it.
_AGAIN = "The gateway cannot store messages just now. Send the message again."


@dataclass
class _Job:
    """An arrival to decide, or without one, bytes that were turned away for `reason`."""

    partner: Partner
    original: bytes
    arrival: Arrival | None = None
    reason: str = ""
    done: Future[None] = field(default_factory=Future)
    since: float = field(default_factory=time.monotonic)


class Intake:
    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway
        self._jobs: deque[_Job] = deque()
        self._changed = threading.Condition()
        self._thread: threading.Thread | None = None
        self._busy = False
        self._closed = False

    def submit(
        self, partner: Partner, message: Element, original: bytes, header: taf.Header | None = None
    ) -> Future[None]:
        """Resolves once the message and all that follows from it are committed, or fails with Unavailable.

        `original` is what came, with its envelope. The message is read here, while others are being committed.
        """
        return self._add(
            _Job(partner, original, Arrival.of(self._gateway.settings, partner, message, original, header))
        )

    def keep(self, partner: Partner, original: bytes, reason: str) -> Future[None]:
        """Journals what got a NACK or a Fault."""
        return self._add(_Job(partner, original, reason=reason))

    def idle(self) -> bool:
        with self._changed:
            return not self._jobs and not self._busy

    def wait_until_idle(self, seconds: float) -> None:
        with self._changed:
            self._changed.wait_for(self.idle, seconds)

    def close(self) -> None:
        """Commits what was submitted, and takes no more."""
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
            entries = self._gateway.transact(lambda work: self._decide(work, group))
        except Unavailable as error:
            for job in group:
                job.done.set_exception(Unavailable(_AGAIN))
            log.warning("could not store messages", extra={"cause": str(error), "count": len(group)})
        except Exception as error:
            self._salvage(group, error)
        else:
            for job in group:
                job.done.set_result(None)
            for job, entry in zip(group, entries, strict=True):
                self._tell(job, entry)

    def _salvage(self, group: Sequence[_Job], error: Exception) -> None:
        """The database refused something. Find whose it was, and keep that message as failed."""
        job = group[0]
        if len(group) > 1:
            for each in group:
                self._commit([each])
        elif job.arrival and not job.arrival.fault:
            job.arrival.fail(error)
            self._commit(group)
        else:
            log.error("could not store a message", exc_info=error, extra={"partner": job.partner.company})
            job.done.set_exception(Unavailable(_AGAIN))

    def _decide(self, work: Work, group: Sequence[_Job]) -> list[Entry | None]:
        reception = Reception(work, self._gateway.corridor, [job.arrival for job in group if job.arrival])
        entries = [
            reception.take(job.arrival)
            if job.arrival
            else turned_away(work, job.partner.company, job.original, job.reason)
            for job in group
        ]
        reception.finish()
        return entries

    def _tell(self, job: _Job, entry: Entry | None) -> None:
        outcome, partner = entry.status.value if entry else "repeat", job.partner.company
        self._gateway.meter.received.labels(partner, outcome).inc()
        self._gateway.meter.commit_seconds.observe(time.monotonic() - job.since)
        fields: dict[str, object] = {"partner": partner, "identifier": job.arrival and job.arrival.identifier}
        if entry:
            fields.update(type=entry.name, dossier=entry.dossier, code=entry.code, text=entry.text)
        log.info(outcome, extra=fields)

    def rerun(self, number: int, operator: str) -> Entry:
        """Decide a kept message against the dossier as it is now. Its journal line gets the new outcome."""
        gateway = self._gateway

        def decide(work: Work) -> None:
            was = journal.entry(work.connection, number, lock=True)
            if was.status not in (Status.FAILED, Status.REFUSED) or journal.reuses_identifier(work.connection, number):
                raise Refusal(
                    Code.WRONG_STATE,
                    f"Message {number} is {was.status}. Only a failed or refused message with an identifier "
                    "of its own can be run again.",
                )
            original = journal.body(work.connection, number)
            arrival = Arrival.of(
                gateway.settings, gateway.settings.partner(was.partner), message_in(original), original
            )
            arrival.came = was.at if was.status is Status.FAILED else None
            reception = Reception(work, gateway.corridor, [arrival])
            entry = reception.decide(arrival, told=was.text)
            reception.finish()
            journal.revise(work.connection, number, entry)
            detail = f"Message {number} was {was.status}, and is now {entry.status}. It had: {was.text}"
            oversight.record(work.connection, work.now, operator, "rerun", entry.dossier, detail)

        gateway.transact(decide)
        with gateway.store.read() as connection:
            return journal.entry(connection, number)

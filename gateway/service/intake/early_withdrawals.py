"""Finds withdrawals that were refused because they had overtaken their request."""

from collections.abc import Sequence
from datetime import datetime

from gateway import taf
from gateway.domain.acts import Step
from gateway.domain.errors import Code
from gateway.queries.files import message_in
from gateway.service.decision.unit_of_work import UnitOfWork
from gateway.service.intake.incoming import IncomingMessage
from gateway.store import journal

_STEPS = Step.WITHDRAWAL, Step.CLOSURE
# The dossier was not known yet, or was still closed.
_CODES = Code.UNKNOWN, Code.WRONG_STATE


class EarlyWithdrawals:
    """When PCS wrote the latest such withdrawal, for each dossier that a batch of messages could open."""

    def __init__(self, work: UnitOfWork, messages: Sequence[IncomingMessage]) -> None:
        self._pcs = work.corridor.pcs
        self._written: dict[str, datetime] = {}
        requests = [each for each in messages if each.act.step is Step.REQUEST and each.act.sender == self._pcs]
        if ids := {each.address.id for each in requests if not work.dossiers.is_open(each.address.id)}:
            for id, body in journal.refused(work.connection, ids, self._pcs, _STEPS, _CODES):
                reference = taf.peek(message_in(body), times=requests[0].partner.times).reference
                self._keep(id, reference.sent_at if reference else None)

    def note_refusal(self, incoming: IncomingMessage, entry: journal.Entry) -> None:
        """Take account of a message of this batch, which is not in the journal yet."""
        if entry.partner == self._pcs and entry.step in _STEPS and entry.code in _CODES:
            self._keep(entry.dossier, incoming.act.sent_at)

    def written_at(self, dossier: str) -> datetime | None:
        return self._written.get(dossier)

    def _keep(self, dossier: str, written: datetime | None) -> None:
        if written:
            self._written[dossier] = max(written, self._written.get(dossier, written))

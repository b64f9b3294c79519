"""Finds PCS's refused messages about the dossiers that a batch of requests could open."""

from collections import defaultdict
from collections.abc import Sequence

from gateway import taf
from gateway.domain.acts import Step
from gateway.domain.decision import Refused
from gateway.queries.files import message_in
from gateway.service.decision.unit_of_work import UnitOfWork
from gateway.service.intake.incoming import IncomingMessage
from gateway.store import journal

_STEPS = Step.REQUEST, Step.WITHDRAWAL, Step.CLOSURE


class RefusedMessages:
    """A withdrawal may have overtaken its request, or a refused sub-path may have ended the whole dossier in PCS."""

    def __init__(self, work: UnitOfWork, messages: Sequence[IncomingMessage]) -> None:
        self._pcs = work.corridor.pcs
        self._by_dossier: dict[str, list[Refused]] = defaultdict(list)
        requests = [each for each in messages if each.act.step is Step.REQUEST and each.act.sender == self._pcs]
        if ids := {each.address.id for each in requests if not work.dossiers.is_open(each.address.id)}:
            for id, step, code, body in journal.refused(work.connection, ids, self._pcs, _STEPS):
                self._keep(id, step, code, taf.peek(message_in(body), times=requests[0].partner.times))

    def note(self, incoming: IncomingMessage, entry: journal.Entry) -> None:
        """Take account of a refusal in this batch, which is not in the journal yet."""
        if entry.partner == self._pcs and entry.step in _STEPS and entry.code:
            self._keep(entry.dossier, entry.step, entry.code, incoming.header)

    def about(self, dossier: str) -> Sequence[Refused]:
        return self._by_dossier.get(dossier, ())

    def _keep(self, dossier: str, step: str, code: int, header: taf.Header) -> None:
        if header.sent_at:
            self._by_dossier[dossier].append(Refused(step, code, header.ids, header.sent_at))

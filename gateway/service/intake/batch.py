"""Journals and decides a batch of incoming messages within one transaction."""

from __future__ import annotations

from collections.abc import Sequence

from msgspec.structs import replace
from sqlalchemy.exc import SQLAlchemyError

from gateway.domain import dispatch
from gateway.domain.acts import Act, Identifier, Step
from gateway.domain.errors import Code, Problem, Refusal
from gateway.domain.messages import receipts
from gateway.domain.model.dossier import Address, Dossier
from gateway.service.decision.unit_of_work import UnitOfWork
from gateway.service.intake import operational
from gateway.service.intake.incoming import IncomingMessage, digest_of
from gateway.service.intake.refused import RefusedMessages
from gateway.store import codec, journal, outbox
from gateway.store.journal import Answer, Direction, EarlierMessage, Entry, Status

# DB InfraGO's code for a MessageIdentifier that it has seen before.
ALREADY_RECEIVED = 6088
_LARGEST_CODE = 2**31 - 1


class Batch:
    def __init__(self, work: UnitOfWork, messages: Sequence[IncomingMessage]) -> None:
        self._work = work
        self._corridor = work.corridor
        self._answers_to_store: list[tuple[int, Answer, int | None, str]] = []
        self._in_batch: dict[tuple[str, str, str], IncomingMessage] = {}
        work.dossiers.fetch({each.address.id for each in messages if each.address.id and not each.header.is_answer})
        self._refused = RefusedMessages(work, messages)
        named = {each.identifier for each in messages}
        named.update(each.act.answers.identifier for each in messages if each.act.answers)
        self._earlier = {(k.sender, k.identifier, k.clash): k for k in journal.known(work.connection, named)}

    def add(self, incoming: IncomingMessage) -> Entry | None:
        """Journal and decide a message. A repeat has no second effect, and returns None."""
        clash = self._clash(incoming)
        if clash is None:
            return None
        self._in_batch[incoming.sender, incoming.identifier, clash] = incoming
        place = len(self._work.rows)
        entry = self.decide(incoming, _reused(incoming) if clash and incoming.identifier else ())
        self._work.rows.insert(place, journal.row_of(entry, incoming.original, clash=clash, stored=incoming.packed))
        return entry

    def _clash(self, incoming: IncomingMessage) -> str | None:
        """Return "" if the identifier is new, None if the message is a repeat, and otherwise its content's digest."""
        first = (incoming.sender, incoming.identifier, "")
        if incoming.identifier and first not in self._earlier and first not in self._in_batch:
            return ""
        if first in self._in_batch:
            earlier = self._in_batch[first].original
        else:
            earlier = (
                journal.body(self._work.connection, self._earlier[first].number) if first in self._earlier else b""
            )
        if earlier == incoming.original:
            return None
        digest = digest_of(incoming.original)
        again = (incoming.sender, incoming.identifier, digest)
        is_repeat = again in self._earlier or again in self._in_batch or (earlier and digest_of(earlier) == digest)
        return None if is_repeat else digest

    def decide(
        self, incoming: IncomingMessage, problems: tuple[Problem, ...] = (), *, already_refused: str = ""
    ) -> Entry:
        """`already_refused` is the text of an earlier refusal of this message. The same text is not sent twice."""
        entry = self._entry(incoming)
        if not incoming.fault:
            try:
                problems = problems or incoming.problems or self._accept(incoming, entry)
                if problems:
                    self._refuse(incoming, entry, problems, already_refused)
            except SQLAlchemyError:
                raise
            except Exception as error:
                incoming.fail(error)
        if incoming.fault:
            entry.status, entry.code, entry.text = Status.FAILED, None, incoming.fault
        return entry

    def _entry(self, incoming: IncomingMessage) -> Entry:
        act, named = incoming.act, incoming.act.dossier_identifier
        return Entry(
            at=self._work.now,
            direction=Direction.IN,
            status=Status.ACCEPTED,
            partner=incoming.partner.company,
            name=incoming.header.name[: journal.LONGEST_IDENTIFIER],
            step=act.step.value if incoming.readable else "",
            sender=incoming.sender,
            identifier=incoming.identifier,
            dossier=str(named or "")[: journal.LONGEST_IDENTIFIER],
            year=named.year if named and 0 <= named.year <= 9999 else None,
            applicant=act.applicant or (train.company if (train := act.planned("TR")) else ""),
            answers=act.answers.identifier[: journal.LONGEST_IDENTIFIER] if act.answers else "",
            remarks="\n".join(warning.text for warning in incoming.warnings),
        )

    def _accept(self, incoming: IncomingMessage, entry: Entry) -> tuple[Problem, ...]:
        """Let the dossier decide the message, and return its reasons for refusing."""
        try:
            if incoming.header.is_operational:
                operational.accept(self._work, incoming)
            elif incoming.header.is_answer:
                self._receive_answer(incoming, entry)
            else:
                self._receive(incoming, incoming.act, self._work.open(incoming.address), entry)
        except Refusal as refusal:
            return refusal.problems
        return ()

    def _receive(self, incoming: IncomingMessage, act: Act, dossier: Dossier | None, entry: Entry) -> None:
        decision = self._work.decision(act.sender)
        decision.arrived = incoming.first_received
        decision.refused = self._refused.about(incoming.address.id)
        if dossier and not incoming.header.is_answer:
            incoming.partner.speaks().require_ours(act, dossier, self._corridor)
        dossier = dispatch.receive(decision, dossier, act)
        if incoming.warnings and not incoming.header.is_answer:
            reference = incoming.header.reference
            decision.outgoing.append(
                receipts.warning(self._corridor, act.sender, reference, act.ids, incoming.warnings, dossier)
            )
        _link_to_dossier(entry, dossier)
        self._work.conclude(decision, dossier)

    def _refuse(
        self, incoming: IncomingMessage, entry: Entry, problems: tuple[Problem, ...], already_refused: str
    ) -> None:
        stored = self._work.dossiers.find(incoming.address)
        dossier = stored.load() if stored else None
        if dossier:
            _link_to_dossier(entry, dossier)
        entry.status, entry.code, entry.text = Status.REFUSED, int(problems[0].code), _texts(problems)
        earlier = list(self._refused.about(incoming.address.id))
        self._refused.note(incoming, entry)
        if incoming.header.is_answer or entry.text == already_refused:
            return
        if incoming.restriction:
            operational.respond(self._work, incoming, problems)
        else:
            act = incoming.act
            ids = (*act.ids, *act.named("TR"), *act.named("CR")) if act.step is not Step.REQUEST else act.ids
            error = receipts.refusal(self._corridor, act.sender, incoming.header.reference, ids, problems, dossier)
            decision = self._work.decision(act.sender)
            decision.refused = earlier
            self._work.refuse(decision, dossier, act, error, entry)

    def _receive_answer(self, incoming: IncomingMessage, entry: Entry) -> None:
        """Record a receipt or error on the message that it answers. The dossier sees only errors and warnings."""
        act, address = incoming.act, incoming.address
        ours = self._earlier.get((self._corridor.company, entry.answers, ""))
        if ours and ours.partner != incoming.partner.company:
            ours = None
        if act.problems:
            entry.code, entry.text = min(abs(act.problems[0].code), _LARGEST_CODE), _texts(act.problems)
        answer = _answer(act, ours)
        if ours:
            entry.dossier, entry.year = ours.dossier, ours.year
            self._note_answer(ours, answer, entry)
            if ours.step in outbox.ANSWERS:
                return
            address, act = Address(id=ours.dossier), _with_our_identifiers(act, ours)
        if answer in (Answer.ERROR, Answer.WARNING) and (dossier := self._work.open(address)):
            self._receive(incoming, act, dossier, entry)

    def _note_answer(self, ours: EarlierMessage, answer: Answer, entry: Entry) -> None:
        """Keep the most severe answer to our message, in whatever order the answers come."""
        severity = ["", *Answer]
        if severity.index(answer) > severity.index(ours.answer):
            ours.answer = answer
            self._answers_to_store.append((ours.number, answer, entry.code, entry.text))

    def finish(self) -> None:
        journal.mark_answered(self._work.connection, self._answers_to_store)


def turned_away(work: UnitOfWork, partner: str, original: bytes, reason: str) -> Entry:
    entry = Entry(at=work.now, direction=Direction.IN, status=Status.TURNED_AWAY, partner=partner, text=reason)
    work.rows.append(journal.row_of(entry, original, clash=None))
    return entry


def _answer(act: Act, ours: EarlierMessage | None) -> Answer:
    if act.step is Step.RECEIPT:
        return Answer.RECEIPT
    # A message that is still queued may be in the middle of its second try.
    retried = ours is not None and (ours.attempts > 1 or ours.status == Status.QUEUED)
    if retried and act.problems and all(problem.code == ALREADY_RECEIVED for problem in act.problems):
        return Answer.ALREADY_HAD
    return Answer.WARNING if act.problems and all(problem.warning for problem in act.problems) else Answer.ERROR


def _with_our_identifiers(act: Act, ours: EarlierMessage) -> Act:
    stated = {identifier.type for identifier in act.ids}
    sent = codec.from_json(tuple[Identifier, ...], ours.ids or "[]")
    return replace(act, ids=(*act.ids, *(identifier for identifier in sent if identifier.type not in stated)))


def _reused(incoming: IncomingMessage) -> tuple[Problem, ...]:
    text = (
        f"MessageIdentifier {incoming.identifier} was already used by {incoming.sender} for other content. "
        "Send this message again with a new identifier."
    )
    return (Problem(Code.IDENTIFIER_REUSED, text, "MessageHeader/MessageReference/MessageIdentifier"),)


def _link_to_dossier(entry: Entry, dossier: Dossier) -> None:
    entry.dossier, entry.year, entry.applicant = dossier.id, dossier.year, dossier.applicant


def _texts(problems: Sequence[Problem]) -> str:
    return "\n".join(problem.text for problem in problems)

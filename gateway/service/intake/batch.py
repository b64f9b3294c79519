"""Decides a group of arrivals within one transaction."""

from __future__ import annotations

from collections.abc import Sequence

from msgspec.structs import replace
from sqlalchemy.exc import SQLAlchemyError

from gateway.domain import answers, process
from gateway.domain.acts import Act, Identifier, Step
from gateway.domain.corridor import Corridor
from gateway.domain.dossier import Address, Dossier
from gateway.domain.errors import Code, Problem, Refusal
from gateway.service.decision.unit_of_work import Work
from gateway.service.intake.incoming import Arrival, digest_of
from gateway.store import codec, journal, outbox
from gateway.store.journal import Answer, Direction, Entry, Known, Status

# DB InfraGO's code for a MessageIdentifier that it has seen before.
ALREADY_RECEIVED = 6088
_LARGEST_CODE = 2**31 - 1


class Reception:
    def __init__(self, work: Work, corridor: Corridor, arrivals: Sequence[Arrival]) -> None:
        self._work = work
        self._corridor = corridor
        self._marks: list[tuple[int, Answer, int | None, str]] = []
        self._in_group: dict[tuple[str, str, str], Arrival] = {}
        work.cabinet.fetch({each.address.id for each in arrivals if each.address.id and not each.header.is_answer})
        named = {each.identifier for each in arrivals}
        named.update(each.act.answers.identifier for each in arrivals if each.act.answers)
        self._known = {(k.sender, k.identifier, k.clash): k for k in journal.known(work.connection, named)}

    def take(self, arrival: Arrival) -> Entry | None:
        """Journal and decide it. None for a repeat, which has no second effect."""
        clash = self._clash(arrival)
        if clash is None:
            return None
        self._in_group[arrival.sender, arrival.identifier, clash] = arrival
        place = len(self._work.rows)
        entry = self.decide(arrival, _reused(arrival) if clash and arrival.identifier else ())
        self._work.rows.insert(place, journal.row_of(entry, arrival.original, clash=clash))
        return entry

    def _clash(self, arrival: Arrival) -> str | None:
        """Empty for a new identifier, None for a repeat, else the digest of the other content."""
        first = (arrival.sender, arrival.identifier, "")
        if arrival.identifier and first not in self._known and first not in self._in_group:
            return ""
        if first in self._in_group:
            earlier = self._in_group[first].original
        else:
            earlier = journal.body(self._work.connection, self._known[first].number) if first in self._known else b""
        if earlier == arrival.original:
            return None
        digest = digest_of(arrival.original)
        again = (arrival.sender, arrival.identifier, digest)
        is_repeat = again in self._known or again in self._in_group or (earlier and digest_of(earlier) == digest)
        return None if is_repeat else digest

    def decide(self, arrival: Arrival, problems: tuple[Problem, ...] = (), *, told: str = "") -> Entry:
        """`told` is the text of a refusal that the partner has had already."""
        entry = self._entry(arrival)
        if not arrival.fault:
            try:
                problems = problems or arrival.problems or self._accept(arrival, entry)
                if problems:
                    self._refuse(arrival, entry, problems, told)
            except SQLAlchemyError:
                raise
            except Exception as error:
                arrival.fail(error)
        if arrival.fault:
            entry.status, entry.code, entry.text = Status.FAILED, None, arrival.fault
        return entry

    def _entry(self, arrival: Arrival) -> Entry:
        act, named = arrival.act, arrival.act.dossier_identifier
        return Entry(
            at=self._work.now,
            direction=Direction.IN,
            status=Status.ACCEPTED,
            partner=arrival.partner.company,
            name=arrival.header.name[: journal.LONGEST_IDENTIFIER],
            step=act.step.value if arrival.readable else "",
            sender=arrival.sender,
            identifier=arrival.identifier,
            dossier=str(named or "")[: journal.LONGEST_IDENTIFIER],
            year=named.year if named and 0 <= named.year <= 9999 else None,
            applicant=act.applicant or (train.company if (train := act.planned("TR")) else ""),
            answers=act.answers.identifier[: journal.LONGEST_IDENTIFIER] if act.answers else "",
            remarks="\n".join(warning.text for warning in arrival.warnings),
        )

    def _accept(self, arrival: Arrival, entry: Entry) -> tuple[Problem, ...]:
        """What the dossier has against it, if anything."""
        try:
            if arrival.header.is_answer:
                self._hear(arrival, entry)
            else:
                self._receive(arrival, arrival.act, self._work.open(arrival.address), entry)
        except Refusal as refusal:
            return refusal.problems
        return ()

    def _receive(self, arrival: Arrival, act: Act, dossier: Dossier | None, entry: Entry) -> None:
        decision = self._work.decision(act.sender)
        decision.arrived = arrival.came
        dossier = process.receive(decision, dossier, act)
        if arrival.warnings and not arrival.header.is_answer:
            reference = arrival.header.reference
            decision.outgoing.append(
                answers.warning(self._corridor, act.sender, reference, act.ids, arrival.warnings, dossier)
            )
        _file_under(entry, dossier)
        self._work.conclude(decision, dossier)

    def _refuse(self, arrival: Arrival, entry: Entry, problems: tuple[Problem, ...], told: str) -> None:
        folder = self._work.cabinet.find(arrival.address)
        dossier = folder.open() if folder else None
        if dossier:
            _file_under(entry, dossier)
        entry.status, entry.code, entry.text = Status.REFUSED, int(problems[0].code), _texts(problems)
        if not arrival.header.is_answer and entry.text != told:
            act = arrival.act
            ids = (*act.ids, *act.named("TR"), *act.named("CR")) if act.step is not Step.REQUEST else act.ids
            error = answers.refusal(self._corridor, act.sender, arrival.header.reference, ids, problems, dossier)
            self._work.rows.append(self._work.outgoing(error, entry.dossier, entry.year))

    def _hear(self, arrival: Arrival, entry: Entry) -> None:
        """A receipt or an error marks our message. Only an error about the dossier's business reaches it."""
        act, address = arrival.act, arrival.address
        ours = self._known.get((self._corridor.company, entry.answers, ""))
        if ours and ours.partner != arrival.partner.company:
            ours = None
        if act.problems:
            entry.code, entry.text = min(abs(act.problems[0].code), _LARGEST_CODE), _texts(act.problems)
        answer = _answer(act, ours)
        if ours:
            entry.dossier, entry.year = ours.dossier, ours.year
            self._mark(ours, answer, entry)
            if ours.step in outbox.ANSWERS:
                return
            address, act = Address(id=ours.dossier), _completed(act, ours)
        if answer in (Answer.ERROR, Answer.WARNING) and (dossier := self._work.open(address)):
            self._receive(arrival, act, dossier, entry)

    def _mark(self, ours: Known, answer: Answer, entry: Entry) -> None:
        """The gravest answer stays, in whatever order they come."""
        graveness = ["", *Answer]
        if graveness.index(answer) > graveness.index(ours.answer):
            ours.answer = answer
            self._marks.append((ours.number, answer, entry.code, entry.text))

    def finish(self) -> None:
        journal.mark_answered(self._work.connection, self._marks)


def turned_away(work: Work, partner: str, original: bytes, reason: str) -> Entry:
    entry = Entry(at=work.now, direction=Direction.IN, status=Status.TURNED_AWAY, partner=partner, text=reason)
    work.rows.append(journal.row_of(entry, original, clash=None))
    return entry


def _answer(act: Act, ours: Known | None) -> Answer:
    if act.step is Step.RECEIPT:
        return Answer.RECEIPT
    # A message that is still queued may be in the middle of its second try.
    retried = ours is not None and (ours.attempts > 1 or ours.status == Status.QUEUED)
    if retried and act.problems and all(problem.code == ALREADY_RECEIVED for problem in act.problems):
        return Answer.ALREADY_HAD
    return Answer.WARNING if act.problems and all(problem.warning for problem in act.problems) else Answer.ERROR


def _completed(act: Act, ours: Known) -> Act:
    stated = {identifier.type for identifier in act.ids}
    sent = codec.from_json(tuple[Identifier, ...], ours.ids or "[]")
    return replace(act, ids=(*act.ids, *(identifier for identifier in sent if identifier.type not in stated)))


def _reused(arrival: Arrival) -> tuple[Problem, ...]:
    text = (
        f"MessageIdentifier {arrival.identifier} was already used by {arrival.sender} for other content. "
        "Send this message again with a new identifier."
    )
    return (Problem(Code.IDENTIFIER_REUSED, text, "MessageHeader/MessageReference/MessageIdentifier"),)


def _file_under(entry: Entry, dossier: Dossier) -> None:
    entry.dossier, entry.year, entry.applicant = dossier.id, dossier.year, dossier.applicant


def _texts(problems: Sequence[Problem]) -> str:
    return "\n".join(problem.text for problem in problems)

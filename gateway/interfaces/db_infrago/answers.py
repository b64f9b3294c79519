"""What follows DB's own messages: receipts, errors, answers to offers, and cancellations (2.2.3 to 2.2.8)."""

from hashlib import blake2b

from msgspec.structs import replace

from gateway.domain.acts import Act, Process, Step
from gateway.domain.errors import Code
from gateway.domain.model.change import ChangeKind
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.leg import Said, Statement
from gateway.interfaces.db_infrago.identifiers import may_speak_for, offers_in, sent_by
from gateway.interfaces.db_infrago.train_numbers import number_for
from gateway.interfaces.generic import Untold
from gateway.taf import steps
from gateway.taf.carried import by_name, tagged

TO_OFFERS = frozenset(
    {Step.ACCEPTANCE, Step.ALTERNATIVE_ACCEPTANCE, Step.REJECTION, Step.ALTERNATIVE_REJECTION, Step.OBSERVATION}
)
_BORDER_FINDINGS = frozenset({Code.BORDER_TIME, Code.BORDER_DAYS, Code.BORDER_TRAIN, Code.BORDER_PLACE})
# These ask nothing of DB, and the journal or the history has them.
_HARMLESS = frozenset({Code.READ_LENIENTLY, Code.SUPERSEDED})


def echo(act: Act, dossier: Dossier | None, cause: Act, company: str) -> list[Act | Untold]:
    """A receipt or an error comes from whom DB has written to, and repeats what DB has named."""
    if act.step is Step.RECEIPT:
        act = replace(act, related=cause.related, carried=_codes(cause))
    # Without a dossier of that applicant, we have no ground to use its name.
    sender = cause.recipient if may_speak_for(cause.recipient, dossier) else company
    act = replace(act, ids=cause.ids or act.ids, routing_id=cause.routing_id)
    if act.step is Step.ERROR and not act.ids:
        return [Untold(act.problems[0].text, act.problems[0].code)]
    return [replace(sent_by(act, cause.recipient), sender=sender)]


def _codes(message: Act) -> tuple[str, ...]:
    stated = by_name(message.carried).get("TypeOfInformation")
    if message.step is Step.UPDATE and not stated:
        return ()
    is_change = message.modifies or message.step is Step.MODIFICATION
    kind = steps.MODIFIES if is_change else steps.STUDY if message.process is Process.STUDY else steps.NEW
    usual = tagged("TypeOfInformation", str(steps.row_written(message, pcs_link=False).types[0]))
    return tagged("TypeOfRequest", str(kind)), stated or usual


def _latest_offer(act: Act, dossier: Dossier) -> Statement | None:
    own = [each for each in offers_in(dossier) if each.pa and each.pa == act.planned("PA")]
    return max(reversed(own), key=lambda each: each.message.sent_at.timestamp() if each.message else 0, default=None)


def answer(act: Act, dossier: Dossier) -> list[Act | Untold]:
    """An offer is answered once and as a whole (error 6094). An objection counts as that answer."""
    pa, offer, words = act.planned("PA"), _latest_offer(act, dossier), " ".join(act.texts)
    what = f"the {act.step.replace('_', ' ')}"
    if not pa:
        return [Untold(f"{what}: it has made no offer. {words}".rstrip())]
    if offer and act.step is Step.OBSERVATION and not _is_open_to_objection(offer, dossier):
        return [Untold(f"{what}: it takes no objection to {pa}. {words}".rstrip())]
    if offer and offer.message:
        if (key := f"{pa} {offer.message.identifier}") in dossier.ims.offers_answered:
            text = f"{what} of {pa}: that offer has had its answer. {words}".rstrip()
            return [] if act.step in (Step.REJECTION, Step.ALTERNATIVE_REJECTION) else [Untold(text)]
        dossier.ims.offers_answered.append(key)
    texts = act.texts or (("The applicant asks for another offer.",) if act.step is Step.OBSERVATION else ())
    of_alternative = act.of_alternative and act.modifies
    return [replace(act, texts=texts, of_alternative=of_alternative, sections=(), parameters=(), carried=())]


def warning(act: Act, dossier: Dossier) -> list[Act | Untold]:
    """DB takes no warnings. A border finding becomes an objection to the offer, where table 1 has one."""
    problems = [each for each in act.problems if each.code not in _HARMLESS]
    if not problems:
        return []
    code, text, offer = problems[0].code, " ".join(each.text for each in problems), _latest_offer(act, dossier)
    # An offer that comes back with the same fault is for people to settle, or the two systems would never stop.
    finding = blake2b(text.encode(), digest_size=8).hexdigest()
    if code not in _BORDER_FINDINGS or not offer or finding in dossier.ims.offers_answered:
        return [Untold(text, code)]
    changes = [(c, part) for c in dossier.changes for part in c.parts if any(o is offer for o in part.offers)]
    objection = replace(
        act,
        step=Step.OBSERVATION,
        problems=(),
        answers=None,
        texts=(text,),
        modifies=any(not part.is_new for _, part in changes),
        of_alternative=any(change.kind is ChangeKind.ALTERATION for change, _ in changes),
    )
    if not (sent := [each for each in answer(objection, dossier) if isinstance(each, Act)]):
        return [Untold(text, code)]
    dossier.ims.offers_answered.append(finding)
    return [*sent, Untold(f"{text} It takes no warnings, so this went as an objection to its offer.", code)]


def _is_open_to_objection(offer: Statement, dossier: Dossier) -> bool:
    """Not the final offer of the annual timetable, nor the result of a study, nor a booking."""
    if offer.said is Said.FINAL:
        return dossier.process in (Process.LATE, Process.AD_HOC) and not dossier.allocated_at
    return offer.said in (Said.DRAFT, Said.PROPOSED) and dossier.process is not Process.STUDY


def cancellation(act: Act, dossier: Dossier) -> list[Act | Untold]:
    """One message for each section, with the number under which the train is booked."""
    if not act.planned("PA"):
        return [Untold(f"the cancellation of {act.planned('PR')}: it has given no path.")]
    said: list[Act | Untold] = []
    for n, section in enumerate(act.sections):
        number = tagged("OperationalTrainNumber", number_for(act, dossier, section.start))
        carried = (f"<OperationalTrainNumberIdentifier>{number}</OperationalTrainNumberIdentifier>",) if number else ()
        own = replace(section, parameters=(), carried=carried)
        said.append(replace(act, identifier="" if n else act.identifier, sections=(own,), parameters=(), carried=()))
    return said

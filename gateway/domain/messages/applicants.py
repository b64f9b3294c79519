"""Who must answer what has been published, whose answer a message is, and what all have agreed on."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gateway.domain.acts import Act, Step
from gateway.domain.calendar import day_of
from gateway.domain.days import Days
from gateway.domain.decision import Decision
from gateway.domain.errors import Code, Refusal
from gateway.domain.messages.addressing import named_sub_paths
from gateway.domain.messages.sending import mail, notify
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.pcs import PcsPath
from gateway.domain.model.publication import Answer, Publication
from gateway.domain.model.route import Route
from gateway.domain.path import Path
from gateway.domain.timetable.visits import same_place

ACCEPTANCES = (Step.ACCEPTANCE, Step.ALTERNATIVE_ACCEPTANCE)


class Vote(NamedTuple):
    """One applicant's word on one sub-path's share of a published path. `accepts` is None while it is silent."""

    applicant: str
    days: Days
    accepts: bool | None


def votes(dossier: Dossier, publication: Publication) -> Iterator[Vote]:
    latest = {(each.pa, each.applicant, each.sub_path): n for n, each in enumerate(publication.answers)}
    for path in publication.paths:
        for applicant, sub_path, days in _parties(dossier, publication, path):
            found = max(latest.get((str(path.pa), applicant, each), -1) for each in (None, sub_path))
            yield Vote(applicant, days, publication.answers[found].accepts if found >= 0 else None)


def _parties(dossier: Dossier, publication: Publication, path: PcsPath) -> Iterator[tuple[str, int | None, Days]]:
    """A sub-path's PA needs one answer. A whole run needs every applicant's, a proposal that of those concerned."""
    if path.sub_path is not None:
        yield _applicant_of(dossier, path.sub_path), None, path.days
    elif publication.step is Step.ALTERNATIVE:
        yield from ((applicant, None, path.days) for applicant in _concerned(dossier, dossier.route_on(path.days)))
    else:
        route = dossier.route_on(path.days)
        for share in route.shares_of(path):
            stops = route.run.locations[int(share.start) : max(int(share.end), int(share.start) + 1)]
            for applicant in dict.fromkeys(at.applicant or dossier.applicant for at in stops):
                yield applicant, share.sub_path, share.days


def _concerned(dossier: Dossier, route: Route) -> list[str]:
    """The applicants whose part of the run a proposal changes (3.4.9, 3.4.17)."""

    def hop(run: Path, n: int) -> tuple[object, ...]:
        start, end = run.locations[n : n + 2]
        return start.departure, end.arrival, run.train_at(n)

    run, proposal = route.run, route.proposal
    if not proposal or len(proposal.run.locations) != len(run.locations):
        return [dossier.applicant]
    keys = {use.section.key for use in route.uses}
    moved = {use.start for use in proposal.uses if use.section.key not in keys}
    changed = (at for n, at in enumerate(run.locations[:-1]) if n in moved or hop(run, n) != hop(proposal.run, n))
    return list(dict.fromkeys(at.applicant or dossier.applicant for at in changed)) or [dossier.applicant]


def _applicant_of(dossier: Dossier, sub_path: int) -> str:
    return dossier.request.sub_paths[sub_path].path.origin.applicant or dossier.applicant


def days_with(dossier: Dossier, publication: Publication, *answers: bool | None) -> Days:
    """The days on which anybody has given one of these answers."""
    return Days.union(vote.days for vote in votes(dossier, publication) if vote.accepts in answers)


def silent(dossier: Dossier, publication: Publication) -> str:
    return ", ".join(dict.fromkeys(vote.applicant for vote in votes(dossier, publication) if vote.accepts is None))


def record_answer(
    decision: Decision, dossier: Dossier, publication: Publication, paths: Sequence[PcsPath], act: Act
) -> None:
    """An answer under another sub-path's PR than the offer had says nothing of the rest of the run."""
    if publication.repeated and decision.counts_at < publication.at:
        text = f"The offer was replaced at {publication.at}, after this answer was written. Answer the new one."
        raise Refusal(Code.WRONG_STATE, text, "MessageHeader/MessageReference/MessageDateTime")
    accepts, named = act.step in ACCEPTANCES, named_sub_paths(dossier, act)
    for path in paths:
        route = dossier.route_on(path.days)
        offered_under = next(route.shares_of(path), route.shares[0]).sub_path
        applicant = (
            _answering(dossier, act, offered_under) if path.sub_path is None else _applicant_of(dossier, path.sub_path)
        )
        is_narrow = named and offered_under not in named and path.sub_path is None
        for sub_path in named if is_narrow and publication.step is not Step.ALTERNATIVE else [None]:
            publication.answers.append(Answer(str(path.pa), applicant, accepts, decision.written_at, sub_path))
        text = f"Applicant {applicant} {'accepts' if accepts else 'rejects'} the offer for {path.days}."
        decision.record(dossier, text)
    publication.answers.sort(key=lambda each: each.at)


def _answering(dossier: Dossier, act: Act, offered_under: int) -> str:
    """PCS is the Sender for all applicants, so the message's content must tell them apart."""
    applicants, own = dossier.applicants, dossier.ids("PR", sub_path=offered_under)
    named = [n for n in named_sub_paths(dossier, act) if n != offered_under]
    prs = [each for each in act.named("PR") if each.company in applicants]
    calls = [each for run in dossier.runs for each in run.locations[:-1]]
    # A place that two applicants leave from, on two calls or two routes, tells nothing.
    at = [{each.applicant for each in calls if same_place(each, section.start)} for section in act.sections]
    # What differs from the offer says more than what every message repeats.
    hints = (
        *(_applicant_of(dossier, n) for n in named),
        *(each.company for each in prs if each not in own),
        act.lead_ru if act.lead_ru != dossier.request.lead.lead_ru else "",
        *(each.pop() for each in at if len(each) == 1),
        *(each.company for each in prs),
        act.applicant,
    )
    return next((each for each in hints if each in applicants), dossier.applicant)


def remind(decision: Decision, dossier: Dossier, publication: Publication) -> None:
    publication.reminded = True
    who = silent(dossier, publication) or "all applicants alike"
    text = f"Reminder: the offer of {day_of(publication.at)} needs an answer from {who} by {publication.answer_by}."
    several = len({vote.applicant for vote in votes(dossier, publication)}) > 1
    text += " Each applicant answers under a PR of its own, or as LeadRU." * several
    notify(decision, dossier, Code.REMINDER, text)
    mail(decision, dossier, "answer needed", text)


def why_not_agreed(dossier: Dossier, publication: Publication) -> str:
    who = silent(dossier, publication)
    return f"had no answer from {who} by {publication.answer_by}" if who else "was not agreed by all applicants"

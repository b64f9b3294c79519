"""Telling a dossier's applicants of the restrictions that hit it: once, and again when that changes or ends."""

from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from functools import partial
from typing import NamedTuple

from gateway.domain.acts import Step
from gateway.domain.calendar import day_of
from gateway.domain.days import NO_DAYS, Days
from gateway.domain.decision import Decision
from gateway.domain.errors import Code, Problem
from gateway.domain.messages.sending import mail, to_pcs, warn_im
from gateway.domain.model.dossier import Dossier
from gateway.domain.path import DAY
from gateway.domain.restrictions.avoiding import Alternatives
from gateway.domain.restrictions.hits import Hit
from gateway.domain.restrictions.restriction import DISTURBANCE_AHEAD, Restriction
from gateway.domain.traffic.runs import Firmness, Run

# One ErrorMessage holds this many warnings, and the history spells out that many of one decision.
_IN_ONE_MESSAGE, _IN_THE_HISTORY = 50, 5


class Told(NamedTuple):
    """What a dossier has been told of one restriction: which version of it, and the reference days."""

    digest: str
    days: Days


class News(NamedTuple):
    """`days` are all that the restriction hits from now on. Without any, it no longer concerns the dossier."""

    restriction: Restriction
    hits: Sequence[Hit]
    days: Days
    is_first: bool


def to_come(runs: Iterable[Run], now: datetime) -> Days:
    """The reference days whose trains may not have arrived yet."""
    runs = list(runs)
    longest = max((stop.arrival or 0 for run in runs for stop in run.stops), default=0) // DAY
    first = day_of(now) - timedelta(days=longest)
    # A day that is cancelled has left the runs, and must still be compared with what was told.
    return Days.between(first, max((run.days.last for run in runs), default=first) + timedelta(days=400))


def news_of(
    restriction: Restriction, hits: Sequence[Hit], told: Told | None, coming: Days, now: datetime
) -> News | None:
    if restriction.is_open_disturbance:
        hits = [hit for hit in hits if hit.run.firmness is Firmness.BOOKED]
    days = Days.union(hit.days for hit in hits) & coming
    before = told.days & coming if told else NO_DAYS
    if not days:
        return News(restriction, (), NO_DAYS, False) if before else None
    if restriction.schedule.ends and restriction.schedule.ends <= now:
        # That it is over is news only if it ended at another time than was told.
        return News(restriction, (), NO_DAYS, False) if told and told.digest != restriction.digest else None
    if (told and told.digest == restriction.digest and days == before) or all(
        _is_allowed_for(restriction, hit) for hit in hits
    ):
        return None
    return News(restriction, hits, days, told is None)


def _is_allowed_for(restriction: Restriction, hit: Hit) -> bool:
    """A path that was offered after the restriction entered the yearly timetable was built around it."""
    since, stops = restriction.in_timetable_since, hit.run.stops
    offered_at = stops[min(hit.first, len(stops) - 2)].offered_at
    return since is not None and offered_at is not None and offered_at > since


def warn(decision: Decision, dossier: Dossier, news: Sequence[News], alternatives: Alternatives) -> None:
    """A hit warns and never blocks, so nothing of the dossier changes but its history."""
    texts = [_text(decision, each) + _advice(decision, dossier, each, alternatives) for each in news]
    for start in range(0, len(texts), _IN_ONE_MESSAGE):
        problems = (Problem(Code.RESTRICTION, text, warning=True) for text in texts[start : start + _IN_ONE_MESSAGE])
        to_pcs(decision, dossier, Step.ERROR, problems=tuple(problems))
    for text in texts[:_IN_THE_HISTORY]:
        decision.record(dossier, text, Code.RESTRICTION)
    if more := len(texts[_IN_THE_HISTORY:]):
        decision.record(dossier, f"The applicant is told of {more} more restrictions.")
    for each, text in zip(news, texts, strict=True):
        if each.restriction.disturbance and dossier.allocated_at:
            mail(decision, dossier, "a disturbance", text)
            _tell_the_other_ims(decision, dossier, each)


def _text(decision: Decision, news: News) -> str:
    restriction, corridor = news.restriction, decision.corridor
    subject = f"{restriction.id} of {corridor.im_name(restriction.im)}"
    if restriction.cancelled:
        return f"{subject}, {restriction.where(corridor)}, is cancelled and no longer affects this train."
    if not news.days:
        return f"{subject}, {restriction.where(corridor)}, {restriction.when}, no longer affects this train."
    described = f" ({restriction.description[:200]})" if restriction.description else ""
    what = f"{restriction.kind} {restriction.where(corridor)}, {restriction.when}{described}"
    # Every date is named, because a weekly pattern with gaps would leave the applicant guessing.
    dates = ", ".join(map(str, news.days)) if "gaps" in (short := str(news.days)) or len(news.days) <= 31 else short
    return f"{'' if news.is_first else 'Changed: '}{subject}: {what}. It affects the runs of {dates}."


def _advice(decision: Decision, dossier: Dossier, news: News, alternatives: Alternatives) -> str:
    if not news.restriction.closure:
        return ""
    bookings = partial(decision.ledger.bookings, without=dossier.id)
    found = (alternatives.nearest(hit._replace(days=hit.days & news.days), bookings) for hit in news.hits)
    return "".join(dict.fromkeys(f" {each.words(decision.corridor, news.days)}" for each in found if each))


def _tell_the_other_ims(decision: Decision, dossier: Dossier, news: News) -> None:
    """Each IM hears once, under a leg that it has on one of the days (CID Part 4, 5.3.1)."""
    if news.days and news.is_first and news.days.first > day_of(decision.now + DISTURBANCE_AHEAD):
        return
    legs = {
        leg.im: (route, leg)
        for route in dossier.routes
        for leg in route.legs
        if leg.pr and leg.im != news.restriction.im and (not news.days or leg.days & news.days)
    }
    for route, leg in legs.values():
        warn_im(decision, dossier, route, leg, [Problem(Code.RESTRICTION, _text(decision, news))])


def remembered(news: Iterable[News]) -> dict[str, Told | None]:
    """What to keep for each restriction once the news is out. None forgets it."""
    return {each.restriction.id: Told(each.restriction.digest, each.days) if each.days else None for each in news}

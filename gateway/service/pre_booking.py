"""A year's pre-booking. It is worked out without a lock and stored in one short transaction."""

from __future__ import annotations

import json
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from msgspec.structs import replace

from gateway.domain.acts import Process
from gateway.domain.allocation.claims import claim_of
from gateway.domain.allocation.indicators import figures_of
from gateway.domain.allocation.pre_booking import pre_book
from gateway.domain.dossier import AWAITING_PRE_BOOKING, Address
from gateway.domain.errors import Code, NotFound, Refusal
from gateway.domain.steps.booking import announce_lots, is_ranked
from gateway.domain.year import Award, Booking, Year
from gateway.store import dossiers, ledger, oversight, years

if TYPE_CHECKING:
    from gateway.service.decision.unit_of_work import Work
    from gateway.service.gateway import Gateway

_ATTEMPTS = 5
# Few enough that a message never waits long for the transaction to end.
_AT_A_TIME = 25


class Outcome(NamedTuple):
    """The awards, and what they were worked out from."""

    year: Year
    awards: list[Award]
    versions: dict[str, int]
    booked: list[tuple[str, int, Booking]]

    @property
    def tied(self) -> list[Award]:
        """Those whose conflict only lots can decide."""
        holders = {
            contender.holder
            for award in self.awards
            for verdict in award.verdicts
            if verdict.step == "lots"
            for contender in (award.contender, verdict.rivals[0])
        }
        return [award for award in self.awards if award.contender.holder in holders]


def year_of(gateway: Gateway, number: int) -> Year:
    with gateway.store.read() as connection:
        year = years.get(connection, number)
    if year is None:
        raise NotFound(f"There is no request for timetable {number}.")
    return year


def current_year(gateway: Gateway) -> int:
    """The latest timetable year that has a request."""
    with gateway.store.read() as connection:
        known = years.every(connection)
    if not known:
        raise NotFound("There is no request yet.")
    return known[-1].year


def outcome(gateway: Gateway, number: int) -> Outcome:
    """What pre-booking gave, or would give now. It changes nothing."""
    year = year_of(gateway, number)
    with gateway.store.read() as connection:
        if year.pre_booked_at:
            return Outcome(year, ledger.awards_of(connection, number), {}, [])
        booked = ledger.booked(connection, number)
        # A run of the year before can reach a section on this year's first days.
        before = ledger.booked(connection, number - 1)
    claims, versions, now = [], {}, gateway.now()
    for dossier, version in dossiers.stream(gateway.store, number, AWAITING_PRE_BOOKING):
        if dossier.process is Process.ANNUAL:
            versions[dossier.id] = version
        if is_ranked(dossier, now):
            claims.append(claim_of(dossier, gateway.corridor))
    taken = [booking for _, _, booking in booked + before]
    return Outcome(year, pre_book(claims, taken, year, gateway.corridor), versions, booked)


def fall_due(gateway: Gateway, number: int, now: datetime) -> None:
    year = year_of(gateway, number)
    if not year.announced_at:
        _announce(gateway, number, now)
    if (due := year_of(gateway, number).due(gateway.corridor)) and due <= now:
        _grant(gateway, number, now, "")


def run(gateway: Gateway, number: int, operator: str) -> Outcome:
    """An operator runs pre-booking ahead of the clock."""
    now = gateway.now()
    _require_open(year_of(gateway, number), gateway, now, "Pre-booking")
    _announce(gateway, number, now)
    result = _grant(gateway, number, now, operator)
    gateway.timers.run(gateway.now())
    return result


def enter_draw(gateway: Gateway, number: int, order: Sequence[str], operator: str) -> None:
    """A physical draw. `order` names one dossier of each tied request, the first drawn first."""
    now = gateway.now()
    _require_open(year_of(gateway, number), gateway, now, "The draw")
    result = outcome(gateway, number)
    holders = {award.dossier: award.contender.holder for award in result.awards}
    order = [dossiers.id_of(gateway.store, name) for name in order]
    if unknown := [name for name in order if name not in holders]:
        raise Refusal(Code.UNKNOWN, f"{unknown[0]} is no annual request that waits for pre-booking in {number}.")
    draw = tuple(holders[name] for name in order)
    if len(set(draw)) < len(draw):
        raise Refusal(Code.CONTRADICTORY, "A request is named twice. Linked dossiers are one request.")
    if not result.tied:
        raise Refusal(Code.WRONG_STATE, f"No conflict of timetable {number} needs a draw.")
    if all(award.contender.holder in result.year.draw for award in result.tied):
        raise Refusal(Code.WRONG_STATE, f"The draw for timetable {number} has been entered, and stands.")
    if left_out := [award.dossier for award in result.tied if award.contender.holder not in draw]:
        raise Refusal(Code.CONTRADICTORY, f"The draw leaves out tied requests: {', '.join(left_out)}.")

    def save(work: Work) -> None:
        year = years.get(work.connection, number, lock=True) or result.year
        _require_open(year, gateway, now, "The draw")
        years.save(work.connection, replace(year, draw=draw), gateway.corridor)
        oversight.record(work.connection, now, operator, "draw", "", json.dumps({"year": number, "order": list(order)}))

    gateway.transact(save)


def _require_open(year: Year, gateway: Gateway, now: datetime, what: str) -> None:
    if year.pre_booked_at:
        raise Refusal(Code.WRONG_STATE, f"Timetable {year.year} was pre-booked at {year.pre_booked_at.isoformat()}.")
    if now < (opens := year.opens(gateway.corridor)):
        raise Refusal(
            Code.OUTSIDE_WINDOW,
            f"{what} can take place from {opens.isoformat()}, 48 hours after X-8, when no request can still "
            "count as on time. Until then there is the preview.",
        )


def _announce(gateway: Gateway, number: int, now: datetime) -> None:
    """Tell the applicants whom lots must separate, and commit to the secret before it is used (3.4.15)."""
    if year_of(gateway, number).announced_at:
        return
    result = outcome(gateway, number)
    tied = [award.dossier for award in result.tied]
    for first in range(0, len(tied), _AT_A_TIME):
        gateway.transact(partial(_tell_the_tied, tied[first : first + _AT_A_TIME], result.year))

    def mark(work: Work) -> None:
        year = years.get(work.connection, number, lock=True) or result.year
        years.save(work.connection, replace(year, announced_at=year.announced_at or now), gateway.corridor)

    gateway.transact(mark)


def _tell_the_tied(ids: Sequence[str], year: Year, work: Work) -> None:
    for id in ids:
        if dossier := work.open(Address(id=id)):
            decision = work.decision()
            announce_lots(decision, dossier, year)
            work.conclude(decision, dossier)


def _grant(gateway: Gateway, number: int, now: datetime, operator: str) -> Outcome:
    # A withdrawal or a late request that comes in meanwhile makes the outcome stale.
    for _ in range(_ATTEMPTS - 1):
        with suppress(ledger.Stale):
            return _try_to_grant(gateway, number, now, operator)
    return _try_to_grant(gateway, number, now, operator)


def _try_to_grant(gateway: Gateway, number: int, now: datetime, operator: str) -> Outcome:
    result, corridor = outcome(gateway, number), gateway.corridor
    if result.year.pre_booked_at:
        return result
    figures = figures_of(result.awards, number, corridor)
    year = replace(result.year, pre_booked_at=now, pre_booked_by=operator or "clock", figures=figures)

    def save(work: Work) -> None:
        ledger.grant(
            work.connection,
            corridor,
            year,
            result.awards,
            now,
            year_was=result.year,
            states=AWAITING_PRE_BOOKING,
            versions=result.versions,
            booked_was=result.booked,
        )
        if operator:
            oversight.record(work.connection, now, operator, "prebook", "", json.dumps({"year": number}))

    gateway.transact(save)
    return result._replace(year=year)

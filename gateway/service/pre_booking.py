"""Runs a year's pre-booking. The result is worked out without a lock and stored in one short transaction."""

from __future__ import annotations

import json
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from functools import partial

from msgspec.structs import replace

from gateway.domain.allocation.serving import announce_lots
from gateway.domain.catalogue import Catalogue
from gateway.domain.corridor import Corridor
from gateway.domain.errors import Code, Refusal
from gateway.domain.model.dossier import Address
from gateway.domain.model.states import AWAITING_PRE_BOOKING
from gateway.domain.model.year import Year
from gateway.queries.years import Outcome, YearQueries
from gateway.service.decision.transactions import Transactions
from gateway.service.decision.unit_of_work import UnitOfWork
from gateway.store import dossiers, ledger, oversight, years
from gateway.store.catalogue import CatalogueCopy
from gateway.store.clock import Clock
from gateway.store.database import Database

_ATTEMPTS = 5
# The dossiers in one transaction. They are few, so that a message never waits long for it to end.
_AT_A_TIME = 25


class PreBookingRunner:
    def __init__(
        self,
        store: Database,
        corridor: Corridor,
        catalogue: CatalogueCopy,
        clock: Clock,
        years: YearQueries,
        transactions: Transactions,
    ) -> None:
        self._store = store
        self._corridor = corridor
        self._catalogue = catalogue
        self._clock = clock
        self._years = years
        self._transactions = transactions

    def fall_due(self, number: int, now: datetime) -> None:
        year = self._years.get(number)
        if year.pre_booked_at:
            self._close_figures(number, now)
            return
        if not year.announced_at:
            self._announce(number, now)
        if (due := self._years.get(number).due(self._corridor)) and due <= now:
            self._grant(number, now, "")

    def run(self, number: int, operator: str) -> Outcome:
        """An operator runs pre-booking ahead of the clock."""
        now = self._clock.now()
        self._require_open(self._years.get(number), now, "Pre-booking")
        self._announce(number, now)
        return self._grant(number, now, operator)

    def enter_draw(self, number: int, order: Sequence[str], operator: str) -> None:
        """Record a physical draw. `order` names one dossier of each tied request, the first drawn first."""
        now = self._clock.now()
        self._require_open(self._years.get(number), now, "The draw")
        catalogue, result = self._catalogue.current(), self._years.outcome(number)
        holders = {award.dossier: award.contender.holder for award in result.awards}
        order = [dossiers.id_of(self._store, name) for name in order]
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

        def save(work: UnitOfWork) -> None:
            _require_same(catalogue, work)
            year = years.get(work.connection, number, lock=True) or result.year
            self._require_open(year, now, "The draw")
            years.save(work.connection, replace(year, draw=draw), self._corridor)
            oversight.record(
                work.connection, now, operator, "draw", "", json.dumps({"year": number, "order": list(order)})
            )

        self._transactions.run(save)

    def _require_open(self, year: Year, now: datetime, what: str) -> None:
        if year.pre_booked_at:
            raise Refusal(
                Code.WRONG_STATE, f"Timetable {year.year} was pre-booked at {year.pre_booked_at.isoformat()}."
            )
        if now < (opens := year.opens(self._corridor)):
            raise Refusal(
                Code.OUTSIDE_WINDOW,
                f"{what} can take place from {opens.isoformat()}, 48 hours after X-8, when no request can still "
                "count as on time. Until then there is the preview.",
            )

    def _announce(self, number: int, now: datetime) -> None:
        """Tell the applicants whom lots must separate, and commit to the secret before it is used (3.4.15)."""
        while not self._years.get(number).announced_at:
            with suppress(ledger.Stale):
                self._tell_the_tied(self._catalogue.current(), self._years.outcome(number), now)

    def _tell_the_tied(self, catalogue: Catalogue, result: Outcome, now: datetime) -> None:
        tied = _untold(result)
        for first in range(0, len(tied), _AT_A_TIME):
            self._transactions.run(partial(_announce_lots_to, tied[first : first + _AT_A_TIME], result.year))

        def mark(work: UnitOfWork) -> None:
            _require_same(catalogue, work)
            year = years.get(work.connection, result.year.year, lock=True) or result.year
            told = replace(year, announced_at=year.announced_at or now, announced_to=(*year.announced_to, *tied))
            years.save(work.connection, told, self._corridor)

        self._transactions.run(mark)

    def _grant(self, number: int, now: datetime, operator: str) -> Outcome:
        # A withdrawal or a late request that comes in meanwhile makes the outcome stale.
        for _ in range(_ATTEMPTS - 1):
            with suppress(ledger.Stale):
                return self._try_to_grant(number, now, operator)
        return self._try_to_grant(number, now, operator)

    def _try_to_grant(self, number: int, now: datetime, operator: str) -> Outcome:
        catalogue, result, corridor = self._catalogue.current(), self._years.outcome(number), self._corridor
        if result.year.pre_booked_at:
            return result
        if operator and result.incomplete:
            raise Refusal(
                Code.WRONG_STATE,
                f"Missing parts of {', '.join(result.incomplete[:10])} can still come in time (3.4.9). Pre-booking can "
                "run once they have come, their five days have passed, or those requests are rejected.",
            )
        if _untold(result):
            # A consultation, a withdrawal or a request that became whole has made a new tie.
            self._tell_the_tied(catalogue, result, now)
            raise ledger.Stale(f"Further requests for timetable {number} are tied, and were told. Run it again.")
        by, figures = operator or "clock", self._years.figures(result)
        year = replace(result.year, pre_booked_at=now, pre_booked_by=by, figures=figures, figures_open=True)

        def save(work: UnitOfWork) -> None:
            _require_same(catalogue, work)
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

        self._transactions.run(save)
        return result._replace(year=year)

    def _close_figures(self, number: int, now: datetime) -> None:
        """At X-7.5, when the alternatives are answered and before any late request is served."""
        volume = self._years.pre_booked(number)

        def save(work: UnitOfWork) -> None:
            year = years.get(work.connection, number, lock=True)
            if year and year.figures and (due := year.due(self._corridor)) and due <= now:
                closed = replace(year, figures=replace(year.figures, pre_booked=volume), figures_open=False)
                years.save(work.connection, closed, self._corridor)

        self._transactions.run(save)


def _untold(result: Outcome) -> list[str]:
    told = set(result.year.announced_to)
    return [award.dossier for award in result.tied if award.dossier not in told]


def _require_same(catalogue: Catalogue, work: UnitOfWork) -> None:
    if work.corridor.catalogue is not catalogue:
        raise ledger.Stale("Another catalogue was loaded while the requests were ranked. Try again.")


def _announce_lots_to(ids: Sequence[str], year: Year, work: UnitOfWork) -> None:
    for id in ids:
        if dossier := work.open(Address(id=id)):
            decision = work.decision()
            announce_lots(decision, dossier, year)
            work.conclude(decision, dossier)

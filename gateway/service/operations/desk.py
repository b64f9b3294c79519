"""What the staff do with restrictions. Each action is all or nothing, and stands in the operators' log."""

import secrets
from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import datetime
from functools import partial
from typing import NamedTuple

from msgspec.structs import replace

from gateway.config import Settings
from gateway.domain.calendar import day_of, timetable_year
from gateway.domain.corridor import Corridor
from gateway.domain.errors import Code, GatewayError, Refusal
from gateway.domain.restrictions import register
from gateway.domain.restrictions.register import Mode, Outcome
from gateway.domain.restrictions.restriction import Cancellation, Direction, Restriction
from gateway.domain.restrictions.schedule import Schedule
from gateway.domain.zones import zone_of
from gateway.queries.restrictions import RestrictionQueries
from gateway.service.decision.transactions import Transactions
from gateway.service.decision.unit_of_work import UnitOfWork
from gateway.sheets import restrictions as sheet
from gateway.sheets.notes import some
from gateway.sheets.table import BadCell, Row
from gateway.sheets.text import BadFile
from gateway.store import oversight, restrictions

_DONE = {Mode.NEW: "new", Mode.UPDATE: "changed", Mode.CANCEL: "cancelled", Mode.IGNORE: "unchanged"}


class Imported(NamedTuple):
    summary: str
    notes: list[str]


class RestrictionDesk:
    def __init__(
        self, settings: Settings, corridor: Corridor, transactions: Transactions, queries: RestrictionQueries
    ) -> None:
        self._sheets = settings.sheets
        self._corridor = corridor
        self._transactions = transactions
        self._queries = queries

    def import_table(self, data: bytes, name: str, operator: str) -> Imported:
        """Restrictions that the table lacks stay as they are."""
        rows, notes = sheet.read_restrictions(data, name, self._corridor, self._sheets.encoding, self._sheets.dates)
        outcomes = self.enter(rows, operator)
        remarks = [note.text for note in notes]
        if lost := self._queries.not_placed(each.restriction for each in outcomes):
            remarks.append(f"Not placed, so what they hit is unknown: {some([each.id for each in lost])}.")
        counts = Counter(each.mode for each in outcomes)
        done = ", ".join(f"{counts[mode]:,} {words}" for mode, words in _DONE.items() if counts[mode])
        return Imported(f"Restrictions in {name}: {done or 'none'}.", remarks)

    def enter_form(self, values: Mapping[str, str], operator: str) -> Restriction:
        """The values are the cells of one row of the table."""
        cells = {name: " ".join(text.split()) for name, text in values.items()}
        try:
            restriction = sheet.restriction_in(Row("", 0, cells, {}), sheet.place_reader(self._corridor))
        except BadFile as fault:
            raise GatewayError(str(fault).partition(": ")[2]) from None
        return self.enter([("", restriction)], operator)[0].restriction

    def cancel(self, name: str, operator: str) -> Restriction:
        return self.enter([("", Cancellation(self._queries.get(name).id))], operator)[0].restriction

    def report_disturbance(
        self,
        start: str,
        end: str,
        description: str,
        operator: str,
        *,
        until: datetime | None = None,
        direction: Direction = Direction.BOTH,
        closure: bool = True,
        im: str = "",
    ) -> Restriction:
        """It starts now. Places are codes or names, and `until` is local to them unless it has a zone."""
        start, end = self._place(start), self._place(end or start)
        owner = im or self._im_at(start)
        until = until and (until if until.tzinfo else until.replace(tzinfo=zone_of(start)))

        def decide(work: UnitOfWork) -> list[Outcome]:
            core = f"D{work.now:%y%m%d}{secrets.token_hex(3)[:5].upper()}"
            restriction = Restriction(
                id=f"TC-{owner}-{core}-00-{timetable_year(day_of(work.now))}",
                im=owner,
                start=start,
                end=end,
                schedule=Schedule.continuous(work.now, until),
                direction=direction,
                closure=closure,
                description=" ".join(description.split())[:2_000],
                disturbance=True,
            )
            return self._enter([("", restriction)], operator, work)

        return self._transactions.run(decide)[0].restriction

    def end(self, name: str, operator: str) -> Restriction:
        """The line is free again from now on."""
        id = self._queries.get(name).id

        def decide(work: UnitOfWork) -> list[Outcome]:
            restrictions.lock(work.connection)
            stored = restrictions.get(work.connection, [id])[id]
            schedule = stored.schedule
            if not stored.holds_at(work.now):
                raise Refusal(
                    Code.WRONG_STATE, f"{id} is no continuous restriction that holds now. Change or cancel it."
                )
            if (work.now - schedule.begins).total_seconds() < 1:
                return self._enter([("", Cancellation(id))], operator, work)
            ended = replace(stored, schedule=Schedule.continuous(schedule.begins, work.now, schedule.only))
            return self._enter([("", ended)], operator, work)

        return self._transactions.run(decide)[0].restriction

    def enter(self, news: Sequence[tuple[str, Restriction | Cancellation]], operator: str) -> list[Outcome]:
        """Each comes with its file and line, if it has any."""
        return self._transactions.run(partial(self._enter, news, operator))

    def _enter(
        self, news: Sequence[tuple[str, Restriction | Cancellation]], operator: str, work: UnitOfWork
    ) -> list[Outcome]:
        restrictions.lock(work.connection)
        stored = restrictions.get(work.connection, [each.id for _, each in news])
        outcomes, faults = [], []
        for where, each in news:
            try:
                outcomes.append(register.enter(each, stored.get(each.id), self._corridor, work.now))
            except Refusal as refusal:
                if not where:
                    raise
                faults.append(f"{where}: {refusal}")
        if faults:
            raise BadFile(*faults)
        if changed := [each for each in outcomes if each.mode is not Mode.IGNORE]:
            restrictions.save(work.connection, [each.restriction for each in changed])
            lines = (
                f"{each.id} {_DONE[mode]}: {each.kind} {each.where(self._corridor)}, {each.when}."
                for mode, each, _ in changed
            )
            oversight.record(work.connection, work.now, operator, "restrictions", detail="\n".join(lines))
        return outcomes

    def _place(self, text: str) -> str:
        try:
            return sheet.place_reader(self._corridor)(text.strip())
        except BadCell as fault:
            raise GatewayError(f"{text[:60]!r} {fault}.") from None

    def _im_at(self, place: str) -> str:
        ims = [each.company for each in self._corridor.ims.values() if place[:2] in each.countries]
        if len(ims) != 1:
            raise GatewayError(f"{len(ims)} of the corridor's IMs have a network in {place[:2]}. Name the IM.")
        return ims[0]

"""Brings the database up to date at start, if the settings have changed."""

from __future__ import annotations

import logging
from functools import partial
from hashlib import sha256

from sqlalchemy.exc import SQLAlchemyError

from gateway.domain.corridor import Corridor
from gateway.domain.model.dossier import Address
from gateway.domain.model.states import CLOSED, State
from gateway.domain.summary import summary_of
from gateway.service.decision.transactions import Transactions
from gateway.service.decision.unit_of_work import UnitOfWork
from gateway.service.faults import cause_of
from gateway.store import codec, dossiers, facts, years
from gateway.store.database import Database

log = logging.getLogger(__name__)

_AT_A_TIME = 100


def recompute_dates(store: Database, corridor: Corridor, transactions: Transactions) -> None:
    """Recompute all timers if the settings behind them have changed. An interrupted run is repeated at next start."""
    inputs = (corridor.rules, corridor.set_dates, corridor.ims, corridor.applicants, corridor.borders)
    digest = sha256(codec.to_json(inputs)).hexdigest()
    with store.read() as connection:
        if facts.get(connection, facts.DATES) == digest:
            return
        ids = dossiers.ids(connection, frozenset(State) - CLOSED)
    for start in range(0, len(ids), _AT_A_TIME):
        transactions.run(partial(_refresh, ids[start : start + _AT_A_TIME]))
    with store.write() as connection:
        for year in years.every(connection, lock=True):
            years.save(connection, year, corridor)
        facts.put(connection, facts.DATES, digest)


def _refresh(ids: list[str], work: UnitOfWork) -> None:
    work.dossiers.fetch(ids)
    for id in ids:
        # A dossier with a waiting award or a failed timer is due anyway, and is refreshed when its timer runs.
        if (stored := work.dossiers.find(Address(id=id))) and not stored.awarded and not stored.fault:
            try:
                dossier = stored.load()
                work.dossiers.save(dossier, summary_of(dossier, work.corridor))
            except SQLAlchemyError:
                raise
            except Exception as error:
                log.exception("a dossier's dates could not be computed", extra={"dossier": id})
                work.dossiers.postpone(stored, cause_of(error), work.now)

"""What a start must do when the catalogue or the settings have changed since the last one."""

from __future__ import annotations

import logging
from functools import partial
from hashlib import sha256
from typing import TYPE_CHECKING

from sqlalchemy import Connection
from sqlalchemy.exc import SQLAlchemyError

from gateway.domain.catalogue import Catalogue, Section
from gateway.domain.catalogue_check import refuse_changes
from gateway.domain.dossier import CLOSED, Address, State
from gateway.domain.summary import summary_of
from gateway.service.decision.unit_of_work import Work
from gateway.service.intake.incoming import cause_of
from gateway.store import codec, dossiers, facts, ledger, years
from gateway.store.database import Lock, lock

if TYPE_CHECKING:
    from gateway.service.gateway import Gateway

log = logging.getLogger(__name__)

_AT_A_TIME = 100


def loaded_catalogue(connection: Connection) -> Catalogue | None:
    stored = facts.get(connection, facts.CATALOGUE)
    return None if stored is None else Catalogue(codec.from_json(list[Section], stored))


def load_catalogue(gateway: Gateway, new: Catalogue) -> None:
    """Refuses a catalogue that would change booked capacity, and then keeps the old one."""

    def replace(connection: Connection) -> None:
        lock(connection, Lock.LEDGER)
        old = loaded_catalogue(connection)
        if old is None or old.sections != new.sections:
            if old is not None:
                refuse_changes(old, new, ledger.booked(connection), gateway.corridor, gateway.clock.now(connection))
            facts.put(connection, facts.CATALOGUE, codec.to_json(new.sections).decode())
            log.info("catalogue loaded", extra={"sections": len(new)})

    gateway.store.transact(replace)
    gateway.corridor.catalogue = new


def recompute_dates(gateway: Gateway) -> None:
    """Timers were set by the settings of their day. If it is cut short, the next start does it again."""
    corridor = gateway.corridor
    moving = (corridor.rules, corridor.set_dates, corridor.ims, corridor.applicants, corridor.borders)
    digest = sha256(codec.to_json(moving)).hexdigest()
    with gateway.store.read() as connection:
        if facts.get(connection, facts.DATES) == digest:
            return
        ids = dossiers.ids(connection, frozenset(State) - CLOSED)
    for start in range(0, len(ids), _AT_A_TIME):
        gateway.transact(partial(_refresh, gateway, ids[start : start + _AT_A_TIME]))
    with gateway.store.write() as connection:
        for year in years.every(connection, lock=True):
            years.save(connection, year, corridor)
        facts.put(connection, facts.DATES, digest)


def _refresh(gateway: Gateway, ids: list[str], work: Work) -> None:
    work.cabinet.fetch(ids)
    for id in ids:
        # One that has an award to take up, or whose timer failed, is due anyway and is refreshed then.
        if (folder := work.cabinet.find(Address(id=id))) and not folder.awarded and not folder.fault:
            try:
                dossier = folder.open()
                work.cabinet.save(dossier, summary_of(dossier, gateway.corridor))
            except SQLAlchemyError:
                raise
            except Exception as error:
                log.exception("a dossier's dates could not be computed", extra={"dossier": id})
                work.cabinet.postpone(folder, cause_of(error), work.now)

"""Loads a catalogue, at a node's start or while nodes run. No decision overlaps a loading."""

import json
import logging
from contextlib import suppress
from datetime import datetime
from hashlib import sha256

from msgspec.structs import replace
from sqlalchemy import Connection

from gateway.config import Settings
from gateway.config.settings import CatalogueFile
from gateway.domain.allocation.catalogue_check import changed_paps, refuse_changes, refuse_dropping
from gateway.domain.allocation.indicators import published
from gateway.domain.catalogue import Catalogue
from gateway.domain.corridor import Corridor
from gateway.domain.errors import Code, GatewayError, Refusal
from gateway.monitoring.periodic import Periodic
from gateway.queries.catalogue import Comparison, comparison, doubts, edition_of
from gateway.sheets.text import BadFile
from gateway.store import catalogue as stored
from gateway.store import codec, ledger, links, oversight, years
from gateway.store.catalogue import CatalogueCopy, Edition
from gateway.store.clock import Clock
from gateway.store.database import Database

log = logging.getLogger(__name__)

ACTION = "load_catalogue"
# Decisions never wait for this. It keeps the pages of an idle node up to date.
_FOLLOW_SECONDS = 1
_KEPT = (
    "An operator has loaded another catalogue in the place of {file}, and that one stays in force. "
    "Update the file, or go back to it with `pcs-gateway catalogue load`."
)


class CatalogueLoader:
    def __init__(
        self, settings: Settings, store: Database, corridor: Corridor, clock: Clock, copy: CatalogueCopy
    ) -> None:
        self._settings = settings
        self._store = store
        self._corridor = corridor
        self._clock = clock
        self._copy = copy
        self._periodic = Periodic()

    def start(self) -> None:
        self._periodic = Periodic()
        self._periodic.repeat("catalogue", self._follow, _FOLLOW_SECONDS)

    def stop(self) -> None:
        self._periodic.stopping.set()

    def _follow(self) -> None:
        self._copy.current()

    def loaded(self) -> tuple[Edition, Catalogue]:
        catalogue = self._copy.current()
        return self._copy.edition, catalogue

    def compare(self, file: CatalogueFile) -> Comparison:
        """Nothing is changed."""
        with self._store.snapshot() as connection:
            (edition, old), refusal = stored.get(connection), ""
            try:
                _require_harmless(connection, old, file.catalogue, self._corridor, self._clock.now(connection))
            except GatewayError as error:
                refusal = str(error)
        return comparison(file, edition, old, self._corridor, refusal)

    def load(
        self, file: CatalogueFile, operator: str, *, accept_warnings: bool = False, replacing: int | None = None
    ) -> Comparison:
        """An operator's loading. `replacing` is the edition that the operator compared the file with."""
        # Decisions wait while the lock is held, so all that can be worked out beforehand is.
        with self._store.read() as connection:
            edition, old = stored.get(connection)
        found = comparison(file, edition, old, self._corridor)
        replaced = {*edition.replaced, _digest(old or Catalogue())}
        with suppress(BadFile):
            replaced.add(_digest(self._settings.catalogue_file().catalogue))
        last = replace(edition, operator=operator, replaced=tuple(sorted(replaced - {_digest(file.catalogue)})))
        if found.warnings and not accept_warnings:
            listed = "".join(f"\n  {text}" for text in found.warnings)
            raise Refusal(Code.CONTRADICTORY, f"The catalogue is not loaded until its warnings are accepted:{listed}")

        def replace_it(connection: Connection) -> None:
            if stored.lock_out_decisions(connection) != edition.number or replacing not in (None, edition.number):
                raise Refusal(Code.WRONG_STATE, "Another catalogue has been loaded meanwhile. Compare the file again.")
            try:
                now = self._replace(connection, old, file, last)
            except GatewayError as error:
                raise Refusal(Code.WRONG_STATE, str(error)) from None
            detail = json.dumps({"file": file.name, "summary": found.summary}, ensure_ascii=False)
            oversight.record(connection, now, operator, ACTION, detail=detail)

        self._store.transact(replace_it)
        self._copy.current()
        return found

    def load_at_start(self) -> None:
        """Load the file of the settings. One that would change booked capacity is refused, and the old one stays."""
        file = self._settings.catalogue_file()

        def replace_it(connection: Connection) -> None:
            stored.lock_out_decisions(connection)
            edition, old = stored.get(connection)
            if _is_new(file, edition, old):
                self._replace(connection, old, file, replace(edition, operator=""))

        # A node that starts with the same file holds up no other.
        if _is_new(file, *self.loaded()):
            self._store.transact(replace_it)
        edition, catalogue = self.loaded()
        for text in edition.notes:
            log.info("catalogue: %s", text)
        for text in filter(None, (_why_kept(file, edition), *edition.warnings, *doubts(catalogue, self._corridor))):
            log.warning("catalogue: %s", text)

    def _replace(self, connection: Connection, old: Catalogue | None, file: CatalogueFile, last: Edition) -> datetime:
        now = self._clock.now(connection)
        _require_harmless(connection, old, file.catalogue, self._corridor, now)
        _keep_indicators(connection, old, self._corridor, now)
        _put(connection, file, last, now)
        return now


def check_start(connection: Connection, file: CatalogueFile, corridor: Corridor, now: datetime, migrated: bool) -> str:
    """Raises what a start with this file would raise, and changes nothing. Returns why it would be left out, if so.

    Unless the database is `migrated`, its dossiers cannot be read, and only its bookings are checked.
    """
    edition, old = stored.get(connection)
    if kept := _why_kept(file, edition):
        return kept
    if migrated:
        _require_harmless(connection, old, file.catalogue, corridor, now)
    elif old is not None:
        refuse_changes(old, file.catalogue, ledger.booked(connection), corridor, now)
    return ""


def _why_kept(file: CatalogueFile, edition: Edition) -> str:
    """A node that restarts with an outdated file must not undo an operator's loading."""
    is_outdated = edition.replaced and _digest(file.catalogue) in edition.replaced
    return _KEPT.format(file=file.name or "the empty one") if is_outdated else ""


def _is_new(file: CatalogueFile, edition: Edition, old: Catalogue | None) -> bool:
    """Also if only the notes differ, such as after a heading has been mapped."""
    read = edition_of(file)
    same_notes = edition.operator or (edition.notes, edition.warnings) == (read.notes, read.warnings)
    is_loaded = edition.number and same_notes and old is not None and old.sections == file.catalogue.sections
    return not is_loaded and not _why_kept(file, edition)


def _require_harmless(
    connection: Connection, old: Catalogue | None, new: Catalogue, corridor: Corridor, now: datetime
) -> None:
    if old is not None and old.sections != new.sections:
        refuse_changes(old, new, ledger.booked(connection), corridor, now)
        refuse_dropping(old, new, links.waiting_for(connection, changed_paps(old, new)), corridor)


def _keep_indicators(connection: Connection, old: Catalogue | None, corridor: Corridor, now: datetime) -> None:
    """What was on offer at X-11 and X-2 stays an indicator when the catalogue is replaced."""
    for year, product, volume in published(old or Catalogue(), corridor, now):
        years.keep_offered(connection, year, product, volume)


def _put(connection: Connection, file: CatalogueFile, last: Edition, now: datetime) -> None:
    edition = replace(edition_of(file), number=last.number + 1, at=now, operator=last.operator, replaced=last.replaced)
    stored.put(connection, edition, file.catalogue)
    log.info("catalogue loaded", extra={"sections": len(file.catalogue), "edition": edition.number})


def _digest(catalogue: Catalogue) -> str:
    return sha256(codec.to_json(catalogue.sections)).hexdigest()[:32]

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
from gateway.queries.catalogue import Comparison, differences, doubts, edition_of
from gateway.sheets.text import BadFile
from gateway.store import catalogue as stored
from gateway.store import codec, ledger, links, oversight, years
from gateway.store.catalogue import CatalogueCopy, Edition
from gateway.store.clock import Clock
from gateway.store.database import Database, Lock, lock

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
            return self._compared(connection, file, *stored.get(connection))

    def load(
        self, file: CatalogueFile, operator: str, *, accept_warnings: bool = False, replacing: int | None = None
    ) -> Comparison:
        """An operator's loading. `replacing` is the edition that the operator compared the file with."""
        in_settings = set()
        with suppress(BadFile):
            in_settings.add(_digest(self._settings.catalogue_file().catalogue))

        def replace_it(connection: Connection) -> Comparison:
            edition, old = _locked(connection)
            if replacing not in (None, edition.number):
                raise Refusal(Code.WRONG_STATE, "Another catalogue has been loaded meanwhile. Compare the file again.")
            found = self._compared(connection, file, edition, old)
            if found.refusal:
                raise Refusal(Code.WRONG_STATE, found.refusal)
            if found.warnings and not accept_warnings:
                listed = "".join(f"\n  {text}" for text in found.warnings)
                raise Refusal(
                    Code.CONTRADICTORY, f"The catalogue is not loaded until its warnings are accepted:{listed}"
                )
            replaced = {*edition.replaced, *in_settings, _digest(old or Catalogue())} - {_digest(file.catalogue)}
            now = self._clock.now(connection)
            _keep_indicators(connection, old, self._corridor, now)
            _put(connection, file, replace(edition, operator=operator, replaced=tuple(sorted(replaced))), now)
            detail = json.dumps({"file": file.name, "summary": found.summary}, ensure_ascii=False)
            oversight.record(connection, now, operator, ACTION, detail=detail)
            return found

        found = self._store.transact(replace_it)
        self._copy.current()
        return found

    def load_at_start(self) -> None:
        """Load the file of the settings. One that would change booked capacity is refused, and the old one stays."""
        file = self._settings.catalogue_file()

        def replace_it(connection: Connection) -> list[str]:
            edition, old = _locked(connection)
            now = self._clock.now(connection)
            if kept := _why_kept(file, edition):
                return [kept]
            if not _is_loaded(file, edition, old):
                _require_harmless(connection, old, file.catalogue, self._corridor, now)
                _keep_indicators(connection, old, self._corridor, now)
                _put(connection, file, replace(edition, operator=""), now)
            return [*edition_of(file).warnings, *doubts(file.catalogue, self._corridor)]

        warnings = self._store.transact(replace_it)
        self._copy.current()
        for text in self._copy.edition.notes:
            log.info("catalogue: %s", text)
        for text in warnings:
            log.warning("catalogue: %s", text)

    def _compared(
        self, connection: Connection, file: CatalogueFile, edition: Edition, old: Catalogue | None
    ) -> Comparison:
        new, read, refusal = file.catalogue, edition_of(file), ""
        try:
            _require_harmless(connection, old, new, self._corridor, self._clock.now(connection))
        except GatewayError as error:
            refusal = str(error)
        warnings = [*read.warnings, *doubts(new, self._corridor)]
        changes = differences(old or Catalogue(), new)
        return Comparison(edition.number, file.name, len(new), warnings, [*read.notes], changes, refusal)


def check_start(connection: Connection, file: CatalogueFile, corridor: Corridor, now: datetime) -> str:
    """Raises what a start with this file would raise, and changes nothing. Returns why it would be left out, if so."""
    edition, old = stored.get(connection)
    if not (kept := _why_kept(file, edition)):
        _require_harmless(connection, old, file.catalogue, corridor, now)
    return kept


def _why_kept(file: CatalogueFile, edition: Edition) -> str:
    """A node that restarts with an outdated file must not undo an operator's loading."""
    is_outdated = edition.replaced and _digest(file.catalogue) in edition.replaced
    return _KEPT.format(file=file.name or "the empty one") if is_outdated else ""


def _is_loaded(file: CatalogueFile, edition: Edition, old: Catalogue | None) -> bool:
    read = edition_of(file)
    same_notes = edition.operator or (edition.notes, edition.warnings) == (read.notes, read.warnings)
    return bool(edition.number and same_notes) and old is not None and old.sections == file.catalogue.sections


def _locked(connection: Connection) -> tuple[Edition, Catalogue | None]:
    """Waits for the decisions in progress on every node. Those that begin later wait for the commit."""
    lock(connection, Lock.CATALOGUE)
    return stored.get(connection)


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

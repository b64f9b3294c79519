"""The whole settings file, and the corridor that it describes."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, PrivateAttr, ValidationInfo, field_validator

from gateway.config.operations import Punctuality, Restrictions
from gateway.config.parts import (
    Alerts,
    Delivery,
    Limits,
    Mail,
    Operator,
    Partner,
    Proxy,
    Sandbox,
    Sheets,
    Tls,
)
from gateway.config.source import Source
from gateway.config.values import Company, Count, Day, File, PlaceId, Table, Text, table_of
from gateway.domain.allocation import catalogue_check
from gateway.domain.catalogue import Catalogue
from gateway.domain.corridor import Applicant, Border, Corridor, Rules
from gateway.domain.errors import GatewayError, NotFound
from gateway.sheets.catalogue import read_catalogue
from gateway.sheets.locations import LocationSheet, joined, read_locations
from gateway.sheets.notes import Note
from gateway.sheets.text import BadFile, read_bytes

_SQLITE = "sqlite:///"
Year = Annotated[int, Field(ge=2001, le=2099)]


@dataclass(frozen=True)
class CatalogueFile:
    """A catalogue as it was read, with what the reader passed over or assumed."""

    name: str
    catalogue: Catalogue
    notes: tuple[Note, ...] = ()


class Settings(Table):
    company: Company
    """This one-stop shop's company code, as Sender and Recipient."""
    corridor: Text
    """The corridor, as the catalogue names it."""
    name: Text = "Corridor One-Stop-Shop"
    """Our contact's name in messages."""
    email: str = ""
    """Our contact's e-mail address."""
    phone: Annotated[str, Field(max_length=70)] = ""
    """Our contact's phone number."""
    listen: str = "127.0.0.1:8080"
    """The address and port. IPv6 goes in brackets, and port 0 takes a free one. `serve --listen` overrides it."""
    database: str = Field("sqlite:///gateway.db", repr=False, validate_default=True)
    """A SQLite file, or `"postgresql://user@host/name"`."""
    database_env: Text | None = None
    catalogue: File | None = None
    """The catalogue, as CSV or xlsx. See docs/reference/catalogue.md."""
    locations: tuple[File, ...] = ()
    """The list of locations, or a list of such files."""
    official_schemas: File | None = None
    """A folder of the official XSDs, which are then enforced beside our own schema."""
    sheets: Sheets = Sheets()
    """These keys say what a catalogue or a location list leaves open."""
    sandbox: Sandbox | None = None
    """This table makes the gateway a test system. Time stands still until `POST /api/clock` moves it, and the
    gateway starts even without safe credentials. Production needs a database of its own."""
    operators: tuple[Operator, ...] = ()
    """An operator is a person or a program that uses the console, the API or the metrics."""
    partners: tuple[Partner, ...]
    """A partner is a system that exchanges messages with the gateway. Exactly one is PCS, and the others are IMs."""
    borders: tuple[
        Annotated[Border, table_of(Border, points=tuple[PlaceId, PlaceId], max_minutes=Count | None)], ...
    ] = ()
    """A border sets how long a train must stand between two legs. See docs/design/borders.md."""
    applicants: tuple[
        Annotated[Applicant, table_of(Applicant, company=Company, terms_accepted=tuple[Year, ...])], ...
    ] = ()
    """An applicant needs no entry to apply."""
    rules: Annotated[Rules, table_of(Rules)] = Rules()
    """Corridors and editions differ in these rules. The defaults are those of the 2025 rule book."""
    calendar: dict[Year, dict[str, Day]] = Field(default_factory=dict)
    """These dates replace the derived ones of a timetable year, as in `request_deadline = 2027-04-13` under
    `[calendar.2028]`. The keys are those of `pcs-gateway calendar YEAR --json`. Dates that put the steps out of
    order are refused."""
    tls: Tls | None = None
    """One certificate serves the gateway as server and as client. See docs/guides/tls.md."""
    proxy: Proxy | None = None
    """This table declares a reverse proxy in front of the gateway."""
    limits: Limits = Limits()
    """These keys bound what a partner may send. See docs/reference/security.md#limits."""
    delivery: Delivery = Delivery()
    """These keys govern the messages and heartbeats that the gateway sends."""
    mail: Mail | None = None
    """With this table, applicants get notices by mail."""
    alerts: Alerts = Alerts()
    """Alerts are always logged. See docs/reference/operations.md#alerts."""
    restrictions: Restrictions = Restrictions()
    """These keys govern works and disturbances. See docs/reference/restrictions.md."""
    punctuality: Punctuality = Punctuality()
    """See docs/reference/punctuality.md."""

    _source: Source = PrivateAttr(Source("settings", ""))
    _listen_is_an_option: bool = PrivateAttr(False)

    @field_validator("locations", mode="before")
    @classmethod
    def _is_one_or_several(cls, files: object) -> object:
        return files if isinstance(files, list | tuple) else [files]

    @field_validator("listen")
    @classmethod
    def _is_host_and_port(cls, listen: str) -> str:
        match = re.fullmatch(r"(?:[\w.-]+|\[[0-9A-Fa-f:.]+\]):(\d{1,5})", listen, re.ASCII)
        if not match or int(match[1]) > 65_535:
            raise ValueError('is no address and port. Write "127.0.0.1:8080" or "[::1]:8080"')
        return listen

    @field_validator("database")
    @classmethod
    def _is_a_database(cls, url: str, info: ValidationInfo) -> str:
        url = re.sub(r"^[\w+]+:", lambda scheme: scheme[0].lower(), url)
        if re.match(r"postgres(ql)?(\+psycopg)?://", url):
            return re.sub(r"^postgres\b", "postgresql", url)
        file = url.removeprefix(_SQLITE)
        if file in (url, "", ":memory:"):
            raise ValueError('is neither "sqlite:///FILE" nor "postgresql://USER@HOST/NAME"')
        return f"{_SQLITE}{(info.context or {}).get('folder', Path.cwd()) / file}"

    @property
    def host(self) -> str:
        return self.listen.rpartition(":")[0].strip("[]")

    @property
    def port(self) -> int:
        return int(self.listen.rpartition(":")[2])

    @property
    def database_file(self) -> Path | None:
        return Path(self.database.removeprefix(_SQLITE)) if self.database.startswith(_SQLITE) else None

    @property
    def serves_tls(self) -> bool:
        return bool(self.tls and self.tls.certificate and self.tls.inbound)

    @property
    def pcs(self) -> Partner:
        return next(partner for partner in self.partners if partner.role == "pcs")

    def partner(self, company: str) -> Partner:
        for partner in self.partners:
            if partner.company == company:
                return partner
        known = ", ".join(partner.company for partner in self.partners)
        raise NotFound(f"No partner has the company code {company!r}. The settings have {known}.")

    def where(self, *key: str | int) -> str:
        """The file and line of a key, such as where("partners", 0, "token")."""
        return "--listen" if key == ("listen",) and self._listen_is_an_option else self._source.where(key)

    def listening_on(self, listen: str) -> Self:
        """These settings with the address from the command line."""
        try:
            changed = self.model_copy(update={"listen": self._is_host_and_port(listen)})
        except ValueError as error:
            raise GatewayError(f"--listen {listen!r} {error}.") from None
        changed._listen_is_an_option = True
        return changed

    def load_corridor(self, catalogue: Catalogue | None = None) -> Corridor:
        """Reads the locations afresh, and the catalogue unless one is given."""
        return Corridor(
            company=self.company,
            id=self.corridor,
            pcs=self.pcs.company,
            ims={partner.company: partner.manager() for partner in self.partners if partner.role == "im"},
            borders=self.borders,
            catalogue=self.catalogue_file().catalogue if catalogue is None else catalogue,
            places=joined(sheet.places for sheet in self.location_files().values()),
            applicants={applicant.company: applicant for applicant in self.applicants},
            rules=self.rules,
            set_dates=self.calendar,
            name=self.name,
            email=self.email,
            phone=self.phone,
            pcs_conventions=self.pcs.speaks().conventions,
        )

    def catalogue_file(self) -> CatalogueFile:
        """The file that the settings name."""
        if not self.catalogue:
            return CatalogueFile("", Catalogue())
        return self.catalogue_in(self._read("catalogue", self.catalogue), str(self.catalogue))

    def catalogue_in(self, data: bytes, name: str) -> CatalogueFile:
        how = self.sheets
        sheet = read_catalogue(data, name, self.corridor, how.encoding, how.dates, how.catalogue_headings)
        catalogue = Catalogue(section for _, section in sheet.rows)
        if found := catalogue_check.faults(catalogue, self.borders):
            lines = {section: where for where, section in sheet.rows}
            raise BadFile(*(f"{lines[section]}: {text}." for section, text in found))
        return CatalogueFile(name, catalogue, tuple(sheet.notes))

    def location_files(self) -> dict[Path, LocationSheet]:
        how = self.sheets
        return {
            file: read_locations(
                self._read("locations", file), str(file), how.encoding, how.dates, how.location_headings, how.country
            )
            for file in self.locations
        }

    def _read(self, key: str, path: Path) -> bytes:
        try:
            return read_bytes(path)
        except BadFile as error:
            raise BadFile(f"{self.where(key)}: {key} {error}") from None

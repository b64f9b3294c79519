"""The tables of the settings file. docs/reference/settings.md explains each key."""

import json
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    AwareDatetime,
    ConfigDict,
    Field,
    IPvAnyNetwork,
    SecretStr,
    ValidationInfo,
    field_validator,
    model_validator,
)

from gateway.config.values import (
    Company,
    Count,
    Country,
    Duration,
    File,
    Size,
    Table,
    Text,
    Token,
    Url,
    Words,
    Zone,
    any_case_of,
    web_address,
)
from gateway.domain.corridor import ChangesVia, InfrastructureManager
from gateway.interfaces import INTERFACES, Interface
from gateway.sheets import catalogue_columns, locations
from gateway.sheets.cells import DateOrder
from gateway.sheets.headings import IGNORE
from gateway.soap import proxies
from gateway.taf import Dialect

# TD-104, section 7, sets this as the least time between two heartbeats.
LEAST_HEARTBEAT_SECONDS = 300

# The address may hold a password.
ForwardProxy = Annotated[
    SecretStr,
    any_case_of((proxies.NONE, proxies.ENVIRONMENT)),
    AfterValidator(lambda text: SecretStr(proxies.checked(text.get_secret_value()))),
]

_IM_KEYS = ("countries", "changes_via", "national_tool", "real_time_hours")


class Sandbox(Table):
    # None: the clock starts at the real time.
    clock: AwareDatetime | None = None


class Operator(Table):
    name: Text
    role: Literal["desk", "viewer"] = "desk"
    token: Token | None = None
    token_env: Text | None = None


class Partner(Table):
    model_config = ConfigDict(populate_by_name=True)

    company: Company
    name: Words = ""
    role: Literal["pcs", "im"]
    url: Url
    heartbeat_url: Url | None = None
    dialect: Dialect = Field(Dialect("sector-3.5"), alias="schema")
    li_host: Text | None = None
    proxy: ForwardProxy | None = None
    proxy_env: Text | None = None
    times: Zone | None = None
    interface: Annotated[str, any_case_of(INTERFACES)] = "generic"
    routing_id: Annotated[int, Field(ge=1, le=99)] | None = None
    parameters: dict[Text, Text] = Field(default_factory=dict)

    token: Token | None = None
    token_env: Text | None = None
    send_token: Token | None = None
    send_token_env: Text | None = None
    certificate_cn: Text | None = None
    sends_for: tuple[Company, ...] = ()

    countries: tuple[Country, ...] = ()
    changes_via: ChangesVia = ChangesVia.BOTH
    national_tool: Text = "its national tool"
    real_time_hours: Count = 24

    @model_validator(mode="after")
    def _pcs_is_no_im(self) -> Self:
        stated = [key for key in _IM_KEYS if getattr(self, key) != Partner.model_fields[key].default]
        if self.role == "pcs" and stated:
            raise ValueError(f'has {stated[0]}, which is for role = "im" only')
        return self

    @field_validator("interface")
    @classmethod
    def _is_an_interface(cls, name: str, info: ValidationInfo) -> str:
        known = [key for key, kind in INTERFACES.items() if info.data.get("role", kind.roles[0]) in kind.roles]
        if name not in known:
            raise ValueError(f"is no interface for this role. Write {' or '.join(map(json.dumps, known))}")
        if info.data.get("dialect", Dialect.SECTOR_3_5) not in (schemas := INTERFACES[name].schemas):
            raise ValueError(f"needs the schema {' or '.join(map(json.dumps, sorted(schemas)))}")
        return name

    def speaks(self) -> Interface:
        return INTERFACES[self.interface](self.routing_id, self.parameters)

    @property
    def label(self) -> str:
        return f"{self.name} ({self.company})" if self.name else self.company

    def may_send_for(self, company: str) -> bool:
        return company == self.company or company in self.sends_for

    def manager(self) -> InfrastructureManager:
        stated = {key: getattr(self, key) for key in _IM_KEYS}
        return InfrastructureManager(
            self.company, self.name or self.company, **stated, conventions=self.speaks().conventions
        )


class Tls(Table):
    """One certificate serves as server and as client. `ca` vouches for partners in both directions."""

    certificate: File | None = None
    key: File | None = None
    key_password: SecretStr | None = None
    key_password_env: Text | None = None
    ca: File | None = None
    crl: File | None = None
    # False behind a proxy that ends TLS: the certificate is then only shown to partners' servers.
    inbound: bool = True

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        for key, needed in (("key", "certificate"), ("crl", "ca")):
            if getattr(self, key) and not getattr(self, needed):
                raise ValueError(f"has {key} but no {needed}")
        return self


class Proxy(Table):
    addresses: Annotated[tuple[IPvAnyNetwork, ...], Field(min_length=1)]
    # No default: a proxy that does not overwrite this header would let any client write it.
    certificate_header: Annotated[str, Field(pattern=r"^[A-Za-z0-9-]+$")] | None = None


class Limits(Table):
    body_bytes: Size = 5_000_000
    inflated_bytes: Size = 5_000_000
    messages_per_second: Size = 5_000


class Delivery(Table):
    timeout_seconds: Duration = 120
    first_retry_seconds: Duration = 1
    max_retry_seconds: Duration = 900
    give_up_hours: Duration = 72
    receipt_hours: Duration = 24
    heartbeat_seconds: Duration = LEAST_HEARTBEAT_SECONDS
    proxy: ForwardProxy | None = None
    proxy_env: Text | None = None


class Mail(Table):
    host: Text
    port: Annotated[int, Field(gt=0, lt=65_536)] = 25
    sender: Text
    starttls: bool = False
    user: Text | None = None
    password: SecretStr | None = None
    password_env: Text | None = None


class Alerts(Table):
    # A webhook's address is usually its only password.
    webhook: SecretStr | None = None
    webhook_env: Text | None = None

    @field_validator("webhook")
    @classmethod
    def _is_an_address(cls, webhook: SecretStr | None) -> SecretStr | None:
        return webhook and SecretStr(web_address(webhook.get_secret_value()))


class Sheets(Table):
    """What a catalogue or a location list may leave open."""

    encoding: Text | None = None
    dates: DateOrder | None = None
    country: Country | None = None
    catalogue_headings: dict[Text, str] | None = None
    location_headings: dict[Text, str] | None = None

    @field_validator("catalogue_headings", "location_headings")
    @classmethod
    def _name_columns(cls, headings: dict[str, str] | None, info: ValidationInfo) -> dict[str, str] | None:
        columns = catalogue_columns.COLUMNS if info.field_name == "catalogue_headings" else locations.COLUMNS
        for heading, column in (headings or {}).items():
            if column not in (*columns.all, IGNORE):
                raise ValueError(f"maps {heading!r} to {column!r}. Write {IGNORE} or one of {', '.join(columns.all)}")
        return headings

    @field_validator("encoding")
    @classmethod
    def _is_known(cls, encoding: str | None) -> str | None:
        try:
            b"a".decode(encoding or "ascii", "ignore")
        except LookupError:
            raise ValueError('is no known encoding. Write a name such as "cp1250"') from None
        return encoding

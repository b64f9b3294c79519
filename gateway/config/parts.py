"""The tables of the settings file. The manual prints the docstring of each key."""

import json
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    AwareDatetime,
    BeforeValidator,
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
from gateway.interfaces.rne_pcs import RnePcs, fault_in_lights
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
    clock: AwareDatetime | None = None
    """The time at the first start, with its zone, such as `2027-03-01T09:00:00+01:00`. Without it, the real time."""


class Operator(Table):
    name: Text
    """The name that is recorded with each action."""
    role: Literal["desk", "viewer"] = "desk"
    """A `"desk"` may act, and a `"viewer"` may only look."""
    token: Token | None = None
    """The bearer token that the operator shows."""
    token_env: Text | None = None


LightCodes = Annotated[
    tuple[Annotated[int, Field(ge=1, le=99, strict=True)], ...],
    BeforeValidator(lambda codes: codes if isinstance(codes, list | tuple) else [codes]),
    Field(min_length=1, max_length=2),
]


class Partner(Table):
    model_config = ConfigDict(populate_by_name=True)

    company: Company
    """Its company code."""
    name: Words = ""
    """Its name, as shown to people."""
    role: Literal["pcs", "im"]
    """Either `"pcs"` or `"im"`. This, and not a message's content, tells which tool was used."""
    url: Url
    """The address of its message service."""
    heartbeat_url: Url | None = None
    """The address of its heartbeat service. If `url` ends in one of the standard's paths, the default is the
    heartbeat path beside it. Without either, the server sends no heartbeats."""
    dialect: Dialect = Field(Dialect("sector-3.5"), alias="schema")
    """The version that we write. `era-3.5` is release 3.5.2."""
    li_host: Text | None = None
    """The agreed `messageLiHost` in what we send, usually our public IP address. The default is this host's name."""
    proxy: ForwardProxy | None = None
    """A forward proxy for this partner, in place of the one in `[delivery]`."""
    proxy_env: Text | None = None
    times: Zone | None = None
    """One zone for all of its times, such as `"UTC"`, `"+01:00"` or `"Europe/Berlin"`. Without it, times are local
    to each location."""
    interface: Annotated[str, any_case_of(INTERFACES)] = "generic"
    """Its own rules and messages: `"rne-pcs"` for PCS, or `"db-infrago"`. See docs/reference/interfaces.md."""
    routing_id: Annotated[int, Field(ge=1, le=99)] | None = None
    """The MessageRoutingID that its system demands, from 1 to 99."""
    parameters: dict[Text, Text] = Field(default_factory=dict)
    """A table of NetworkSpecificParameters that the interface demands, for when an applicant leaves them out."""
    lights: dict[Literal["yellow", "green", "red"], LightCodes] = Field(default_factory=dict)
    """For `"rne-pcs"`: other codes for the lights, such as `{ yellow = 2, green = 4, red = 3 }`. Two codes, as in
    `[8, 13]`, are for the time until the draft offer and for later."""

    token: Token | None = None
    """The bearer token that it shows to us."""
    token_env: Text | None = None
    send_token: Token | None = None
    """The bearer token that we show to it."""
    send_token_env: Text | None = None
    certificate_cn: Text | None = None
    """The common or alternative name in its client certificate."""
    sends_for: tuple[Company, ...] = ()
    """Other company codes that it may write as Sender."""

    countries: tuple[Country, ...] = ()
    """For an IM: its network, such as `["DE"]`."""
    changes_via: ChangesVia = ChangesVia.BOTH
    """For an IM: the tool in which it takes modifications and cancellations."""
    national_tool: Text = "its national tool"
    """For an IM: the name of its own tool, as a refusal gives it."""
    real_time_hours: Count = 24
    """For an IM on `"pcs_until_real_time"`: how long before a run real time begins."""

    @model_validator(mode="after")
    def _pcs_is_no_im(self) -> Self:
        stated = [key for key in _IM_KEYS if getattr(self, key) != Partner.model_fields[key].default]
        if self.role == "pcs" and stated:
            raise ValueError(f'has {stated[0]}, which is for role = "im" only')
        return self

    @field_validator("lights")
    @classmethod
    def _are_lights(cls, lights: dict[str, tuple[int, ...]], info: ValidationInfo) -> dict[str, tuple[int, ...]]:
        if lights and info.data.get("interface", RnePcs.name) != RnePcs.name:
            raise ValueError(f'is for interface = "{RnePcs.name}" only')
        if fault := fault_in_lights(lights):
            raise ValueError(fault)
        return lights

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
        return INTERFACES[self.interface](
            self.routing_id, self.parameters, {str(key): codes for key, codes in self.lights.items()}
        )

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
    """Our certificate in PEM, followed by any intermediates."""
    key: File | None = None
    """Its private key, unless that is in the same file."""
    key_password: SecretStr | None = None
    """The password of an encrypted key."""
    key_password_env: Text | None = None
    ca: File | None = None
    """The only authorities that are trusted for partners. Without it, the gateway asks for no client certificate,
    and checks servers against the system's authorities."""
    crl: File | None = None
    """Revocation lists: one in DER, or several in PEM. Each must be signed by an authority in `ca`."""
    inbound: bool = True
    """With `false`, the gateway serves plain HTTP to a proxy, and shows the certificate only to partners' servers."""

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        for key, needed in (("key", "certificate"), ("crl", "ca")):
            if getattr(self, key) and not getattr(self, needed):
                raise ValueError(f"has {key} but no {needed}")
        return self


class Proxy(Table):
    addresses: Annotated[tuple[IPvAnyNetwork, ...], Field(min_length=1)]
    """The proxy's IP addresses or networks."""
    certificate_header: Annotated[str, Field(pattern=r"^[A-Za-z0-9-]+$")] | None = None
    """The header in which it passes on the client's certificate. There is no default, because a proxy that does not
    overwrite this header would let any client write it."""


class Limits(Table):
    body_bytes: Size = 5_000_000
    """The largest SOAP body."""
    inflated_bytes: Size = 5_000_000
    """The largest body or payload after inflating."""
    messages_per_second: Size = 5_000
    """The most requests that one partner may send to each node."""


class Delivery(Table):
    timeout_seconds: Duration = 120
    """How long to wait for a partner's acknowledgement."""
    first_retry_seconds: Duration = 1
    """The shortest wait between two tries."""
    max_retry_seconds: Duration = 900
    """The longest wait between two tries."""
    give_up_hours: Duration = 72
    """After this time, an undelivered message is a dead letter."""
    receipt_hours: Duration = 24
    """After this time, a missing receipt is overdue."""
    heartbeat_seconds: Duration = LEAST_HEARTBEAT_SECONDS
    """The time between heartbeats. TD-104 allows no less, so `doctor` warns of a lower value outside a sandbox."""
    proxy: ForwardProxy | None = None
    """The forward proxy, as `"http://USER:PASSWORD@HOST:PORT"` with or without the login. `"environment"` follows
    `https_proxy`, `http_proxy` and `no_proxy`. The default is `"none"`. Mail and the webhook do not use it."""
    proxy_env: Text | None = None


class Mail(Table):
    host: Text
    """The SMTP server."""
    port: Annotated[int, Field(gt=0, lt=65_536)] = 25
    """Its port."""
    sender: Text
    """The From address."""
    starttls: bool = False
    """Whether to encrypt the connection."""
    user: Text | None = None
    """The name with which to log in."""
    password: SecretStr | None = None
    """Its password. If either is not ASCII, the server must offer AUTH PLAIN or LOGIN."""
    password_env: Text | None = None


class Alerts(Table):
    webhook: SecretStr | None = None
    """An address that gets a POST when a trouble begins and when it ends. It is kept secret like a password."""
    webhook_env: Text | None = None

    @field_validator("webhook")
    @classmethod
    def _is_an_address(cls, webhook: SecretStr | None) -> SecretStr | None:
        return webhook and SecretStr(web_address(webhook.get_secret_value()))


class Sheets(Table):
    """What a catalogue or a location list may leave open."""

    encoding: Text | None = None
    """The code page of CSV files that are not Unicode, such as `"cp1250"`."""
    dates: DateOrder | None = None
    """How to read a date such as 03/04/2028."""
    country: Country | None = None
    """The country of location codes that name none, such as `"NL"`."""
    catalogue_headings: dict[Text, str] | None = None
    """A table of your own headings, each with the column that it stands for, or with `"ignore"`."""
    location_headings: dict[Text, str] | None = None
    """The same for the location lists."""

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

"""Settings for a test: a corridor's rules and partners, without its secrets and its addresses."""

import secrets
from collections.abc import Mapping
from datetime import date, datetime
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import msgspec
import tomli_w

from gateway.config import Partner, Settings, load
from gateway.domain.errors import GatewayError
from gateway.resources import FIXTURES
from gateway.testkit.errors import BadStep

SAMPLE = FIXTURES / "corridor" / "gateway.toml"
OPERATOR = "desk"
_FILES = ("catalogue", "official_schemas")
_OF_A_PARTNER = {
    "company",
    "name",
    "role",
    "dialect",
    "interface",
    "routing_id",
    "parameters",
    "sends_for",
    "countries",
    "changes_via",
    "national_tool",
}

Table = dict[str, Any]


def portable(settings: Settings) -> Table:
    """Return the settings that shape a gateway's answers as TOML values. Only listed keys are copied, so no secret."""
    table: Table = {
        **settings.model_dump(include={"company", "corridor", "name", "email", "phone"}, exclude_defaults=True),
        **{key: str(file) for key in _FILES if (file := getattr(settings, key))},
        "locations": [str(file) for file in settings.locations],
        "sheets": settings.sheets.model_dump(mode="json", exclude_none=True),
        "sandbox": settings.sandbox.model_dump(exclude_none=True) if settings.sandbox else {},
        "operators": [{"name": OPERATOR, "token": "example-operator-token"}],
        "partners": [_partner(partner) for partner in settings.partners],
        "calendar": {str(year): dates for year, dates in settings.calendar.items()},
        **{
            key: msgspec.to_builtins(getattr(settings, key), builtin_types=(date,))
            for key in ("borders", "applicants", "rules")
        },
    }
    return {key: list(value) if isinstance(value, tuple) else value for key, value in table.items() if value}


def _partner(partner: Partner) -> Table:
    table = partner.model_dump(
        mode="json", include={*_OF_A_PARTNER, "real_time_hours"}, by_alias=True, exclude_defaults=True
    )
    if isinstance(partner.times, ZoneInfo):
        table["times"] = partner.times.key
    elif partner.times:
        table["times"] = datetime(2000, 1, 1, tzinfo=partner.times).isoformat()[-6:]
    return table | {"url": f"http://127.0.0.1:9000/{partner.company}", "token": f"example-{partner.company}"}


def throwaway(settings: Settings, changes: Mapping[str, object], partners_url: str, folder: Path) -> Settings:
    """The settings of a sandbox that lives in `folder` and reaches nobody but `partners_url`."""
    table = portable(settings)
    table["listen"] = "127.0.0.1:0"
    table["delivery"] = {"first_retry_seconds": 0.02, "max_retry_seconds": 0.2}
    table.setdefault("sandbox", {})
    for key, value in changes.items():
        change(table, key, value)
    try:
        for holder in (*table["operators"], *table["partners"]):
            holder["token"] = secrets.token_urlsafe(24)
        for partner in table["partners"]:
            partner["url"] = f"{partners_url}/{partner['company']}"
    except (TypeError, KeyError):
        raise BadStep("operators and partners must be lists of tables, and each partner needs its company.") from None
    file = folder / "gateway.toml"
    file.write_text(tomli_w.dumps(table), encoding="utf-8")
    try:
        return load(file)
    except GatewayError as error:
        faults = (line.removeprefix(str(file)).partition(": ")[2] for line in str(error).splitlines())
        raise BadStep(f"The changed settings cannot be used: {' '.join(faults)}") from None


def change(table: Table, key: str, value: object) -> None:
    """`key` has dots, and names a partner or an applicant by its company: "partners.0094.changes_via"."""
    *parents, last = key.split(".")
    here: Any = table
    for part in parents:
        if isinstance(here, list):
            if not any(each.get("company") == part for each in here):
                here.append({"company": part})
            here = next(each for each in here if each.get("company") == part)
        elif isinstance(here, dict):
            here = here.setdefault(part, [] if part in ("partners", "applicants") else {})
    if not isinstance(here, dict):
        raise BadStep(f"{key} names no setting. Write it like rules.tie_break or partners.0094.changes_via.")
    here[last] = str(value) if isinstance(value, Path) else value

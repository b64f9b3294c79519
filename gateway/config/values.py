"""The kinds of value that settings have."""

import os
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import date, timedelta, timezone, tzinfo
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo, available_timezones

import msgspec
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    SecretStr,
    ValidationInfo,
    create_model,
    field_validator,
    model_validator,
)

from gateway.sheets import cells
from gateway.sheets.table import BadCell


class Table(BaseModel):
    """A table of the file. A key `x_env` names the environment variable that holds `x`."""

    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _read_environment(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        found = {}
        for key, variable in data.items():
            if key.endswith("_env") and key in cls.model_fields and isinstance(variable, str):
                if data.get(key.removesuffix("_env")) is not None:
                    raise ValueError(f"has both {key.removesuffix('_env')} and {key}. Keep one")
                if value := os.environ.get(variable, "").strip():
                    found[key.removesuffix("_env")] = value
        return {**data, **found}

    @field_validator("*", mode="before")
    @classmethod
    def _in_any_letter_case(cls, value: object, info: ValidationInfo) -> object:
        choices = _choices(cls.model_fields[info.field_name or ""].annotation)
        return _spelt_as(choices, value) if choices else value

    def unset_variables(self) -> list[str]:
        """The `*_env` keys that found nothing. Only serving needs the secrets, so only serving minds."""
        return [key for key, name in self if key.endswith("_env") and name and not getattr(self, key[:-4])]


def _choices(kind: object) -> list[str]:
    """The words that an enumerated setting can take, also where it is optional or a list."""
    if isinstance(kind, type) and issubclass(kind, StrEnum):
        return [each.value for each in kind]
    if get_origin(kind) is Literal:
        return [each for each in get_args(kind) if isinstance(each, str)]
    return [word for inner in get_args(kind) for word in _choices(inner)]


def _spelt_as(choices: Iterable[str], value: object) -> object:
    if isinstance(value, list):
        return [_spelt_as(choices, each) for each in value]
    return next((word for word in choices if isinstance(value, str) and word.lower() == value.lower()), value)


def any_case_of(choices: Iterable[str]) -> BeforeValidator:
    """For words that the setting's type does not list."""
    return BeforeValidator(lambda value: _spelt_as(choices, value))


def _like_a_cell(read: Callable[[str], str]) -> BeforeValidator:
    def validate(value: object) -> str:
        try:
            return read(str(value).strip() if type(value) in (str, int) else "?")
        except BadCell as fault:
            raise ValueError(str(fault)) from None

    return BeforeValidator(validate)


def _beside_the_file(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path.cwd())
    written = str(path).replace("\\", "/")
    if "\0" in written:
        raise ValueError("is no file name")
    return folder / os.path.expanduser(written)  # noqa: PTH111 (Path.expanduser raises for an unknown user)


def web_address(url: str) -> str:
    try:
        parts = urlsplit(url)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable or not re.fullmatch(r"[!-~]+", url):
        raise ValueError("is no http:// or https:// address")
    if parts.username is not None:
        raise ValueError("holds a user name. Show a token or a certificate instead")
    return url


def revealed(secret: SecretStr | None) -> str | None:
    return secret.get_secret_value() if secret else None


def is_token(text: str) -> bool:
    return bool(re.fullmatch(r"[!-~]+", text))


def _token(token: SecretStr) -> SecretStr:
    if not is_token(token.get_secret_value()):
        raise ValueError("must be letters, digits or punctuation, without blanks, to fit in an HTTP header")
    return token


def zone(value: object) -> tzinfo:
    if isinstance(value, tzinfo):
        return value
    if match := re.fullmatch(r"([-+])(0\d|1[0-4]):([0-5]\d)", str(value)):
        return timezone(timedelta(hours=int(match[1] + match[2]), minutes=int(match[1] + match[3])))
    with suppress(KeyError, ValueError, OSError):
        return ZoneInfo(str(value))
    try:
        return ZoneInfo(str(_spelt_as(available_timezones(), value)))
    except (KeyError, ValueError, OSError):
        raise ValueError('is no time zone. Write "UTC", "+01:00" or a name such as "Europe/Berlin"') from None


def _not_empty(text: str) -> str:
    if not text:
        raise ValueError("is empty")
    return text


def _no_number(value: object) -> object:
    if isinstance(value, int | float) or (isinstance(value, str) and "-" not in value):
        raise ValueError("is no date. Write it as 2027-04-12")
    return value


Company = Annotated[str, _like_a_cell(cells.company)]
Country = Annotated[str, _like_a_cell(cells.country)]
PlaceId = Annotated[str, _like_a_cell(cells.place)]
Words = Annotated[str, AfterValidator(lambda text: " ".join(text.split()))]
Text = Annotated[Words, AfterValidator(_not_empty)]
File = Annotated[Path, AfterValidator(_beside_the_file)]
Url = Annotated[str, AfterValidator(web_address)]
Token = Annotated[SecretStr, AfterValidator(_token)]
Zone = Annotated[tzinfo, PlainValidator(zone)]
Day = Annotated[date, BeforeValidator(_no_number)]
Count = Annotated[int, Field(strict=True, ge=0, le=100_000)]
Size = Annotated[int, Field(strict=True, gt=0)]
Duration = Annotated[float, Field(strict=True, gt=0, le=1_000_000)]


def table_of(value: type[msgspec.Struct], **stricter: object) -> PlainValidator:
    """Makes every field of a domain value a key, with the domain's own default."""
    checked: dict[object, object] = {int: Count, tuple[date, ...]: tuple[Day, ...]}
    fields: dict[str, Any] = {
        field.name: (
            stricter.get(field.name) or checked.get(field.type, field.type),
            ... if field.required else field.default,
        )
        for field in msgspec.structs.fields(value)
    }
    model = create_model(value.__name__, __base__=Table, **fields)
    return PlainValidator(lambda data: data if isinstance(data, value) else value(**dict(model.model_validate(data))))

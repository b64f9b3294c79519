"""Every key of the settings, from the classes that read them."""

import json
from enum import StrEnum
from typing import Literal, NamedTuple, get_args, get_origin

import msgspec

from gateway.config import Settings
from gateway.config.values import Table
from tests.reference.docstrings import docstring_of
from tests.reference.markdown import one_of, paragraph, table

_REQUIRED = object()


class Key(NamedTuple):
    name: str
    kind: object
    default: object
    owner: type
    attribute: str

    @property
    def meaning(self):
        return docstring_of(self.owner, self.attribute)


def keys_of(owner):
    if issubclass(owner, Table):
        return [
            Key(field.alias or name, field.annotation, _REQUIRED if field.is_required() else field.default, owner, name)
            for name, field in owner.model_fields.items()
        ]
    return [
        Key(field.name, field.type, _REQUIRED if field.required else field.default, owner, field.name)
        for field in msgspec.structs.fields(owner)
    ]


def _parts(kind):
    yield kind
    for inner in get_args(kind):
        yield from _parts(inner)


def _table_in(kind):
    classes = (part for part in _parts(kind) if isinstance(part, type))
    return next((each for each in classes if issubclass(each, Table | msgspec.Struct)), None)


def _choices(kind):
    for part in _parts(kind):
        if get_origin(part) is Literal:
            return get_args(part)
        if isinstance(part, type) and issubclass(part, StrEnum):
            return list(part)
    return ()


def _default(value):
    if value is _REQUIRED:
        return "required"
    return f"`{json.dumps(value)}`" if isinstance(value, str | int | float) and value != "" else ""


def _rows(keys):
    """A key that names an environment variable shares the row of the key that it stands for."""
    names = {key.name for key in keys}
    for key in keys:
        if not key.name.endswith("_env"):
            spellings = ", ".join(f"`{name}`" for name in (key.name, f"{key.name}_env") if name in names)
            choices = [f'`"{word}"`' for word in _choices(key.kind)]
            unnamed = any(choice not in key.meaning for choice in choices)
            yield spellings, _default(key.default), key.meaning + (f" Write {one_of(choices)}." if unnamed else "")


def _table_of(keys):
    return table(("Key", "Default", "Meaning"), _rows(keys))


def _is_a_section(key):
    return bool(_table_in(key.kind)) or get_origin(key.kind) is dict


def settings():
    keys = keys_of(Settings)
    parts = ["## Top level\n", _table_of([key for key in keys if not _is_a_section(key)])]
    for key in filter(_is_a_section, keys):
        heading = {tuple: "[[{}]]", dict: "[{}.YEAR]"}.get(get_origin(key.kind), "[{}]").format(key.name)
        parts += [f"## `{heading}`\n", paragraph(key.meaning)]
        if inner := _table_in(key.kind):
            parts.append(_table_of(keys_of(inner)))
    return "\n".join(parts)

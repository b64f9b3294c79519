"""Digests of what all nodes must agree on, part by part, so that an alert can name the part that differs."""

import json
from hashlib import pbkdf2_hmac, sha256

import msgspec
from pydantic import BaseModel, SecretStr

from gateway.config.settings import Settings
from gateway.config.values import revealed
from gateway.domain.corridor import Corridor
from gateway.store import codec
from gateway.version import VERSION

# These describe a machine or its way into the network. The locations count by their content, and
# every node takes the catalogue from the database.
_OF_ONE_NODE = {"listen", "database", "tls", "proxy", "li_host", "sheets", "catalogue", "locations"}
# The digest is stored, so guessing a short token from it must be slow.
_ROUNDS = 10_000


def digests(settings: Settings, corridor: Corridor) -> dict[str, str]:
    parts = _shared(settings) | {
        "release": VERSION,
        "locations": [codec.to_json(place) for place in corridor.places.values()],
        "official_schemas": bool(settings.official_schemas),
        # The clock's start counts only in a new database.
        "sandbox": bool(settings.sandbox),
    }
    found = {name: sha256(_text(value).encode()).hexdigest()[:16] for name, value in parts.items()}
    tokens = [(each.name, revealed(each.token)) for each in settings.operators]
    tokens += [(each.company, f"{revealed(each.token)} {revealed(each.send_token)}") for each in settings.partners]
    return found | {
        "tokens": pbkdf2_hmac("sha256", _text(tokens).encode(), settings.company.encode(), _ROUNDS, 8).hex()
    }


def _shared(table: BaseModel) -> dict[str, object]:
    return {
        key: value
        for key, value in table
        if key not in _OF_ONE_NODE and not key.endswith("_env") and not isinstance(value, SecretStr)
    }


def _text(value: object) -> str:
    """The order of a list, such as that of the partners, makes no difference."""
    if isinstance(value, BaseModel):
        value = {key: each for key, each in _shared(value).items() if each is not None}
    elif isinstance(value, msgspec.Struct):
        value = msgspec.structs.asdict(value)
    if isinstance(value, dict):
        return json.dumps({str(key): _text(each) for key, each in value.items()}, sort_keys=True)
    if isinstance(value, list | tuple):
        return json.dumps(sorted(map(_text, value)))
    return repr(float(value)) if isinstance(value, int) else str(value)

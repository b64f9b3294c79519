"""A request as allocation sees it, and what a dossier keeps about its links and exceptions."""

from datetime import datetime

from msgspec import Struct

from gateway.domain.model.year import Use
from gateway.domain.path import Path
from gateway.domain.spans import Value


class Claim(Value, frozen=True):
    """`names` are the identifiers by which others may link to it, and `links` those that it names itself."""

    dossier: str
    applicant: str
    names: tuple[str, ...]
    links: tuple[str, ...]
    placed: datetime
    # One for each route. Each use says which it is on.
    runs: tuple[Path, ...]
    uses: tuple[Use, ...]
    rulings: dict[str, bool]


class Linking(Struct, omit_defaults=True):
    """A dossier's links to others, which are named by their ids (3.3)."""

    # Whether the staff have confirmed a link or undone it.
    rulings: dict[str, bool] = {}
    counted: list[str] = []
    # Those that it names, and that count only if the staff confirm them.
    unconfirmed: list[str] = []
    # It stays in one country, and a dossier that it names has yet to come.
    awaited: bool = False
    # The revision of its request when its links were last looked at, or 0 once it is closed.
    revision: int = 0


class Allowance(Value, frozen=True):
    """An IM's exception: the limits that hold for this dossier on one section, by the names of `Section` (3.3)."""

    key: str
    limits: dict[str, int]

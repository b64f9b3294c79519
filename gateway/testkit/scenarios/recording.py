"""Turns what the journal holds of a dossier into a scenario."""

import json
import shlex
import shutil
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import product, starmap
from pathlib import Path
from tempfile import TemporaryDirectory

import tomli_w

from gateway.domain.calendar import BRUSSELS
from gateway.domain.errors import Code, GatewayError, NotFound
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.year import Use
from gateway.queries.files import message_in
from gateway.queries.messages import Action, Direction, Entry, Filter, Status
from gateway.service.gateway import Gateway
from gateway.store import dossiers
from gateway.testkit.harness.corridors import portable
from gateway.testkit.messages.anonymiser import EMAIL, NAME, Anonymiser
from gateway.testkit.messages.message import Message
from gateway.testkit.scenarios.folders import STEPS_FILE
from gateway.testkit.scenarios.runner import Result, replay
from gateway.testkit.scenarios.scenario import SETTINGS_FILE

_ALL = 1_000_000
# These actions concern delivery and the clock, which a replay handles itself.
_NOT_REPLAYED = {"move_clock", "resend", "discard", "rerun", "load_catalogue"}
# Restrictions and reports belong to no dossier and change none, so they are left out with their warnings.
_NOT_REPLAYED |= {"restrictions", "running_reports"}
# On a real clock, timers of one instant run a moment apart.
_ONE_TICK = timedelta(minutes=1)
_WAYS_TO_MEET: tuple[Callable[[Use, Use], bool], ...] = (
    lambda one, other: one.section.key == other.section.key and bool(one.dates & other.dates),
    lambda one, other: one.section.key == other.section.key,
    # Then come the dossiers that could block an alternative.
    lambda one, other: (one.section.start, one.section.end) == (other.section.start, other.section.end),
)


@dataclass(frozen=True)
class Recording:
    """`rivals` are the other dossiers without which it would not have gone as it did."""

    rivals: list[str]
    result: Result


def record(gateway: Gateway, name: str, folder: Path) -> Recording:
    """Writes the scenario with the fewest other dossiers that replays green, else the one with the most."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise GatewayError(f"{folder} is not an empty folder. Name a new one.")
    # A request that was refused has messages and no dossier.
    id = name if gateway.messages.count(Filter(dossier=name)) and name else gateway.dossiers.find(name).id
    try:
        for rivals in _rival_sets(gateway, id):
            with TemporaryDirectory(prefix="pcs-gateway-") as trial:
                _Script(gateway, id, rivals, Path(trial)).write()
                if (result := replay(Path(trial))).passed:
                    break
        folder.mkdir(parents=True, exist_ok=True)
        _Script(gateway, id, rivals, folder).write()
    except OSError as error:
        raise GatewayError(f"{error.filename} cannot be used: {error.strerror}.") from None
    return Recording(rivals, result if result.passed else replay(folder))


def _rival_sets(gateway: Gateway, id: str) -> Iterator[list[str]]:
    """Yield ever larger sets of the other dossiers, beginning with the empty one."""
    yield []
    year = int(id[-4:]) if id[-4:].isdigit() else None
    wishes = {dossier.id: _uses(dossier) for dossier, _ in dossiers.stream(gateway.store, year)}
    own, last = wishes.pop(id, []), list[str]()
    for meet in _WAYS_TO_MEET:
        circle = sorted(other for other, uses in wishes.items() if any(starmap(meet, product(own, uses))))
        if circle != last:
            yield (last := circle)


def _uses(dossier: Dossier) -> list[Use]:
    return [
        *dossier.uses,
        *(dossier.capacity.award.uses + dossier.capacity.award.alternative if dossier.capacity.award else ()),
    ]


class _Script:
    def __init__(self, gateway: Gateway, id: str, rivals: list[str], folder: Path) -> None:
        self._gateway, self._id, self._folder = gateway, id, folder
        self._entries = sorted((e for each in (id, *rivals) for e in self._journal(each)), key=lambda e: e.number)
        self._messages = {
            entry.number: Message(message_in(gateway.messages.message(entry.number).body)) for entry in self._entries
        }
        self._actions = [
            action
            for action in reversed(gateway.messages.actions(limit=_ALL))
            if action.action not in _NOT_REPLAYED
            and (action.dossier in (id, *rivals) or (not action.dossier and id[-4:] in action.detail))
        ]
        self._anonymiser = Anonymiser(self._messages.values())
        self._lines = [f"# Recorded from the journal of {id}."]
        self._now = min([entry.at for entry in self._entries] + [action.at for action in self._actions])
        self._start, self._files = self._now, 0

    def _journal(self, id: str) -> Iterator[Entry]:
        """Yield the entries to replay. Receipts are left out, and so is all but a rival's accepted messages."""
        for entry in self._gateway.messages.page(Filter(dossier=id), limit=_ALL).messages:
            if entry.direction is Direction.IN:
                counts = entry.status is not Status.TURNED_AWAY if id == self._id else entry.status is Status.ACCEPTED
                if counts and entry.step != "receipt":
                    yield entry
            elif id == self._id and entry.partner in self._gateway.partners and not self._is_about_works(entry):
                yield entry

    def _is_about_works(self, entry: Entry) -> bool:
        if entry.step != "error":
            return False
        problems = Message(message_in(self._gateway.messages.message(entry.number).body)).problems
        return any(problem.code == Code.RESTRICTION for problem in problems)

    def write(self) -> None:
        events: list[tuple[float, Entry | Action]] = [(entry.number, entry) for entry in self._entries]
        events += [(action.after + 0.5, action) for action in self._actions]
        for _, event in sorted(events, key=lambda pair: pair[0]):
            is_effect = isinstance(event, Entry) and event.direction is Direction.OUT
            self._move_clock(event.at, is_effect)
            self._lines += self._message(event) if isinstance(event, Entry) else self._action(event)
        self._ending()
        (self._folder / STEPS_FILE).write_text("\n".join(self._lines) + "\n", encoding="utf-8")
        self._settings()

    def _move_clock(self, to: datetime, is_effect: bool) -> None:
        if to > self._now + _ONE_TICK * (is_effect and self._lines[-1].startswith("expect")):
            self._now = to
            self._lines += ["", f"clock {to.astimezone(BRUSSELS).isoformat()}"]

    def _message(self, entry: Entry) -> list[str]:
        message, comes_in = self._messages[entry.number], entry.direction is Direction.IN
        if entry.step == "receipt":
            return [f"expect receipt to {entry.partner}"]
        self._files += 1
        way = "from" if comes_in else "to"
        name = f"{self._files:03}-{message.kind}-{way}-{entry.partner}.xml"
        (self._folder / name).write_bytes(self._anonymiser.message(message).pretty)
        return [f"send {name} from {entry.partner}" if comes_in else f"expect {name}"]

    def _action(self, action: Action) -> list[str]:
        arguments = json.loads(self._anonymiser.text(action.detail)) if action.detail.startswith("{") else {}
        path = action.action if action.dossier else f"years/{arguments.pop('year', '')}/{action.action}"
        words = [f"{key}={shlex.quote(_word(value))}" for key, value in arguments.items() if value is not None]
        return [
            *([f"dossier {action.dossier}"] if action.dossier else []),
            " ".join(["operator", path, *words]),
        ]

    def _ending(self) -> None:
        with self._gateway.store.read() as connection:
            try:
                dossier = dossiers.get(connection, self._id)
            except NotFound:
                return
        self._move_clock(dossier.history[-1].at, is_effect=True)
        self._lines += ["", f"expect state {dossier.state} for {self._id}"]

    def _settings(self) -> None:
        table = portable(self._gateway.settings)
        table |= {"name": NAME, "sandbox": {"clock": self._start.astimezone(BRUSSELS)}}
        table.pop("official_schemas", None)
        if "email" in table:
            table["email"] = EMAIL
        for applicant in table.get("applicants", ()):
            applicant.pop("email", None)
        if "catalogue" in table:
            table["catalogue"] = self._copy(table["catalogue"], "catalogue")
        if lists := [self._copy(file, f"locations{n or ''}") for n, file in enumerate(table.get("locations", ()))]:
            table["locations"] = lists if len(lists) > 1 else lists[0]
        (self._folder / SETTINGS_FILE).write_text(tomli_w.dumps(table), encoding="utf-8")

    def _copy(self, file: str, stem: str) -> str:
        name = stem + Path(file).suffix
        shutil.copyfile(file, self._folder / name)
        return name


def _word(value: object) -> str:
    is_plain = isinstance(value, str) and value.isprintable() and not value.startswith(("[", "{", '"'))
    return str(value) if is_plain and value not in ("true", "false", "null") else json.dumps(value)

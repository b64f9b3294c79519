"""Reads a scenario: a folder with a file of steps, or a plain folder of messages."""

from __future__ import annotations

import shlex
import tomllib
from dataclasses import dataclass, field
from pathlib import Path

from gateway.sheets.text import decode, marked_encoding, read_bytes
from gateway.testkit.errors import BadStep
from gateway.testkit.harness.corridors import SAMPLE
from gateway.testkit.partners.options import unknown
from gateway.testkit.scenarios.folders import messages_in, steps_file

SETTINGS_FILE = "gateway.toml"
VERBS = ("set", "simulate", "send", "clock", "operator", "dossier", "expect")
_FILES = ("catalogue", "locations", "official_schemas")


@dataclass(frozen=True)
class Line:
    """One step. `options` are its key=value words, and `words` the others after the verb."""

    where: str
    text: str
    verb: str
    words: tuple[str, ...] = ()
    options: dict[str, str] = field(default_factory=dict)


@dataclass
class Scenario:
    folder: Path
    settings: Path
    lines: list[Line] = field(default_factory=list)
    changes: dict[str, object] = field(default_factory=dict)
    # The message files of a plain folder, in order.
    messages: list[Path] = field(default_factory=list)

    def file(self, name: str) -> Path:
        """Find a file in the scenario's folder, else beside its settings, else among the sample corridor's."""
        places = (folder / name for folder in (self.folder, self.settings.parent, SAMPLE.parent))
        return next((place for place in places if place.exists()), self.folder / name)


def read(folder: Path, settings: Path | None = None) -> Scenario:
    """Read a scenario. The default settings are those in its folder or the one above, else the sample corridor's."""
    own = (place / SETTINGS_FILE for place in (folder, folder.absolute().parent))
    scenario = Scenario(folder, settings or next((file for file in own if file.is_file()), SAMPLE))
    if not (file := steps_file(folder)):
        scenario.messages = messages_in(folder)
        return scenario
    data = read_bytes(file)
    text = decode(data, marked_encoding(data) or "utf-8", str(file), "Save the file as UTF-8.")
    for number, line in enumerate(text.splitlines(), 1):
        try:
            _take(scenario, f"{file}:{number}", line.strip())
        except BadStep as error:
            raise BadStep(f"{file}:{number}: {error}") from None
    if not scenario.lines:
        raise BadStep(f"{file} has no step.")
    if not any(line.verb in ("send", "operator", "expect") for line in scenario.lines):
        raise BadStep(f"{file} sends nothing and expects nothing, so it cannot fail.")
    return scenario


def _take(scenario: Scenario, where: str, text: str) -> None:
    if not text or text.startswith("#"):
        return
    verb = text.split()[0].lower()
    if verb not in VERBS:
        raise BadStep(unknown("step", verb, VERBS))
    if verb == "set":
        _set(scenario, text[len(verb) :])
        return
    lexer = shlex.shlex(text.translate({0x201C: '"', 0x201D: '"', 0xA0: " "}), posix=True)
    # A backslash may be part of a path on Windows.
    lexer.whitespace_split, lexer.escape = True, ""
    try:
        _, *words = lexer
    except ValueError:
        raise BadStep("A quotation mark is not closed.") from None
    pairs = [word.partition("=") for word in words if "=" in word]
    options = {key: value for key, _, value in pairs}
    if len(options) < len(pairs) or "" in options:
        raise BadStep("Each option is written once, as name=value without blanks around the sign.")
    scenario.lines.append(Line(where, text, verb, tuple(w for w in words if "=" not in w), options))


def _set(scenario: Scenario, text: str) -> None:
    if scenario.lines:
        raise BadStep("Settings are changed before the first step. Move this line up.")
    key, _, stated = (part.strip() for part in text.partition("="))
    try:
        value = tomllib.loads(f"value = {stated}")["value"]
    except tomllib.TOMLDecodeError:
        raise BadStep('Write the setting as in TOML, such as: set rules.tie_break = "first_come"') from None
    scenario.changes[key] = scenario.file(str(value)).absolute() if key in _FILES else value

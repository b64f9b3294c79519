"""Finds the scenarios below a folder. A file that looks meant to be run is never passed over in silence."""

import re
from collections.abc import Iterator
from pathlib import Path

from gateway.sheets.text import marked_encoding, read_bytes
from gateway.testkit.errors import BadStep

STEPS_FILE = "steps.txt"
# Windows ignores the case of a name, and its editor adds an ending that it then hides.
_STEPS = re.compile(r"steps(\.txt){1,2}", re.IGNORECASE)
_NEARLY_STEPS = re.compile(r" *steps?\b.*", re.IGNORECASE)
_A_STEP = re.compile(r"(?im)^\s*(send|expect) +(\S+\.xml|none|state|finding|receipt|error)\b")


def scenario_folders(path: Path) -> list[Path]:
    """Every folder that has steps, here or below, and every plain folder of messages."""
    if _STEPS.fullmatch(path.name) and path.is_file():
        return [path.parent]
    if not path.is_dir():
        raise BadStep(f"{path} is no folder. A scenario is a folder with {STEPS_FILE}, or with messages.")
    if not (found := list(_scenarios_in(path, set(), False))):
        raise BadStep(f"{path} holds no scenario: no {STEPS_FILE} and no .xml file, here or below.")
    return found


def _scenarios_in(folder: Path, visited: set[Path], is_in_scenario: bool) -> Iterator[Path]:
    if folder.resolve() in visited:
        return
    visited.add(folder.resolve())
    has_steps = bool(_steps_files(folder))
    children = [child for child in _in_order(folder) if child.is_dir()]
    below = [each for child in children for each in _scenarios_in(child, visited, is_in_scenario or has_steps)]
    # Messages inside a scenario, or above scenarios, are files for their steps.
    are_for_steps = is_in_scenario or any(map(_steps_files, below))
    if has_steps or (not are_for_steps and (_message_files(folder) or _misnamed_steps(folder))):
        yield folder
    yield from below


def steps_file(folder: Path) -> Path | None:
    """None for a plain folder."""
    if not folder.is_dir():
        raise BadStep(f"{folder} is no folder.")
    files = _steps_files(folder)
    if len(files) > 1:
        raise BadStep(f"{folder} has both {' and '.join(file.name for file in files)}. Keep one, as {STEPS_FILE}.")
    if not files and (misnamed := _misnamed_steps(folder)):
        raise BadStep(f"{misnamed[0]} would not be run. Name it {STEPS_FILE}, and save it as plain text.")
    return files[0] if files else None


def messages_in(folder: Path) -> list[Path]:
    """The message files of a plain folder, in order."""
    files = _message_files(folder)
    if not files:
        raise BadStep(f"{folder} is no scenario: it has no {STEPS_FILE} and no .xml file.")
    for file in (each for each in files if each.suffix.lower() != ".xml"):
        raise BadStep(f"{file} would not be sent. Let its name end in .xml.")
    return files


def _in_order(folder: Path) -> list[Path]:
    """Without hidden files, and in natural order, so that 2 comes before 10."""
    shown = (path for path in folder.iterdir() if path.name[0] != ".")
    return sorted(shown, key=lambda path: re.sub(r"\d+", lambda n: n[0].zfill(20), path.name.lower()))


def _steps_files(folder: Path) -> list[Path]:
    return [file for file in _in_order(folder) if _STEPS.fullmatch(file.name) and not file.is_dir()]


def _misnamed_steps(folder: Path) -> list[Path]:
    def holds_steps(file: Path) -> bool:
        data = read_bytes(file)
        return bool(_A_STEP.search(data.decode(marked_encoding(data) or "utf-8", "replace")))

    files = (file for file in _in_order(folder) if file.is_file() and file.suffix.lower() not in (".xml", ".py"))
    return [f for f in files if _NEARLY_STEPS.fullmatch(f.name) or (f.suffix.lower() == ".txt" and holds_steps(f))]


def _message_files(folder: Path) -> list[Path]:
    """Without the JUnit report of an earlier run."""
    files = (file for file in _in_order(folder) if file.is_file() and file.name.lower().endswith((".xml", ".xml.txt")))
    return [file for file in files if b"<testsuite" not in read_bytes(file)[:200]]

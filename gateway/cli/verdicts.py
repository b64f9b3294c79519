"""The work of `validate`. Typer takes longer to import than a file takes to check, so it is not used here."""

from __future__ import annotations

import json
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from gateway import taf
from gateway.domain.errors import Code, GatewayError, Problem, Refusal
from gateway.queries import files
from gateway.safe_xml import Element, Unreadable
from gateway.words import counted

if TYPE_CHECKING:
    from gateway.config import Settings
    from gateway.interfaces.checks import Violation


class Verdict(NamedTuple):
    file: Path
    message: str
    problems: tuple[Problem, ...]
    violations: Sequence[Violation] = ()

    @property
    def valid(self) -> bool:
        return not self.violations and all(problem.warning for problem in self.problems)


def check(
    paths: list[Path],
    as_json: bool,
    settings: Settings | None = None,
    schemas: Path | None = None,
    interface: str = "generic",
) -> int:
    """Prints the verdicts and gives the exit status."""
    if schemas and not schemas.is_dir():
        raise GatewayError(f"{schemas} is no folder. Name the folder that holds the official XSDs.")
    verdicts = [
        _verdict(file, settings, schemas)
        if interface == "generic"
        else _partner_verdict(file, settings, schemas, interface)
        for file in _files_in(paths)
    ]
    print(_as_json(verdicts) if as_json else _as_text(verdicts))
    return 0 if all(verdict.valid for verdict in verdicts) else 1


def exit_if_plain_call(arguments: list[str]) -> None:
    """Does `validate FILE... [--json]` and exits. Any other call is left to Typer."""
    names = [each for each in arguments if each != "--json"]
    if names and not any(name.startswith("-") for name in names):
        sys.exit(check([Path(name) for name in names], "--json" in arguments))


def _files_in(paths: list[Path]) -> list[Path]:
    found = []
    for path in paths:
        if not path.is_dir():
            found.append(path)
        elif inside := sorted(file for file in path.rglob("*.[xX][mM][lL]") if file.is_file()):
            found += inside
        else:
            raise GatewayError(f"The folder {path} holds no .xml file.")
    return list(dict.fromkeys(found))


def _verdict(file: Path, settings: Settings | None, schemas: Path | None) -> Verdict:
    try:
        root = files.message_in(files.read_bytes(file))
    except Unreadable as error:
        return _unreadable(file, error)
    return _own_verdict(file, root, settings, schemas)


def _partner_verdict(file: Path, settings: Settings | None, schemas: Path | None, interface: str) -> Verdict:
    # Imported late, because a plain `validate` must start quickly.
    from gateway.interfaces import checks
    from gateway.interfaces.checks import verdict

    checks.rules_of(interface)
    is_alone = verdict.has_own_verdict(interface)
    try:
        root = files.message_in(files.read_bytes(file))
    except Unreadable as error:
        return Verdict(file, "", (), [verdict.unreadable(interface, error)]) if is_alone else _unreadable(file, error)
    if is_alone:
        official = schemas or (settings.official_schemas if settings else None)
        return Verdict(file, taf.peek(root).name, (), verdict.verdict(interface, root, official))
    return _own_verdict(file, root, settings, schemas)._replace(violations=checks.violations(interface, root))


def _unreadable(file: Path, error: Unreadable) -> Verdict:
    return Verdict(file, "", (Problem(Code.INVALID, error.cause, line=error.line),))


def _own_verdict(file: Path, root: Element, settings: Settings | None, schemas: Path | None) -> Verdict:
    try:
        problems = files.read_any(root, settings, schemas).warnings
    except Refusal as refusal:
        problems = refusal.problems
    return Verdict(file, taf.peek(root).name, problems)


def _as_text(verdicts: list[Verdict]) -> str:
    lines = []
    for verdict in verdicts:
        lines += [files.format_problem(verdict.file, problem) for problem in verdict.problems]
        for each in verdict.violations:
            problem = Problem(each.code, each.text, each.xpath, line=each.line)
            lines += [files.format_problem(verdict.file, problem), f"    remedy: {each.remedy} ({each.source})"]
        errors = len(verdict.violations) + sum(not problem.warning for problem in verdict.problems)
        result = f"invalid, {counted(errors, 'error')}" if errors else f"valid {verdict.message}"
        lines.append(f"{verdict.file}: {result}")
    if len(verdicts) > 1:
        valid = sum(verdict.valid for verdict in verdicts)
        lines.append(f"{len(verdicts)} files: {valid} valid, {len(verdicts) - valid} invalid")
    return _printable("\n".join(lines))


def _as_json(verdicts: list[Verdict]) -> str:
    def entries(verdict: Verdict, warning: bool) -> list[dict[str, object]]:
        chosen = (problem for problem in verdict.problems if problem.warning is warning)
        return [{"code": p.code, "line": p.line, "path": p.xpath, "text": p.text} for p in chosen]

    def broken(verdict: Verdict) -> list[dict[str, object]]:
        return [
            {"path" if key == "xpath" else key: value for key, value in each._asdict().items()}
            for each in verdict.violations
        ]

    results = [
        {
            "file": str(verdict.file),
            "message": verdict.message,
            "valid": verdict.valid,
            "errors": entries(verdict, warning=False) + broken(verdict),
            "warnings": entries(verdict, warning=True),
        }
        for verdict in verdicts
    ]
    return json.dumps({"valid": all(verdict.valid for verdict in verdicts), "files": results}, indent=2)


def _printable(text: str) -> str:
    """A name in a message or of a file must neither steer the terminal nor stop the output."""
    shown = "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)
    encoding = sys.stdout.encoding or "utf-8"
    return shown.encode(encoding, "backslashreplace").decode(encoding)

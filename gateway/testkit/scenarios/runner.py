"""Runs one scenario, and says how it went."""

from __future__ import annotations

import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from textwrap import indent

from gateway.config import Settings, load
from gateway.domain.errors import GatewayError
from gateway.testkit.errors import BadStep, Unmet
from gateway.testkit.harness.bench import Bench
from gateway.testkit.harness.corridors import SAMPLE
from gateway.testkit.harness.expectations import Expectation, listed
from gateway.testkit.harness.fitting import fitted
from gateway.testkit.messages.message import Message
from gateway.testkit.partners.tls import PartnerTls
from gateway.testkit.scenarios import scenario as scenarios
from gateway.testkit.scenarios.scenario import Line, Scenario
from gateway.testkit.scenarios.steps import Action, Run, action_of, expect_file

_ACTIONS = ("send", "clock", "operator")


@dataclass
class Result:
    """`failure` is set if the system did not do as expected, and `error` if the scenario could not be run."""

    folder: Path
    seconds: float = 0
    failure: str = ""
    error: str = ""
    # What the partners got.
    messages: list[Message] = field(default_factory=list, repr=False)
    updated: list[Path] = field(default_factory=list)

    @property
    def passed(self) -> bool:
        return not (self.failure or self.error)


def replay(
    folder: Path,
    *,
    settings: Path | None = None,
    target: str | None = None,
    update: bool = False,
    wait: float = 30,
    tls: PartnerTls | None = None,
) -> Result:
    """Runs the scenario in a folder on a throwaway gateway, or on `target`."""
    result, started = Result(folder), time.monotonic()
    try:
        scenario = scenarios.read(folder, settings)
        steps = steps_of(scenario)
        with (
            _settings(scenario, target) as own,
            Bench(own, scenario.changes, target=target, wait=wait, tls=tls) as bench,
        ):
            result.messages = bench.received
            run = Run(bench, result.updated if update else None)
            if scenario.messages:
                _play_messages(run, scenario.messages)
            else:
                play(run, steps)
    except Unmet as failure:
        result.failure = str(failure)
    except GatewayError as error:
        result.error = str(error)
    result.seconds = time.monotonic() - started
    return result


@contextmanager
def _settings(scenario: Scenario, target: str | None) -> Iterator[Settings]:
    """A plain folder without settings gets a corridor that knows its companies and PaPs."""
    if not scenario.messages or scenario.settings != SAMPLE or target:
        yield load(scenario.settings)
        return
    with TemporaryDirectory(prefix="pcs-gateway-") as folder:
        yield fitted([Message.load(file) for file in scenario.messages], Path(folder)).settings


@contextmanager
def _at(line: Line) -> Iterator[None]:
    try:
        yield
    except GatewayError as error:
        kind = Unmet if isinstance(error, Unmet) else BadStep
        raise kind(f"{line.where}: {line.text}\n{indent(str(error), '  ')}") from None


def steps_of(scenario: Scenario) -> list[tuple[Line, Action]]:
    steps = []
    for line in scenario.lines:
        with _at(line):
            steps.append((line, action_of(line, scenario)))
    return steps


def play(run: Run, steps: Iterable[tuple[Line, Action]]) -> None:
    cause = None
    for line, action in steps:
        if line.verb in _ACTIONS:
            _nothing_went_wrong(run.bench, cause)
            cause = line
        with _at(line):
            try:
                action(run)
            except Unmet as failure:
                raise Unmet("\n".join([str(failure), *_crashes(run.bench), *run.bench.refused])) from None
    _nothing_went_wrong(run.bench, cause)
    for line, check in run.at_the_end:
        with _at(line):
            check()


def _play_messages(run: Run, files: list[Path]) -> None:
    """A file from the gateway's own company is expected, and any other is sent. The clock follows them."""
    bench, line = run.bench, None
    for file in files:
        header = Message.load(file).header
        is_expected = header.sender == bench.settings.company
        line = Line(str(file), "expect" if is_expected else "send", "")
        with _at(line):
            # Nothing says which message caused which, so what came earlier can still be expected.
            earlier = list(bench.unclaimed)
            if header.sent_at and header.sent_at > bench.now and bench.settings.sandbox:
                bench.clock(header.sent_at)
                earlier = bench.unclaimed = earlier + bench.unclaimed
            if is_expected:
                expect_file(run, file, Expectation())
            else:
                earlier = list(earlier)
                bench.send(file)
                bench.unclaimed[:0] = earlier
    _nothing_went_wrong(bench, Line(str(files[0].parent), "at the end", ""))


def _nothing_went_wrong(bench: Bench, cause: Line | None) -> None:
    """Other messages may pass unmentioned, but a refusal or an invalid one must be expected."""
    if cause:
        with _at(cause):
            bench.await_late_answers()
            if bad := [message for message in bench.unclaimed if message.kind in ("error", "invalid")]:
                raise Unmet(f"This was not expected:\n{listed(bad)}")
            if faults := _crashes(bench) + bench.refused:
                raise Unmet("\n".join(faults))


def _crashes(bench: Bench) -> list[str]:
    failed = bench.api("messages?status=failed")["messages"] if bench.has_api else []
    ours = {message.header.identifier for message in bench.sent}
    return [f"The gateway failed on a {e['name']}: {e['text']}" for e in failed if e["identifier"] in ours]

"""Turns each line of a scenario into an action. All lines are parsed before the first is run."""

from __future__ import annotations

import json
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from gateway.domain.model.states import State
from gateway.testkit.errors import BadStep, Unmet
from gateway.testkit.harness.bench import Bench
from gateway.testkit.harness.expectations import Expectation, has_fields
from gateway.testkit.harness.target import ActionRefused
from gateway.testkit.messages.message import Message
from gateway.testkit.partners.options import Behaviour, Options, Variation, options_in, unknown
from gateway.testkit.scenarios.effects import require_effect
from gateway.testkit.scenarios.scenario import Line, Scenario


@dataclass
class Run:
    """`updated` collects the expected files that were written anew. None leaves them alone."""

    bench: Bench
    updated: list[Path] | None = None
    # The files that this run has matched, which --update must not write again for another message.
    matched: set[Path] = field(default_factory=set)
    # What can be checked only when the last step is over, each with its line.
    at_the_end: list[tuple[Line, Callable[[], None]]] = field(default_factory=list)


Action = Callable[[Run], object]


def action_of(line: Line, scenario: Scenario) -> Action:
    verb = f"expect {line.words[0]}" if line.verb == "expect" and line.words else line.verb
    if verb in _READERS:
        return _READERS[verb](replace(line, words=line.words[len(verb.split()) - 1 :]), scenario)
    return _expect(line, scenario)


def _parts(line: Line, usage: str, *keywords: str, subjects: range = range(1, 2)) -> tuple[list[str], dict[str, str]]:
    """Splits words such as "request.xml from 0080" into the subjects and what follows each keyword."""
    words, named = list(line.words), {}
    for keyword in keywords:
        if keyword in words[:-1]:
            at = words.index(keyword)
            named[keyword] = words[at + 1]
            del words[at : at + 2]
    if "" in named.values() or len(words) not in subjects or set(words) & set(keywords):
        raise BadStep(f"Write this step as: {usage}")
    return words, named


def _options(flags: list[str], options: dict[str, str], kind: type[Options]) -> Options:
    stated = {**dict.fromkeys(flags, "true"), **options}
    return options_in({key.replace("-", "_"): value for key, value in stated.items()}, kind)


def _elements(line: Line) -> tuple[dict[str, str], dict[str, str]]:
    """The options that name elements, which have a capital first, and the others."""
    elements = {key: value for key, value in line.options.items() if key.lstrip("/")[:1].isupper()}
    return elements, {key: value for key, value in line.options.items() if key not in elements}


def _only(options: dict[str, str], *known: str) -> None:
    for key in options:
        if key not in known:
            raise BadStep(unknown("option", key, known) if known else f"This step takes no option such as {key}.")


def _require_text(options: dict[str, str]) -> None:
    if not options.get("text", "given").strip():
        raise BadStep("An empty text is part of every text. Put words that hold blanks or # in quotation marks.")


def _code(text: str | None) -> int | None:
    if text is not None and not (re.fullmatch("[0-9]{1,4}", text) and int(text)):
        raise BadStep(f"{text!r} is no error code, such as 7201.")
    return int(text) if text else None


def _is_file(word: str) -> bool:
    return word.lower().endswith(".xml")


def _simulate(line: Line, _: Scenario) -> Action:
    (who, *flags), named = _parts(line, "simulate all|COMPANY [for TRAIN] [OPTION...]", "for", subjects=range(1, 99))
    behaviour = _options(flags, line.options, Behaviour)
    company, train = "" if who == "all" else who, named.get("for", "")

    def simulate(run: Run) -> None:
        run.bench.simulate(company, behaviour, train=train)
        run.at_the_end.append((line, lambda: require_effect(run.bench, company, behaviour, train)))

    return simulate


def _send(line: Line, scenario: Scenario) -> Action:
    usage = "send FILE.xml|STEP [from COMPANY] [OPTION...] [gets NACK]"
    (subject, *flags), named = _parts(line, usage, "from", "gets", subjects=range(1, 99))
    if (reply := named.get("gets", "ACK").upper()) not in ("ACK", "NACK"):
        raise BadStep("A message gets ACK or NACK.")
    elements, options = _elements(line)
    variation = _options(flags, options, Variation) if flags or options else None
    what = scenario.file(subject) if _is_file(subject) else subject
    if isinstance(what, Path):
        Message.load(what)
    sender = named.get("from", "")
    return lambda run: run.bench.send(what, variation, sender=sender, elements=elements, reply=reply)


def _clock(line: Line, _: Scenario) -> Action:
    _only(line.options)
    words, _named = _parts(line, "clock 2027-07-05|2027-07-05T10:00|draft_offer|+5d", subjects=range(1, 3))
    return lambda run: run.bench.clock(" ".join(words))


def _dossier(line: Line, _: Scenario) -> Action:
    _only(line.options)
    (name,), _named = _parts(line, "dossier TRAIN")
    return lambda run: setattr(run.bench, "current", run.bench.dossier_named(name))


def _operator(line: Line, _: Scenario) -> Action:
    (action,), named = _parts(line, "operator ACTION [NAME=VALUE...] [gets CODE]", "gets")
    code = _code(named.get("gets"))
    arguments = {key: _json(value) for key, value in line.options.items()}

    def act(run: Run) -> None:
        try:
            run.bench.operator(action, arguments)
        except ActionRefused as refusal:
            if code is None or refusal.code != code:
                raise Unmet(
                    f"The gateway refused{f' with {refusal.code}' if refusal.code else ''}: {refusal}"
                ) from None
        else:
            if code:
                raise Unmet(f"The action was carried out, and not refused with {code}.")

    return act


def _json(text: str) -> object:
    """Numbers stay text, since a company code looks like one. The API converts where it wants a number."""
    if text[:1] in ("[", "{", '"') or text in ("true", "false", "null"):
        with suppress(ValueError):
            return json.loads(text)
    return text


def _expect(line: Line, scenario: Scenario) -> Action:
    (subject,), named = _parts(line, "expect FILE.xml|KIND [to COMPANY] [for TRAIN] [OPTION...]", "to", "for")
    elements, options = _elements(line)
    _only(options, "code", "text")
    _require_text(options)
    file = scenario.file(subject) if _is_file(subject) else None
    plain = Expectation(
        "" if file else subject, None, "", "", _code(options.get("code")), options.get("text", ""), elements
    )

    def expect(run: Run) -> None:
        wanted = replace(plain, **_addressed(run.bench, named))
        if file:
            run.bench.require_possible(wanted)
            expect_file(run, file, wanted, may_write=scenario.folder in file.parents)
        else:
            run.bench.claim(wanted)

    return expect


def _addressed(bench: Bench, named: dict[str, str]) -> dict[str, Any]:
    return {
        "to": bench.company(named["to"]) if "to" in named else "",
        "dossier": bench.dossier_named(named["for"]) if "for" in named else "",
    }


def expect_file(run: Run, file: Path, wanted: Expectation, *, may_write: bool = True) -> None:
    """--update takes only a message of the same name for the same partner: anything else is a failure."""
    bench, may_write = run.bench, may_write and run.updated is not None and file not in run.matched
    run.matched.add(file)
    if not file.exists() and run.updated is None:
        raise BadStep(f"{file} does not exist. Run with --update to have it written, then read it.")
    like = Message.load(file) if file.exists() else None
    try:
        if like:
            bench.claim(replace(wanted, like=like))
            return
    except Unmet:
        if not may_write:
            raise
    candidates = [
        message
        for message in bench.unclaimed
        if not wanted.misses(message, {})
        and (not like or (like.header.name, like.header.recipient) == (message.header.name, message.header.recipient))
    ]
    # A new file whose name holds a kind, such as 03-draft_offer.xml, is meant for that kind.
    named = [message for message in candidates if not like and message.kind in file.stem.replace("-", "_")]
    if not (chosen := replace(wanted, like=like).nearest(named or candidates, bench.aliases)):
        raise Unmet(replace(wanted, like=like).explain(bench.unclaimed, bench.aliases))
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(chosen.pretty)
    except OSError as error:
        raise BadStep(f"{file} cannot be written: {error.strerror}.") from None
    bench.unclaimed.remove(chosen)
    if run.updated is not None:
        run.updated.append(file)


def _expect_none(line: Line, _: Scenario) -> Action:
    usage = "expect none [KIND] [to COMPANY] [for TRAIN] [code=CODE]"
    words, named = _parts(line, usage, "to", "for", subjects=range(2))
    _only(line.options, "code")
    unwanted = Expectation("".join(words), code=_code(line.options.get("code")))
    return lambda run: run.bench.expect_none(unwanted.kind, code=unwanted.code, **_addressed(run.bench, named))


def _expect_state(line: Line, _: Scenario) -> Action:
    (state,), named = _parts(line, "expect state STATE [for TRAIN] [process=PROCESS]", "for")
    _only(line.options, "process")
    if state not in (states := [each.value for each in State]):
        raise BadStep(unknown("state", state, states))

    def expect(run: Run) -> None:
        dossier = run.bench.dossier(_addressed(run.bench, named)["dossier"])
        for key, value in {"state": state, **line.options}.items():
            if dossier[key] != value:
                raise Unmet(
                    f"The {key} of {dossier['id']} differs.\n  expected  {value}\n  actual    {dossier[key]}\n"
                    f"Its history ends: {dossier['history'][-1]['text']}"
                )

    return expect


def _expect_finding(line: Line, _: Scenario) -> Action:
    (code,), named = _parts(line, "expect finding CODE|none [for TRAIN] [FIELD=VALUE...]", "for")
    wanted = {} if code == "none" else {"code": _code(code), **line.options}
    _require_text(line.options)
    if not wanted:
        _only(line.options)

    def expect(run: Run) -> None:
        findings = run.bench.dossier(_addressed(run.bench, named)["dossier"])["findings"]
        if wanted and any(has_fields(finding, wanted) for finding in findings):
            return
        if actual := [finding for finding in findings if wanted or not finding["note"]]:
            details = "\n".join(f"  {finding['code']} {finding['text']}" for finding in actual)
            raise Unmet(f"{'No finding matches. ' if wanted else ''}The dossier has:\n{details}")
        if wanted:
            raise Unmet("The dossier has no finding.")

    return expect


_READERS: dict[str, Callable[[Line, Scenario], Action]] = {
    "simulate": _simulate,
    "send": _send,
    "clock": _clock,
    "dossier": _dossier,
    "operator": _operator,
    "expect none": _expect_none,
    "expect state": _expect_state,
    "expect finding": _expect_finding,
}

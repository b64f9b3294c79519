"""Sets the suite up for one IM, and runs its cases."""

import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from inspect import getdoc
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal

from gateway.config import Settings, load
from gateway.domain.acts import Act, Process, Step
from gateway.domain.calendar import Calendar, start_of
from gateway.domain.errors import GatewayError
from gateway.domain.timetable.legs import im_from
from gateway.queries.files import read_file
from gateway.soap.client import Client
from gateway.testkit.conformance.cases import Case, NotApplicable
from gateway.testkit.conformance.groups import Group, name_of
from gateway.testkit.conformance.link import Entry, Link
from gateway.testkit.conformance.trial import Trial
from gateway.testkit.demo.strict import STRICT_DB
from gateway.testkit.errors import BadStep, Unmet
from gateway.testkit.harness.bench import Bench
from gateway.testkit.harness.corridors import SAMPLE, throwaway
from gateway.testkit.harness.fitting import fitted
from gateway.testkit.messages.message import Message
from gateway.testkit.partners.endpoint import Endpoint
from gateway.testkit.partners.tls import PartnerTls

Verdict = Literal["passed", "failed", "error", "skipped"]


@dataclass(frozen=True, kw_only=True)
class Subject:
    """The IM under test. What is left empty comes from the settings, or from the sample corridor."""

    url: str
    # Where its answers are awaited.
    listen: tuple[str, int]
    im: str = ""
    request: Path | None = None
    config: Path | None = None
    # Keys of its [[partners]] table, such as `interface` and `schema`.
    partner: dict[str, str] = field(default_factory=dict)
    heartbeat_url: str | None = None
    token: str | None = None
    tls: PartnerTls = field(default_factory=PartnerTls)
    wait: float = 30
    quiet: float = 2


@dataclass(frozen=True)
class Outcome:
    group: str
    name: str
    demand: str
    verdict: Verdict
    reason: str = ""
    seconds: float = 0
    transcript: tuple[Entry, ...] = ()


@contextmanager
def suite_for(subject: Subject) -> Iterator["Suite"]:
    with ExitStack() as stack:
        yield Suite(stack, subject)


class Suite:
    def __init__(self, stack: ExitStack, subject: Subject) -> None:
        self._subject = subject
        folder = Path(stack.enter_context(TemporaryDirectory(prefix="pcs-gateway-")))
        file = subject.request or SAMPLE.with_name("request.xml")
        self._request = Message.load(file)
        if subject.config or not subject.request:
            settings = load(subject.config or SAMPLE)
        else:
            settings = fitted([self._request], folder).settings
        self._act = read_file(file, settings).act
        im = _im_of(self._act, subject.im, file, settings)
        changes = _changes(settings, im, subject.partner)
        if subject.partner.get("interface") == STRICT_DB["partners.0080.interface"] and not subject.config:
            changes |= STRICT_DB
        self._settings = throwaway(settings, changes, "http://127.0.0.1:9000", folder)
        tls = subject.tls.as_client() if subject.url.lower().startswith("https:") else None
        self.im, self.company = self._settings.partner(im), self._settings.company
        client = Client(
            subject.url,
            token=subject.token,
            tls=tls,
            timeout=max(subject.wait, 5),
            heartbeat_url=subject.heartbeat_url,
        )
        self._link = link = Link(stack.enter_context(client), self.im, subject.token, tls, subject.wait)
        serving = subject.tls.as_server() if subject.tls.can_serve else None
        endpoint = Endpoint(*subject.listen, lambda *_: link.inbox, link.inbox.arrival, serving, link.troubles.append)
        self.answers_url = stack.enter_context(endpoint).url

    @property
    def train(self) -> str:
        assert self._act.path
        return f"{self._act.path.origin.label} to {self._act.path.destination.label} on {self._act.path.days}"

    def run(self, groups: Mapping[str, Group]) -> Iterator[Outcome]:
        self._link.require_reachable()
        for name, group in groups.items():
            with Bench(self._settings, {"sandbox.clock": self._start(group)}) as bench:
                for chain in group.chains:
                    trial = Trial(bench, self._link, self._request, self.im.company, self._subject.quiet)
                    yield from self._chain(name, chain, trial)

    def _start(self, group: Group) -> datetime:
        """A time at which the request can be placed in the group's process."""
        assert self._act.path
        if group.process is Process.ANNUAL:
            calendar = Calendar.of(self._act.ids[0].year, self._settings.calendar)
            return calendar.start("request_deadline") - timedelta(days=30)
        return start_of(self._act.path.days.first - timedelta(days=self._settings.rules.ad_hoc_notice_days + 5))

    def _chain(self, group: str, cases: Iterable[Case], trial: Trial) -> Iterator[Outcome]:
        broken, beginning = "", len(self._link.transcript)
        for case in cases:
            name, started, first = name_of(case), time.monotonic(), len(self._link.transcript)
            verdict, reason = _verdict(case, trial, broken)
            broken = broken or (name if verdict in ("failed", "error") else "")
            # The message at fault may have come during an earlier case of the chain.
            first = first if verdict == "passed" else beginning
            transcript = () if verdict == "skipped" else tuple(self._link.transcript[first:])
            yield Outcome(group, name, getdoc(case) or "", verdict, reason, time.monotonic() - started, transcript)


def _verdict(case: Case, trial: Trial, broken: str) -> tuple[Verdict, str]:
    if broken:
        return "skipped", f"It needs {broken} to pass."
    try:
        case(trial)
    except NotApplicable as why:
        return "skipped", str(why)
    except Unmet as failure:
        return "failed", str(failure)
    except GatewayError as error:
        return "error", str(error)
    return "passed", ""


def _im_of(request: Act, named: str, file: Path, settings: Settings) -> str:
    """The IM that is named, or else that of the last leg."""
    if request.step is not Step.REQUEST or not request.path:
        raise BadStep(f"{file} is no path request. `pcs-gateway compose` writes one.")
    corridor = settings.load_corridor()
    ims = list(dict.fromkeys(im_from(at, corridor) for at in request.path.locations[:-1]))
    if len(ims) < 2:
        raise BadStep(f"{file} runs with one IM only. The border check needs the whole run, with a neighbour.")
    if named and named not in ims:
        raise BadStep(
            f"The request runs with {', '.join(ims)}, and not with {named}. "
            "Write one over its network with `pcs-gateway compose`, and give it as --request."
        )
    return named or ims[-1]


def _changes(settings: Settings, im: str, own: dict[str, str]) -> dict[str, object]:
    """The other partners only have to do as they are asked, and every IM must take changes from the gateway."""
    changes: dict[str, object] = {"rules.require_terms": False}
    for partner in settings.partners:
        if partner.company != im:
            changes[f"partners.{partner.company}.interface"] = "generic"
        if partner.role == "im":
            changes[f"partners.{partner.company}.changes_via"] = "both"
    return changes | {f"partners.{im}.{key}": value for key, value in own.items()}

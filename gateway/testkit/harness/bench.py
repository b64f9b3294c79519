"""A gateway among simulated partners, driven over real HTTP. Each action returns when all is quiet again."""

from __future__ import annotations

import re
import time
import uuid
from collections.abc import Mapping
from contextlib import ExitStack
from datetime import UTC, datetime
from pathlib import Path
from typing import Self
from urllib.parse import quote

from msgspec.structs import replace

from gateway.config import Settings, load
from gateway.domain.acts import Act, Step
from gateway.domain.calendar import Calendar, day_of, timetable_year
from gateway.domain.errors import Code
from gateway.queries.files import message_in
from gateway.service.gateway import Gateway
from gateway.soap.client import Kind
from gateway.testkit.errors import BadStep, Unmet
from gateway.testkit.harness.corridors import SAMPLE
from gateway.testkit.harness.elements import require_possible
from gateway.testkit.harness.environment import Environment
from gateway.testkit.harness.expectations import Expectation, listed
from gateway.testkit.harness.moments import moment_in
from gateway.testkit.harness.pace import Pace
from gateway.testkit.harness.references import misnaming, named_by
from gateway.testkit.harness.target import Json
from gateway.testkit.messages.comparison import Aliases, Comparison, with_aliases
from gateway.testkit.messages.message import Message
from gateway.testkit.partners.options import Behaviour, Variation, unknown
from gateway.testkit.partners.partner import SimulatedPartner
from gateway.testkit.partners.system import System
from gateway.testkit.partners.tls import PartnerTls
from gateway.testkit.partners.variations import varied

# A system that cannot say whether it is idle counts as idle after this much silence.
_QUIET_SECONDS = 0.5
_POLL_SECONDS = 0.004
_MAX_ROUNDS = 100
_COMPOSED = [step.value for step in Step if step not in (Step.RECEIPT, Step.ERROR)]


class Bench:
    """A context manager. Without `target` it runs a throwaway copy of `settings`, or of the sample corridor.

    `changes` are settings with dotted keys. `wait` bounds, in real seconds, how long a message may take. `tls` has
    the partners' certificates, for a target.
    """

    def __init__(
        self,
        settings: Settings | Path = SAMPLE,
        changes: Mapping[str, object] | None = None,
        *,
        target: str | None = None,
        wait: float = 30,
        tls: PartnerTls | None = None,
    ) -> None:
        # Everything that the partners have got and have sent, in order.
        self.received: list[Message] = []
        self.sent: list[Message] = []
        # The messages that the last action caused and that `expect` has not yet taken.
        self.unclaimed: list[Message] = []
        # The dossier of the last message that the test sent.
        self.current = ""
        self.aliases: Aliases = {}
        self._wait = wait
        self._pace = Pace(wait)
        self._has_acted = False
        # Where a file is looked for that is not in the working directory.
        self._folders = [*([settings.parent] if isinstance(settings, Path) else []), SAMPLE.parent]
        source = load(settings) if isinstance(settings, Path) else settings
        with ExitStack() as stack:
            self._environment = Environment(
                stack, source, changes or {}, target, uuid.uuid4().hex if target else "", tls
            )
            self._stack = stack.pop_all()
        self.settings = self._environment.settings
        self.url = self._environment.target.url
        self.api = self._environment.target.call
        self._now: datetime | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @property
    def gateway(self) -> Gateway:
        if not self._environment.gateway:
            raise BadStep("Only a throwaway gateway runs in this process.")
        return self._environment.gateway

    @property
    def refused(self) -> list[str]:
        """What the partners' own rules have refused of the gateway's messages, and why."""
        return [
            f"{partner.company} refuses the {message}: {' '.join(f'{each.code:d} {each.text}' for each in problems)}"
            for partner in self._environment.partners.values()
            for message, problems in partner.refused
        ] + list(dict.fromkeys(self._environment.failed_handshakes))

    @property
    def has_api(self) -> bool:
        return self._environment.target.has_api

    @property
    def now(self) -> datetime:
        """The time on the gateway's clock."""
        if not self.has_api:
            return self._now or datetime.now(UTC).replace(microsecond=0)
        return (
            self._environment.gateway.now()
            if self._environment.gateway
            else datetime.fromisoformat(self.api("clock")["now"])
        )

    def company(self, name: str) -> str:
        """The code of a partner. PCS may also be called "pcs"."""
        return self._partner(name).company

    def system_of(self, company: str) -> System:
        """The simulated partner's own system, with all that it holds."""
        return self._partner(self.company(company)).system

    def simulate(self, company: str = "", behaviour: Behaviour | None = None, *, train: str = "") -> None:
        """Let one partner, or all, answer from now on. `train` limits the behaviour to that train."""
        for partner in [self._partner(company)] if company else self._environment.partners.values():
            if train:
                partner.exceptions[train.rstrip("-")] = behaviour or Behaviour()
            else:
                partner.behaviour = behaviour or Behaviour()

    def send(
        self,
        what: Path | bytes | str | Act,
        variation: Variation | None = None,
        *,
        sender: str = "",
        elements: Mapping[str, str] | None = None,
        reply: str = "ACK",
    ) -> list[Message]:
        """Sends a file or XML, or a step such as "withdrawal" that the partner writes for `current`."""
        self._begin_action()
        partner, messages = self._written(what, variation, sender)
        if not messages:
            raise BadStep(f"{partner.company} has nothing of this kind to send about {self.current}.")
        messages = [message.edited(elements) if elements else message for message in messages]
        for message in messages:
            if elements and message.act:
                partner.system.learn(message.act)
            self._refuse_second_run(message)
            self._post(partner, message, reply)
            self.current = message.dossier or self.current
        self.settle()
        return messages

    def clock(self, to: datetime | str) -> None:
        """Moves the sandbox's clock to a time, or to "2027-07-05", "draft_offer" or "+5d"."""
        self._begin_action()
        to = self.moment(to) if isinstance(to, str) else to
        if self._environment.gateway:
            self._environment.gateway.move_clock(to)
        elif self.has_api:
            self.api("clock", {"now": to.isoformat()})
        self._now = to
        self.settle()

    def moment(self, text: str) -> datetime:
        """Resolve a time. A key of the X calendar refers to `current`'s timetable year, or else to the next one."""
        year = int(self.current[-4:]) if self.current else timetable_year(day_of(self.now)) + 1
        return moment_in(text, self.now, Calendar.of(year, self.settings.calendar))

    def operator(self, action: str, arguments: Json | None = None) -> Json:
        """Perform an operator's action on `current`. A name with a slash is posted to that path below /api."""
        self._begin_action()
        path = action.strip("/") if "/" in action else f"dossiers/{quote(self._named(''), '')}/{action}"
        answer = self.api(quote(path, "/%"), arguments or {})
        self.settle()
        return answer

    def dossier(self, id: str = "") -> Json:
        """Return the dossier as the API gives it."""
        return self.api(f"dossiers/{quote(self._named(id), '')}")

    def expect(
        self,
        what: Path | str,
        *,
        to: str = "",
        dossier: str = "",
        code: int | None = None,
        text: str = "",
        elements: Mapping[str, str] | None = None,
    ) -> Message:
        """Takes a message that the last action caused: like a file, or of a kind such as "draft_offer"."""
        like, kind = (Message.load(what), "") if isinstance(what, Path) else (None, what)
        to, dossier = to and self.company(to), dossier and self.dossier_named(dossier)
        return self.claim(Expectation(kind, like, to, dossier, code, text, elements or {}))

    def dossier_named(self, name: str) -> str:
        """Find a dossier by the Core of a message of this run, or by its whole identifier."""
        if re.fullmatch(r"(CR|TR)-.{4}-.+-..-\d{4}", name):
            return name
        cores = {message.train: message.dossier for message in (*self.received, *self.sent) if message.dossier}
        if name.rstrip("-") not in cores:
            raise BadStep(unknown("train", name, list(cores)))
        return cores[name.rstrip("-")]

    def require_possible(self, wanted: Expectation) -> None:
        """An element that can never be there is always absent."""
        for path in (path for path, value in wanted.elements.items() if not value):
            require_possible(path, self.sent + self.received, self.settings.official_schemas)

    def claim(self, wanted: Expectation) -> Message:
        self.require_possible(wanted)
        deadline = time.monotonic() + self._wait
        while True:
            for message in self.unclaimed:
                if not wanted.misses(message, self.aliases):
                    self.unclaimed.remove(message)
                    if wanted.like:
                        self.aliases = Comparison(wanted.like.root, message.root, self.aliases).aliases
                    return message
            if self.has_api or not self._environment.arrival.wait(max(deadline - time.monotonic(), 0)):
                raise Unmet(wanted.explain(self.unclaimed, self.aliases))
            self.settle()

    def expect_none(self, kind: str = "", *, to: str = "", dossier: str = "", code: int | None = None) -> None:
        """Check that the last action caused no such message, beyond those that `expect` has taken."""
        unwanted = Expectation(kind, None, to and self.company(to), dossier and self.dossier_named(dossier), code)
        self._require_could_come(unwanted)
        self.await_late_answers()
        if found := [message for message in self.unclaimed if not unwanted.misses(message, self.aliases)]:
            raise Unmet(f"No such message was expected, but there came:\n{listed(found)}")

    def await_late_answers(self) -> None:
        """A system that cannot say whether it is idle gets the time that its answers are known to take."""
        if not self.has_api and (seconds := self._pace.patience()) and self._environment.arrival.wait(seconds):
            self.settle()

    def settle(self) -> None:
        """Partners answer only when the gateway is idle, and in a fixed order, so that runs repeat."""
        for _ in range(_MAX_ROUNDS):
            self._await_idle()
            arrived = [(p, message) for p in self._environment.partners.values() for message in p.collect()]
            self.received += (message for _, message in arrived)
            self.unclaimed += (message for _, message in arrived)
            for _, message in arrived:
                self._pace.note_answer()
                self._require_known_cause(message)
            sent, now = len(self.sent), self.now
            for partner, message in arrived:
                partner.now = max(partner.now, now)
                for answer in partner.answers(message):
                    self._post(partner, answer, "ACK")
            # Only now, so that each message has met its partner as that was when the message was written.
            for partner in self._environment.partners.values():
                partner.now = max(partner.now, now)
                for message in partner.own_steps(now):
                    self._post(partner, message, "ACK")
            if len(self.sent) == sent:
                return
        raise Unmet(f"The exchange does not end. The last messages were:\n{listed(self.received[-4:])}")

    def _begin_action(self) -> None:
        self.unclaimed.clear()
        self._has_acted = True

    def _require_could_come(self, unwanted: Expectation) -> None:
        if not (self._has_acted or self.received):
            raise BadStep("Nothing has been done yet, so no message can have come. Put this after an action.")
        seen = self.sent + self.received
        if unwanted.dossier and all(message.dossier != unwanted.dossier for message in seen):
            # A running gateway may have it from before, and refuses the call if not.
            if not self.has_api:
                raise BadStep(f"No message of this run is about {unwanted.dossier}.")
            self.dossier(unwanted.dossier)
        codes = {*Code, *(problem.code for message in seen for problem in message.problems)}
        if self.has_api and unwanted.code and unwanted.code not in codes:
            raise BadStep(f"The gateway has no error code {unwanted.code}, so it could never send one.")
        if unwanted.code and unwanted.kind not in ("", "error", "warning"):
            raise BadStep(f"Only an error or a warning has a code, and never a {unwanted.kind}.")

    def _require_known_cause(self, answer: Message) -> None:
        if fault := misnaming(answer, self.sent):
            # Another program may be sending to the same gateway.
            is_ours = any(each.header.identifier == named_by(answer) for each in self.sent)
            query = f"messages?direction=in&identifier={quote(named_by(answer), '')}"
            if is_ours or not (self.has_api and self.api(query)["messages"]):
                raise Unmet(fault)

    def _await_idle(self) -> None:
        deadline = time.monotonic() + self._wait
        while not self._is_idle():
            if time.monotonic() > deadline:
                raise Unmet(
                    f"After {self._wait:g} seconds {self.url} is still delivering. "
                    f"Does it send to {self.settings.pcs.url}, where the partners listen?"
                )
            time.sleep(_POLL_SECONDS)

    def _is_idle(self) -> bool:
        environment = self._environment
        if self.has_api:
            return environment.gateway.idle() if environment.gateway else environment.target.is_idle()
        environment.arrival.clear()
        return not environment.arrival.wait(_QUIET_SECONDS)

    def _written(
        self, what: Path | bytes | str | Act, variation: Variation | None, sender: str
    ) -> tuple[SimulatedPartner, list[Message]]:
        if isinstance(what, str | Act):
            partner = self._partner(sender or (self.settings.pcs.company if isinstance(what, str) else what.sender))
            if isinstance(what, str) and what not in _COMPOSED:
                raise BadStep(unknown("step to send", what, _COMPOSED))
            how = variation or Variation()
            acts = partner.system.compose(Step(what), self.current, how) if isinstance(what, str) else [what]
            return partner, [partner.write(act) for act in acts]
        stated = Message.load(self._found(what)) if isinstance(what, Path) else Message(message_in(what))
        partner = self._partner(sender or stated.header.sender)
        message = with_aliases(partner.message(stated.root), self.aliases)
        is_own = self.settings.partner(partner.company).may_send_for(stated.header.sender or partner.company)
        if variation or not is_own:
            if not message.act:
                raise BadStep(f"Only a valid message can be varied or given another sender. {message.reading}")
            act = varied(message.act, variation or Variation())
            # On some interfaces a partner's own messages are addressed to the applicant.
            if not (is_own and self.settings.partner(partner.company).speaks().writes_to_applicants):
                act = replace(act, recipient=self.settings.company)
            return partner, [partner.write(act)]
        if message.act:
            partner.system.learn(message.act)
        return partner, [message]

    def _found(self, file: Path) -> Path:
        return next((each for each in (file, *(folder / file for folder in self._folders)) if each.exists()), file)

    def _partner(self, company: str) -> SimulatedPartner:
        for partner in self.settings.partners:
            if partner.may_send_for(company.rjust(4, "0")) or (company.lower(), partner.role) == (
                "pcs",
                "pcs",
            ):
                simulated = self._environment.partners[partner.company]
                simulated.now = max(simulated.now, self.now)
                return simulated
        raise BadStep(f"{company!r} is no partner. The settings have {', '.join(self._environment.partners)}.")

    def _named(self, id: str) -> str:
        if not (id or self.current):
            raise BadStep("There is no dossier yet. Send a request first.")
        return id or self.current

    def _refuse_second_run(self, message: Message) -> None:
        """Refuse a message that the gateway has already. It would be ignored, and the test would fail unexplained."""
        identifier = message.header.identifier
        is_new_here = identifier and all(each.header.identifier != identifier for each in self.sent)
        if is_new_here and self.has_api and not self._environment.gateway:
            known = self.api(f"messages?direction=in&identifier={quote(identifier, '')}")["messages"]
            if any(entry["status"] != "turned_away" for entry in known):
                raise BadStep(f"{self.url} has had message {identifier} before. Start it on an empty database.")

    def _post(self, partner: SimulatedPartner, message: Message, wanted: str) -> None:
        reply = self._environment.clients[partner.company].send(message.xml, message.header.identifier)
        self.sent.append(message)
        if reply.kind is Kind.ACK and not message.header.is_answer:
            self._pace.note_question()
        if reply.kind is Kind.RETRY:
            raise BadStep(f"{self.url} did not take the message of {partner.company}. {reply.detail}")
        if reply.kind != wanted:
            raise Unmet(f"The {message} got {reply.kind}, not {wanted}. {reply.detail}".strip())

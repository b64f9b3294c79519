"""The demo: one train from request to booking. Every line is taken from a message or from the dossier."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import date, datetime, timedelta
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from msgspec.structs import replace

from gateway.config import load
from gateway.domain.acts import Act, Process, Step
from gateway.domain.allocation.explanation import km_days
from gateway.domain.calendar import day_of, start_of
from gateway.domain.corridor import Corridor
from gateway.domain.errors import GatewayError, Refusal
from gateway.domain.leading_tool import Case, Phase, process_of, require_window
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.leg import Leg, LegKind
from gateway.domain.model.states import CLOSED, State
from gateway.domain.path import Path as TrainPath
from gateway.domain.path import clock
from gateway.domain.timetable.legs import im_from, is_fixed
from gateway.domain.zones import instant
from gateway.queries.files import read_file
from gateway.queries.offline import WITHOUT_SETTINGS
from gateway.queries.views import as_it_stands
from gateway.store import dossiers
from gateway.testkit.compose import requests
from gateway.testkit.demo.strict import STRICT_DB, STRICT_PCS
from gateway.testkit.demo.sub_paths import in_sub_paths
from gateway.testkit.demo.times import differing_times
from gateway.testkit.harness.bench import Bench
from gateway.testkit.harness.corridors import SAMPLE
from gateway.testkit.harness.fitting import fitted
from gateway.testkit.messages.message import Message
from gateway.testkit.partners.options import Behaviour, Variation
from gateway.testkit.partners.pcs_dossier import PcsDossier
from gateway.testkit.partners.strict_pcs import StrictPcs
from gateway.testkit.partners.variations import varied

REQUEST = SAMPLE.with_name("request.xml")
_RIVAL = Variation(train="SAARSTEEL", applicant="9901", start="DE16746", end="FR27138", complete=True)
# How long before the train's arrival the faulty offer lets it leave.
_OVERLAP_MINUTES = 10
# By how much the first IM moves its draft while the applicants have it.
_CHANGE_MINUTES = -20


class NotBooked(GatewayError):
    exit_status = 1


class Event(NamedTuple):
    day: date
    heading: str
    text: str


@contextmanager
def walkthrough(file: Path | None = None, config: Path | None = None) -> Iterator[Walkthrough]:
    """On a copy of the corridor in `config`. Without one, the sample corridor is extended to fit the request."""
    if file is None:
        with Bench(changes=STRICT_PCS | STRICT_DB) as bench:
            request = varied(read_file(REQUEST).act, Variation(complete=True))
            yield Walkthrough(bench, REQUEST, [], _RIVAL, in_sub_paths(request))
        return
    settings = load(config) if config else None
    request = read_file(file, settings).act
    if request.step is not Step.REQUEST:
        raise NotBooked(f"{file} is no path request, but a message of the step {request.step}.")
    start = _time_to_apply(request, settings.load_corridor() if settings else WITHOUT_SETTINGS)
    assumed = [f"The clock is set to {day_of(start)}, when it can be placed."] * (start != request.sent_at)
    with TemporaryDirectory(prefix="pcs-gateway-") as folder:
        if not settings:
            made = fitted([Message.load(file)], Path(folder), start)
            settings, assumed = made.settings, made.assumed + assumed
        with Bench(settings, {"sandbox.clock": start}) as bench:
            yield Walkthrough(bench, file, assumed, None, _as_pcs_sends(request, bench.gateway.corridor))


def _time_to_apply(request: Act, corridor: Corridor) -> datetime:
    """Return the message's own time if a window is open then, or else a time within its process's window."""
    run, named = request.route or request.path, request.dossier_identifier
    if not (run and named and request.sent_at):
        raise NotBooked("The request needs a path, and a CR or a TR among its PlannedTransportIdentifiers.")
    calendar = corridor.calendar(named.year)
    case = Case(corridor, calendar, run.days.first)
    with suppress(Refusal):
        require_window(Phase.APPLY, process_of(request.process, case, request.sent_at), case, request.sent_at)
        return request.sent_at
    return {
        Process.LATE: calendar.start("pre_booking"),
        Process.AD_HOC: start_of(run.days.first - timedelta(days=corridor.rules.ad_hoc_notice_days + 5)),
    }.get(request.process or Process.ANNUAL, calendar.start("request_deadline") - timedelta(days=30))


def _as_pcs_sends(request: Act, corridor: Corridor) -> list[Act]:
    """The sub-paths of a whole run, if the settings' PCS works with those."""
    if not (corridor.pcs_conventions.by_sub_path and request.path):
        return []
    *before, last = request.path.locations
    run = replace(request.path, locations=(*(replace(at, im=im_from(at, corridor)) for at in before), last))
    parts = requests.in_sub_paths(replace(request, path=run), corridor)
    return parts if len(parts) > 1 else []


class Walkthrough:
    """With `sub_paths`, PCS sends those in place of the request."""

    def __init__(
        self, bench: Bench, request: Path, assumed: list[str], rival: Variation | None, sub_paths: Sequence[Act] = ()
    ) -> None:
        self.bench, self._sub_paths = bench, sub_paths
        self._request, self._assumed, self._rival = request, assumed, rival
        self._corridor = bench.gateway.corridor
        self._to_us = {"MessageHeader/Recipient": self._corridor.company}
        self._id = ""
        # The sample shows how an IM follows advice. A user's own train is to keep its times.
        self._is_own = rival is None
        self._shown: list[Message] = []

    def __iter__(self) -> Iterator[Event]:
        """Raises NotBooked where the request gets no further."""
        # The IMs offer only when the walkthrough comes to them.
        self.bench.simulate(behaviour=Behaviour(answer="receipts"))
        self.bench.simulate("pcs")
        yield from (self._event("Assumed", text) for text in self._assumed)
        yield from self._apply()
        yield from self._wrong_tool()
        yield from self._pre_book()
        yield from self._offer()
        yield from self._book()
        if self._is_own:
            yield self._event("Times", self._times())

    @property
    def timetables(self) -> list[TrainPath]:
        """The booked paths."""
        dossier = self._dossier()
        return [path for route in dossier.routes for path in as_it_stands(dossier, route, self._corridor)]

    def _dossier(self, id: str = "") -> Dossier:
        with self.bench.gateway.store.read() as connection:
            return dossiers.get(connection, id or self._id)

    def _event(self, heading: str, text: str) -> Event:
        return Event(day_of(self.bench.now), heading, text)

    def _got(self, kind: str, to: str = "") -> list[Message]:
        about = (m for m in self.bench.received if m.dossier == self._id and m.kind == kind)
        return [message for message in about if to in ("", message.header.recipient)]

    def _advance(self, to: str) -> None:
        self.bench.current = self._id
        self.bench.clock(max(self.bench.moment(to), self.bench.now))

    def _apply(self) -> Iterator[Event]:
        messages: Sequence[Act | Path] = self._sub_paths or (self._request,)
        for each in messages:
            self.bench.send(each, sender="pcs", elements=self._to_us)
        self._id = self.bench.current
        for refusal in self._got("error"):
            raise NotBooked(f"The gateway refuses this request with error {_said(refusal)}")
        dossier = self._dossier()
        if dossier.state is State.INCOMPLETE:
            raise NotBooked(
                f"This is one IM's part of a request, and cannot be booked alone. {dossier.history[-1].text}"
            )
        run, ims = dossier.runs[0], {leg.im for leg in dossier.legs}
        parts = f", in {len(dossier.request.sub_paths)} sub-paths" * (len(dossier.request.sub_paths) > 1)
        yield self._event(
            "Request",
            f"PCS sends {run.origin.label} to {run.destination.label} on {dossier.days}{parts}. "
            f"It makes {len(dossier.legs)} legs with {len(ims)} IMs.",
        )
        yield from (self._event("Warning", _said(warning)) for warning in self._got("warning"))

    def _wrong_tool(self) -> Iterator[Event]:
        im = self._dossier().legs[0].im
        if self._is_own:
            text = f"To show a refusal, a copy of your request comes through the tool of {self._corridor.ims[im].name}."
            yield self._event("Staged", text)
        self.bench.send(self._request, Variation(train="NATIONAL"), sender=im, elements=self._to_us)
        for refusal in (message for message in self.bench.unclaimed if message.kind == "error"):
            yield self._event("Refused", f"A second request gets error {_said(refusal)}")

    def _pre_book(self) -> Iterator[Event]:
        rival = self.bench.send(self._request, self._rival)[0].dossier if self._rival else ""
        if self._dossier().state is State.REQUESTED:
            self._advance("alternatives" if self._dossier().process is Process.ANNUAL else "pre_booking+1d")
        dossier = self._dossier()
        results = [message.act.texts for message in self._got("pre_booking_result") if message.act]
        if said := dict.fromkeys(text for texts in results for text in texts if text.startswith("PaP")):
            yield self._event("Pre-booked", " ".join(said))
        if rival and dossier.capacity.award and (award := self._dossier(rival).capacity.award):
            lost, now = [use for use in award.uses if not use.on_pap], self._dossier(rival)
            held = ", ".join(dict.fromkeys(use.section.pap for use in now.uses if use.on_pap))
            yield self._event(
                "Conflict",
                f"Applicant {now.applicant} wants {now.runs[0].origin.label} to {now.runs[0].destination.label} too. "
                f"It loses {len(lost)} sections on K, {km_days(award.contender.priority.pap)} against "
                f"{km_days(dossier.capacity.award.contender.priority.pap)}, and "
                + (f"takes {held} instead." if held else "goes tailor-made."),
            )
        relayed = self._got("request") + self._got("pre_booked_leg")
        names = ", ".join(dict.fromkeys(self._corridor.ims[leg.im].name for leg in dossier.legs if leg.pr))
        others = [message.header for message in relayed if message.header.sender != self._corridor.company]
        named = dict.fromkeys(
            f" {self._corridor.ims[each.recipient].name} gets its own in the name of {each.sender}." for each in others
        )
        yield self._event("Relayed", f"{len(relayed)} legs go to {names}, each on its own calendar.{''.join(named)}")

    def _offer(self) -> Iterator[Event]:
        bench, dossier = self.bench, self._dossier()
        bench.current = self._id
        step = "draft_offer" if dossier.process is Process.ANNUAL else "final_offer"
        faulty, minutes = _fault(dossier)

        def offer(leg: Leg, late: int) -> None:
            bench.send(step, Variation(leg=dossier.runs[0].places[leg.start], late=late), sender=leg.im)

        bench.simulate(behaviour=Behaviour(correct=True))
        # The faulty offer comes last, so that its neighbour's is there to be compared with.
        for leg in (each for each in _open_legs(dossier) if each is not faulty):
            offer(leg, 0)
        yield from self._warnings()
        if faulty and self._is_own:
            name, how = (
                self._corridor.ims[faulty.im].name,
                f"{abs(minutes)} minutes {'late' if minutes > 0 else 'early'}",
            )
            yield self._event(
                "Staged", f"To show the border check, {name} first offers {how}. You did not ask for that."
            )
            bench.simulate()
            offer(faulty, minutes)
            yield from self._warnings()
            yield self._event("Corrected", f"{name} now offers the times that you asked for.")
            bench.simulate(behaviour=Behaviour(correct=True))
            offer(faulty, 0)
        elif faulty:
            offer(faulty, minutes)
        warned = list(self._warnings())
        yield from warned
        if warned and not any(not finding.note for finding in self._dossier().findings):
            yield self._event("Corrected", "The IM moves its leg by that much, and every border now meets.")
        elif not self._shown:
            yield self._event("Border", "Every border meets. No leg lends itself to a staged fault.")

    def _warnings(self) -> Iterator[Event]:
        """Those to the IMs that are not yet shown."""
        for warning in self._got("warning"):
            if (im := self._corridor.ims.get(warning.header.recipient)) and warning not in self._shown:
                self._shown.append(warning)
                yield self._event("Border", f"{im.name} gets warning {_said(warning)}")

    def _times(self) -> str:
        asked = read_file(self._request, self.bench.settings).act.path
        moved = dict.fromkeys(text for path in self.timetables if asked for text in differing_times(asked, path))
        if moved:
            return f"No staged fault is left, but the PaP or a border moves these: {'; '.join(moved)}."
        return "The booked times are those that you asked for."

    def _book(self) -> Iterator[Event]:
        dossier = self._dossier()
        if dossier.process is Process.ANNUAL:
            self._advance("draft_offer")
            if drafts := self._got("draft_offer"):
                yield self._event("Draft offer", self._draft(drafts))
            if not self._is_own:
                yield from self._change_during_observations()
            for leg in _open_legs(dossier):
                late = _CHANGE_MINUTES if leg is dossier.legs[0] and not self._is_own else None
                self.bench.send(
                    "final_offer", Variation(leg=dossier.runs[0].places[leg.start], late=late), sender=leg.im
                )
        if dossier.process is not Process.AD_HOC:
            self._advance("final_offer")
        if finals := self._got("final_offer"):
            yield self._event(
                "Final offer",
                f"PCS gets {self._offered(finals)}. The IMs get the acceptance of {len(self._got('acceptance'))} legs.",
            )
        for refusal in self.bench.refused:
            raise NotBooked(refusal)
        dossier = self._dossier()
        if dossier.state is not State.BOOKED:
            why = [finding.text for finding in dossier.findings if not finding.note] or [dossier.history[-1].text]
            verb = "ends as" if dossier.state in CLOSED else "stays"
            raise NotBooked(f"This request cannot be booked: it {verb} {dossier.state.words}. {' '.join(why)}")
        total = len(self.bench.sent) + len(self.bench.received)
        yield self._event("Booked", f"Dossier {dossier.id} is {dossier.state.words}, after {total} SOAP messages.")
        if held := self._in_pcs:
            yield self._event("PCS's phases", f"{', '.join(each.value for each in held.phases)}.")

    def _change_during_observations(self) -> Iterator[Event]:
        dossier = self._dossier()
        origin, im = dossier.runs[0].origin, dossier.legs[0].im
        self._advance("draft_offer+7d")
        self.bench.send("draft_offer", Variation(leg=origin.place, late=_CHANGE_MINUTES), sender=im)
        change = f"{self._corridor.ims[im].name} now leaves {origin.label} {-_CHANGE_MINUTES} minutes earlier"
        yield self._event("Held back", f"{change}. PCS is locked, and keeps {self._departure_in_pcs()}.")
        self._advance("observations_end+2d")
        yield self._event("Sent on", f"PCS is open again. It gets the change, and holds {self._departure_in_pcs()}.")

    @property
    def _in_pcs(self) -> PcsDossier | None:
        """The dossier as the simulated PCS has it, if that is the strict one."""
        pcs = self.bench.system_of("pcs")
        return pcs.dossiers[self._id] if isinstance(pcs, StrictPcs) else None

    def _departure_in_pcs(self) -> str:
        origin, held = self._dossier().runs[0].origin, self._in_pcs
        starts = (each.path.origin for each in (held.request.paths.values() if held else ()) if each.path)
        return " and ".join({clock(at.departure or 0) for at in starts if at.place == origin.place})

    def _draft(self, drafts: list[Message]) -> str:
        if not self._sub_paths:
            return f"PCS gets the IMs' offers merged into {_paths(drafts)}."
        paths = {message.act.planned("PA") for message in self._got("update") if message.act and message.act.path}
        green = {message.act.planned("PR") for message in self._got("green_light") if message.act}
        return f"PCS holds {len(paths)} paths and {len(green)} green lights. One message publishes them all."

    def _offered(self, finals: list[Message]) -> str:
        if not self._sub_paths:
            return _paths(finals)
        accepted = [each for each in self.bench.sent if each.dossier == self._id and each.kind == "acceptance"]
        return f"one message, and accepts {_paths(accepted)} one by one"


def _said(message: Message) -> str:
    return " ".join(f"{problem.code:d}: {problem.text}" for problem in message.problems)


def _paths(messages: list[Message]) -> str:
    return "one path" if len(messages) == 1 else f"{len(messages)} paths"


def _open_legs(dossier: Dossier) -> list[Leg]:
    return [leg for leg in dossier.legs if leg.pr and (leg.needs_offer or not is_fixed(leg, dossier.uses))]


def _fault(dossier: Dossier) -> tuple[Leg | None, int]:
    """The leg whose IM will make a mistake, at a border if possible, and by how much it is late."""
    at, day = dossier.runs[0].locations, dossier.runs[0].days.first
    joints = sorted(pairwise(dossier.legs), key=lambda joint: (joint[0].im != joint[1].im, joint[0].start))
    for before, after in reversed(joints):
        arrival, departure = at[before.end], at[after.start]
        if arrival.arrival is None or departure.departure is None:
            continue
        gap = instant(departure.place, day, departure.departure) - instant(arrival.place, day, arrival.arrival)
        minutes = int(gap.total_seconds() // 60) + _OVERLAP_MINUTES
        if after is dossier.legs[-1] and after.kind is not LegKind.PAP:
            return after, -minutes
        if before is dossier.legs[0] and before.kind is not LegKind.PAP:
            return before, minutes
    return None, 0

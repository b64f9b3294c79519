"""RNE's PCS up to allocation: the phase that it is in, and the paths and lights that the phase takes."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any

from msgspec.structs import replace

from gateway.domain.acts import Act, AffectedSection, Process, Step
from gateway.domain.days import NO_DAYS, Days
from gateway.domain.digests import digest
from gateway.domain.errors import Code
from gateway.domain.messages.addressing import our_pas
from gateway.domain.messages.sending import mail, notify
from gateway.domain.model.change import Change, ChangeKind
from gateway.domain.model.dossier import Attention
from gateway.domain.model.leg import Said
from gateway.domain.model.pcs import Light, PcsPath, PcsPhase
from gateway.domain.model.states import State
from gateway.domain.path import DAY
from gateway.domain.pcs.lights import lights_for, take_greens_back, territory
from gateway.domain.pcs.phases import BEGINS, SHOWS, TAKES, is_drafting, observations_end
from gateway.domain.pcs.view import PcsView
from gateway.domain.spans import on_days, united
from gateway.domain.timetable.readiness import holds_up

_P = PcsPhase


class InPhases(PcsView):
    speaks_path_by_path = True
    takes_objections = False

    # The phase.

    def takes(self, step: Step) -> bool:
        if self.dossier.allocated_at:
            return super().takes(step) and self.record.phase not in (_P.ACCEPTANCE, _P.CLOSED)
        return super().takes(step) and (self.dossier.process is Process.STUDY or step in TAKES[self.record.phase])

    def hear(self, act: Act) -> None:
        record, step, written = self.record, act.step, self.decision.written_at
        if act.modifies or written < (record.heard_at or written):
            return
        if step in (Step.WITHDRAWAL, Step.CLOSURE) and written < self.dossier.request.written_at(self.decision.now):
            return
        offer = self.dossier.publication
        if step is Step.OBSERVATION and offer and offer.repeated and written < offer.at.replace(microsecond=0):
            # It is about the offer before this one.
            return
        if step in (Step.ACCEPTANCE, Step.REJECTION) and self._may_have_published(act):
            # The answer has overtaken the notice.
            step = Step.FINAL_PUBLISHED
        if step in (Step.REQUEST, Step.OBSERVATION) and self._is_annual:
            record.heard_at = written
        elif phase := SHOWS.get(step, {}).get(record.phase):
            record.heard_at, record.error = written, ""
            record.enter(phase)

    @property
    def _is_annual(self) -> bool:
        """Whether it is an annual dossier to PCS, which does not know that we may have moved it to another process."""
        return (self.dossier.request.lead.process or self.dossier.process) is Process.ANNUAL

    def _may_have_published(self, answer: Act) -> bool:
        offer, named = self.dossier.publication, our_pas(answer, self.corridor)
        is_ready = any(each.step is Step.GREEN_LIGHT for each in self.record.lights.values())
        is_ready |= offer is not None and offer.step is Step.FINAL_OFFER and not self.dossier.request.adapting
        return is_ready and any(str(each.pa) in named for each in self.record.writes)

    def hear_answer(self, pas: Collection[str], accepts: bool) -> None:
        record = self.record
        if accepts:
            record.write(each for each in record.offers if str(each.pa) in pas)
        record.offers = [each for each in record.offers if str(each.pa) not in pas]
        if record.phase is _P.ACCEPTANCE:
            record.answers |= dict.fromkeys(pas, accepts)

    def begin_again(self) -> bool:
        record, withdrawn = self.record, self.decision.written_at
        if record.phase not in (_P.REQUEST, _P.ELABORATION) and withdrawn < (record.heard_at or withdrawn):
            # PCS has published what it got since.
            return False
        # What we have sent since may be in the new dossier, so the paths go again under the same PAs.
        record.writes = [replace(each, is_unsure=True) for each in record.standing]
        record.enter(_P.REQUEST)
        record.lights, record.error = {}, ""
        return True

    def catch_up(self) -> None:
        record, dossier = self.record, self.dossier
        if record.phase is _P.OBSERVATIONS and self.decision.now >= observations_end(dossier, self.corridor):
            record.enter(_P.POST_PROCESSING)
        if record.answers and all(str(each.pa) in record.answers for each in record.standing):
            record.end(each for each in record.standing if not record.answers[str(each.pa)])
            record.enter(_P.ACTIVE_TIMETABLE if any(record.answers.values()) else _P.CLOSED)
        if dossier.state in (State.REJECTED, State.LAPSED) and (step := self._closing(dossier.state is State.REJECTED)):
            reason = next(each.text for each in reversed(dossier.history) if each.code in (Code.REJECTED, Code.LAPSED))
            self._begin(step, texts=(reason,), drafting=is_drafting(dossier) and step is Step.RED_LIGHT)

    def _closing(self, is_rejected: bool) -> Step | None:
        """Return the step that ends the dossier in PCS's present phase. A study can only be rejected."""
        if self.dossier.process is Process.STUDY:
            return Step.RED_LIGHT if is_rejected and self.record.phase is not _P.CLOSED else None
        steps = (Step.RED_LIGHT, Step.CLOSURE) if is_rejected else (Step.CLOSURE, Step.RED_LIGHT)
        return next(filter(self.takes, steps), None)

    def close(self, code: Code, text: str) -> None:
        if not self._closing(code is Code.REJECTED):
            notify(self.decision, self.dossier, code, text)
            return
        self.decision.record(self.dossier, text, code)
        if code is Code.LAPSED:
            mail(self.decision, self.dossier, "request lapsed", text)

    def _begin(self, step: Step, **content: Any) -> None:
        """Send a step that changes the phase. It names any one path of the dossier, if there is one."""
        path = next(iter(self.record.standing), None)
        message = self.send(step, path.pa if path else None, sub_path=path.sub_path if path else None, **content)
        self.record.enter(BEGINS[step], message)

    # Paths and lights before allocation.

    def prepare(self, due: Said | None) -> None:
        """PCS gets the paths as soon as the run is whole and harmonised, and a light for each territory."""
        dossier, is_annual = self.dossier, self.dossier.process is Process.ANNUAL
        if dossier.process is Process.STUDY:
            return
        if self.record.phase is _P.REQUEST and not self._is_annual:
            self.record.enter(_P.ELABORATION)
        elif self.takes(Step.ELABORATION):
            self._begin(Step.ELABORATION)
        if not self.takes(Step.YELLOW_LIGHT):
            return
        final_faults = holds_up(dossier, Said.FINAL, self.corridor)
        draft_faults = holds_up(dossier, Said.DRAFT, self.corridor) if is_annual and final_faults else final_faults
        drafting = is_drafting(dossier) and (due is not Said.FINAL or bool(final_faults))
        if not draft_faults and not dossier.request.adapting:
            self._write_paths(drafting)
        is_early = is_annual and not drafting and due is not Said.FINAL and not draft_faults
        lights = lights_for(dossier, draft_faults if drafting else final_faults, is_early)
        held = self.record.standing
        for name, (sub_path, step, texts) in lights.items():
            light, old = Light(step, drafting, digest(str(texts), 4)), self.record.lights.get(name)
            if old is None or replace(old, message="") != light:
                message = self._send_light(step, sub_path, held, texts=texts, drafting=drafting)
                self.record.lights[name] = replace(light, message=message)

    def _write_paths(self, drafting: bool) -> None:
        held = self.record.standing
        paths, unused = self.numbered(self.on_offer, held)
        for path in united(replace(each, digest="", hops=(), message="", is_unsure=False) for each in unused):
            assert path.sub_path is not None
            asked = self.dossier.request.sub_paths[path.sub_path].path
            late = (asked.start or 0) // DAY
            section = AffectedSection(
                asked.origin.at(None, None), asked.destination.at(None, None), path.days.shifted(late), late
            )
            content = {"modifies": False, "sections": (section,), "no_alternative": True, "drafting": drafting}
            self.record.end([path], self.send(Step.NOT_AVAILABLE, path.pa, sub_path=path.sub_path, **content))
            take_greens_back(self.record, territory(self.dossier, path.sub_path))
        known = {(each.pa, each.content) for each in held if not each.is_unsure}
        for path in paths:
            if (path.pa, path.content) not in known and path.sub_path is not None:
                self.record.put(self.send_path(Step.YELLOW_LIGHT, path, drafting=drafting))
                take_greens_back(self.record, territory(self.dossier, path.sub_path))

    def _send_light(self, step: Step, sub_path: int, paths: Iterable[PcsPath], **content: Any) -> str:
        """Set a territory's light. It names a path of the territory if there is one, and that path's PR."""
        name = territory(self.dossier, sub_path)
        own = [each for each in paths if each.sub_path is not None and territory(self.dossier, each.sub_path) == name]
        path = min(own, key=lambda each: each.sub_path != sub_path, default=None)
        return self.send(step, path.pa if path else None, sub_path=path.sub_path if path else sub_path, **content)

    def has_published(self, step: Step) -> bool:
        """If the phase still takes the offer, PCS has refused it."""
        return super().has_published(step) if self.dossier.process is Process.STUDY else not self.takes(step)

    def publish(self, step: Step, faults: Sequence[str], texts: Sequence[str]) -> list[PcsPath]:
        """PCS has the paths already, and one message with any of them sends all to the applicants."""
        if self.dossier.process is Process.STUDY:
            return self._send_offer(step, faults, texts)
        paths, _ = self.numbered(self.on_offer, self.record.standing)
        is_settled = step is Step.FINAL_OFFER and self.dossier.request.is_pre_accepted
        self.record.enter(
            _P.ACTIVE_TIMETABLE if is_settled else BEGINS[step], self.send_path(step, paths[0], (), texts).message
        )
        return paths

    def recall(self, text: str, change: Change | None = None, days: Days = NO_DAYS) -> None:
        """A yellow light tells the applicants of a change's recall. That of the request follows from its faults."""
        self.decision.record(self.dossier, text, Code.OFFER_RECALLED)
        past = on_days(reversed(change.past), days) if change and self.takes(Step.YELLOW_LIGHT) else []
        for sub_path in dict.fromkeys(each.sub_path for each in reversed(past)):
            if change and sub_path is not None:
                self._send_light(Step.YELLOW_LIGHT, sub_path, past, pr=change.pr, texts=(text,), **marks_of(change))

    def give_back(self, days: Days) -> None:
        """PCS stays in Acceptance until each path has its answer, and hears of those days then."""
        self.catch_up()
        if self.record.phase is _P.ACCEPTANCE:
            text = (
                f"PCS still waits for an answer on the runs of {days}, and takes nothing about this train until then."
            )
            self.decision.alert(self.dossier, Attention.DISAGREEMENT, text)


def marks_of(change: Change) -> dict[str, Any]:
    """Return what tells PCS that a message is about this change."""
    return {"modifies": True, "of_alternative": change.kind is ChangeKind.ALTERATION}

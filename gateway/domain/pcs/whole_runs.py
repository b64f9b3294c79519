"""A PCS that takes whole runs, as on the generic interface. It has no phases, and holds a path once that is booked."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from msgspec.structs import replace

from gateway.domain.acts import Act, AffectedSection, Identifier, Step
from gateway.domain.days import NO_DAYS, Days
from gateway.domain.errors import Code
from gateway.domain.messages.sending import notify
from gateway.domain.model.change import Change, Origin
from gateway.domain.model.leg import ACTS_ON_A_PATH, Statement, newer
from gateway.domain.model.pcs import Held, PcsPath
from gateway.domain.model.route import Route
from gateway.domain.model.states import DayState
from gateway.domain.path import Path
from gateway.domain.pcs.differences import not_held, not_running
from gateway.domain.pcs.view import PcsView
from gateway.domain.spans import Span, anywhere, days_of, on_days, without
from gateway.domain.timetable.segments import all_running
from gateway.domain.timetable.stretches import sections_for, stops_by_days, stretches_between


class WholeRuns(PcsView):
    speaks_path_by_path = False
    takes_objections = True

    @property
    def agreed(self) -> list[PcsPath]:
        return [*self.record.offers, *self.record.writes]

    def _divided(self, route: Route, paths: Iterable[Path]) -> list[PcsPath]:
        return [PcsPath.along(path) for path in paths]

    def _with_parameters(self, path: PcsPath, segments: Sequence[Statement]) -> PcsPath:
        """The message has several IMs, so each one's parameters stand at its first location."""
        own = {each.start: each.parameters for each in segments}
        added = ((at, tuple(dict.fromkeys(at.parameters + own.get(at.position, ())))) for at in path.stops)
        return replace(path, stops=tuple(replace(at, parameters=both) for at, both in added))

    def _send_sections(
        self, route: Route, step: Step, segments: Sequence[Statement], source: Act | None, **content: Any
    ) -> Iterator[tuple[str, Sequence[Span]]]:
        sections = (source and self._as_written(route, source)) or sections_for(route, segments)
        yield self.send(step, sub_path=route.shares[0].sub_path, sections=sections, **content), segments

    def _as_written(self, route: Route, act: Act) -> tuple[AffectedSection, ...]:
        """Return the IM's own sections, if they can mean nothing else to PCS."""
        is_overtaken = any(newer(leg.statements, self.decision.written_at, *ACTS_ON_A_PATH) for leg in route.legs)
        views = (stops for view in stops_by_days(route) for _, stops in view)
        is_doubtful = any(len(stretches_between(stops, each)) > 1 for stops in views for each in act.sections)
        return () if is_overtaken or is_doubtful or len(self.dossier.routes) > 1 else act.sections

    def pass_on(self, route: Route, step: Step, content: dict[str, Any]) -> None:
        self.send(step, sub_path=route.shares[0].sub_path, **content)

    def publish(self, step: Step, faults: Sequence[str], texts: Sequence[str]) -> list[PcsPath]:
        return self._send_offer(step, faults, texts)

    def recall(self, text: str, change: Change | None = None, days: Days = NO_DAYS) -> None:
        if change or self.dossier.final_offer_at:
            notify(self.decision, self.dossier, Code.OFFER_RECALLED, text)

    def close(self, code: Code, text: str) -> None:
        notify(self.decision, self.dossier, code, text)

    def give_back(self, days: Days) -> None:
        self.record.remove([anywhere(days)])

    def offer_change(
        self, change: Change, step: Step, paths: Sequence[PcsPath], unused: list[PcsPath], texts: list[str]
    ) -> None:
        for path in paths:
            self.send_path(
                step, path, [*unused, *self.record.offers, *self.record.paths], texts, pr=change.pr, modifies=True
            )

    def accept_change(self, paths: Sequence[PcsPath]) -> None:
        """The booking will come under the same PAs."""
        self.record.offers[:0] = (replace(each, digest="") for each in paths)

    def drop_change(self, route: Route, change: Change, days: Days, code: Code, text: str) -> None:
        notify(self.decision, self.dossier, code, text)

    def _under_its_pas(
        self, route: Route, segments: Sequence[Statement]
    ) -> Iterator[tuple[Identifier | None, int, Statement]]:
        known = [*self.record.offers, *self.record.paths]
        for each in segments:
            yield next((path.pa for path in known if path.overlaps(each)), None), route.shares[0].sub_path, each

    def _gone(self, route: Route, held: list[PcsPath]) -> list[tuple[Statement, Statement | None]]:
        """Where a change has shortened the run, the next booking says so."""
        ours = {change.number for change in route.changes if change.origin is Origin.GATEWAY}
        return [(gap, cut) for gap, cut in not_running(route, held) if cut and cut.change not in ours]

    def tell_booked(self, route: Route) -> None:
        """A booking replaces all that PCS has under its PA, so every day of a PA that loses or changes one is told."""
        record, waiting, segments = self.record, route.days_in(DayState.ACCEPTED), all_running(route)
        known = on_days([*record.offers, *record.paths], route.all_days)
        standing = [each for each in known if each.stands]
        stale = not_held(route, segments, booked := [each for each in standing if each.held is Held.BOOKED])
        stale += (each for each in standing if each.held is Held.OFFERED)
        stale += (gap for gap, _ in not_running(route, standing)) if route.changes else ()
        if not (touched := days_of(stale) - waiting):
            return
        # A day that runs again goes back to the PA that it had.
        known = [*standing, *on_days(known, touched & days_of(segments) - days_of(standing))]
        by_pa = [days_of(each for each in known if each.pa == pa) for pa in {each.pa for each in known}]
        while more := Days.union(own for own in by_pa if own & touched) - touched:
            touched |= more
        before, told = [each for each in known if each.days & touched], touched - waiting
        paths, unused = self.numbered(self._booked(route, told), before)
        record.offers = without(record.offers, [anywhere(told)])
        record.end(on_days((each for each in record.standing if each.pa in {old.pa for old in unused}), told))
        for path in paths:
            if path.days_under(stale) or [each.span for each in booked if each.pa == path.pa] != [path.span]:
                self._send_booking(route, path, before, unused)

    def _send_booking(self, route: Route, path: PcsPath, before: list[PcsPath], unused: list[PcsPath]) -> None:
        is_first = self.dossier.publication is None or self.dossier.publication.step is not Step.BOOKED
        cuts = on_days((cut for leg in route.legs for cut in leg.cuts), path.days)
        texts = [
            *dict.fromkeys(f"{cut.ends[0]} to {cut.ends[1]} is cancelled for the runs of {cut.days}." for cut in cuts)
        ]
        if is_first and all(old.digest not in ("", path.digest) for old in before):
            texts.append("The booked path differs from the offer that was accepted.")
        self.record.put(self.send_path(Step.BOOKED, path, unused, texts, modifies=not is_first))
        self.decision.record(
            self.dossier, f"Published the {'partial ' * path.partial}booking {path.pa} for {path.days}."
        )

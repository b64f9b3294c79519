"""RNE's own PCS, which has a path for each sub-path: how a run is divided for it, and how it hears of changes."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from msgspec.structs import replace

from gateway.domain.acts import Act, Identifier, Step
from gateway.domain.days import Days
from gateway.domain.errors import Code
from gateway.domain.messages.sending import notify
from gateway.domain.model.change import Change, ChangeKind, Origin
from gateway.domain.model.leg import Said, Statement
from gateway.domain.model.pcs import PcsPath
from gateway.domain.model.route import Route
from gateway.domain.model.states import DayState
from gateway.domain.path import Path
from gateway.domain.pcs.differences import not_held, not_running
from gateway.domain.pcs.in_phases import InPhases, marks_of
from gateway.domain.pcs.lights import territory
from gateway.domain.spans import Span, days_of, on_days, under, united, without
from gateway.domain.timetable.merging import folded
from gateway.domain.timetable.segments import all_running
from gateway.domain.timetable.splicing import spliced
from gateway.domain.timetable.stretches import sections_for


class BySubPath(InPhases):
    def _divided(self, route: Route, paths: Iterable[Path]) -> list[PcsPath]:
        parts = defaultdict(list)
        for path in paths:
            for share in route.shares_of(path.span):
                if own := path.within(share):
                    parts[share.sub_path].append(_ending_in_its_territory(own))
        return [PcsPath.along(path, sub_path=number) for number, own in parts.items() for path in folded(own)]

    def _with_parameters(self, path: PcsPath, segments: Sequence[Statement]) -> PcsPath:
        """At the top of a message they are the dossier's, which is not the same as a location's (TTR 1.11.9.2)."""
        return replace(path, parameters=tuple(dict.fromkeys(own for each in segments for own in each.parameters)))

    def _by_pa(
        self, route: Route, segments: Iterable[Statement]
    ) -> dict[tuple[Identifier | None, int], list[Statement]]:
        """Divide stretches among PCS's PAs and their sub-paths. Those that follow each other are joined."""
        found: dict[tuple[Identifier | None, int], list[Statement]] = defaultdict(list)
        held = self.record.paths
        for segment, share in ((each, share) for each in segments for share in route.shares_of(each)):
            known = united(PcsPath.of(each, pa=each.pa) for each in under(held, share))
            for area in sorted((*known, *PcsPath.of(share).without(held)), key=lambda each: each.start):
                if part := segment & area:
                    own = found[area.pa, share.sub_path]
                    if own and own[-1].days == part.days and own[-1].end == part.start:
                        part = part.having(Path(spliced([own.pop().stops, part.stops]), part.days, 0))
                    own.append(part)
        return found

    def _send_sections(
        self, route: Route, step: Step, segments: Sequence[Statement], source: Act | None, **content: Any
    ) -> Iterator[tuple[str, Sequence[Span]]]:
        for (pa, sub_path), own in self._by_pa(route, segments).items():
            yield self.send(step, pa, sub_path=sub_path, sections=sections_for(route, own), **content), own

    def pass_on(self, route: Route, step: Step, content: dict[str, Any]) -> None:
        """PCS takes neither a request nor a notice from an IM."""

    # After allocation.

    def offer_change(
        self, change: Change, step: Step, paths: Sequence[PcsPath], unused: list[PcsPath], texts: list[str]
    ) -> None:
        """A modification goes as a request does: each path, a green light for each territory, and one offer."""
        self.record.offers = [each for each in self.record.offers if all(each.pa != path.pa for path in paths)]
        self.record.offers += (each.recorded() for each in paths)
        replaced = [*unused, *self.record.paths]
        marks = {"pr": change.pr if len({each.sub_path for each in paths}) == 1 else None, **marks_of(change)}
        if change.kind is ChangeKind.MODIFICATION:
            for path in paths:
                self.send_path(Step.YELLOW_LIGHT, path, replaced, **marks)
            for sub_path in {
                territory(self.dossier, n): n for each in paths if (n := each.sub_path) is not None
            }.values():
                self._send_light(Step.GREEN_LIGHT, sub_path, paths, **marks)
            paths = paths[:1]
        for path in paths:
            self.send_path(step, path, replaced, texts, **marks)

    def accept_change(self, paths: Sequence[PcsPath]) -> None:
        """PCS holds an accepted path as booked."""
        self.hear_answer([str(each.pa) for each in paths], accepts=True)

    def drop_change(self, route: Route, change: Change, days: Days, code: Code, text: str) -> None:
        if change.origin is not Origin.PCS or not change.asked:
            notify(self.decision, self.dossier, code, text)
            return
        self.decision.record(self.dossier, text, code)
        for path in self._divided(route, [change.asked.on(days)]):
            offered = (each.pa for each in reversed(change.past) if each.overlaps(path))
            pa = next(offered, None) or self.dossier.issue("PA", self.corridor.company)
            self.send(Step.CHANGE_REFUSED, pa, sub_path=path.sub_path, texts=(text,), pr=change.pr, **marks_of(change))

    def _under_its_pas(
        self, route: Route, segments: Sequence[Statement]
    ) -> Iterator[tuple[Identifier | None, int, Statement]]:
        return ((*key, each) for key, own in self._by_pa(route, segments).items() for each in own)

    def _accepted_early(self, route: Route, held: Sequence[PcsPath]) -> Iterator[tuple[Change, PcsPath]]:
        """Give what PCS holds of the changes that are not booked yet."""
        for change in route.open_changes():
            # Where it is still on offer, another sub-path's answer is to come.
            answered = (path for each in change.publications if each.answers for path in each.paths)
            own = (each for each in held if each.change == change.number and each.stands)
            yield from ((change, each) for each in on_days(own, change.days_in(DayState.ACCEPTED) | days_of(answered)))

    def _gone(self, route: Route, held: list[PcsPath]) -> list[tuple[Statement, Statement | None]]:
        """An accepted path is left alone, unless its IM has taken the stretch back since it made the offer."""
        spared = []
        for change, path in self._accepted_early(route, held):
            offers = [offer for part in change.parts for offer in on_days(part.offers, path.days)]
            cuts = (cut for leg in route.legs for cut in leg.stated(Said.SUSPENDED, Said.TAKEN_BACK))
            since = [c for c in cuts if all(o.leg != c.leg or (o.at and c.is_newer_than(o.at)) for o in offers)]
            spared += path.without(since)
        return list(not_running(route, without(held, spared)))

    def tell_booked(self, route: Route) -> None:
        """PCS needs no booking. What differs from the path that it holds goes as an alteration."""
        held = self.record.standing
        waiting = route.days_in(DayState.ACCEPTED) | days_of(path for _, path in self._accepted_early(route, held))
        missing = not_held(route, all_running(route), held)
        for path in self._booked(route, days) if (days := days_of(missing) - waiting) else ():
            if other := path.days_under(missing):
                (new,), _ = self.numbered([path.on(other)])
                text = "The IMs have booked this path, which differs from what was accepted or told."
                self.record.write([self.send_path(Step.ALTERATION_OFFER, new, self.record.paths, [text])])
                self.decision.record(self.dossier, f"Published the booking {new.pa} for {other} as an alteration.")


def _ending_in_its_territory(path: Path) -> Path:
    *before, last = path.locations
    if last.im != before[-1].im:
        last = replace(last, parameters=(), carried=(), track="", train_number="", activities=())
    last = replace(last, im=before[-1].im, applicant=before[-1].applicant, ru=before[-1].ru, pap=before[-1].pap)
    return replace(path, locations=(*before, last))

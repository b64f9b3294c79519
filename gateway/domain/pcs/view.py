"""What the two kinds of PCS have in common, and what each must say in its own way."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

from msgspec.structs import replace

from gateway.domain.acts import REPLACES, Act, Identifier, Relation, Step
from gateway.domain.days import NO_DAYS, Days
from gateway.domain.decision import Decision
from gateway.domain.digests import timetable_digest
from gateway.domain.errors import Code
from gateway.domain.messages.sending import to_pcs, words_of
from gateway.domain.model.change import Change, Origin
from gateway.domain.model.dossier import Dossier
from gateway.domain.model.leg import Said, Statement
from gateway.domain.model.pcs import Held, PcsPath
from gateway.domain.model.route import Route
from gateway.domain.path import Path
from gateway.domain.pcs.differences import hops_of, with_earlier_pas
from gateway.domain.spans import Span, on_days, under, united, without
from gateway.domain.timetable.borders import blocking, check_paths
from gateway.domain.timetable.merging import merged, merged_offer
from gateway.domain.timetable.reference import on_own_calendar
from gateway.domain.timetable.segments import all_running

# An IM's messages that end a path, and go on to PCS as they came.
_MIRRORED = Step.NOT_AVAILABLE, Step.CANCELLATION, Step.CANCELLATION_CONFIRMED


class _Ending(NamedTuple):
    """How PCS hears that a stretch does not run. `source` is the IM's message that says so."""

    step: Step = Step.NOT_AVAILABLE
    is_final: bool = True
    texts: tuple[str, ...] = ()
    source: Act | None = None


class PcsView(ABC):
    """One dossier in one decision. Every path that goes to PCS goes through here, and into `record`."""

    # It says each thing once for every sub-path or path, and nothing tells which of its messages is the last.
    speaks_path_by_path: ClassVar[bool]
    # It takes a refusal and a partial offer. Otherwise its steps are facts, and an offer needs green lights.
    takes_objections: ClassVar[bool]

    def __init__(self, decision: Decision, dossier: Dossier) -> None:
        self.decision, self.dossier, self.corridor, self.record = decision, dossier, decision.corridor, dossier.pcs

    @property
    def repeats(self) -> bool:
        """Whether one step of an applicant comes in several messages."""
        return self.speaks_path_by_path or len(self.dossier.request.sub_paths) > 1

    @property
    def agreed(self) -> list[PcsPath]:
        """Every path that PCS has had as accepted or booked."""
        return self.record.writes

    # What PCS should hold.

    @abstractmethod
    def _divided(self, route: Route, paths: Iterable[Path]) -> list[PcsPath]:
        """Return the paths in the pieces that PCS works with."""

    @abstractmethod
    def _with_parameters(self, path: PcsPath, segments: Sequence[Statement]) -> PcsPath:
        """Add the parameters that the IMs have stated at the top of their messages."""

    def paths(self, route: Route, paths: Iterable[Path], segments: Sequence[Statement] = ()) -> list[PcsPath]:
        """Return merged paths as PCS gets them, each with what the IMs wrote in the segments that make it up."""
        found, hops = [], [(each, [known for _, known in hops_of(route, each)]) for each in segments]
        for path in self._divided(route, paths):
            own = [(each, known) for each, known in hops if each.overlaps(path)]
            texts = (f"{self.corridor.im_name(route.im_of(each))}: {text}" for each, _ in own for text in each.texts)
            digests = dict.fromkeys(digest for _, known in own for digest in known)
            path = replace(
                path, digest=timetable_digest(path.path), hops=tuple(digests), texts=tuple(dict.fromkeys(texts))
            )
            stating = [each for each, _ in own if each.parameters and path.days.first in each.days]
            found.append(self._with_parameters(path, stating) if stating else path)
        return found

    @cached_property
    def on_offer(self) -> list[PcsPath]:
        """The merged offer for the request."""
        own = ((route, all_running(route)) for route in self.dossier.routes)
        return [
            each for route, legs in own for each in self.paths(route, merged_offer(route, self.corridor, legs), legs)
        ]

    @cached_property
    def as_offered(self) -> list[PcsPath]:
        """The paths that PCS holds before allocation. One that is still the offer has its present hops."""
        now = {each.content: each for each in self.on_offer}
        same = ((each, now.get(each.content, each)) for each in self.record.standing)
        return [replace(each, start=new.start, end=new.end, hops=new.hops) for each, new in same]

    def _booked(self, route: Route, days: Days) -> list[PcsPath]:
        """Return what the IMs have booked. A path whose borders do not meet is partial, and has the findings."""
        segments, found = all_running(route), []
        findings = blocking(check_paths(route, segments, self.corridor, days))
        for path in self.paths(route, merged(route, segments, days, findings, self.corridor), segments):
            faults = [finding.text for finding in findings if finding.span.touches(path)]
            found.append(replace(path, texts=(*faults, *path.texts), partial=bool(faults), held=Held.BOOKED))
        return found

    def numbered(self, paths: Sequence[PcsPath], before: Sequence[PcsPath] = ()) -> tuple[list[PcsPath], list[PcsPath]]:
        """Return each path under an earlier or a new PA of ours, and the earlier paths whose PAs are left over."""
        named = with_earlier_pas(paths, before)
        named = [
            each if each.pa else replace(each, pa=self.dossier.issue("PA", self.corridor.company)) for each in named
        ]
        used = {each.pa for each in named}
        return named, [old for old in before if old.pa not in used]

    # Messages.

    def send(self, step: Step, pa: Identifier | None = None, **content: Any) -> str:
        return to_pcs(self.decision, self.dossier, step, pa, **content)

    def send_path(
        self, step: Step, path: PcsPath, replaced: Iterable[PcsPath] = (), texts: Iterable[str] = (), **content: Any
    ) -> PcsPath:
        """Send a path, and return it with its MessageIdentifier. It names the `replaced` PAs that it overlaps."""
        gone = dict.fromkeys(old.pa for old in replaced if old.overlaps(path) and old.pa != path.pa)
        content |= {"texts": (*path.texts, *texts), "related": tuple(Relation(pa, REPLACES) for pa in gone if pa)}
        if path.sub_path is None:
            route = self.dossier.route_on(path.days)
            content |= {"sub_path": next(route.shares_of(path), route.shares[0]).sub_path, "path": path.path}
        else:
            content |= {"sub_path": path.sub_path, "path": on_own_calendar(path.path)}
        return replace(
            path, message=self.send(step, path.pa, partial=path.partial, parameters=path.parameters, **content)
        )

    @abstractmethod
    def _send_sections(
        self, route: Route, step: Step, segments: Sequence[Statement], source: Act | None, **content: Any
    ) -> Iterator[tuple[str, Sequence[Span]]]:
        """Send messages about these stretches, and give each one's MessageIdentifier with those that it has."""

    @abstractmethod
    def pass_on(self, route: Route, step: Step, content: dict[str, Any]) -> None:
        """Send what only informs the applicants, if PCS has a way to show it."""

    # Before allocation. A PCS without phases and lights needs none of the steps that are empty here.

    def takes(self, step: Step) -> bool:
        """Whether this step of ours can go to PCS now."""
        return not self.record.error

    def hear(self, act: Act) -> None:  # noqa: B027
        """Note what a message from PCS says of its phase."""

    def hear_answer(self, pas: Collection[str], accepts: bool) -> None:  # noqa: B027
        """Note that an applicant has accepted or refused these PAs."""

    def begin_again(self) -> bool:
        """Note that the request was withdrawn and is placed again. Returns whether PCS has lost what it held."""
        return False

    def catch_up(self) -> None:  # noqa: B027
        """Follow the phase as time passes, and close the dossier in PCS if it has ended here."""

    def prepare(self, due: Said | None) -> None:  # noqa: B027
        """Give PCS what it must hold before it can publish an offer. `due` is the offer that is due."""

    def has_published(self, step: Step) -> bool:
        """Whether the offer that was published needs no successor. After X-4, new times wait for the final offer."""
        is_over = step is Step.DRAFT_OFFER and self.decision.now >= self.corridor.calendar(self.dossier.year).end(
            "observations_end"
        )
        return is_over or {each.content for each in self.record.standing} == {each.content for each in self.on_offer}

    @abstractmethod
    def publish(self, step: Step, faults: Sequence[str], texts: Sequence[str]) -> list[PcsPath]:
        """Put the merged offer before the applicants, and return its paths. With `faults` it is partial."""

    def _send_offer(self, step: Step, faults: Sequence[str], texts: Sequence[str]) -> list[PcsPath]:
        """Send each path of the offer in a message of its own."""
        paths, unused = self.numbered(self.on_offer, self.record.standing)
        paths = [replace(each, texts=(*faults, *each.texts), partial=bool(faults)) for each in paths]
        sent = [self.send_path(step, each, unused, texts) for each in paths]
        self.record.end(without(self.record.paths, sent), sent[0].message if sent else "")
        self.record.write(sent)
        return sent

    @abstractmethod
    def recall(self, text: str, change: Change | None = None, days: Days = NO_DAYS) -> None:
        """Tell the applicants that the offer, or that for a change on some days, no longer holds."""

    @abstractmethod
    def close(self, code: Code, text: str) -> None:
        """Tell the applicants that the request is rejected or has lapsed."""

    @abstractmethod
    def give_back(self, days: Days) -> None:
        """Note that the request is allocated without these days of its offer."""

    # After allocation.

    @abstractmethod
    def offer_change(
        self, change: Change, step: Step, paths: Sequence[PcsPath], unused: list[PcsPath], texts: list[str]
    ) -> None:
        """Put the paths for a change before the applicants. They replace its `unused` PAs, and what is booked."""

    @abstractmethod
    def accept_change(self, paths: Sequence[PcsPath]) -> None:
        """Note that all applicants have accepted these paths of a change."""

    @abstractmethod
    def drop_change(self, route: Route, change: Change, days: Days, code: Code, text: str) -> None:
        """Tell the applicants that a change has ended against their will."""

    def confirm_cancellation(self, route: Route, segments: Sequence[Statement], act: Act) -> None:
        """Pass on an IM's confirmation for these stretches."""
        content = {"partial": self._runs_on, **words_of(act)}
        for pa, sub_path, each in self._under_its_pas(route, segments) if self.takes(Step.CANCELLATION) else ():
            self.send(Step.CANCELLATION_CONFIRMED, pa, sub_path=sub_path, path=on_own_calendar(each.path), **content)
        self.record.remove(segments)

    @abstractmethod
    def _under_its_pas(
        self, route: Route, segments: Sequence[Statement]
    ) -> Iterator[tuple[Identifier | None, int, Statement]]:
        """Give the stretches, or their pieces, each with the PA and the sub-path under which PCS has had it."""

    @abstractmethod
    def _gone(self, route: Route, held: list[PcsPath]) -> list[tuple[Statement, Statement | None]]:
        """Return the stretches that PCS must hear the end of, each with its cut."""

    def tell_gone(self, route: Route) -> None:
        """Send the stretches that PCS holds and that no longer run, in the message that says why."""
        if not self.takes(Step.CANCELLATION) or not (route.changes or any(leg.cuts for leg in route.legs)):
            return
        held = on_days((each for each in self.record.paths if each.held is not Held.GONE), route.all_days)
        alike: dict[_Ending, list[Statement]] = defaultdict(list)
        for gap, cut in self._gone(route, held):
            alike[self._ending(route, cut)].append(gap)
        for (step, is_final, texts, source), gaps in alike.items():
            if source and step is Step.CANCELLATION_CONFIRMED:
                self.confirm_cancellation(route, gaps, source)
                continue
            flag = (
                {"partial": bool(source) or self._runs_on}
                if step is Step.CANCELLATION
                else {"no_alternative": is_final}
            )
            content = (words_of(source) if source else {}) | {"texts": texts} | flag
            for message, spans in self._send_sections(route, step, united(gaps), source, **content):
                if is_final:
                    self.record.remove(spans, message)
                else:
                    self.record.write(
                        under(self.record.standing, *spans), held=Held.SUSPENDED, hops=(), message=message
                    )

    def _ending(self, route: Route, cut: Statement | None) -> _Ending:
        if cut is None:
            return _Ending()
        if cut.said is Said.CANCELLED:
            # The gateway has cancelled it for the applicant. Of its own cancellations PCS needs only the outcome.
            is_ours = any(each.number == cut.change and each.origin is Origin.PCS for each in route.changes)
            return _Ending(Step.CANCELLATION, True, cut.texts) if is_ours and not (cut.message or cut.at) else _Ending()
        cause, is_final = self.decision.cause, cut.said is not Said.SUSPENDED
        if cause and cause.step in _MIRRORED and cut.message and cut.message == cause.reference:
            return _Ending(cause.step, is_final, cut.texts, cause)
        return _Ending(Step.NOT_AVAILABLE, is_final, cut.texts)

    @property
    def _runs_on(self) -> bool:
        return any(all_running(route) for route in self.dossier.routes)

    @abstractmethod
    def tell_booked(self, route: Route) -> None:
        """Send the paths that the IMs have booked and that PCS does not hold."""

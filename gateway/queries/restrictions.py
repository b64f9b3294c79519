"""The restrictions and what they hit. Hits are worked out when they are asked for, so they are never out of date."""

import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property, lru_cache
from typing import Any

from msgspec import to_builtins

from gateway.domain.corridor import Corridor
from gateway.domain.days import Days
from gateway.domain.errors import GatewayError, NotFound
from gateway.domain.model.year import Booking
from gateway.domain.restrictions import classes
from gateway.domain.restrictions.avoiding import Alternatives
from gateway.domain.restrictions.classes import Overview
from gateway.domain.restrictions.disturbance import approaching
from gateway.domain.restrictions.hits import Hit, Met, Traffic, is_placed
from gateway.domain.restrictions.restriction import Restriction
from gateway.domain.traffic.runs import Run
from gateway.domain.zones import zone_of
from gateway.queries import overview as files
from gateway.queries.reports import Format
from gateway.queries.restriction_views import DossierHit, HitView, RestrictionView, SectionHit, TrainView
from gateway.queries.traffic import Snapshot, TrafficQueries
from gateway.store import ledger, restrictions
from gateway.store.clock import Clock
from gateway.store.database import Database
from gateway.store.tables import storable


@dataclass(frozen=True)
class Register:
    """All restrictions as of `revision`, and the revision of each."""

    revision: int
    by_id: Mapping[str, Restriction]
    revisions: Mapping[str, int]

    @cached_property
    def has_open_disturbance(self) -> bool:
        return any(each.is_open_disturbance and not each.cancelled for each in self.by_id.values())


class RestrictionQueries:
    def __init__(
        self, store: Database, corridor: Corridor, clock: Clock, traffic: TrafficQueries, overviews: Sequence[Overview]
    ) -> None:
        self._store = store
        self._corridor = corridor
        self._clock = clock
        self._traffic = traffic
        self.overviews = overviews
        self._lock = threading.Lock()
        self._register = Register(0, {}, {})

    def register(self) -> Register:
        with self._lock, self._store.read() as connection:
            old = self._register
            if new := restrictions.since(connection, old.revision):
                self._register = Register(
                    max(revision for _, revision in new),
                    {**old.by_id, **{each.id: each for each, _ in new}},
                    {**old.revisions, **{each.id: revision for each, revision in new}},
                )
            return self._register

    def get(self, name: str) -> Restriction:
        """By its identifier, or by its Core if that is unique."""
        every = self.register().by_id
        core = name.upper().strip("-*")
        alike = [name] if name in every else [id for id in every if id[8:20].strip("-*") == core]
        if len(alike) > 1:
            raise NotFound(f"{name} is part of several identifiers. Name one of: {', '.join(alike[:10])}.")
        if not alike:
            raise NotFound(f"There is no restriction {storable(name, 80)}. `pcs-gateway restrictions` lists them.")
        return every[alike[0]]

    def listed(self, year: int | None = None, publication: str = "", *, cancelled: bool = False) -> list[Restriction]:
        """In order of their start. With a `year`, those that hold on one of its days."""
        found = [each for each in self.register().by_id.values() if cancelled or not each.cancelled]
        if publication:
            found = list(filter(self.overview(publication).lists, found))
        if year:
            days, now = self._corridor.calendar(year).days, self._clock.now()
            found = [each for each in found if each.schedule.dates(each.zone, each.horizon(now)) & days]
        return sorted(found, key=lambda each: (each.schedule.begins, each.id))

    def overview(self, name: str) -> Overview:
        for overview in self.overviews:
            if overview.name == name.upper():
                return overview
        known = ", ".join(each.name for each in self.overviews)
        raise NotFound(f"There is no publication {storable(name, 20)}. The settings have {known}.")

    def as_file(self, format: Format, year: int | None, publication: str = "", *, cancelled: bool = False) -> bytes:
        """The overview of one publication, or else the desk's list."""
        views = self.views(self.listed(year, publication, cancelled=cancelled))
        if not publication:
            return files.as_list(views, self._corridor, format)
        if year is None:
            raise GatewayError(f"A publication is about one timetable year. Name the year with {publication}.")
        return files.as_overview(views, self.overview(publication), year, self._corridor, self._clock.now(), format)

    def views(self, chosen: Sequence[Restriction]) -> Iterator[RestrictionView]:
        """One at a time, because all of them together can name millions of dates."""
        if not chosen:
            return iter(())
        snapshot, now = self._traffic.snapshot(), self._clock.now()
        return (self._view(each, snapshot, now) for each in chosen)

    def _view(self, restriction: Restriction, snapshot: Snapshot, now: datetime) -> RestrictionView:
        layout, schedule, zone = snapshot.layout, restriction.schedule, restriction.zone
        sections = sorted((int(n), days) for n, days in layout.sections.days_hit(restriction, now).items())
        dossiers = snapshot.traffic.days_hit(restriction, now)
        return RestrictionView(
            id=restriction.id,
            im=restriction.im,
            start=restriction.start,
            end=restriction.end,
            where=restriction.where(self._corridor),
            direction=restriction.direction.value,
            when=restriction.when,
            begins=schedule.begins.astimezone(zone),
            ends=schedule.ends and schedule.ends.astimezone(zone),
            kind=restriction.kind,
            closure=restriction.closure,
            disturbance=restriction.disturbance,
            cancelled=restriction.cancelled,
            in_timetable=restriction.in_timetable,
            reason=restriction.reason.value,
            description=restriction.description,
            traffic_percent=restriction.traffic_percent,
            impact=classes.impact(restriction).value,
            publications=classes.publications(restriction, self.overviews),
            placed=is_placed(restriction, layout.network),
            dossiers=[DossierHit(id, _dates(dossiers[id])) for id in sorted(dossiers)],
            sections=[
                SectionHit((section := layout.catalogue.sections[n]).pap, section.start, section.end, _dates(days))
                for n, days in sections
            ],
        )

    def in_full(self, restriction: Restriction) -> dict[str, Any]:
        more = {"hits": self.hits(restriction), "trains": self.trains(restriction)}
        return {**to_builtins(next(self.views([restriction]))), **to_builtins(more)}

    def not_placed(self, chosen: Iterable[Restriction]) -> list[Restriction]:
        network = self._traffic.snapshot().layout.network
        return [each for each in chosen if not each.cancelled and not is_placed(each, network)]

    def hits(self, restriction: Restriction) -> list[HitView]:
        """For a closure, each with the nearest free PaP that avoids it."""
        snapshot, now, corridor = self._traffic.snapshot(), self._clock.now(), self._corridor
        alternatives = Alternatives(corridor, snapshot.layout.network, list(self.register().by_id.values()), now)
        held: dict[str, list[tuple[str, Booking]]] = {}
        with self._store.read() as connection:
            for dossier, _, booking in ledger.booked(connection) if restriction.closure else ():
                held.setdefault(booking.key, []).append((dossier, booking))

        def view(hit: Hit) -> HitView:
            def others(keys: Iterable[str]) -> list[Booking]:
                return [each for key in keys for dossier, each in held.get(key, ()) if dossier != hit.run.owner]

            found = alternatives.nearest(hit, others) if restriction.closure else None
            start, end = (corridor.place_name(hit.run.stops[n].place) for n in (hit.first, hit.last))
            advice = found.words(corridor, hit.days) if found else ""
            return HitView(hit.run.owner, hit.run.firmness.value, start, end, str(hit.days), advice)

        return [view(hit) for hit in sorted(snapshot.traffic.hits(restriction, now), key=lambda hit: hit.run.owner)]

    def trains(self, restriction: Restriction) -> list[TrainView]:
        """The booked runs that reach it within 72 hours, in order of arrival."""
        snapshot, now, name = self._traffic.snapshot(), self._clock.now(), self._corridor.place_name
        return [
            TrainView(
                each.arrives.astimezone(zone_of(each.stop.place)),
                name(each.stop.place),
                each.run.owner,
                each.day,
                each.stop.number,
                name(each.run.stops[0].place),
                name(each.run.stops[-1].place),
                list(dict.fromkeys(stop.im for stop in each.run.stops if stop.im)),
            )
            for each in approaching(snapshot.traffic.hits(restriction, now), now)
        ]

    def met_by(self, dossier: str) -> list[Met]:
        """What hits one dossier, in order of start."""
        if not (chosen := self.listed()):
            return []
        snapshot, now = self._traffic.snapshot(), self._clock.now()
        runs: Sequence[Run] = snapshot.timetables[dossier].runs if dossier in snapshot.timetables else ()
        traffic = Traffic(snapshot.layout.network, runs)
        return [Met(each, hit, each.periods(now)) for each in chosen for hit in traffic.hits(each, now)]


@lru_cache(maxsize=50_000)
def _dates(days: Days) -> tuple[date, ...]:
    """Most trains are hit on the same few sets of days."""
    return tuple(days)

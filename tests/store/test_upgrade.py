"""Databases that commit 12eb1fc wrote, with dossiers in every state and all their messages still queued.

Beside each is what that commit's API said about its dossiers, and what its ledger held.
"""

import json
import lzma
from contextlib import ExitStack, closing
from datetime import timedelta
from pathlib import Path

import msgspec
import pytest
from msgspec.structs import replace

from gateway.domain.acts import Step
from gateway.domain.errors import Code, Problem
from gateway.domain.model.states import WITH_THE_IMS, State
from gateway.domain.path import clock
from gateway.queries.views import dossier_view
from gateway.service.actions import Note
from gateway.service.gateway import Gateway
from gateway.store import dossiers, ledger
from tests.domain import world as w
from tests.domain.stored_world import StoredWorld
from tests.service.rig import Peer, journal, settings_for, until

SAVED = Path(__file__).with_name("upgrade")
STAGES = ["requests", "pre-booking", "drafts", "changes"]


@pytest.fixture
def upgraded(tmp_path):
    """Opens one of the databases, as a world that has read all that is queued in it."""
    with ExitStack() as stack:

        def open_saved(stage, *partners_url):
            file = tmp_path / "gateway.db"
            file.write_bytes(lzma.decompress((SAVED / f"0001-{stage}.db.xz").read_bytes()))
            gateway = stack.enter_context(Gateway(settings_for(f"sqlite:///{file}", *partners_url)))
            gateway.corridor.catalogue = w.corridor(rows=w.with_reserve).catalogue
            return StoredWorld(gateway)

        yield open_saved


def before(stage):
    return json.loads(lzma.decompress((SAVED / f"0001-{stage}.json.xz").read_bytes()))


def core(name):
    return name.ljust(12, "-")


def with_keys_of(old, new):
    if isinstance(old, dict) and isinstance(new, dict):
        return {key: with_keys_of(old[key], new.get(key)) for key in old}
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return list(map(with_keys_of, old, new))
    return new


def test_every_state_of_that_commit_is_among_them():
    states = {each["state"] for stage in STAGES for each in before(stage)["dossiers"].values()}
    assert states == set(State) - {State.STUDIED}


@pytest.mark.parametrize("stage", STAGES)
def test_the_json_keeps_its_values_and_looking_again_sends_nothing(upgraded, stage):
    world, old = upgraded(stage), before(stage)
    world.clock(timedelta())
    for dossier, _ in list(dossiers.stream(world.gateway.store)):
        name, was = dossier.id[8:20], old["dossiers"][dossier.id]
        view = json.loads(msgspec.json.encode(dossier_view(dossier, world.corridor)))
        # A stretch that is taken back no longer shows as running, and cancellations that adjoin show as one.
        was.pop({"GONE": "timetable", "PROMISED": "timetable", "CANCELLED": "cancelled"}.get(name.strip("-")), None)
        # The published PAs are in the order of their issue.
        (was["published"] or {}).get("paths", []).sort()
        assert with_keys_of(was, view) == was, name
        assert world.operate(Note(text="Looked at."), name) == [], name
    with world.gateway.store.read() as connection:
        held = {}
        for of, _, each in ledger.booked(connection):
            held[of, each.key] = held.get((of, each.key), w.Days()) | each.days
    assert sorted(f"{of} {key} {days.to_text()}" for (of, key), days in held.items()) == old["bookings"]


def test_what_was_queued_is_delivered_and_every_deadline_runs(upgraded):
    with closing(Peer()) as peer:
        gateway = upgraded("changes", peer.url).gateway
        queued = len(journal(gateway, status="queued"))
        gateway.start()
        until(gateway.idle, 60)
        assert len(peer.calls) >= queued > 200
        gateway.move_clock(gateway.now() + timedelta(days=30))
        gateway.stop()
        with gateway.store.read() as connection:
            assert dossiers.faults(connection) == []
        assert [each.id for each, _ in dossiers.stream(gateway.store) if any(c.is_open for c in each.changes)] == []


def test_requests_in_parts_can_be_completed_and_changed(upgraded):
    world = upgraded("requests")
    week = w.days("2028-01-03", "2028-01-07", "135")
    for part in w.parts(w.request(core("INCOMPLETE"), on=week.shifted(70)))[1::2]:
        world.send(part)
    for part in w.parts(w.request(core("PARTS"), on=week.shifted(49)))[1:]:
        world.send(part)
    world.send(world.say(Step.ALTERNATIVE_ACCEPTANCE, core("CORRECTION")))
    world.clock("alternatives")
    assert [world.state(core(name)) for name in ("INCOMPLETE", "PARTS", "CORRECTION")] == [State.ELABORATION] * 3
    assert world.dossier(core("PARTS")).days == week.shifted(49)


def test_a_further_route_leaves_the_route_that_was_stored_alone(upgraded):
    world = upgraded("changes")
    world.clock(timedelta())
    waiting = (each for each, _ in list(dossiers.stream(world.gateway.store)) if each.process == "ad_hoc")
    dossier = next(each for each in waiting if each.state in WITH_THE_IMS)
    act = w.request(dossier.id[8:20], on=dossier.days.shifted(1) - dossier.days, process=dossier.process)
    further = replace(act, ids=tuple(replace(id, variant="02") if id.type in ("PR", "RO") else id for id in act.ids))
    sent = world.send(further)
    assert len(world.dossier(dossier.id[8:20]).routes) == 2 and w.only(sent, Step.REQUEST)
    assert {leg.pr for leg in dossier.legs}.isdisjoint(each.planned("PR") for each in sent)


def test_offers_go_on_to_their_booking(upgraded):
    world = upgraded("drafts")
    world.clock(timedelta())
    for name in map(core, ("PARTS", "BORDER")):
        world.all_offer(core=name)
    world.clock("final_offer")
    for name in map(core, ("PARTS", "BORDER")):
        world.send(world.say(Step.ACCEPTANCE, name))
        world.all_offer(Step.BOOKED, name)
    assert [world.state(core(name)) for name in ("PARTS", "BORDER", "LATE")] == ["booked", "booked", "rejected"]


def test_every_open_change_can_be_finished(upgraded):
    world = upgraded("changes")
    world.clock(timedelta(hours=1))

    def asked(name):
        return next(act for act in w.only(world.sent, Step.MODIFICATION, w.IP) if act.planned("CR") == w.cr(core(name)))

    def leaves_vilar(name):
        return [
            clock(at.departure)
            for path in world.timetable(core(name))
            for at in path.locations
            if at.place == "PT49460"
        ]

    def altered(name, step):
        last = w.Days.of([world.dossier(core(name)).days.last])
        return world.offer(world.legs(core(name), w.IP)[0], step, late=60, on=last.shifted(2), pa="2")

    world.send(world.offer(asked("MODASKED"), pa="2"))
    world.send(altered("PROMISED", Step.ALTERATION_OFFER))
    for name in ("MODASKED", "MODOFFERED", "PROMISED", "ALTERED"):
        assert [act.recipient for act in world.send(world.say(Step.ACCEPTANCE, core(name)))] == [w.PCS, w.IP]
    for name in ("MODASKED", "MODOFFERED", "MODACCEPTED"):
        assert w.only(world.send(world.offer(asked(name), Step.BOOKED, pa="2")), Step.BOOKED, w.PCS)
        assert leaves_vilar(name) == ["09:00", "09:30"]
    for name in ("PROMISED", "ALTERED"):
        assert w.only(world.send(altered(name, Step.BOOKED)), Step.BOOKED, w.PCS)
        assert leaves_vilar(name) == ["09:00", "10:00"]
    last = w.Days.of([world.dossier(core("NATIONAL")).days.last])
    world.send(world.offer(world.legs(core("NATIONAL"), w.DB)[0], Step.BOOKED, late=-20, on=last, pa="2"))
    world.send(world.say(Step.ACCEPTANCE, core("TWO"), lead_ru="2171"))
    assert world.state(core("TWO")) is State.ALLOCATED
    assert [each.id for each, _ in dossiers.stream(world.gateway.store) if any(c.is_open for c in each.changes)] == []


def test_a_cancellation_that_was_on_its_way_is_confirmed_or_refused(upgraded):
    world = upgraded("changes")
    world.clock(timedelta(hours=1))
    sent = [act for act in w.only(world.sent, Step.CANCELLATION) if act.planned("CR") == w.cr(core("CUT"))]
    portuguese = world.offer(
        world.legs(core("CUT"), w.IP)[0], Step.CANCELLATION_CONFIRMED, on=sent[-1].sections[0].days
    )
    assert w.only(world.send(portuguese), Step.CANCELLATION_CONFIRMED, w.PCS)
    assert w.codes(world.send(w.error_about(sent[0], Problem(5001, "Too late"))), w.PCS) == [Code.CANNOT_BE_BUILT]
    assert [len(each.days) for each in world.dossier(core("CUT")).capacity.bookings] == [3] * 5 + [2] * 2

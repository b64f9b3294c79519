from datetime import UTC, datetime, timedelta

import pytest
from msgspec.structs import replace
from sqlalchemy import update

from gateway.domain import deadlines
from gateway.domain.acts import Step
from gateway.domain.errors import GatewayError, NotFound, Refusal
from gateway.service import reload
from gateway.service.decision import unit_of_work
from gateway.store import dossiers, ledger, tables, years
from tests.service.rig import CORRIDOR, act_in, at, dossier_id, journal, request, send, until, written

START = at("2027-03-01T09:00+01:00")
PRE_BOOKED = at("2027-04-27T00:00+02:00")


@pytest.fixture
def alarms(monkeypatch):
    """In place of the railway's timers: `set[id]` are a dossier's due times, and `rang` tells what ran when."""

    class Alarms:
        def __init__(self):
            self.set, self.rang = {}, []

        def next_due(self, dossier, corridor):
            done = sum(event.text == "rang" for event in dossier.history)
            return next(iter(self.set.get(dossier.id, [])[done:]), None)

        def fall_due(self, decision, dossier):
            self.rang.append((dossier.id, decision.now))
            decision.record(dossier, "rang")

    alarms, real = Alarms(), unit_of_work.summary_of
    monkeypatch.setattr(deadlines, "next_due", alarms.next_due)
    monkeypatch.setattr(deadlines, "fall_due", lambda *arguments: alarms.fall_due(*arguments))
    for user in (unit_of_work, reload):
        monkeypatch.setattr(user, "summary_of", lambda d, o: replace(real(d, o), due=alarms.next_due(d, o)))
    return alarms


def hours(*counts):
    return [START + timedelta(hours=count) for count in counts]


def apply(gateway, alarms, *times):
    for n, own in enumerate(times):
        alarms.set[dossier_id(n)] = own
        send(gateway, request(n))


def faults(gateway):
    with gateway.store.read() as connection:
        return dict(dossiers.faults(connection) + years.faults(connection))


def test_moving_the_clock_runs_each_timer_in_order_at_its_own_time(on_both, alarms):
    apply(on_both, alarms, hours(3, 4, 9), hours(1, 4), hours(2))
    on_both.move_clock(*hours(5))
    assert alarms.rang == list(zip(map(dossier_id, (1, 2, 0, 0, 1)), hours(1, 2, 3, 4, 4), strict=True))
    assert [on_both.now()] == hours(5)


def test_the_clock_and_the_timers_survive_a_restart(open_gateway, alarms):
    with open_gateway() as first:
        apply(first, alarms, hours(2))
        first.move_clock(*hours(1))
    second = open_gateway()
    assert [second.now()] == hours(1)
    second.move_clock(*hours(2))
    assert alarms.rang == [(dossier_id(0), *hours(2))]


def test_the_clock_never_goes_back_and_only_a_sandbox_has_one(open_gateway, tmp_path):
    with pytest.raises(Refusal, match="never goes back"):
        open_gateway().move_clock(*hours(-1))
    real = open_gateway(f"sqlite:///{tmp_path}/real.db", sandbox=None)
    assert abs(real.now() - datetime.now(UTC)) < timedelta(minutes=1)
    with pytest.raises(Refusal, match="Only a sandbox"):
        real.move_clock(real.now() + timedelta(days=1))


def make_due(gateway):
    """As if real time had passed while no timer ran."""
    with gateway.store.write() as connection:
        gateway.clock.advance(connection, *hours(2))


def test_a_started_gateway_runs_what_is_due_by_itself(gateway, alarms):
    apply(gateway, alarms, hours(1))
    make_due(gateway)
    gateway.start()
    until(gateway.idle)
    assert alarms.rang == [(dossier_id(0), *hours(2))]


def test_no_message_or_action_overtakes_a_timer_that_is_due(gateway, alarms):
    apply(gateway, alarms, hours(1), hours(1))
    make_due(gateway)
    send(gateway, written(act_in(request(0)), step=Step.WITHDRAWAL))
    seen = gateway.dossier_actions.act_on(
        dossier_id(1), "ann", "note", lambda decision, dossier: decision.record(dossier, "noted"), "{}"
    )
    assert [id for id, _ in alarms.rang] == [dossier_id(0), dossier_id(1)]
    assert [(event.by, event.text) for event in seen.history[-2:]] == [("clock", "rang"), ("ann", "noted")]
    (action,) = gateway.messages.actions(dossier=dossier_id(1))
    assert (action.operator, action.action, action.detail) == ("ann", "note", "{}")
    assert action.after == journal(gateway)[-1].number


def test_a_refused_action_leaves_no_trace(gateway):
    def refuse(decision, dossier):
        decision.record(dossier, "half done")
        raise Refusal(7103, "Not now.")

    send(gateway, request())
    with pytest.raises(Refusal):
        gateway.dossier_actions.act_on(dossier_id(1), "ann", "release", refuse)
    with pytest.raises(NotFound, match="no dossier CR-X"):
        gateway.dossier_actions.act_on("CR-X", "ann", "release", refuse)
    with gateway.store.read() as connection:
        assert "half done" not in repr(dossiers.get(connection, dossier_id(1)))
    assert gateway.messages.actions() == []


@pytest.mark.parametrize("fault", ["ZeroDivisionError", "TimerStuck", "IntegrityError"])
def test_a_failing_timer_stops_no_other_is_visible_and_is_tried_again(on_both, alarms, monkeypatch, fault):
    apply(on_both, alarms, hours(1), hours(1), hours(1, 2))
    working, summary_of = alarms.fall_due, unit_of_work.summary_of
    broken = {"ZeroDivisionError": lambda *_: 1 / 0, "TimerStuck": lambda *_: None}.get(fault, working)
    with monkeypatch.context() as patch:
        patch.setattr(
            alarms, "fall_due", lambda decision, d: (broken if d.id == dossier_id(1) else working)(decision, d)
        )
        if fault == "IntegrityError":
            spoil = {dossier_id(1): {"days": None}}
            patch.setattr(unit_of_work, "summary_of", lambda d, o: replace(summary_of(d, o), **spoil.get(d.id, {})))
        on_both.move_clock(*hours(100))
        rings = {d.id: [e.text for e in d.history].count("rang") for d, _ in dossiers.stream(on_both.store)}
        assert list(rings.values()) == [1, 0, 2]
        assert fault in faults(on_both)[dossier_id(1)]
        on_both.start()
        assert [trouble.subject for trouble in until(lambda: on_both.messages.troubles())] == ["timers"]
        on_both.stop()
    on_both.move_clock(*hours(101))
    assert (alarms.rang[-1][0], faults(on_both)) == (dossier_id(1), {})


def test_an_action_that_does_not_end_its_deadline_is_reported(gateway, monkeypatch):
    send(gateway, request())
    monkeypatch.setattr(deadlines, "_MOST_ACTIONS", 5)
    monkeypatch.setattr(deadlines, "_deadlines", lambda *_: [(PRE_BOOKED, lambda *_: None)])
    gateway.move_clock(PRE_BOOKED + timedelta(hours=1))
    assert any("TimerStuck" in fault for fault in faults(gateway).values())


def test_a_failing_pre_booking_is_visible_and_is_tried_again(gateway, monkeypatch):
    send(gateway, request())
    with monkeypatch.context() as patch:
        patch.setattr(gateway.pre_booking, "fall_due", lambda *_: 1 / 0)
        gateway.move_clock(PRE_BOOKED)
    assert "ZeroDivisionError" in faults(gateway)["timetable 2028"]
    gateway.move_clock(PRE_BOOKED + timedelta(hours=1))
    assert faults(gateway) == {}
    assert journal(gateway, partner="0094")


def test_a_date_that_is_set_anew_moves_the_timers_at_the_next_start(open_gateway):
    def due(gateway):
        gateway.start()
        with gateway.store.read() as connection:
            return years.next_due(connection)[0], dossiers.page(connection).dossiers[0].origin

    with open_gateway() as first:
        send(first, request())
        before, origin = due(first)
        with first.store.write() as connection:
            connection.execute(update(tables.dossiers).values(origin="stale"))
    later = open_gateway(calendar={2028: {"request_deadline": at("2027-04-14").date()}})
    assert due(later) == (before + timedelta(days=2), origin)


def catalogue_with(folder, old, new):
    file = folder / "changed.csv"
    file.write_text((CORRIDOR / "catalogue.csv").read_text(encoding="utf-8").replace(old, new), encoding="utf-8")
    return file


def test_a_changed_catalogue_is_loaded_by_a_start_and_not_by_a_command(open_gateway, tmp_path):
    with open_gateway() as first:
        first.start()
    second = open_gateway(catalogue=catalogue_with(tmp_path, "RFC04PAP0103", "RFC04PAP0105"))
    assert "RFC04PAP0105" not in second.corridor.catalogue
    second.start()
    assert "RFC04PAP0105" in second.corridor.catalogue
    assert "RFC04PAP0105" in open_gateway().corridor.catalogue


def test_a_catalogue_that_would_change_booked_capacity_is_refused(open_gateway, tmp_path):
    with open_gateway() as first:
        first.start()
        send(first, request())
        first.move_clock(PRE_BOOKED)
        with first.store.read() as connection:
            assert len(ledger.booked(connection, 2028)) == 7
    second = open_gateway(catalogue=catalogue_with(tmp_path, "RFC04PAP0101", "RFC04PAP0105"))
    with pytest.raises(GatewayError, match=dossier_id(1)):
        second.start()
    assert "RFC04PAP0101" in open_gateway().corridor.catalogue

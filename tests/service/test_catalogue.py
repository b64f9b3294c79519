"""Loading a catalogue into nodes that share a database."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from gateway.domain.errors import Refusal
from gateway.sheets.text import BadFile
from gateway.store import ledger
from tests.service.rig import CORRIDOR, at, dossier_id, request, send, until

SAMPLE = (CORRIDOR / "catalogue.csv").read_text(encoding="utf-8")
RENAMED = SAMPLE.replace("RFC04PAP0101", "RFC04PAP0105")
PRE_BOOKED = at("2027-04-27T00:00+02:00")


def file(gateway, text):
    return gateway.settings.catalogue_in(text.encode(), "new.csv")


def load(gateway, text, **options):
    return gateway.catalogue.load(file(gateway, text), "desk", **options)


def test_the_next_decision_of_another_node_follows_the_new_catalogue(open_gateway, url):
    one, other = open_gateway(url), open_gateway(url)
    load(one, RENAMED)
    assert send(other, request(1)).code == 7003
    load(one, SAMPLE)
    assert send(other, request(2)).status == "accepted"


def test_a_loading_waits_for_a_decision_in_progress(open_gateway, url):
    one, other = open_gateway(url), open_gateway(url)
    begun, go_on = threading.Event(), threading.Event()

    def decide(work):
        begun.set()
        go_on.wait(10)
        return "RFC04PAP0101" in work.corridor.catalogue

    with ThreadPoolExecutor() as pool:
        deciding = pool.submit(other.transactions.run, decide)
        begun.wait(10)
        loading = pool.submit(load, one, RENAMED)
        try:
            with pytest.raises(TimeoutError):
                loading.result(0.3)
        finally:
            go_on.set()
        assert deciding.result()
        assert loading.result().differences
    assert not other.transactions.run(decide)


def test_a_pre_booking_is_worked_out_again_if_a_catalogue_is_loaded_meanwhile(open_gateway, url, monkeypatch):
    one, other = open_gateway(url), open_gateway(url)
    for n in (1, 2):
        send(one, request(n))
    one.move_clock(at("2027-04-16T09:00+02:00"))
    outcome, waiting = one.years.outcome, [SAMPLE.replace("annual,1", "annual,2")]

    def overtaken(year):
        result = outcome(year)
        if waiting:
            load(other, waiting.pop())
        return result

    monkeypatch.setattr(one.years, "outcome", overtaken)
    assert [len(award.bookings) for award in one.pre_book(2028, "desk").awards] == [7, 7]


def test_an_idle_node_follows_by_itself(open_gateway):
    node, command = open_gateway(), open_gateway()
    node.start()
    load(command, RENAMED)
    until(lambda: "RFC04PAP0105" in node.corridor.catalogue)
    assert [(each.operator, each.action) for each in node.messages.actions()] == [("desk", "load_catalogue")]


def test_a_restart_with_the_outdated_file_does_not_undo_a_loading(open_gateway, tmp_path, caplog):
    with open_gateway() as first:
        first.start()
        load(first, RENAMED)
    with open_gateway() as second:
        second.start()
        assert "RFC04PAP0105" in second.corridor.catalogue
        assert "stays in force" in caplog.text
    (newer := tmp_path / "newer.csv").write_text(SAMPLE.replace("0101", "0107"), encoding="utf-8")
    with open_gateway(catalogue=newer) as third:
        third.start()
        assert "RFC04PAP0107" in third.corridor.catalogue


def test_a_file_that_would_change_booked_capacity_is_refused_as_its_comparison_says(gateway):
    load(gateway, SAMPLE)
    send(gateway, request())
    gateway.move_clock(PRE_BOOKED)
    assert dossier_id(1) in gateway.catalogue.compare(file(gateway, RENAMED)).refusal
    with pytest.raises(Refusal, match=dossier_id(1)):
        load(gateway, RENAMED)
    with gateway.store.read() as connection:
        assert {each.key[:12] for _, _, each in ledger.booked(connection)} <= set(gateway.catalogue.loaded()[1].paps)


def test_warnings_must_be_accepted_and_a_comparison_must_be_current(gateway):
    foreign = SAMPLE.replace(",RFC4,", ",RFC 4,")
    with pytest.raises(Refusal, match=r"No section belongs to our corridor, RFC4.* names RFC 4"):
        load(gateway, foreign)
    load(gateway, foreign, accept_warnings=True, replacing=0)
    with pytest.raises(Refusal, match="loaded meanwhile"):
        load(gateway, SAMPLE, replacing=0)


def test_left_over_rows_need_not_connect_at_a_border(gateway):
    header, _, before, after, *_ = SAMPLE.splitlines()
    apart = [before.replace("1234567", "1"), after.replace("1234567", "5")]
    assert len(file(gateway, SAMPLE + "\n".join(apart).replace("annual", "reserve")).catalogue) == 12
    with pytest.raises(BadFile, match="no run connects"):
        file(gateway, "\n".join([header, *apart]).replace("annual", "reserve"))


def test_a_comparison_goes_by_days_and_not_by_rows(gateway):
    load(gateway, SAMPLE)
    header, first, *rest = SAMPLE.splitlines()
    winter, summer = first.replace("2028-12-09", "2028-03-31"), first.replace("2027-12-12", "2028-04-01")

    def differences(*rows):
        found = gateway.catalogue.compare(file(gateway, "\n".join([header, *rows])))
        return [(each.change, each.pap, each.start, *each.details) for each in found.differences]

    assert differences(*rest, summer, winter) == []
    assert differences(winter.replace(",740,", ",700,"), summer.replace(",,", ",2028-05-01,"), *rest[:-1]) == [
        (
            *("changed", "RFC04PAP0101", "DE16746", "no longer offered on 2028-05-01"),
            "max_length_m 740 → 700 on 111 days (daily, 2027-12-12 to 2028-03-31)",
        ),
        (
            *("removed", "RFC04PAP0103", "FR19300"),
            "no longer offered on 362 days (daily, 2027-12-12 to 2028-12-09, not 2027-12-24, 2027-12-25)",
        ),
    ]

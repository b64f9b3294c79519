"""Running reports, from their message or table to the year's punctuality."""

from datetime import date, timedelta

import pytest
from msgspec.structs import replace

from gateway.domain.running.report import Report
from gateway.domain.zones import instant
from gateway.service.gateway import Gateway
from gateway.sheets.text import BadFile
from gateway.store import transfer
from gateway.testkit import Bench
from tests.service import rig
from tests.works import KOELN, booked, local, message

MONDAY = date(2028, 3, 6)
IMS = {"DE": "0080", "FR": "0087", "ES": "0071", "PT": "0094"}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    with Bench() as bench:
        booked(bench).clock(local("2028-04-01"))
        transfer.backup(bench.settings.database, file := tmp_path_factory.mktemp("booked") / "saved.db")
    return file


@pytest.fixture
def railway(saved, url, open_gateway):
    transfer.restore(saved, url)
    return Railway(open_gateway(url))


class Railway:
    def __init__(self, gateway: Gateway):
        self.gateway = gateway
        self.train = gateway.dossiers.find(KOELN).train
        (self.run,) = gateway.operations.traffic.snapshot().timetables[KOELN].runs

    def event(self, place, status, late, day=MONDAY, **changes):
        stop = next(each for each in self.run.stops if each.place == place)
        planned = instant(place, day, stop.arrival if status in ("01", "03") else stop.departure)
        usual = {"number": "1", "names": ((self.train, day),)}
        return Report(place=place, status=status, at=planned + timedelta(minutes=late), **usual | changes)

    def report(self, *reports, at="2028-03-31"):
        for each in reports:
            entry = rig.send(self.gateway, message(each, IMS[each.place[:2]], at), IMS[each.place[:2]])
            assert entry.status == "accepted", entry.text
        return self.gateway.operations.running.punctuality(2028)


def test_punctuality_at_the_ends_and_the_stop_at_a_border(railway):
    queued, event, reports = len(rig.journal(railway.gateway, direction="out")), railway.event, []
    days = [day for day in railway.run.days if day >= MONDAY][:10]
    for n, day in enumerate(days):
        reports += event("DE15686", "02", 0, day), event("PT34009", "01", 26 + n, day)
        reports += event("FR67700", "03", 0, day), event("ES11600", "04", 10 * n, day)
    found = railway.report(*reports)
    assert (found.origin.runs, found.origin.punctual, found.destination.runs, found.destination.punctual) == (
        10,
        10,
        10,
        5,
    )
    assert [(each.month, each.direction) for each in found.destination.months] == [("2028-03", "DE-PT")]
    (border,) = found.borders
    assert (border.name, border.runs, border.departure.punctual) == ("Hendaye → Irún", 10, 4)
    assert (border.planned_minutes, border.median_minutes, border.ninth_decile_minutes) == (420, 460, 500)
    assert (border.min_minutes, border.max_minutes, border.outside_range, found.unmatched) == (360, 480, 3, 0)
    assert len(rig.journal(railway.gateway, direction="out")) == queued


def test_a_report_finds_its_run_by_path_or_by_time_and_else_is_counted(railway):
    own = next(name for name, _ in railway.run.names if name.startswith("PA-0094"))
    last_leg = MONDAY + timedelta(days=dict(railway.run.names)[own])
    found = railway.report(
        railway.event("PT34009", "01", 2000, names=((own, last_leg),)),
        railway.event("PT34009", "01", 0, MONDAY + timedelta(days=1)),
        railway.event("DE15686", "02", 0, names=(), number="99999"),
    )
    assert (found.destination.runs, found.destination.punctual, found.origin.runs, found.unmatched) == (1, 0, 0, 2)
    assert [each.train for each in found.unmatched_reports] == [railway.train, "99999"]


def test_corrections_and_deletions_count_in_the_order_in_which_they_were_written(railway):
    late, right = railway.event("DE15686", "02", 90), railway.event("DE15686", "02", 5, replaces=True)
    railway.report(right, at="2028-03-07")
    assert railway.report(late, at="2028-03-06").origin.punctual == 1
    assert railway.report(replace(late, deletes=True)).origin.runs == 1
    assert railway.report(replace(right, replaces=False, deletes=True)).origin.runs == 0


def test_delay_minutes_add_up_by_cause_and_can_be_coded_anew(railway):
    unclear = railway.event("FR27138", "03", 40, cause="95", minutes=25)
    works = replace(unclear, cause="30", minutes=15), railway.event("FR58100", "03", 50, cause="30", minutes=10)
    assert [(each.code, each.minutes) for each in railway.report(unclear, unclear, *works).causes] == [
        ("30", 25),
        ("95", 25),
    ]
    found = railway.report(replace(unclear, cause="20", minutes=40, replaces=True))
    assert [(each.code, each.minutes) for each in found.causes] == [("20", 40), ("30", 10)]


def test_a_report_on_another_network_is_refused(railway):
    assert rig.send(railway.gateway, message(railway.event("DE15686", "02", 0), "0071"), "0071").code == 7402
    assert rig.sent(railway.gateway, partner="0071")[-1].problems[0].code == 7402
    assert railway.report().origin.runs == 0


def test_a_table_is_taken_whole_or_not_at_all_and_counts_once(railway):
    at = railway.event("DE15686", "02", 45).at.astimezone(local("2028-03-06").tzinfo)
    table = (
        f"Train;Location;Status;Date;Time;Cause;Minutes\n{railway.train};Köln Eifeltor;2;{at:%d.%m.%Y;%H:%M};64;45\n"
    )
    running = railway.gateway.operations.running
    with pytest.raises(BadFile, match=r"t\.csv:3: cause '66' is no delay code"):
        running.import_table(f"{table}1;DE15686;pass;6.3.2028;10:00;66;1\n".encode(), "t.csv", "desk")
    assert railway.report().origin.runs == 0
    for _ in range(2):
        running.import_table(table.encode("cp1252"), "t.csv", "desk")
    found = railway.report()
    assert (found.origin.runs, found.origin.punctual, found.causes[0].minutes) == (1, 0, 45)

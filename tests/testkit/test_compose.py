import pytest
from typer.testing import CliRunner

from gateway.cli import application, verdicts
from gateway.domain.errors import GatewayError
from gateway.domain.path import DAY, clock
from gateway.queries.files import message_in, read_file
from gateway.taf import Dialect
from gateway.testkit import Bench, Message
from gateway.testkit.harness.corridors import SAMPLE
from tests.taf import official
from tests.testkit.sample import request

TABLE = SAMPLE.with_name("timetable.csv")
SPRING = ("--days", "2028-01-03..2028-06-30", "--weekdays", "135")


def composed(*arguments):
    line = ["compose", "--applicant", "2180", *map(str, arguments)]
    outcome = CliRunner().invoke(application("compose"), line, catch_exceptions=False)
    assert outcome.exit_code == 0, outcome.stderr
    return outcome


def act_of(*arguments):
    return Message(message_in(composed(*arguments).stdout_bytes), pcs_link=True).act


@pytest.fixture
def table(tmp_path):
    def write(rows):
        file = tmp_path / "run.csv"
        file.write_text("place,arrival,departure,im,pap\n" + "".join(f"{_filled(row)}\n" for row in rows.split()))
        return file

    return write


def _filled(row):
    return row + "," * (4 - row.count(","))


def stops(path):
    return [(at.place, at.name, at.timings, at.im, at.pap, at.types) for at in path.locations]


@pytest.mark.parametrize("settings", [(), ("--config", SAMPLE)])
def test_the_sample_table_gives_the_sample_request(settings):
    act, sample = act_of(TABLE, *SPRING, *settings), request().act
    assert stops(act.path) == stops(sample.path)
    assert stops(act.route) == stops(sample.route)
    assert (act.path.days, act.sender, act.recipient) == (sample.path.days, "3178", "3768")


@pytest.mark.parametrize(
    ("days", "rows", "times"),
    [
        ("2028-02-01", "DE1,,22:00 FR1,04:00,04:00 FR2,03:59", "22:00+0 04:00+1 04:00+1 03:59+2"),
        ("2028-02-01", "DE1,,08:00 FR1,09:00+1,09:30 FR2,10:00+3", "08:00+0 09:00+1 09:30+1 10:00+3"),
        ("2028-02-01", "DE1,,22:00 FR1,04:00+1,23:00 FR2,01:00+1", "22:00+0 04:00+1 23:00+1 01:00+2"),
        ("2028-02-01", "DE1,,22:00 FR1,24:00,00:00 FR2,00:10", "22:00+0 00:00+1 00:00+1 00:10+1"),
        # The clock reads earlier in Portugal, and later in Spain.
        ("2028-02-01", "ES1,,09:30 PT1,09:00", "09:30+0 09:00+0"),
        ("2028-02-01", "PT1,,09:00 ES1,09:30", "09:00+0 09:30+1"),
        ("2028-02-01", "ES1,,22:00 ES2,00:10 PT1,23:40", "22:00+0 00:10+1 23:40+0"),
        # 02:30 does not exist on 26 March, and 02:10 comes twice on 29 October.
        ("2028-03-20..2028-03-30", "DE1,,02:30 FR1,03:10", "02:30+0 03:10+0"),
        ("2028-03-26", "DE1,,01:30 FR1,03:10", "01:30+0 03:10+0"),
        ("2028-10-29", "DE1,,02:50 FR1,02:10", "02:50+0 02:10+0"),
        ("2028-10-29..2028-10-30", "DE1,,02:50 FR1,02:10", "02:50+0 02:10+1"),
    ],
)
def test_a_time_that_is_earlier_as_a_real_instant_is_on_the_next_day(table, days, rows, times):
    path = act_of(table(rows), "--days", days).path
    assert [f"{clock(t.seconds)}+{t.seconds // DAY}" for at in path.locations for t in at.timings] == times.split()


@pytest.mark.parametrize(
    ("rows", "arguments", "said"),
    [
        ("DE1,,08:00 FR1,25:10", SPRING, r"run.csv:3: arrival '25:10' is no time"),
        ("Köln,,08:00 FR1,10:00", SPRING, r"run.csv:2: place 'Köln' is no location"),
        ("DE1,,08:00", SPRING, "at least two places"),
        ("DE1,,08:00+1 FR1,10:00", SPRING, "is the first time"),
        ("DE1,,22:00 FR1,05:00+1,04:50+1 FR2,09:00", SPRING, r"run.csv:3: departure 04:50\+1 is earlier"),
        ("BG1,,10:00 TR1,10:30", SPRING, "Compose summer and winter apart"),
        ("DE1,,08:00,,P1 FR1,10:00", SPRING, "Name it at its last place too"),
        ("DE1,,08:00,,P1 FR1,10:00,,,P1", (*SPRING, "--config", SAMPLE), "P1 is not in the catalogue"),
        ("DE1,,08:00 FR1,10:00", ("--days", "2028-12-01..2028-12-31"), "2028 ends on 2028-12-09"),
        ("DE1,,08:00 FR1,10:00", ("--days", "2028-02-01", "--weekdays", "7"), "None of the days"),
        ("DE1,,08:00 FR1,10:00", (*SPRING, "--interface", "rne-pcs"), "has no IM"),
        ("FR1,,08:00,87 FR2,10:00", (*SPRING, "--interface", "db-infrago"), "nothing to ask DB"),
        ("DE1,,08:00,80 DE2,10:00", (*SPRING, "--interface", "db-infrago", "--brake-type", 4), "BrakeType"),
        ("DE1,,08:00,80 FR1,10:00,10:00,87 FR2,12:00", (*SPRING, "--interface", "rne-pcs"), "makes 2 messages"),
    ],
)
def test_what_cannot_be_written_is_refused_with_its_cause(table, rows, arguments, said):
    with pytest.raises(GatewayError, match=said):
        composed(table(rows), *arguments)


def test_a_doubtful_reading_is_named(table):
    assert "arrival 07:50 is earlier than 08:00" in composed(table("DE1,,08:00 FR1,07:50"), *SPRING).stderr
    christmas = composed("--pap", "RFC04PAP0103", "--to", "DE19161", "--days", "2027-12-20..2027-12-31")
    assert "not on offer from Mannheim Rbf to Saarbrücken Rbf for the train of 2027-12-24" in christmas.stderr


def test_a_pap_gives_its_published_times():
    whole, part = (act_of("--pap", "RFC04PAP0101", *SPRING, *ends).path for ends in ((), ("--from", "ES11600")))
    inner = slice(1, -1)
    assert stops(whole)[inner] == stops(request().act.path)[2:9]
    assert (part.places, part.start, part.days) == (["ES11600", "ES11200", "ES10500"], 81_000, whole.days)


def test_flags_reach_the_message():
    flags = "--weight 900 --length 400 --speed 90 --ru 2187 --train one --process late --train-number 41234"
    act = act_of(TABLE, *SPRING, *flags.split(), "--name", "A <&> B", "--parameter", "a=b=c")
    at = act.path.origin
    assert (at.train.weight, at.train.length, at.train.speed, at.ru, at.train_number) == (900, 400, 90, "2187", "41234")
    assert (str(act.dossier_identifier), act.process) == ("CR-3178-ONE----------00-2028", "late")
    assert (act.contact.name, act.parameters[0].value) == ("A <&> B", "b=c")


@pytest.mark.parametrize(("interface", "count"), [("generic", 4), ("rne-pcs", 4), ("db-infrago", 1)])
def test_what_is_written_for_an_interface_passes_its_checks(tmp_path, interface, count):
    composed(TABLE, *SPRING, "--interface", interface, "--sub-paths", tmp_path)
    assert len(list(tmp_path.iterdir())) == count
    assert verdicts.check([tmp_path], False, interface=interface) == 0


def test_a_whole_run_is_no_request_of_pcs():
    assert verdicts.check([SAMPLE.with_name("request.xml")], False, interface="rne-pcs") == 1


@official.needed
@pytest.mark.parametrize("dialect", [Dialect.SECTOR_3_1, Dialect.SECTOR_3_5, Dialect.ERA_3_4, Dialect.ERA_3_5])
def test_the_official_schemas_take_it(dialect):
    official.assert_valid(composed(TABLE, *SPRING, "--schema", dialect).stdout_bytes, dialect)


def test_sub_paths_are_booked_as_one_dossier(tmp_path):
    composed(TABLE, *SPRING, "--config", SAMPLE, "--interface", "rne-pcs", "--sub-paths", tmp_path)
    files = sorted(tmp_path.iterdir())
    assert [read_file(file).act.path.offset for file in files] == [0, 0, 1, 2]
    with Bench(changes={"partners.3178.interface": "rne-pcs"}) as bench:
        bench.simulate()
        for file in files:
            bench.send(file)
        bench.clock("alternatives")
        bench.clock("final_offer")
        assert (bench.dossier()["state"], bench.refused) == ("booked", [])

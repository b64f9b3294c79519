from collections import Counter

import pytest
from typer.testing import CliRunner

from gateway.cli import application
from gateway.testkit import Variation
from gateway.testkit.demo.walkthrough import NotBooked, walkthrough
from gateway.testkit.demo.year import believable_year
from gateway.testkit.harness.corridors import SAMPLE
from gateway.testkit.partners.partner import SimulatedPartner
from gateway.testkit.partners.variations import varied
from tests.end_to_end.example import assert_officially_valid
from tests.testkit.sample import request


def own(tmp_path, variation, **elements):
    pcs = SimulatedPartner("3178", "pcs")
    pcs.now = request().header.sent_at
    file = tmp_path / "own.xml"
    file.write_bytes(pcs.write(varied(request().act, variation)).edited(elements).xml)
    return file


def output_for(file, config=None):
    with walkthrough(file, config) as events:
        return " ".join(f"{line.heading}: {line.text}" for line in events)


def test_demo_tells_the_whole_story_on_one_screen():
    outcome = CliRunner().invoke(application("demo"), ["demo"], catch_exceptions=False)
    assert outcome.exit_code == 0
    assert len(outcome.output.splitlines()) <= 45
    text = " ".join(outcome.output.split())
    for part in (
        "in 5 sub-paths",
        "PCS holds 5 paths and 4 green lights",
        "accepts 5 paths",
        "error 7101",
        "DB InfraGO gets its own in the name of 2180",
        "42,783 against 138,793.2, and takes RFC04PAP0103",
        "should leave 25 minutes later",
        "20 minutes earlier. PCS is locked, and keeps 15:30.",
        "It gets the change, and holds 15:10.",
        "is booked",
        "Path request, Path elaboration, Observations, Post-processing, Acceptance, Active timetable.",
        "Köln Eifeltor 15:10 0080",
        "Vilar Formoso 08:45 +2 0094 harmonised",
    ):
        assert part in text


@pytest.mark.parametrize(
    ("variation", "elements", "said"),
    [
        (Variation(days="2031-02-03..2031-02-28", process="late"), {}, "00-2031 is booked"),
        (Variation(process="ad_hoc", pap="RFC99PAP0001", late=17), {"ResponsibleIM": ""}, "RFC99PAP0001 is taken"),
        (Variation(pap="none"), {"ResponsibleIM": "0085", "Sender": "2180", "Recipient": "0085"}, "IM 0085 joins"),
    ],
    ids=["another year", "another PaP", "straight to another IM"],
)
def test_users_own_request_is_booked(tmp_path, variation, elements, said):
    text = output_for(own(tmp_path, variation, **elements))
    assert said in text
    assert "Booked:" in text


@pytest.mark.parametrize("variation", [Variation(), Variation(process="ad_hoc", pap="none")])
def test_staged_faults_are_named_and_leave_the_requested_times(tmp_path, variation):
    with walkthrough(own(tmp_path, variation)) as events:
        lines, (booked,) = list(events), events.timetables
    assert [line.heading for line in lines].count("Staged") == 2
    assert "first offers 40 minutes early" in " ".join(line.text for line in lines)
    assert [at.timings for at in booked.locations] == [at.timings for at in request().act.path.locations]
    assert lines[-1].text == "The booked times are those that you asked for."


@pytest.mark.parametrize("interface", ["generic", "rne-pcs"])
def test_users_own_corridor_decides_and_moved_times_are_named(tmp_path, interface):
    for name in ("catalogue.csv", "locations.csv"):
        (tmp_path / name).write_bytes(SAMPLE.with_name(name).read_bytes())
    settings = SAMPLE.read_text("utf-8").replace("min_minutes = 15", "min_minutes = 45").replace("3768", "3999")
    config = tmp_path / "gateway.toml"
    config.write_text(settings.replace('role = "pcs"', f'role = "pcs"\ninterface = "{interface}"'), "utf-8")
    text = output_for(own(tmp_path, Variation()), config)
    assert "is booked" in text
    assert "Vilar Formoso 09:15 for 09:00" in text
    assert not (tmp_path / "gateway.db").exists()


def test_part_of_a_request_says_why_it_is_not_booked(tmp_path):
    half = {"PathInformation/PlannedJourneyLocation[14]": "", "PathInformation/PlannedJourneyLocation[13]": ""}
    with pytest.raises(NotBooked, match="one IM's part of a request"):
        output_for(own(tmp_path, Variation(), **half))


def test_year_has_dossiers_in_every_kind_of_trouble():
    with believable_year() as bench:
        dossiers = bench.api("dossiers")["dossiers"]
        flagged = [bench.dossier(each["id"]) for each in dossiers if each["attention"] == "border"]
        states = Counter(each["state"] for each in dossiers)
        assert len(dossiers) >= 24
        assert {"booked", "final_offered", "elaboration", "withdrawn", "declined", "rejected", "cancelled"} <= set(
            states
        )
        assert {each["process"] for each in dossiers} == {"annual", "late", "ad_hoc"}
        assert {finding["code"] for each in flagged for finding in each["findings"]} >= {7201, 7202, 7203}
        assert bench.api("dossiers?overdue=true")["dossiers"]
        assert bench.api("messages?status=dead")["messages"]
        assert any("Lots were drawn" in line for m in bench.received for line in m.values("FreeTextField"))
    assert_officially_valid(bench.received + bench.sent)

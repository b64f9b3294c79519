import re
from datetime import date, timedelta
from pathlib import Path

import pytest

from gateway.config import load
from gateway.domain.corridor import Applicant, Border, ChangesVia, Rules
from gateway.domain.errors import NotFound
from gateway.sheets.text import BadFile
from tests.config.files import SAMPLE, line_of, loaded

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT.parent / "shared" / "example" / "gateway.toml"


@pytest.mark.skipif(not EXAMPLE.exists(), reason="../shared is missing")
def test_the_example_loads_as_it_is():
    corridor = load(EXAMPLE).load_corridor()
    assert (corridor.company, corridor.pcs, len(corridor.catalogue), len(corridor.places)) == ("3768", "3178", 10, 43)
    assert corridor.ims["0080"].changes_via is ChangesVia.NATIONAL
    assert corridor.border("PT49460", "ES33016") == Border(("ES33016", "PT49460"), 15, 120)


def test_relative_paths_start_at_the_file(tmp_path):
    settings = loaded(tmp_path)
    assert (settings.database, settings.catalogue) == (
        f"sqlite:///{tmp_path}/gateway.db",
        tmp_path / "catalogue.csv",
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_notepads_encodings_and_line_ends_change_nothing(tmp_path, encoding):
    assert loaded(tmp_path, SAMPLE.replace("\n", "\r\n"), encoding).partners == loaded(tmp_path).partners


def test_another_encoding_is_refused_with_the_line(tmp_path):
    with pytest.raises(BadFile, match=f":{line_of('Réseau', SAMPLE)}: .*Save the file as UTF-8"):
        loaded(tmp_path, SAMPLE, "cp1252")


def test_rules_applicants_and_dates_reach_the_office(tmp_path):
    more = """
[rules]
tie_break = "first_come"
holidays = [2027-05-01]
[[applicants]]
company = 180
terms_accepted = [2028]
[calendar.2028]
request_deadline = 2027-04-13
"""
    corridor = loaded(tmp_path, SAMPLE + more).load_corridor()
    assert corridor.rules == Rules(tie_break="first_come", holidays=(date(2027, 5, 1),))
    assert corridor.applicants == {"0180": Applicant("0180", terms_accepted=(2028,))}
    assert corridor.calendar(2028).dates["request_deadline"] == date(2027, 4, 13)


def test_headings_are_mapped_and_several_location_lists_are_joined(tmp_path):
    (tmp_path / "nl.csv").write_text("Nummer;Naam\n100;Beilen", encoding="utf-8")
    text = SAMPLE.replace('"locations.csv"', '["locations.csv", "nl.csv"]') + '[sheets]\ncountry = "NL"\n'
    places = loaded(tmp_path, text + 'location_headings = {Nummer = "id"}').load_corridor().places
    assert (len(places), places["NL00100"].name) == (44, "Beilen")
    with pytest.raises(BadFile, match=r"maps 'Tage' to 'days'\. Write ignore or one of pap_id"):
        loaded(tmp_path, text + 'catalogue_headings = {Tage = "days"}')


def test_a_partners_times_can_be_a_fixed_offset(tmp_path):
    settings = loaded(tmp_path, SAMPLE.replace('name = "PCS"', 'times = "-01:30"'))
    assert settings.pcs.times.utcoffset(None) == -timedelta(minutes=90)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (
            "national_tool =",
            "national_tol =",
            "partners.national_tol is an unknown key. Did you mean national_tool?",
        ),
        ("national_tool =", "official_schemas =", "It belongs above the first [table]"),
        ('listen = "127.0.0.1:8080"', 'listen = "8080"', "listen '8080' is no address and port"),
        ('company = "0087"', "company = 0087", "Put text and company codes in quotation marks"),
        ('company = "0087"', "company = '0080'", "this company code is already in use"),
        ('name = "ADIF"', 'sends_for = ["0080"]', "this company code is already in use"),
        ('name = "ADIF"', "name = “ADIF”", "Use straight quotation marks"),
        ('name = "ADIF"', 'times = "Madrid"', "times 'Madrid' is no time zone"),
        ('"catalogue.csv"', r'"C:\data\catalogue.csv"', "forward slashes"),
        ('"example-0071-token"', "'example-pcs-token'", "this token is already in use"),
        ('changes_via = "pcs"', 'changes_via = "mail"', "changes_via 'mail' should be 'pcs', 'national'"),
        ("09:00:00+01:00", "09:00:01", "needs its zone"),
        ("max_minutes = 120", "max_minutes = 12", "max_minutes is below min_minutes"),
        ("max_minutes = 120", "max_minutes = true", "should be a whole number"),
        ('["ES33016", "PT49460"]', '[\n"ES33016",\n"Vilar"\n]', "'Vilar' is no location"),
        ('"sqlite:///gateway.db"', '"gateway.db"', "database is neither"),
        ("http://127.0.0.1:9000/0094", "http://me:pw@127.0.0.1", "holds a user name"),
    ],
)
def test_a_bad_setting_is_named_with_file_and_line(tmp_path, old, new, cause):
    text = SAMPLE.replace(old, new)
    with pytest.raises(BadFile, match=rf"gateway.toml:{line_of(new, text)}: .*{re.escape(cause)}"):
        loaded(tmp_path, text)


@pytest.mark.parametrize(
    ("table", "line", "cause"),
    [
        ("[rules]", "answer_dys = 3", "Did you mean answer_days?"),
        ("[rules]", "answer_days = -1", "greater than or equal to 0"),
        ("[rules]", "holidays = [0]", "is no date"),
        ("[calendar.2028]", "deadline = 2027-04-13", "deadline is an unknown key"),
        ("[calendar.2028]", "draft_offer = 2028-07-05", "is not in 2027"),
        ("[calendar.2028]", "draft_offer = 2027-09-05", "observations_end 2027-08-06 is before draft_offer"),
        ("[sheets]", 'encoding = "zlib"', "no known encoding"),
        ("[proxy]", 'addresses = ["nginx"]', "'nginx' is not a valid"),
    ],
)
def test_a_bad_key_of_an_optional_table_is_named_too(tmp_path, table, line, cause):
    text = f"{SAMPLE}\n{table}\n{line}\n"
    with pytest.raises(BadFile, match=rf"gateway.toml:{line_of(line, text)}: .*{re.escape(cause)}"):
        loaded(tmp_path, text)


def test_a_missing_file_is_named_where_the_settings_ask_for_it(tmp_path):
    text = SAMPLE.replace("catalogue.csv", "gone.csv")
    with pytest.raises(BadFile, match=rf"gateway.toml:{line_of('gone', text)}: catalogue .*gone.csv: cannot be read"):
        loaded(tmp_path, text).load_corridor()
    with pytest.raises(BadFile, match="pcs-gateway init"):
        load(tmp_path / "other.toml")


def test_a_pap_that_breaks_a_borders_rule_is_named_with_its_row(tmp_path):
    with pytest.raises(BadFile, match=r"catalogue.csv:7: RFC04PAP0101 .* a gap of 420 minutes"):
        loaded(tmp_path, SAMPLE.replace("max_minutes = 480", "max_minutes = 400")).load_corridor()


def test_an_unknown_partner_is_not_found(tmp_path):
    with pytest.raises(NotFound, match="3178, 0080"):
        loaded(tmp_path).partner("9999")


def test_secrets_come_from_the_environment_and_are_never_shown(tmp_path, monkeypatch):
    monkeypatch.setenv("PCS_TOKEN", "hush\n")
    monkeypatch.setenv("DATABASE", "postgresql://gateway:hush@127.0.0.1/paths")
    text = SAMPLE.replace('token = "example-pcs-token"', 'token_env = "PCS_TOKEN"')
    text = text.replace('database = "sqlite:///gateway.db"', 'database_env = "DATABASE"')
    settings = loaded(tmp_path, text + '[alerts]\nwebhook = "http://127.0.0.1/hush"')
    assert settings.pcs.token.get_secret_value() == "hush"
    assert settings.database.startswith("postgresql://gateway:hush@")
    assert "hush" not in repr(settings) + str(settings)


@pytest.mark.parametrize("line", ['token = "hush hush"', "token = hush", 'tokn = "hush"', 'token = ["hush"]'])
def test_a_bad_secret_is_not_quoted_back(tmp_path, line):
    with pytest.raises(BadFile) as refusal:
        loaded(tmp_path, SAMPLE.replace('token = "example-pcs-token"', line))
    assert "hush" not in "".join(fault.partition(": ")[2] for fault in refusal.value.faults)


def test_an_unset_database_variable_does_not_fall_back_to_a_new_file(tmp_path):
    with pytest.raises(BadFile, match="NO_SUCH_VARIABLE is not set"):
        loaded(tmp_path, SAMPLE.replace('database = "sqlite:///gateway.db"', 'database_env = "NO_SUCH_VARIABLE"'))


def test_enumerated_settings_take_any_letter_case(tmp_path):
    words = """
        [[partners]]
        company = "0081"
        url = "http://127.0.0.1:9000"
        role = "{}"
        schema = "{}"
        interface = "{}"
        changes_via = "{}"
        proxy = "{}"
        times = "{}"
        [[operators]]
        name = "Ann"
        role = "{}"
        [rules]
        tie_break = "{}"
        unused_paps = "{}"
        withdrawal_until = "{}"
        [sheets]
        dates = "{}"
    """
    plain = ["im", "era-4.0", "generic", "national", "none", "Europe/Berlin", "viewer", "first_come", "return"]
    plain += ["draft_offer", "day-first"]
    expected = dict(loaded(tmp_path, SAMPLE + words.format(*plain)))
    for case in (str.upper, str.title, str.lower):
        assert dict(loaded(tmp_path, SAMPLE + words.format(*map(case, plain)))) == expected
    assert expected["operators"][-1].name == "Ann"

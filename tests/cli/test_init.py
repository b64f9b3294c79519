import re
import stat

import pytest
from typer.testing import CliRunner

from gateway.cli import application
from gateway.config import load
from gateway.config.safety import refusals
from gateway.domain.errors import GatewayError
from tests.service.rig import CORRIDOR


def init(folder, *options):
    CliRunner().invoke(application("init"), ["init", *map(str, (folder, *options))], catch_exceptions=False)
    return folder / "gateway.toml"


def test_every_token_is_new_private_and_good_for_production(tmp_path):
    one, other = init(tmp_path / "a" / "b"), init(tmp_path / "c")
    tokens = [holder.token for s in map(load, (one, other)) for holder in s.partners + s.operators]
    assert len(set(tokens)) == 12
    assert stat.S_IMODE(one.stat().st_mode) == 0o600
    assert refusals(load(one).model_copy(update={"sandbox": None})) == []


def test_pcs_is_on_its_own_interface(tmp_path):
    assert load(init(tmp_path)).load_corridor().pcs_conventions.by_sub_path


def test_every_commented_key_is_a_real_one(tmp_path):
    file = init(tmp_path)
    file.write_text(re.sub(r"(?m)^# (?=\[|\S+ = )", "", file.read_text("utf-8")), "utf-8")
    settings = load(file)
    assert settings.load_corridor().conventions("0080").offers_paps
    assert settings.partner("0080").parameters["kundennummerBestellendesEvu@2180"] == "12345"
    assert settings.tls.crl == tmp_path / "revoked.pem"
    assert settings.load_corridor().applicants["2180"].terms_accepted == (2028,)


def test_nothing_is_overwritten(tmp_path):
    (tmp_path / "catalogue.csv").write_text("mine")
    first = init(tmp_path).read_bytes()
    with pytest.raises(GatewayError, match="already exists"):
        init(tmp_path)
    assert (tmp_path / "gateway.toml").read_bytes() == first
    assert (tmp_path / "catalogue.csv").read_text() == "mine"


def test_a_file_in_place_of_the_folder_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(GatewayError, match=r"Cannot write .*file"):
        init(tmp_path / "file")


# Made-up codes. The last border has a point on each side, one PaP runs back, and one belongs to another corridor.
RHINE_ALPINE = """pap_id,corridor,im,from,to,km,departure,arrival,valid_from,valid_to
SOUTH,RFC1,0084,NL00001,NL00002,140,20:00,22:00,2029-01-08,2029-11-30
SOUTH,RFC1,0084,NL00002,DE00001,12,22:00,22:15,2029-01-08,2029-11-30
SOUTH,RFC1,0080,DE00001,DE00002,660,22:35,08:00,2029-01-08,2029-11-30
SOUTH,RFC1,0085,DE00002,CH00001,6,08:45,09:00,2029-01-09,2029-12-01
SOUTH,RFC1,0085,CH00001,CH00002,290,09:00,14:00,2029-01-09,2029-12-01
SOUTH,RFC1,0083,IT00001,IT00002,200,15:30,19:00,2029-01-09,2029-12-01
NORTH,RFC1,0083,IT00002,IT00001,200,05:00,08:30,2029-01-08,2029-11-30
NORTH,RFC1,0085,CH00002,CH00001,290,09:30,14:30,2029-01-08,2029-11-30
EAST,RFC3,0081,AT00001,AT00002,100,05:00,07:00,2029-01-08,2029-11-30
"""


@pytest.fixture
def catalogue(tmp_path):
    (tmp_path / "rhine alpine.csv").write_text(RHINE_ALPINE)
    return tmp_path / "rhine alpine.csv"


def test_another_corridor_gets_its_ims_and_borders_from_its_catalogue(tmp_path, catalogue):
    settings = load(init(tmp_path / "new", "--catalogue", catalogue, "--corridor", "RFC1", "--company", "3769"))
    corridor = settings.load_corridor()
    assert {im.company: im.countries for im in corridor.ims.values()} == {
        "0084": ("NL",),
        "0080": ("DE",),
        "0085": ("CH",),
        "0083": ("IT",),
    }
    assert {border.points: border.min_minutes for border in corridor.borders} == {
        ("DE00001", "DE00001"): 20,
        ("DE00002", "DE00002"): 45,
        ("CH00002", "IT00001"): 60,
    }
    assert (corridor.id, corridor.company, str(settings.sandbox.clock.date())) == ("RFC1", "3769", "2028-03-01")
    assert refusals(settings.model_copy(update={"sandbox": None})) == []


def test_the_sample_catalogue_gives_the_samples_partners_and_borders(tmp_path):
    """Portugal has no PaP in it."""
    options = "--catalogue", CORRIDOR / "catalogue.csv", "--locations", CORRIDOR / "locations.csv"
    derived = load(init(tmp_path, *options, "--corridor", "RFC4")).load_corridor()
    sample = load(CORRIDOR / "gateway.toml").load_corridor()
    assert {c: im.countries for c, im in derived.ims.items()} == {
        c: im.countries for c, im in sample.ims.items() if c != "0094"
    }
    assert {each.points for each in derived.borders} == {("FR67700", "ES11600"), ("FR19300", "FR19300")}
    assert derived.places == sample.places


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (RHINE_ALPINE, [], "which is yours.* names RFC1, RFC3"),
        (RHINE_ALPINE, ["--corridor", "RFC2"], "which is yours"),
        (RHINE_ALPINE, ["--corridor", "RFC1", "--company", "0080"], "already in use"),
        (RHINE_ALPINE.replace("22:35", "22:05"), ["--corridor", "RFC1"], "^rhine alpine.csv:4: .* a gap of -10"),
        (RHINE_ALPINE.replace("0083", "Italy"), ["--corridor", "RFC1"], "alpine.csv:7: im"),
    ],
    ids=["two corridors", "another corridor", "an IM's code", "no connection", "bad cell"],
)
def test_settings_that_would_not_load_are_not_written(tmp_path, catalogue, text, options, cause):
    catalogue.write_text(text)
    with pytest.raises(GatewayError, match=cause):
        init(tmp_path / "new", "--catalogue", catalogue, *options)
    assert not (tmp_path / "new").exists()

import re
import stat

import pytest
from typer.testing import CliRunner

from gateway.cli import application
from gateway.config import load
from gateway.config.safety import refusals
from gateway.domain.errors import GatewayError


def init(folder):
    CliRunner().invoke(application("init"), ["init", str(folder)], catch_exceptions=False)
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
    file.write_text(re.sub(r"(?m)^# (?=\[|\w+ = )", "", file.read_text("utf-8")), "utf-8")
    settings = load(file)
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

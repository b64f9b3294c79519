"""The command line, the API and the console give the same evidence file."""

import io
import sys
from zipfile import ZipFile

import pytest

from gateway.cli import main
from tests.config.files import SAMPLE
from tests.domain.stored_world import StoredWorld
from tests.domain.world import CORE, cr
from tests.web.served import OPERATOR, call, served


def test_the_api_and_the_command_line_give_the_same_file(tmp_path, monkeypatch):
    with served(tmp_path, SAMPLE) as server:
        StoredWorld(server.gateway).relayed()
        response = call(server, "GET", f"/api/dossiers/{CORE}/evidence", OPERATOR)
        assert call(server, "GET", f"/api/dossiers/{CORE}/evidence").status == 401
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", ["pcs-gateway", "dossiers", "evidence", CORE])
        with pytest.raises(SystemExit, match="0"):
            main()
    given, written = ZipFile(io.BytesIO(response.data)), ZipFile(tmp_path / f"evidence-{cr()}.zip")
    assert (given.namelist(), given.read("decision.txt")) == (written.namelist(), written.read("decision.txt"))
    assert b"138,793.2" in given.read("decision.txt")

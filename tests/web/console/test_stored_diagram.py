"""The diagram, read back from its SVG."""

from gateway.resources import FIXTURES
from tests.diagram.test_diagram import run
from tests.domain import world as w


def test_the_command_draws_a_stored_dossier_as_the_console_does(year, reader, tmp_path):
    sample = (FIXTURES / "corridor" / "gateway.toml").read_text(encoding="utf-8")
    for name in ("catalogue.csv", "locations.csv"):
        sample = sample.replace(name, (FIXTURES / "corridor" / name).as_posix())
    (tmp_path / "gateway.toml").write_text(sample.replace("sqlite:///gateway.db", year.settings.database), "utf-8")
    written = run(w.CORE, "--config", tmp_path / "gateway.toml").stdout_bytes
    assert written.strip() == reader.get(f"/dossiers/{w.CORE}/diagram.svg").content

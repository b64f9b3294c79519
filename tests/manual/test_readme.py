from tests.manual.blocks import BLOCKS, ROOT
from tests.manual.reader import Reader


def test_the_readme_shows_what_the_demo_prints(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (shown,) = (each.text for each in BLOCKS if each.page == ROOT / "README.md" and each.kind == "output")
    with Reader(tmp_path) as reader:
        status, output = reader.run("pcs-gateway demo")
        assert status == 0
        assert reader.sees(f"…{shown}…", output), output

"""Every example of the manual works as it is printed. A new one needs nothing here, unless it presumes something."""

import configparser
import json
import os
import re
import subprocess
import sys
import tomllib
from importlib.util import find_spec
from pathlib import Path

import pytest
import tomli_w

from gateway.config import load
from gateway.testkit import replay
from tests.manual import given
from tests.manual.blocks import BLOCKS, ROOT, blocks_under
from tests.manual.reader import ENVIRONMENT, Reader
from tests.manual.walkthroughs import WALKTHROUGHS

NOT_RUN = {
    r"python3 -m venv|(\S*/)?pip install|pre-commit install": "It installs, as .ci/run does.",
    r"useradd|chown|install -d|systemctl": "It needs root.",
    r"export \w+=\.\.\.": "The reader's own secret stands here.",
}
# Kinds of block that hold nothing to run here: the tests of the diagrams and of nginx read their own.
ELSEWHERE = {"output", "mermaid", "nginx"}


def of_kind(*kinds):
    alone = [each for each in BLOCKS if each.kind in kinds and each.page.name not in WALKTHROUGHS]
    return pytest.mark.parametrize("block", alone, ids=str)


@pytest.fixture
def reader(tmp_path, monkeypatch, block):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PCS_GATEWAY_TOKEN", "example-pcs-token")
    with Reader(tmp_path) as reader:
        for each in (each for each in BLOCKS if each.page == block.page and each.file):
            Path(each.file).parent.mkdir(parents=True, exist_ok=True)
            Path(each.file).write_text(each.text, "utf-8")
        yield reader


def test_every_kind_of_block_is_tested():
    assert {each.kind for each in BLOCKS} <= {
        "sh",
        "console",
        "python",
        "toml",
        "steps",
        "csv",
        "json",
        "ini",
        *ELSEWHERE,
    }
    assert [str(each) for each in BLOCKS if each.kind == "csv" and not each.file] == []
    assert [str(each) for each in BLOCKS if each.kind == "output" and re.search("(?m)^pcs-gateway ", each.text)] == []


def test_blocks_are_found_in_any_folder_and_in_lists(tmp_path):
    (tmp_path / "docs/a/b").mkdir(parents=True)
    (tmp_path / "README.md").write_text("```sh\none \\\n  two  # why\n```\n")
    (tmp_path / "docs/a/b/page.md").write_text("1. Make the folder `x`:\n\n   ```\n   send it\n   ```\n")
    first, second = blocks_under(tmp_path)
    assert first.commands[0][0].split() == ["one", "two"]
    assert (str(second), second.text, second.file) == ("page.md:3", "send it\n", "x/steps.txt")


@of_kind("sh", "console")
def test_commands_succeed_or_print_what_is_shown(reader, block):
    prepared = set()
    for line, shown in block.commands:
        if any(re.match(pattern, line) for pattern in NOT_RUN):
            continue
        if tool := re.match(r"python -m (tests\.\S+)", line):
            # Benchmarks and the like take minutes.
            assert find_spec(tool[1])
            continue
        for pattern, prepare in given.GIVEN.items():
            if prepare not in prepared and re.search(pattern, f"{line} \n{shown or ''}"):
                prepared.add(prepare)
                prepare(reader)
        status, output = reader.run(line)
        if shown is None:
            assert status == 0, f"{line}\n{output}"
        else:
            assert reader.sees(shown, output), output


@of_kind("python")
def test_python_passes_under_pytest(tmp_path, block):
    if "import " not in block.text:
        # It is an extract from one of our own tests.
        assert any(block.text in file.read_text("utf-8") for file in (ROOT / "tests").rglob("test_*.py"))
        return
    (tmp_path / "test_example.py").write_text(block.text, "utf-8")
    # The plugin is named, so that this runs in a checkout that is not installed.
    command = ["-m", "pytest", "-q", "-p", "gateway.testkit.plugin"] if "def test_" in block.text else []
    environment = os.environ | ENVIRONMENT | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    done = subprocess.run(
        [sys.executable, *command, "test_example.py"], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr


@of_kind("steps")
def test_a_scenario_passes(tmp_path, block):
    (tmp_path / "steps.txt").write_text(block.text, "utf-8")
    result = replay(tmp_path, update=True)
    assert result.passed, result


@of_kind("toml")
def test_settings_load(reader, block, monkeypatch):
    """An extract is added to the sample corridor's settings."""
    stated, table = tomllib.loads(block.text), tomllib.loads(Path("gateway.toml").read_text("utf-8"))
    if "company" in stated:
        table = {}
    partners = {each["company"]: each for each in table.get("partners", ())}
    for each in stated.pop("partners", ()):
        partners[each["company"]] = partners.get(each["company"], {}) | each
    if "database_env" in stated:
        del table["database"]
        monkeypatch.setenv(stated["database_env"], "postgresql://gateway@127.0.0.1/gateway")
    if "tls" in stated:
        given.certificates(reader)
    Path("gateway.toml").write_text(tomli_w.dumps(table | stated | {"partners": list(partners.values())}), "utf-8")
    assert len(load(Path("gateway.toml")).partners) == len(partners)


@of_kind("json")
def test_json_is_json(block):
    assert json.loads(block.text)


@of_kind("ini")
def test_the_service_starts(reader, block):
    unit = configparser.ConfigParser(interpolation=None)
    unit.read_string(block.text)
    command = unit["Service"]["ExecStart"]
    assert reader.run(f"pcs-gateway init {command.split()[-1]}")[0] == 0
    status, output = reader.run(command)
    assert status == 0, output

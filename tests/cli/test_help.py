"""What the command says of itself: its help, its version and its completions."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from gateway.cli import SECTIONS, application

UPGRADE = Path(__file__).parents[2] / "docs/guides/upgrade.md"


def test_the_help_lists_each_command_under_its_user():
    text = CliRunner().invoke(application(), ["--help"], env={"COLUMNS": "200"}).output
    panels = dict(re.findall(r"(?s)╭─ (.*?) ─(.*?)╯", text))
    assert list(panels) == ["Options", *SECTIONS]
    for section, commands in SECTIONS.items():
        assert set(re.findall(r"(?m)^│ (\S+)", panels[section])) == set(commands)


def test_the_version_is_that_of_the_newest_upgrade_notes():
    version = re.search(r"## From \S+ to (\S+)", UPGRADE.read_text("utf-8"))[1]
    said = subprocess.run([sys.executable, "-m", "gateway", "--version"], capture_output=True, text=True, check=True)
    assert said.stdout == f"pcs-gateway {version}\n"


@pytest.mark.parametrize(
    ("typed", "offered"),
    [("back", "backup"), ("messages rese", "resend"), ("messages list --status dis", "discarded")],
)
def test_bash_completes_commands_and_values(tmp_path, typed, offered):
    program = tmp_path / "pcs-gateway"
    program.write_text(f'#!/bin/sh\nexec "{sys.executable}" -m gateway "$@"\n')
    program.chmod(0o755)
    script = f"""
        eval "$(_PCS_GATEWAY_COMPLETE=source_bash pcs-gateway)"
        COMP_WORDS=(pcs-gateway {typed}) COMP_CWORD={len(typed.split())}
        _pcs_gateway_completion pcs-gateway
        echo "${{COMPREPLY[@]}}"
    """
    environment = os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    assert subprocess.check_output(["bash", "-c", script], env=environment, text=True).split() == [offered]

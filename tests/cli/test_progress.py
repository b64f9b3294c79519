import os
import pty
import sys

from gateway.cli import progress
from gateway.store import transfer
from tests.service.rig import until
from tests.store.databases import new_url
from tests.store.test_transfer import fill


def test_a_quick_command_shows_nothing(capsys):
    with progress.progress("Saving") as update:
        update(1, 2)
    assert capsys.readouterr() == ("", "")


def test_a_log_gets_plain_lines_on_standard_error(capsys, monkeypatch):
    monkeypatch.setattr(progress, "LINE_SECONDS", 0.01)
    with progress.progress("Saving") as update:
        update(1, 4)
        until(lambda: "Saving: 25 %, " in capsys.readouterr().err)


def test_a_terminal_gets_a_bar(monkeypatch):
    monkeypatch.setattr(progress, "TERMINAL_AFTER_SECONDS", 0)
    monkeypatch.setenv("TERM", "xterm")
    screen, terminal = pty.openpty()
    with os.fdopen(terminal, "w", encoding="utf-8") as stream, monkeypatch.context() as patched:
        patched.setattr(sys, "stderr", stream)
        with progress.progress("Saving") as update:
            update(1, 2)
            until(lambda: b"Saving: 50 %" in os.read(screen, 4096))
    os.close(screen)


def test_a_copy_counts_up_to_all_its_rows(tmp_path):
    fill(url := new_url("sqlite", tmp_path))
    steps = []
    total = sum(transfer.backup(url, tmp_path / "saved.db", lambda *step: steps.append(step)).values())
    assert (len(steps) > 1, steps == sorted(steps), steps[-1]) == (True, True, (total, total))

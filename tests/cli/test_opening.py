"""No command but `serve` and `restore` makes a database."""

from pathlib import Path

import pytest

from tests.cli.test_operator_commands import run

__all__ = ["run"]


@pytest.mark.parametrize(
    "command",
    [
        *("dossiers list", "dossiers show X", "dossiers explain X", "dossiers note X --text x", "diagram X"),
        *("messages list", "messages show 1", "messages resend --dead", "register", "indicators 2028"),
        *("prebook 2028 --dry-run", "record X scenario", "backup saved.db", "move sqlite:///new.db", "move --undo"),
    ],
)
def test_a_missing_database_is_an_error_and_stays_missing(run, command):
    before = set(Path().iterdir())
    status, output = run(*command.split())
    assert (status, "gateway.db: No such file" in output, set(Path().iterdir())) == (2, True, before)


def test_a_wrong_listen_is_named_as_the_option(run):
    status, output = run("serve", "--listen", "8080")
    assert (status, "--listen '8080' is no address and port" in output) == (2, True)
